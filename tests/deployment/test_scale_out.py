"""A backfill over two Celery workers, with real Redis and PostgreSQL servers on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from market.calendar import days_between, shift
from pipelines.instance.storage import instance_of
from tests.deployment.processes import BIDSCREEN, Ui, free_port, kill, running, wait_for
from tests.scenario import DAY, compute, results_of
from warehouse.store import Warehouse

DAYS = days_between(DAY, shift(DAY, 3))
LAUNCH = """mutation ($days: [String!]) {
  launchPartitionBackfill(backfillParams: {partitionNames: $days, selector: {
    partitionSetName: "daily_lineage_partition_set",
    repositorySelector: {repositoryName: "__repository__", repositoryLocationName: "pipelines.definitions"}
  }}) { ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } }
}"""


@pytest.fixture
def postgres():
    found = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
    binaries = Path(found).resolve().parent
    # PostgreSQL refuses to run as root.
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    url = f"postgresql://dagster@127.0.0.1:{port}/postgres"
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL}
        initdb = [binaries / "initdb", "-D", folder, "--username=dagster", "--auth=trust", "-EUTF8", "-N"]
        subprocess.run(initdb, check=True, **options)
        server = (binaries / "postgres", "-D", folder, "-h", "127.0.0.1", "-p", port, "-k", folder, "-F")
        with running(*server, **options) as process:
            ready = [binaries / "pg_isready", "-d", url]
            wait_for(lambda: subprocess.run(ready, **options).returncode == 0, "PostgreSQL")
            yield url
            process.send_signal(signal.SIGQUIT)
            process.wait()


@pytest.fixture
def redis(tmp_path):
    port = free_port()
    with running("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", cwd=tmp_path):
        yield f"redis://127.0.0.1:{port}/0"


@pytest.mark.servers
def test_a_backfill_survives_a_killed_worker_and_equals_a_local_run(
    market, tmp_path, monkeypatch, postgres, redis
):
    market.settings("backfill_days_per_run = 2").tenth(DAYS)
    for day in DAYS:
        market.bid(131, f"over {day}", day=day).bid(130, f"at {day}", (1, "10:00"), day=day)
    market.store()
    local = compute(Warehouse(shutil.copytree(market.home, tmp_path / "local")), DAYS)

    monkeypatch.setenv("BIDSCREEN_POSTGRES_URL", postgres)
    monkeypatch.setenv("BIDSCREEN_REDIS_URL", redis)
    ui, command = Ui(), (*BIDSCREEN, "--home", market.home)
    with (
        instance_of(market.home) as instance,
        running(*command, "ui", "--port", ui.port),
        running(*command, "worker") as doomed,
        running(*command, "worker"),
    ):
        ui.assets()
        launched = ui.query(LAUNCH, days=[str(day) for day in DAYS])["launchPartitionBackfill"]

        def statuses():
            return sorted(run.status.value for run in instance.get_runs())

        wait_for(lambda: statuses() == ["STARTED", "STARTED"], "a run on each worker")
        kill(doomed)
        wait_for(lambda: statuses() == ["FAILURE", "SUCCESS", "SUCCESS"], "the lost run's retry")
        assert {run.tags["dagster/backfill"] for run in instance.get_runs()} == {launched["backfillId"]}

    spread = results_of(Warehouse(market.home), DAYS)
    assert len(spread["screening_results"]) == 2 * len(DAYS) and spread == results_of(local, DAYS)


def test_a_worker_says_what_it_lacks(bidscreen, monkeypatch):
    assert "A worker needs" in bidscreen("worker", exit_code=2).stderr
    monkeypatch.setenv("BIDSCREEN_REDIS_URL", "redis://127.0.0.1:1/0")
    assert "only BIDSCREEN_REDIS_URL is set" in bidscreen("worker", exit_code=2).stderr
