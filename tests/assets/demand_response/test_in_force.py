"""How offers and updates lie over one another."""

import pytest

from intake.kinds.demand_response import RAW_DR_OFFERS
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, SPRING, Case, at


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (DAY, 24), (AUTUMN, 25)])
def test_a_daily_offer_serves_every_hour(day, hours):
    assert len(Case().offer(operating_day=day).in_force("day_ahead", "offer_kw", day)) == hours


def test_an_update_supersedes_only_what_it_gives_and_only_in_its_hour():
    case = Case().offer(shutdown_cost=7).update(15, [(3, 80)]).update(15, available_mw=2)
    assert [case.in_force("real_time", "offer_kw")[hour] for hour in (14, 15, 16)] == [1000, 3000, 1000]
    assert case.in_force("real_time", "available_kw")[15] == 2000
    assert case.in_force("real_time", "shutdown_cost_micros")[15] == 7_000_000


def test_an_update_outlasts_a_later_daily_offer_but_not_the_day():
    case = Case().update(15, [(3, 80)], operating_day=EVE).offer(operating_day=EVE).offer()
    assert case.in_force("day_ahead", "offer_kw", EVE)[15] == 3000
    assert case.in_force("day_ahead", "offer_kw")[15] == 1000


def test_the_repeated_autumn_hour_is_updated_apart():
    case = Case().offer(operating_day=AUTUMN)
    case.update(2, [(3, 80)], operating_day=AUTUMN, is_duplicate_hour=True)
    assert [case.in_force("day_ahead", "offer_kw", AUTUMN)[hour] for hour in (2, 3, 4)] == [1000, 3000, 1000]


def test_time_outranks_the_order_of_loading():
    case = Case().offer([(2, 50)], submitted_at=at("10:00", EVE)).offer(submitted_at=at("09:00", EVE))
    assert case.in_force("day_ahead", "offer_kw")[1] == 2000


def test_a_rejected_offer_leaves_the_earlier_one_standing():
    case = Case().offer().offer([("0.15", 50)]).update(15, [(3, 80)], submitted_at=at("12:56"))
    assert set(case.in_force("real_time", "offer_kw").values()) == {1000}


def test_an_update_after_the_close_leaves_day_ahead_alone():
    case = Case().offer().update(15, [(3, 80)], submitted_at=at("12:55"))
    assert [case.in_force(market, "offer_kw")[15] for market in ("day_ahead", "real_time")] == [1000, 3000]


@pytest.mark.parametrize(("clock", "first_hour"), [("12:55", 15), ("12:56", 16)])
def test_a_daily_real_time_offer_reaches_only_the_hours_it_is_in_time_for(clock, first_hour):
    case = Case().offer(market="day_ahead").offer(market="real_time", submitted_at=at(clock))
    assert list(case.in_force("real_time", "offer_kw")) == list(range(first_hour, 25))
    assert len(case.in_force("day_ahead", "offer_kw")) == 24


def test_a_new_daily_offer_replaces_the_market_type_and_parameters():
    case = Case().offer(min_down_hours=4).offer(market="day_ahead")
    assert case.in_force("real_time", "offer_kw") == {}
    assert case.in_force("day_ahead", "min_down_hours")[1] == 0


def test_one_submission_may_give_each_market_its_own_curve():
    rows = [
        {"market": "day_ahead", "offer_mw": 1, "price": 9},
        {"market": "real_time", "offer_mw": 2, "price": 9},
    ]
    case = Case().add(RAW_DR_OFFERS, rows)
    assert [case.in_force(market, "offer_kw")[1] for market in ("day_ahead", "real_time")] == [1000, 2000]


def test_economic_limits_and_hourly_minimum_down_times_are_for_real_time():
    case = Case().offer(economic_max_mw="0.5", min_down_hours=2).update(15, min_down_hours=4)
    for market, expected in {"day_ahead": [None, 2], "real_time": [500, 4]}.items():
        assert [case.in_force(market, name)[15] for name in ("economic_max_kw", "min_down_hours")] == expected


def test_values_are_judged_with_those_they_will_stand_beside():
    case = Case().offer(economic_max_mw=1, max_down_hours=3)
    case.update(15, economic_min_mw="1.1").update(15, economic_min_mw=1).update(16, min_down_hours=4)
    case.offer(economic_max_mw="0.9")
    assert case.reasons() == [None, "min_above_max", None, "max_below_min_down", "min_above_max"]


@pytest.mark.parametrize("other", [{"csp": "Rival"}, {"location": "77"}, {"zone": "DUQ", "location": "77"}])
def test_a_resource_has_one_csp_zone_and_pricing_point(other):
    assert Case().offer().offer(**other).reasons() == [None, "resource_mismatch"]


def test_retail_mw_are_grossed_up_and_rounded_down_to_the_step():
    case = Case().offer([(10, 50)], loss_factor="1.07", available_mw=2).update(15, [(20, 50)])
    assert [case.in_force("day_ahead", "offer_kw")[hour] for hour in (14, 15)] == [10_700, 21_400]
    assert case.in_force("day_ahead", "available_kw")[14] == 2100


@pytest.mark.parametrize(
    ("hour", "change", "reason"),
    [
        (15, {"shutdown_cost": "100.01"}, "committed_hour"),
        (15, {"shutdown_cost": 100}, None),
        (15, {"economic_max_mw": 1}, None),
        (16, {"shutdown_cost": 200}, None),
        (None, {"curve": [(1, 50)], "shutdown_cost": 100}, None),
        (None, {"curve": [(1, 50)]}, "committed_hour"),
    ],
)
def test_shutdown_cost_is_fixed_once_an_hour_is_committed(hour, change, reason):
    case = Case().offer(market="day_ahead", shutdown_cost=100).commit("day_ahead", [15])
    assert case.update(hour, market="real_time", submitted_at=at("08:00"), **change).reasons() == [
        None,
        reason,
    ]


@pytest.mark.parametrize(
    ("market", "committed_at", "submitted_at", "reason"),
    [
        ("day_ahead", None, at("11:00", EVE), None),
        ("day_ahead", None, at("11:01", EVE), "committed_hour"),
        ("day_ahead", at("13:30", EVE), at("13:30", EVE), None),
        ("day_ahead", at("13:30", EVE), at("13:31", EVE), "committed_hour"),
        ("real_time", None, at("11:00"), None),
        ("real_time", None, at("11:01"), "committed_hour"),
    ],
)
def test_a_commitment_binds_only_after_it_is_made(market, committed_at, submitted_at, reason):
    case = Case().offer().commit(market, range(12, 16), committed_at=committed_at)
    assert case.update(15, shutdown_cost=1, submitted_at=submitted_at).reasons() == [None, reason]
