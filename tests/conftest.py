import csv
import io
import json
import os
import shutil
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from bidscreen.cli import cli
from tests.scenario import Scenario
from warehouse import tuning, views
from warehouse.store import Warehouse

tuning.tune()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


_WRITE_DATABASE = views.write_database
_SCRATCH = tempfile.TemporaryDirectory()


def give_run_history(home):
    """A copy of empty Dagster databases, which take longer to make than most tests take to run."""
    from pipelines.instance.databases import create_databases

    template, history = Path(_SCRATCH.name) / "history", home / "dagster" / "history"
    if not template.exists():
        create_databases(template)
    if not history.exists():
        shutil.copytree(template, history)


class Bidscreen:
    """The command line, in this process, on one warehouse."""

    def __init__(self, home):
        self.home = home

    def __call__(self, *arguments, exit_code=0):
        if arguments[0] in ("run", "post") and Warehouse.exists(self.home):
            give_run_history(self.home)
        result = CliRunner().invoke(
            cli, ["--home", str(self.home), *map(str, arguments)], catch_exceptions=False
        )
        assert result.exit_code in (exit_code if isinstance(exit_code, tuple) else [exit_code]), result.output
        return result

    def rows(self, *arguments, exit_code=0):
        """What the command prints as CSV, as dicts of text."""
        printed = self(*arguments, "--format", "csv", exit_code=exit_code).stdout
        return list(csv.DictReader(io.StringIO(printed)))

    def sql(self, query):
        return self.rows("sql", query)

    @property
    def warehouse(self):
        return Warehouse(self.home)


@pytest.fixture(scope="session", autouse=True)
def _no_database_file():
    """No command reads bidscreen.duckdb, and it takes a second to write. `database_file` brings it back."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(views, "write_database", lambda *_: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    """No test cuts the power. The order of syncs has a test of its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture
def database_file(monkeypatch):
    monkeypatch.setattr(views, "write_database", _WRITE_DATABASE)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    scale_out = ("BIDSCREEN_REDIS_URL", "BIDSCREEN_POSTGRES_URL")
    for name in (
        "BIDSCREEN_HOME",
        "BIDSCREEN_NOW",
        "PJM_API_KEY",
        "DAGSTER_HOME",
        "BIDSCREEN_SIGNING_KEY",
        *scale_out,
    ):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def bidscreen(tmp_path):
    return Bidscreen(tmp_path / "home")


@pytest.fixture
def market(tmp_path):
    """A market to fill in, on the same warehouse as `bidscreen`."""
    return Scenario(tmp_path)


@pytest.fixture
def webhook():
    """A loopback server, with `url`, the `calls` that it got, and the `status` that it answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def set_clock(monkeypatch):
    return lambda instant: monkeypatch.setenv("BIDSCREEN_NOW", instant.isoformat())


@pytest.fixture(scope="session")
def samples():
    """The folder that holds pjm/ and example/. PJM's data may not be passed on, so it is kept outside."""
    folder = os.environ.get("BIDSCREEN_SAMPLES")
    if not folder:
        pytest.skip("BIDSCREEN_SAMPLES is not set")
    return Path(folder).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "samples" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("BIDSCREEN_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped here: {report.longrepr}"
    return report
