"""Nothing loaded, retracted or configured afterwards changes a verdict that was given."""

import shutil

import pytest

from assets.screening_results.asset import screening_results
from market_day import postings, receipts
from market_day.folders import safe_name
from market_day.outbox import deliver
from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, before, compute, when

NAMES = ("<script>", "=1+1", "O'Neil", "../x", "NUL", "x")


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """A day that is posted and closed. The bids are file 3."""
    market = Scenario(tmp_path_factory.mktemp("closed")).tenth().bid(131).bid(130, "S2", (1, "10:00"))
    for name in NAMES:
        market.bid(1, lse=name)
    warehouse = compute(market.store(), [DAY], [screening_results])
    postings.post(warehouse, DAY, "a test", "")
    receipts.issue(compute(warehouse, [DAY], [screening_results]), [], [DAY], "")
    return market.home


CHANGES = {
    "restated load": lambda market, _: market.load("A", 900, before(5)),
    "a late contract": lambda market, _: market.contract("B"),
    "a backdated exception": lambda market, _: market.exception(500, when(3, "09:00")),
    "a voluntary limit": lambda market, _: market.voluntary(5),
    "a backdated bid": lambda market, _: market.bid(100, "S0", (1, "08:00"), hours=(1,)),
    "a setting": lambda market, _: market.settings("bid_days_ahead = 1\nload_lag_days = 40"),
    "a retraction": lambda _, bidscreen: bidscreen("retract", 3, "--reason", "A mistake"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_what_is_final_holds_and_the_change_shows_as_a_restatement(closed, market, bidscreen, change):
    shutil.copytree(closed, market.home)
    CHANGES[change](market, bidscreen)
    compute(market.store(), [DAY], [screening_results])
    for view in ("demand_bid_limits", "screening_results", "accepted_bids"):
        query = f"FROM {view} WHERE operating_day = '{DAY}' ORDER BY ALL"
        assert bidscreen.sql(query) == Bidscreen(closed).sql(query) != []
    flips = [row for row in bidscreen.rows("diff", DAY) if row["change"] == "verdict"]
    assert flips and all(".csv" in row["cause"] or "setting" in row["cause"] for row in flips)


def test_every_lse_gets_a_folder_of_its_own_inside_the_outbox(closed, market):
    shutil.copytree(closed, market.home)
    deliver(market.store())
    written = [
        path for path in market.home.parent.rglob("*.*") if path.name.startswith(("receipt-", "limits-"))
    ]
    assert {path.resolve().parent.parent for path in written} == {market.home / "outbox"}
    assert len({path.parent.name.lower() for path in written}) == len(NAMES) + 2
    for name in NAMES:
        (receipt,) = (market.home / "outbox" / safe_name(name)).glob("*.txt")
        assert f"receipt for {name}\n" in receipt.read_text()
    assert deliver(market.store()) == []
