"""What Dagster's UI shows of a warehouse, asked through GraphQL."""

import shutil

import dagster as dg
import pytest

from assets import GRAPH
from market.calendar import days_between, shift
from market_day.timeline import Timeline
from pipelines.instance.web_server import paginate_within_end
from pipelines.running import run_days, run_job
from tests.conftest import give_run_history
from tests.pipelines.pages import pages
from tests.scenario import DAY, Scenario, before, compute
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import Warehouse

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*environment_vars")]

ODD_NAME = "Oak & *Ash*/2"
LOAD_DAY = shift(DAY, -5)
CHAIN = ("raw_lse_load", "daily_load_shares", "recent_load_shares", "reference_points", "demand_bid_limits")


def problems(ui):
    """But for the true warnings on days at the load's edges, which have a short window and no forecast."""
    edges = ("short_window", "stale_load", "load_without_forecast")
    return {key: text for key, text in ui.problems().items() if key[-1] not in edges}


def outstanding(home):
    found = Freshness(GRAPH, Warehouse(home).snapshot(), clock.now()).outstanding()
    return {asset.name: days for asset, days in found.items()}


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    market = Scenario(tmp_path_factory.mktemp("healthy")).settings('public_url = "https://bids.example/"')
    market.load("A", 100, before(16, 3)).load("B", 900, before(16, 3)).forecast(1000)
    warehouse = market.bid(130, "at").bid(131, "over", (1, "10:00")).bid(5, lse=ODD_NAME).store()
    give_run_history(market.home)
    assert not run_days(warehouse, set().union(*outstanding(market.home).values()))
    with pages(market.home) as ui:
        ui.sense()
    return market.home


@pytest.fixture
def ui(healthy, market):
    shutil.copytree(healthy, market.home)
    with pages(market.home) as opened:
        yield opened


def test_a_healthy_warehouse_looks_healthy(ui, monkeypatch):
    assert problems(ui) == {}
    assets = ui.assets()
    screening = assets["screening_results"]
    assert screening["partitionKeys"][0] == str(shift(DAY, -16))
    assert screening["assetMaterializations"][0]["partition"] == str(DAY)
    assert "no input" in ui.day("dr_schedule", DAY)["description"]
    for name in (*CHAIN, "posted_limits", "screening_results"):
        assert {"post_limits", "close_bidding"} <= {
            each.get("name") for each in assets[name]["targetingInstigators"]
        }
    # The Materialize button takes the first job that the chosen assets share.
    assert screening["jobNames"][0] == "__ASSET_JOB"

    monkeypatch.setattr(
        dg.TimeWindowPartitionsDefinition, "get_paginated_partition_keys", paginate_within_end
    )
    assert ui.plotted("screening_results", "rejected") == {str(DAY): "2"}

    day = ui.day("screening_results", DAY)
    assert list(day)[2:5] == ["accepted", "rejected", "rejections"]
    assert (day["accepted"], day["rejected"], day["page"]) == ("1", "2", f"https://bids.example/days/{DAY}")
    over, unknown = day["rejections"].splitlines()[2:]
    assert over.startswith(f"| [A](https://bids.example/days/{DAY}/A/PECO) |")
    assert over.endswith(f"| 131.000 | 130.000 | bidscreen explain {DAY} A PECO |")
    assert f"/days/{DAY}/Oak%20%26%20%2AAsh%2A%2F2/PECO)" in unknown
    assert rf"explain {DAY} 'Oak \& \*Ash\*/2' PECO" in unknown
    limits = ui.day("demand_bid_limits", DAY)
    assert limits["total_limit_mw"] == 1300 and "rule_version" not in limits["preview"].replace("\\", "")


def test_stale_marks_and_checks_agree_with_status(ui, bidscreen, market):
    days = days_between(shift(DAY, -16), shift(DAY, 1))
    run_days(bidscreen.warehouse, before(6, 5))
    assert not ui.marked_stale(CHAIN, days)

    market.load("A", 300, [LOAD_DAY]).store()
    stale = outstanding(market.home)
    found = problems(ui.sense())
    assert set(found) == {(name, "up_to_date") for name in stale} and set(CHAIN) <= set(stale)
    assert all(found[name, "up_to_date"].startswith(f"{len(stale[name])} day") for name in stale)
    assert ui.marked_stale(CHAIN, days) == {("daily_load_shares", str(LOAD_DAY))}
    assert "01-lse_load.csv" in ui.day("raw_lse_load", LOAD_DAY)["description"]

    bidscreen("retract", max(bidscreen.warehouse.snapshot().files), "--reason", "A mistake")
    assert problems(ui.sense()) == {} and not ui.marked_stale(CHAIN, days)
    assert "Retracted 01-lse_load.csv" in ui.day("raw_lse_load", LOAD_DAY)["description"]


def test_a_check_fails_while_any_stored_day_does_whoever_computed_it(ui, bidscreen, market):
    faulty, check = shift(DAY, -1), ("peak_load_forecasts", "undated_forecast")
    compute(market.forecast(1000, [faulty], issued=None).store(), days_between(faulty, DAY))
    assert ui.sense().problems()[check] == f"Fails on {faulty}."
    assert ui.day("demand_bid_limits", faulty)["total_limit_mw"] == 1300

    run_days(bidscreen.warehouse, [DAY])
    assert ui.problems()[check] == f"Fails on {faulty}."
    bidscreen("retract", max(bidscreen.warehouse.snapshot().files), "--reason", "Undated")
    assert run_job(bidscreen.warehouse, "run_days") is None
    assert problems(ui) == {}
    assert ui.day("demand_bid_limits", faulty)["runId"]
    assert "too far ahead" in run_job(
        bidscreen.warehouse, "run_days", ops={"compute_days": {"config": {"first": "2199-01-01"}}}
    )


def test_a_live_warehouse_shows_a_posting_made_outside_dagster(market):
    day = shift(clock.today(), 1)
    warehouse = market.tenth([day]).store()
    Timeline(warehouse).post(day, "Ada", None, None)
    give_run_history(market.home)
    with pages(market.home) as ui:
        assert ui.sense().day("posted_limits", day)["total_limit_mw"] == 1300
        assets = ui.assets()
        assert assets["posted_limits"]["partitionStats"]["numMaterialized"] == 1
        assert assets["screening_results"]["partitionKeys"][-1] == str(shift(day, 6))
        assert "screening_results" not in ui.problems() and "reference_points" in ui.problems()
        assert not ui.marked_stale([*CHAIN, "screening_results"], [day])
