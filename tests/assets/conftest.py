"""A small market in which every column of the lineage has values, and every reason and flag occurs."""

import pytest

from assets import GRAPH
from market.calendar import shift
from market.zones import MID_ATLANTIC_ZONES
from market_day import postings, receipts
from tests.reports.helpers import compute
from tests.scenario import DAY, LONG_AFTER, Scenario, before, hour, when
from warehouse.engine.asset import Inputs
from warehouse.engine.sources import Preview

DAYS, LOAD_DAYS = before(1, 0), before(5, 3)
SETTINGS = "apportion_midatl = true\nbid_price_cap = 1000\nmax_bid_segments = 2"


def _with_load_and_forecasts(market):
    market.load("A", 100, LOAD_DAYS, but={hour(7, 4): 150, hour(9, 3): 120, hour(2, 5): -5})
    market.load("B", 900, LOAD_DAYS, but={hour(3, 4): 0}).load("C", 200, before(5)).load("IDLE", 0, before(4))
    market.area_load("PEPCO", 900, LOAD_DAYS).area_load("SMECO", 100, before(4, 3), but={hour(8, 4): 170})
    market.load("A", 20, LOAD_DAYS, "PEPCO").load("B", 950, LOAD_DAYS, "PEPCO")
    market.load("A", 50, before(5), "PPL").zone_load(500, before(5), "PPL").load("A", 5, before(4), "DUQ")
    market.load("A", 7, before(4), "BGE").zone_load(70, before(4), "BGE", but={hour(4, 4): 99})
    for zone in sorted(set(MID_ATLANTIC_ZONES) - {"PECO", "PEPCO", "BGE"}):
        market.zone_load(400, before(4), zone)
    market.forecast(1000, DAYS, issued=(3, "09:00"), but={hour(18): 1100}).forecast(900, DAYS)
    market.forecast(2000, DAYS, issued=(2, "17:00")).forecast(9000, DAYS, "MIDATL", but={hour(17): 9500})
    market.forecast(1000, area="PEPCO", issued=(2, "17:00")).forecast(3000, area="PEPCO", issued=(1, "09:00"))
    market.forecast(500, DAYS, "PPL/MIDATL", issued=None).forecast(20, area="UGI", issued=None).store()
    # A later file restates one reading, and fails to replace verified ones.
    market.add("lse_load", datetime_beginning_utc=hour(5, 3), lse="A", zone="PECO", load_mw=130)
    market.area_load("PEPCO", 1, before(3), verified=False)


def _with_bids(market):
    for lse in ("A", "B", "IDLE"):
        market.contract(lse)
    market.contract("C", "2025-06-19", "2025-06-19").voluntary(500, "2025-06-20", "2025-06-20", "B")
    market.contract("NEW", DAY).exception(400, when(1, "08:00")).exception(900, None, "pending")
    market.add("locations", location="777", location_name="Mill Bus", zone="PECO")
    market.bid(100, "A1", (3, "17:00"), hours=(17, 18)).bid(20, "A1", (3, "17:00"), place="777")
    market.bid(30, "A2", (1, "07:00"), price=50).bid(5, "A2", (1, "07:00"), price=40, segment=2)
    market.bid(300, "A3", (1, "07:30")).bid(300, "A4", (1, "08:00")).bid(0, "A5", (1, "09:00"), hours=(17,))
    market.bid(9, "A6", (1, "09:30"), price=1001).bid(1, "A7", (1, "11:01")).bid(9, "V", bid_type="decrement")
    market.bid(1, "B0", (8, "09:00"), "B").bid(600, "B1", lse="B").bid(400, None, None, "B")
    market.bid(1, "C1", lse="C").bid(1, "D1", place="DUQ").bid(10, "N1", (3, "17:00"), "NEW")
    market.bid(40, "P1", (3, "17:00"), place="PEPCO").bid(1, "Y1", day=shift(DAY, -1))


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    """Gives an asset's inputs. The first day is posted and has its receipts; the second has neither."""
    market = Scenario(tmp_path_factory.mktemp("varied")).settings(SETTINGS)
    _with_load_and_forecasts(market)
    _with_bids(market)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BIDSCREEN_NOW", when(3, "16:00").isoformat())
        warehouse = compute(market.store(), DAYS[:1], ["demand_bid_limits"])
        postings.post(warehouse, DAYS[0], "operator", "")
        patch.setenv("BIDSCREEN_NOW", when(2, "11:01").isoformat())
        receipts.issue(compute(warehouse, DAYS[:1]), DAYS[:1], DAYS[:1], "")
    preview = Preview(GRAPH, warehouse.snapshot(), LONG_AFTER)

    def inputs(asset):
        return Inputs(asset, preview, LOAD_DAYS if asset.name == "daily_load_shares" else DAYS, LONG_AFTER)

    return inputs
