"""`ui` and `worker`: the commands that start a server and wait on it."""

import os
import signal
import socket
import subprocess
import sys
import uuid

import click

from bidscreen.cli.common import home_option, open_warehouse, say
from market.errors import InputError
from warehouse.store import Warehouse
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
    inbox = warehouse.home / "inbox"
    inbox.mkdir(exist_ok=True)
    say(f"Dagster's UI will be at http://{_LOOPBACK}:{port} in a moment. Watching {inbox}.")

    from pipelines.instance.storage import WORKSPACE

    address = ["--host", _LOOPBACK, "--port", str(port)]
    _serve(warehouse, ["dagster", "dev", "--workspace", str(WORKSPACE), *address, "--log-level", "warning"])


@click.command("worker")
@click.option("--runs", type=click.IntRange(1), default=1, show_default=True, help="How many at a time.")
@home_option
def worker_command(runs: int, home: str | None) -> None:
    """Take runs from the scale-out queue, on a warehouse in a shared folder. Stop it with Ctrl-C."""
    from pipelines.instance.storage import SCALE_OUT_VARIABLES, WORKER_MODULE, is_scaled_out

    if not is_scaled_out():
        raise InputError(f"A worker needs {' and '.join(SCALE_OUT_VARIABLES)}. See docs/scale-out.md.")
    options = ["--concurrency", str(runs), "--hostname", f"{uuid.uuid4().hex[:6]}@%h", "--loglevel", "info"]
    _serve(open_warehouse(home), ["celery", "--app", WORKER_MODULE, "worker", *options])


def _serve(warehouse: Warehouse, module: list[str]) -> None:
    from pipelines.instance.storage import dagster_home, instance_of

    # Bad settings, or a run history that cannot be reached, are reported here and not in a server's log.
    warehouse.snapshot()
    with instance_of(warehouse.home):
        folder = dagster_home(warehouse.home)
    variables = {HOME_VARIABLE: str(warehouse.home), "DAGSTER_HOME": str(folder), "PYTHONWARNINGS": "ignore"}
    # Started in Dagster's own folder, so that nothing in the current one can shadow the project's packages.
    server = subprocess.Popen([sys.executable, "-m", *module], env=os.environ | variables, cwd=folder)
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    while True:
        try:
            sys.exit(server.wait())
        except KeyboardInterrupt:
            server.terminate()
