"""Runs Dagster's code server, web server and daemon on one warehouse, or a Celery worker."""

import contextlib
import os
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import dagster as dg
import httpx
import yaml
from dagster._core.errors import DagsterUserCodeUnreachableError
from dagster._core.launcher import WorkerStatus
from dagster._grpc.client import DagsterGrpcClient
from filelock import FileLock, Timeout

from market.errors import BidscreenError, CheckFailedError, InputError
from market_day.webhook import alert, alert_settings
from pipelines.dead_runs import fail_leftovers, fail_run
from pipelines.instance.configuration import configuration, environment
from pipelines.instance.storage import instance_of
from pipelines.partitions import Span
from pipelines.reporting import report_all
from pipelines.servers import Servers
from reports.wording import count
from warehouse.settings_file import read_settings
from warehouse.store import Warehouse
from warehouse.store.home import HOME_VARIABLE

LOOPBACK = "127.0.0.1"
# Dagster stores the state of schedules and sensors under this name, so it must never change.
_LOCATION = "pipelines.definitions"
_RELOAD = f'mutation {{ reloadRepositoryLocation(repositoryLocationName: "{_LOCATION}") {{ __typename }} }}'
_QUIET = ("--log-level", "warning")
_LOOK_SECONDS = 3
_STOP_SECONDS = 20
_LONGEST_RUN_SECONDS = 6 * 3600


def serve_ui(warehouse: Warehouse, port: int, say: Callable[[str], None]) -> None:
    """Returns on Ctrl-C. Raises if one of the servers ends."""
    home = warehouse.home
    with _only_ui(home), instance_of(home) as instance:
        if dead := fail_leftovers(instance, home, _is_on_a_worker):
            say(f"Marked {count(len(dead), 'run')} as failed, whose process had died.")
        try:
            with _servers(home, _STOP_SECONDS) as (servers, folder):
                loaded, address = _shape(home), _private_address(folder)
                where = [word for option, value in address.items() for word in (f"--{option}", str(value))]
                module = f"{__name__.rsplit('.', 2)[0]}.standalone"
                servers.start(
                    "code server", ["dagster", "code-server", "start", "-m", module, *where, *_QUIET]
                )
                report_all(instance, warehouse)
                while not _answers(address):
                    _watch(servers, home, folder, 0.2)
                workspace = {"load_from": [{"grpc_server": address | {"location_name": _LOCATION}}]}
                (folder / "workspace.yaml").write_text(yaml.safe_dump(workspace), encoding="utf-8")
                listen = ("--host", LOOPBACK, "--port", str(port), "--dagster-log-level", "warning")
                servers.start("web server", [f"{__package__}.web_server", *listen])
                servers.start("daemon", ["dagster._daemon", "run", *_QUIET])
                while True:
                    _watch(servers, home, folder, _LOOK_SECONDS)
                    _fail_runs_lost_while_starting(instance)
                    if (shape := _shape(home) or loaded) != loaded and _reload(port):
                        loaded = shape
        finally:
            fail_leftovers(instance, home, _is_on_a_worker)


def serve_worker(warehouse: Warehouse, options: list[str]) -> None:
    # A run history that cannot be reached is reported here, and not in the worker's log.
    with instance_of(warehouse.home), _servers(warehouse.home, _LONGEST_RUN_SECONDS) as (servers, folder):
        servers.start("worker", ["celery", "--app", f"{__package__}.scale_out.worker", "worker", *options])
        while True:
            _watch(servers, warehouse.home, folder, _LOOK_SECONDS)


@contextlib.contextmanager
def _servers(home: Path, stop_seconds: float) -> Iterator[tuple[Servers, Path]]:
    """Their DAGSTER_HOME is a folder of its own, since Dagster loses a dagster.yaml whose path has brackets.

    They start in it too, so that nothing in the current folder can shadow the project's packages.
    """
    with tempfile.TemporaryDirectory(prefix="bidscreen-") as name:
        folder = Path(name)
        (folder / "dagster.yaml").write_text(yaml.safe_dump(configuration(home)), encoding="utf-8")
        variables = {HOME_VARIABLE: str(home), "DAGSTER_HOME": name, "PYTHONWARNINGS": "ignore"}
        with Servers(folder, environment() | variables) as servers, contextlib.suppress(KeyboardInterrupt):
            try:
                yield servers, folder
            finally:
                servers.stop(stop_seconds)


def _watch(servers: Servers, home: Path, folder: Path, seconds: float) -> None:
    time.sleep(seconds)
    # Systems delete temporary files that look unused.
    for path in folder.glob("*.yaml"):
        path.touch()
    for name, status in servers.ended().items():
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        text = f"bidscreen has stopped, since Dagster's {name} {how}. Start it again."
        try:
            alert(alert_settings(home), "service_stopped", text, process=name)
        except BidscreenError as error:
            text += f"\n{error}"
        raise CheckFailedError(text)


@contextlib.contextmanager
def _only_ui(home: Path) -> Iterator[None]:
    lock = FileLock(home / "ui.lock", timeout=1)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"`bidscreen ui` is already running on {home}. Use that one, or stop it.") from None
    try:
        yield
    finally:
        lock.release()


def _is_on_a_worker(run: dg.DagsterRun) -> bool:
    return "dagster-celery/task_id" in run.tags


def _fail_runs_lost_while_starting(instance: dg.DagsterInstance) -> None:
    """Dagster asks after a run's worker only once the run has started."""
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING])):
        # While the queue cannot be reached, the daemon says so, and the market day goes on without it.
        with contextlib.suppress(Exception):
            health = instance.run_launcher.check_run_worker_health(run) if _is_on_a_worker(run) else None
            if health and health.status is WorkerStatus.FAILED:
                fail_run(instance, run.run_id, str(health.msg))


def _shape(home: Path) -> object:
    """All that the Definitions depend on. None while the settings are broken: the loaded ones then stay."""
    try:
        settings = read_settings(home)
    except BidscreenError:
        return None
    span = Span.of(home, settings)
    return settings, span.operating_days(), span.posted and span.posted_days(settings)


def _reload(port: int) -> bool:
    try:
        url = f"http://{LOOPBACK}:{port}/graphql"
        return httpx.post(url, json={"query": _RELOAD}, timeout=300, trust_env=False).is_success
    except httpx.TransportError:
        return False


def _private_address(folder: Path) -> dict[str, Any]:
    if os.name != "nt":
        return {"socket": str(folder / "code")}
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return {"host": LOOPBACK, "port": probe.getsockname()[1]}


def _answers(address: dict[str, Any]) -> bool:
    try:
        DagsterGrpcClient(**address).ping("")
    except DagsterUserCodeUnreachableError:
        return False
    return True
