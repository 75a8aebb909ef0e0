"""`ui` and `worker`: the commands that start servers and wait on them."""

import signal
import socket
import uuid
import warnings

import click

from bidscreen.cli.common import home_option, open_warehouse, say
from market.errors import InputError
from pipelines.instance.configuration import SCALE_OUT_VARIABLES, is_scaled_out
from warehouse.store import Warehouse


@click.command("ui")
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@home_option
def ui_command(port: int, home: str | None) -> None:
    """Start Dagster's UI and daemon on this warehouse, on loopback. Stop them with Ctrl-C.

    While they run, the schedules post limits and close each day, and the inbox is watched.
    Exit 1 if one of Dagster's processes dies.
    """
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise InputError(f"Port {port} is in use. Stop what is on it, or choose another with --port.")
    warehouse = _prepared(open_warehouse(home, create=True))
    inbox = warehouse.home / "inbox"
    inbox.mkdir(exist_ok=True)
    say(f"Dagster's UI will be at http://127.0.0.1:{port} in a moment. Watching {inbox}.")

    from pipelines.instance.service import serve_ui

    serve_ui(warehouse, port, say)


@click.command("worker")
@click.option("--runs", type=click.IntRange(1), default=1, show_default=True, help="How many at a time.")
@home_option
def worker_command(runs: int, home: str | None) -> None:
    """Take runs from the scale-out queue, on a warehouse in a shared folder. Stop it with Ctrl-C."""
    if not is_scaled_out():
        raise InputError(f"A worker needs {' and '.join(SCALE_OUT_VARIABLES)}. See docs/scale-out.md.")
    options = ["--concurrency", str(runs), "--hostname", f"{uuid.uuid4().hex[:6]}@%h", "--loglevel", "info"]
    warehouse = _prepared(open_warehouse(home))

    from pipelines.instance.service import serve_worker

    serve_worker(warehouse, options)


def _prepared(warehouse: Warehouse) -> Warehouse:
    # Bad settings are reported here, and not in a server's log.
    warehouse.snapshot()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return warehouse
