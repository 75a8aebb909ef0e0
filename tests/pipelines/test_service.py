"""The instance, dead runs, child processes, and living in a user's own deployment."""

import gc
import shutil
import subprocess
import sys
import warnings
from importlib import import_module

import dagster as dg
import pytest
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage

from market.errors import InputError
from pipelines import tags
from pipelines.dead_runs import alive, fail_dead_runs
from pipelines.instance import events
from pipelines.instance.configuration import configuration_file
from pipelines.instance.queue import MarketDayFirst
from pipelines.instance.storage import instance_of
from pipelines.wiring import build_definitions
from tests.conftest import give_run_history
from tests.deployment.processes import is_running, running, started_run, wait_for

RELEASED_AND_EDITED = """\
storage: {custom: {module: pipelines.history, class: WarehouseHistory}}
concurrency: {runs: {max_concurrent_runs: 7}}  # An operator's edit.
telemetry: {enabled: false}
"""


@pytest.fixture
def home(market):
    give_run_history(market.store().home)
    return market.home


def test_a_stored_configuration_keeps_its_edits_and_gains_the_queue_even_under_brackets(home):
    home = shutil.move(home, home.with_name("market [2]"))
    configuration_file(home).write_text(RELEASED_AND_EDITED)
    with instance_of(home) as instance:
        assert not instance.telemetry_enabled and isinstance(instance.run_coordinator, MarketDayFirst)
        assert instance.get_concurrency_config().run_queue_config.max_concurrent_runs == 7
    assert configuration_file(home).read_text() == RELEASED_AND_EDITED

    for broken, said in (("telemetry: [", "is not YAML"), ("telemetri: {}", "telemetri")):
        configuration_file(home).write_text(broken)
        with pytest.raises(InputError, match=said), instance_of(home):
            pass


def test_a_batch_of_events_is_stored_as_dagster_stores_them_one_by_one(home, tmp_path):
    made = [
        dg.AssetMaterialization("a", partition=str(n % 3), tags=events.version_tags(f"v{n}", "1", {}))
        for n in range(5)
    ]
    kind, key = dg.DagsterEventType.ASSET_MATERIALIZATION, dg.AssetKey("a")

    def state(log):
        (asset,) = log.get_asset_records([key])
        versions = log.get_latest_tags_by_partition(key, kind, ["dagster/data_version"])
        return (
            asset.asset_entry.last_materialization_record,
            versions,
            log.fetch_materializations(key, 9).records,
        )

    plain = ConsolidatedSqliteEventLogStorage(
        str(shutil.copytree(home / "dagster/history", tmp_path / "plain"))
    )
    with instance_of(home) as instance:
        events.Writer(instance).materializations(made)
        batched = state(instance.event_log_storage)
    for stored in reversed(batched[2]):
        plain.store_event(stored.event_log_entry)
    assert len(batched[2]) == len(made) and batched == state(plain)


def test_a_run_is_failed_once_its_process_dies_and_the_inbox_goes_on(home, market):
    market.settings("inbox_quiet_seconds = 0").bid(1).write(home / "inbox")
    sensor = build_definitions(home).resolve_sensor_def("inbox")
    with instance_of(home) as instance:

        def keys():
            return [
                each.run_key for each in sensor.evaluate_tick(dg.build_sensor_context(instance)).run_requests
            ]

        (first,) = keys()
        run, kept = started_run(instance, "inbox_arrivals", tags.MARKET_DAY), started_run(instance, "other")
        with alive(home, run):
            assert not keys() and not fail_dead_runs(instance, home)
            # The files as a killed process leaves them: there, and locked by nobody.
            left = shutil.copytree(home / "dagster/running", home / "left")
        shutil.copytree(left, home / "dagster/running", dirs_exist_ok=True)
        with alive(home, kept):
            (second,) = keys()
        assert second != first
        assert [instance.get_run_by_id(each).status.value for each in (run, kept)] == ["FAILURE", "STARTED"]


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_no_server_or_child_of_one_outlives_its_starter(tmp_path, how):
    (tmp_path / "server.py").write_text(
        "import os, time\nchild = os.fork()\nif child: print(os.getpid(), child, flush=True)\ntime.sleep(600)"
    )
    script = (
        "import time; from pipelines.servers import Servers\n"
        f"with Servers({str(tmp_path)!r}, {{}}) as servers: servers.start('one', ['server']); time.sleep(600)"
    )
    with running(sys.executable, "-c", script, stdout=subprocess.PIPE) as starter:
        pids = [int(pid) for pid in starter.stdout.readline().split()]
        assert len(pids) == 2 and all(map(is_running, pids))
        getattr(starter, how)()
        wait_for(lambda: not any(map(is_running, pids)), "the servers to end", 20)


@pytest.mark.slow
def test_a_users_own_deployment_keeps_its_assets_executor_interpreter_and_failures(
    home, market, webhook, monkeypatch
):
    market.settings(f'webhook_url = "{webhook.url}"')
    monkeypatch.setenv("BIDSCREEN_HOME", str(home))
    monkeypatch.delitem(sys.modules, "pipelines.definitions", raising=False)
    thresholds, filters = gc.get_threshold(), list(warnings.filters)
    gc.set_threshold(7001)
    try:
        ours = import_module("pipelines.definitions").defs
        assert gc.get_threshold()[0] == 7001 and warnings.filters == filters
    finally:
        gc.set_threshold(*thresholds)

    @dg.asset(deps=["demand_bid_limits"])
    def theirs():
        raise ValueError("The user's own fault")

    both = dg.Definitions.merge(ours, dg.Definitions([theirs], executor=dg.multiprocess_executor))
    assert both.resolve_implicit_global_asset_job_def().executor_def is dg.multiprocess_executor
    daily = both.resolve_job_def("daily_lineage")
    assert theirs.key not in daily.asset_layer.selected_asset_keys
    assert daily.executor_def is dg.in_process_executor

    with instance_of(home) as instance:
        failed = dg.materialize([theirs], instance=instance, raise_on_error=False)
        context = dg.build_run_status_sensor_context(
            "alert", failed.get_run_failure_event(), instance, failed.dagster_run
        )
        both.resolve_sensor_def("failed_run_alert")(context.for_run_failure())
    assert webhook.calls == []


def test_a_module_whose_import_is_deferred_works_when_used():
    import altair

    assert altair.Chart.__name__ == "Chart" and sys.modules["altair"].Chart is altair.Chart
