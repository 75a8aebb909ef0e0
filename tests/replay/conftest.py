import shutil
from datetime import date
from pathlib import Path

import pytest

from assets.screening_results.asset import screening_results
from market_day import exceptions, postings, receipts
from market_day.outbox import deliver
from market_day.timeline import Timeline
from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, compute, when

CASE = Path(__file__).parents[1] / "cases/market/live"
JULY_15 = date(2025, 7, 15)


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """A posted and closed day, on which A's first bid was rejected."""
    market = Scenario(tmp_path_factory.mktemp("sound")).tenth().bid(131).bid(130, "S2", (1, "10:00"))
    warehouse = compute(market.store(), [DAY], [screening_results])
    postings.post(warehouse, DAY, "a test", "")
    receipts.issue(compute(warehouse, [DAY], [screening_results]), [], [DAY], "")
    deliver(warehouse)
    return market.home


@pytest.fixture
def home(sound, bidscreen):
    return shutil.copytree(sound, bidscreen.home)


@pytest.fixture(scope="session")
def live(tmp_path_factory):
    """Acme's day on a simulated clock: bids that pass, postings that make them fall, and an exception."""
    market, files = Scenario(tmp_path_factory.mktemp("live")), sorted(CASE.glob("?_*.csv"))
    bidscreen = Bidscreen(market.settings("inbox_quiet_seconds = 0").home)
    with pytest.MonkeyPatch.context() as patch:

        def at(days_before, clock):
            patch.setenv("BIDSCREEN_NOW", when(days_before, clock, JULY_15).isoformat())

        at(2, "16:00")
        bidscreen("load", *files[:3])
        timeline = Timeline(bidscreen.warehouse)
        timeline.post(JULY_15, "desk")
        at(2, "16:30")
        shutil.copy(CASE / "bids.csv", market.home / "inbox/Acme")
        timeline.answer_arrivals()
        at(2, "17:00")
        bidscreen("retract", files[2].name, "--reason", "Ten times too high")
        bidscreen("load", *files[3:])
        timeline.post(JULY_15, "desk")
        timeline.post(JULY_15, "desk", "Big noticed a wrong forecast")
        at(1, "09:00")
        asked = {"lse": "Acme", "zone": "BGE", "day": JULY_15, "requested_kw": 200_000, "category": "other"}
        request = exceptions.request(
            timeline.warehouse, **asked, explanation="Bought from Big", documents=files[:1], by="acme"
        )
        exceptions.decide(timeline.warehouse, request, approve=True, by="credit desk")
        market.bid(150, None, None, "Acme", "BGE", day=JULY_15).write(market.home / "inbox/Acme")
        (market.home / "inbox/Acme/notes.csv").write_text("not,bids\n1,2\n")
        timeline.answer_arrivals()
    return bidscreen
