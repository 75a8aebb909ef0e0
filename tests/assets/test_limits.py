"""The forecast, the formula, and who gets a limit."""

import pytest

from market.zones import ZONES
from tests.scenario import DAY, SECOND, before, hour, when


@pytest.fixture
def tenth(market):
    return market.load("A", 100).load("B", 900)


@pytest.mark.parametrize(
    ("point", "limit", "branch"),
    [
        ("33.333", "43.333", "adder"),
        ("33.334", "43.334", "multiplier"),
        ("33.340", "43.342", "multiplier"),
        ("100.5", "130.650", "multiplier"),
        ("0.001", "10.001", "adder"),
    ],
)
def test_the_limit_is_the_greater_branch(market, point, limit, branch):
    row = market.load("A", point).zone_load(1000).forecast(1000).limit()
    assert (str(row["limit_mw"]), row["branch"]) == (limit, branch)


def test_the_limit_is_rounded_down_once(market):
    # 2/3 x 1000 x 1.3 is 866.666...; rounding the reference point first would give 866.665.
    assert market.load("A", 2).zone_load(3).forecast(1000).limit_mw() == "866.666"


def test_an_amended_multiplier_is_used_from_its_day(tenth):
    amendment = '[[parameters]]\nname = "limit_multiplier"\nsince = {}\nvalue = 1.5\ncitation = "A filing"'
    assert tenth.forecast(1000).settings(amendment.format(DAY)).limit_mw() == "150.000"
    assert tenth.settings(amendment.format("2025-06-21")).limit_mw() == "130.000"


def test_the_highest_forecast_by_the_posting_counts_unless_the_latest_is_chosen(tenth):
    tenth.forecast(900, issued=(4, "12:00"), but={hour(18): 2000}).forecast(1500, issued=(2, "16:00"))
    tenth.forecast(3000, issued=when(2, "16:00") + SECOND)
    assert (tenth.limit_mw(), tenth.limit()["flags"]) == ("260.000", "")
    assert tenth.settings('forecast = "latest"').limit_mw() == "195.000"


def test_failing_that_the_earliest_by_the_close_counts_and_delays_the_posting(tenth):
    limit = tenth.forecast(1000, issued=(2, "17:00")).forecast(2000, issued=(2, "18:00")).limit()
    assert (str(limit["limit_mw"]), limit["flags"]) == ("130.000", "late_forecast")
    assert limit["posting_time"] == when(2, "17:00")


@pytest.mark.parametrize(("issued", "limit"), [("11:00:00", "130.000"), ("11:00:01", None)])
def test_a_forecast_after_the_close_gives_no_limit(tenth, issued, limit):
    assert tenth.forecast(1000, issued=(1, issued)).limit_mw() == limit


def test_an_undated_forecast_counts_and_is_flagged(tenth):
    assert tenth.forecast(1000, issued=None).limit()["flags"] == "undated_forecast"


def test_a_forecast_does_not_count_before_it_is_issued(tenth):
    tenth.forecast(1000, issued=(3, "12:00")).forecast(2000, issued=(2, "12:00"))
    peaks = [
        tenth.table("peak_load_forecasts", as_of=when(2, clock))["peak_forecast_mw"].item()
        for clock in ("11:59:59", "12:00:00")
    ]
    assert peaks == [1000, 2000]


def test_ppl_and_ugi_are_added_hour_by_hour(market):
    market.load("A", 100, zone="PPL").load("B", 900, zone="PPL")
    market.forecast(900, area="PPL/MIDATL", but={hour(18): 1000})
    assert (market.limit_mw(zone="PPL"), market.limit(zone="PPL")["flags"]) == ("130.000", "incomplete_zone")
    market.forecast(100, area="UGI/MIDATL", but={hour(8): 150})
    assert (market.limit_mw(zone="PPL"), market.limit(zone="PPL")["flags"]) == ("143.000", "")


@pytest.mark.parametrize(
    ("start", "end", "limit"),
    [(DAY, DAY, "10.000"), ("2025-06-21", "", None), ("2025-01-01", "2025-06-19", None)],
)
def test_a_contract_in_force_with_no_history_gives_the_adder(market, start, end, limit):
    assert market.tenth().contract("NEW", start, end).limit_mw("NEW") == limit


def test_an_lse_whose_load_is_older_than_the_window_has_no_limit(market):
    market.tenth().load("OLD", 5, before(10)).load("RECENT", 0, before(9))
    assert (market.limit_mw("OLD"), market.limit_mw("RECENT")) == (None, "10.000")


def test_the_mid_atlantic_total_is_apportioned_only_when_asked(market):
    days = before(3)
    for zone in (zone.name for zone in ZONES.values() if zone.in_mid_atlantic and zone.name != "PECO"):
        market.zone_load(900, days, zone, but={hour(17, 3): 1000})
    market.zone_load(1000, days, but={hour(17, 3): 2000, hour(4, 3): 2500}).load("A", 100, days)
    market.forecast(24_000, area="MIDATL")
    postings = market.table("zone_postings").filter(zone="PECO")
    assert postings["no_limit_reason"].item() == "only_midatl_forecast"

    # PECO has 2,000 of the region's 12,000 MW in the region's highest hour, so it gets 4,000.
    limit = market.settings("apportion_midatl = true").limit()
    assert (limit["peak_forecast_mw"], str(limit["limit_mw"])) == (4000, "520.000")
    assert "apportioned_forecast" in limit["flags"]
    assert market.forecast(1000).limit_mw() == "130.000"
