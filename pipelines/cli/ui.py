"""`ui`."""

import os
import signal
import socket
import subprocess
import sys

import click

from market.errors import InputError
from pipelines.cli.common import home_option, open_warehouse, say
from warehouse.store.home import HOME_VARIABLE

_LOOPBACK = "127.0.0.1"


@click.command("ui")
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@home_option
def ui_command(port: int, home: str | None) -> None:
    """Start Dagster's UI and daemon on this warehouse, on loopback. Stop them with Ctrl-C.

    While they run, the schedules post limits and close each day, and the inbox is watched.
    """
    with socket.socket() as probe:
        if probe.connect_ex((_LOOPBACK, port)) == 0:
            raise InputError(f"Port {port} is in use. Stop what is on it, or choose another with --port.")
    warehouse = open_warehouse(home, create=True)
    warehouse.snapshot()
    (warehouse.home / "inbox").mkdir(exist_ok=True)

    from pipelines.history import dagster_home

    folder = dagster_home(warehouse.home)
    say(
        f"Dagster's UI will be at http://{_LOOPBACK}:{port} in a moment. Watching {warehouse.home / 'inbox'}."
    )
    command = ["dagster", "dev", "-m", "pipelines.definitions", "--host", _LOOPBACK, "--port", str(port)]
    environment = os.environ | {
        HOME_VARIABLE: str(warehouse.home),
        "DAGSTER_HOME": str(folder),
        "PYTHONWARNINGS": "ignore",
    }
    # Started in Dagster's own folder, so that nothing in the current one can shadow the project's packages.
    server = subprocess.Popen(
        [sys.executable, "-m", *command, "--log-level", "warning"], env=environment, cwd=folder
    )
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    while True:
        try:
            sys.exit(server.wait())
        except KeyboardInterrupt:
            server.terminate()
