"""The cached summaries equal what is worked out from the whole log."""

import random
import shutil

from assets import GRAPH
from intake.loading import retract
from market.calendar import shift
from pipelines.summaries import Extents, Outstanding
from tests.scenario import DAY
from warehouse import clock
from warehouse.engine.freshness import Freshness

STANDING = {"csp": "C", "resource": "R", "zone": "PECO", "location": "PECO", "operating_day": ""} | {
    "market": "day_ahead",
    "segment": 1,
    "offer_mw": 1,
    "price": 50,
}


def test_outstanding_days_follow_loads_retractions_and_time(market, set_clock):
    rng, warehouse = random.Random(13), market.load("A", 1, [DAY]).add("dr_offers", **STANDING).store()
    for step in range(8):
        day = shift(DAY, rng.randrange(-60, 60))
        set_clock(clock.parse_time(f"{shift(DAY, 4 * step)}T12:00", "now"))
        if step % 4 == 3:
            retract(warehouse, max(warehouse.snapshot().files), "A mistake")
        else:
            (market.load("A", 1, [day]) if step % 2 else market.bid(1, day=day)).store()
        snapshot = warehouse.snapshot()
        expected = Freshness(GRAPH, snapshot, clock.now()).outstanding()
        found = {name: days for name, days in Outstanding.of(snapshot).days.items() if days}
        assert found == {asset.name: days for asset, days in expected.items()}
        extents = Extents.of(snapshot)
    shutil.rmtree(market.home / "dagster/summaries")
    assert Extents.of(snapshot) == extents


def test_a_summary_of_another_log_is_not_trusted(market, tmp_path):
    other = type(market)(tmp_path / "other")
    Extents.of(other.load("A", 1, [shift(DAY, -99)]).store().snapshot())
    warehouse = market.load("A", 1, [DAY]).store()
    shutil.copytree(other.home / "dagster", market.home / "dagster")
    assert Extents.of(warehouse.snapshot()).tables["raw_lse_load"] == (DAY, DAY)
