"""`run`, and the revisions that it stores."""

import shutil

import dagster as dg
import pytest

from assets.demand_bid_limits import demand_bid_limits
from market.calendar import days_between, shift
from pipelines.instance.storage import instance_of
from tests.conftest import Bidscreen
from tests.scenario import DAY, before, compute, hour, results_of, when
from warehouse.store import Warehouse

DAYS = days_between(DAY, shift(DAY, 2))


@pytest.mark.slow
def test_a_range_equals_its_days_one_by_one_and_a_second_run_changes_nothing(bidscreen, market, tmp_path):
    market.tenth(DAYS).load("C", 5, before(9, 1), but={hour(4, 2): 300}).forecast(3000, before(1))
    for day in DAYS:
        market.bid(140, f"early {day}", (2, "09:00"), day=day).bid(100, f"last {day}", day=day)
    market.store()
    apart = Bidscreen(shutil.copytree(market.home, tmp_path / "apart"))

    bidscreen("run", DAYS[0], DAYS[-1])
    for day in reversed(DAYS):
        apart("run", day)
    together = results_of(bidscreen.warehouse, DAYS)
    assert together["screening_results"] and together == results_of(apart.warehouse, DAYS)

    log = bidscreen.warehouse.snapshot().number
    assert "no result changed" in bidscreen("run", DAYS[0], DAYS[-1]).stderr
    assert bidscreen.warehouse.snapshot().number == log


def test_a_long_range_is_cut_into_runs_that_leave_no_day_out(bidscreen, market):
    market.settings(f"backfill_days_per_run = {len(DAYS) - 1}")
    market.tenth(DAYS).store()
    bidscreen("run", DAYS[0], DAYS[-1])
    with instance_of(market.home) as instance:
        assert instance.get_runs_count() == 2
        recorded = instance.get_materialized_partitions(dg.AssetKey("demand_bid_limits"))
    assert recorded >= set(map(str, DAYS))


def test_run_records_each_day_in_dagster_and_says_why_a_zone_has_no_limit(bidscreen, market):
    market.tenth().load("A", 5, zone="DUQ").load("B", 5, zone="DUQ").bid(131).store()
    printed = bidscreen("run", DAY)
    assert printed.stdout == ""
    assert "1 over_limit" in printed.stderr
    assert f"DUQ on {DAY}: no usable forecast" in printed.stderr
    assert "DEBUG" not in printed.stderr

    with instance_of(market.home) as instance:
        assert str(DAY) in instance.get_materialized_partitions(dg.AssetKey("screening_results"))
        assert str(shift(DAY, -9)) in instance.get_materialized_partitions(dg.AssetKey("daily_load_shares"))
        assert not instance.get_materialized_partitions(dg.AssetKey("dr_schedule"))
        (record,) = instance.fetch_materializations(dg.AssetKey("screening_results"), limit=9).records
        assert record.asset_materialization.metadata["dagster/partition_row_count"].value == 1
        assert "over" in record.asset_materialization.metadata["rejections"].value
    revisions = bidscreen.sql("SELECT run_id FROM revisions WHERE table_name = 'screening_results'")
    assert revisions == [{"run_id": record.run_id}]


def test_with_no_days_run_does_what_is_missing_or_stale(bidscreen, market):
    market.tenth().store()
    assert "has not been run" in bidscreen("limits", DAY).stderr
    bidscreen("run")
    assert "Nothing is missing or stale" in bidscreen("run").stderr
    market.load("A", 900, before(5)).store()
    assert "is stale" in bidscreen("limits", DAY).stderr
    bidscreen("run")
    history = bidscreen.sql(
        "SELECT revision, limit_mw, is_current FROM demand_bid_limits_history WHERE lse = 'A' ORDER BY 1"
    )
    assert [tuple(row.values()) for row in history] == [("1", "130.000", "false"), ("2", "650.000", "true")]


def test_a_result_that_comes_out_the_same_adds_no_revision(bidscreen, market):
    compute(market.tenth().store(), [DAY])
    compute(market.forecast(900, issued=(3, "09:00")).store(), [DAY])
    assert bidscreen.sql("SELECT revision FROM revisions WHERE table_name = 'demand_bid_limits'") == [
        {"revision": "1"}
    ]


@pytest.mark.parametrize("change", ["a file", "a retraction", "a setting"])
def test_a_slow_run_cannot_bury_a_fresher_one(bidscreen, market, monkeypatch, change):
    market.tenth().store()
    warehouse = market.forecast(2000, issued=(3, "09:00")).store()
    write, pending = Warehouse.write_revision, [True]

    def overtaken(self, snapshot, table, *more):
        if pending and table.name == "demand_bid_limits":
            pending.clear()
            if change == "a file":
                market.forecast(1000, issued=(3, "09:00")).store()
            elif change == "a retraction":
                bidscreen("retract", 3, "--reason", "A mistake")
            else:
                market.settings('forecast = "latest"')
            compute(Warehouse(market.home), [DAY], [demand_bid_limits])
        return write(self, snapshot, table, *more)

    monkeypatch.setattr(Warehouse, "write_revision", overtaken)
    compute(warehouse, [DAY], [demand_bid_limits])
    assert not pending
    assert bidscreen.sql("SELECT limit_mw FROM demand_bid_limits_history WHERE lse = 'A'") == [
        {"limit_mw": "130.000"}
    ]


def test_a_day_too_far_ahead_is_refused(bidscreen, market, set_clock):
    market.tenth().store()
    set_clock(when(8, "12:00"))
    assert "too far ahead" in bidscreen("run", DAY, exit_code=2).stderr
