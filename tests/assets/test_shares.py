"""Zone load, suspect hours, the window and the Recent Load Share."""

import pytest

from tests.scenario import DAY, WEEK, before, hour


def window(market, zone="PECO"):
    return market.table("share_windows").filter(zone=zone).row(0, named=True)


def test_the_share_is_the_highest_single_hour_and_the_earliest_on_a_tie(market):
    peaks = {hour(5, 8): 200, hour(9, 4): 200, hour(10, 4): "199.999"}
    limit = market.load("A", 100, but=peaks).zone_load(1000).forecast(1000).limit()
    assert (limit["share_hour"], str(limit["limit_mw"])) == (hour(5, 8), "260.000")


def test_shares_that_floats_cannot_tell_apart_are_ranked_exactly(market):
    market.load("A", 1, but={hour(1, 5): "99999.997", hour(2, 5): "99999.998"})
    market.zone_load(1000, but={hour(1, 5): "99999.998", hour(2, 5): "99999.999"})
    assert market.forecast(1000).limit()["share_hour"] == hour(2, 5)


@pytest.mark.parametrize(("load", "limit"), [(-5, "10.000"), (1500, "1300.000")])
def test_the_share_is_held_between_0_and_1(market, load, limit):
    assert market.load("A", load).zone_load(1000).forecast(1000).limit_mw() == limit


@pytest.mark.parametrize(("days_before", "limit"), [(2, "130"), (3, "260"), (9, "260"), (10, "130")])
def test_the_window_is_the_seven_days_that_end_three_days_before(market, days_before, limit):
    market.load("A", 100, before(12, 1), but={hour(1, days_before): 200}).zone_load(1000, before(12, 1))
    assert market.forecast(1000).limit_mw() == f"{limit}.000"


@pytest.mark.parametrize(("days_before", "limit"), [(16, "130.000"), (17, None)])
def test_the_look_back_ends_sixteen_days_before(market, days_before, limit):
    market.load("A", 100, before(days_before)).load("B", 900, before(days_before))
    assert market.forecast(1000).limit_mw() == limit


def test_a_day_that_lacks_an_hour_gives_way_to_an_older_one(market):
    market.load("A", 100, before(10, 3)).zone_load(1000, before(10, 3), but={hour(7, 5): None})
    assert window(market)["window_days"] == [*before(10, 6), *before(4, 3)]


@pytest.mark.parametrize(("first", "flags"), [(9, ""), (8, "short_window")])
def test_fewer_than_seven_days_are_flagged(market, first, flags):
    market.load("A", 100, before(first, 3)).zone_load(1000)
    assert window(market)["flags"] == flags


@pytest.mark.parametrize(("days_before", "basis"), [(16, "zone_load"), (17, "lse_sum"), (2, "lse_sum")])
def test_zone_load_on_any_look_back_day_is_the_denominator(market, days_before, basis):
    assert window(market.tenth().zone_load(2000, before(days_before)))["basis"] == basis


def test_load_areas_outrank_a_figure_for_the_whole_zone(market):
    market.load("A", 100, zone="PEPCO").zone_load(5000, zone="PEPCO").forecast(1000, area="PEPCO")
    assert market.area_load("PEPCO", 800).area_load("SMECO", 200).limit_mw(zone="PEPCO") == "130.000"


def test_one_lse_alone_gets_no_limit_unless_its_zone_is_listed(market):
    market.load("A", 100).forecast(1000)
    assert market.table("zone_postings")["no_limit_reason"].to_list() == ["single_lse"]
    assert market.limit() is None
    assert market.settings('single_lse_zones = ["PECO"]').limit_mw() == "1300.000"


@pytest.mark.parametrize("reading", [0, None])
def test_an_hour_in_which_a_large_part_is_silent_is_left_out(market, reading):
    market.load("A", 100).load("B", 900, but={hour(3, 5): reading}).forecast(1000)
    assert (market.limit_mw(), market.limit()["flags"]) == ("130.000", "suspect_hours")
    assert market.settings('suspect_hours = "keep"').limit_mw() == "1300.000"


@pytest.mark.parametrize(("usual", "suspect_count"), [("24.000", 1), ("23.999", 0)])
def test_a_part_is_large_from_a_tenth_of_the_days_energy(market, usual, suspect_count):
    # 23 hours of 24 MW against 24 hours of 207 MW is exactly a tenth.
    market.load("A", usual, but={hour(3, 5): 0}).load("B", 207)
    assert window(market)["suspect_count"] == suspect_count


@pytest.mark.parametrize(("zone_mw", "limit"), [(0, "130.000"), ("0.001", "1300.000")])
def test_an_hour_with_no_positive_zone_load_never_counts(market, zone_mw, limit):
    market.settings('suspect_hours = "keep"').load("A", 100).zone_load(1000, but={hour(3, 5): zone_mw})
    assert market.forecast(1000).limit_mw() == limit


def test_a_known_load_area_that_is_absent_is_flagged(market):
    market.load("A", 100, zone="PEPCO").area_load("PEPCO", 990).area_load("SMECO", 10, WEEK[1:])
    assert window(market, "PEPCO")["flags"] == "incomplete_zone"
    assert window(market.area_load("SMECO", 10, WEEK[:1]), "PEPCO")["flags"] == ""


@pytest.mark.parametrize(("mw", "flags"), [("100", "missing_part"), ("99.999", "")])
def test_a_large_part_that_vanishes_is_flagged(market, mw, flags):
    market.load("A", mw, before(9, 4)).load("B", 450).load("C", 450)
    assert window(market)["flags"] == flags


def test_unverified_load_never_replaces_verified_load(market):
    market.load("A", 100).forecast(1000).area_load("PE", 1000, zone="PECO").store()
    assert market.area_load("PE", 500, zone="PECO", verified=False).limit_mw() == "130.000"
    assert market.area_load("PE", 500, zone="PECO").limit_mw() == "260.000"


def test_the_lag_and_the_look_back_are_settings(market):
    market.settings("load_lag_days = 1\nlook_back_days = 2").load("A", 100, before(9, 0)).zone_load(
        9, before(9, 0)
    )
    assert window(market)["window_days"] == before(2, 1, DAY)
