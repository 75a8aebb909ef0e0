"""The schedule, on cases small enough to work out on paper."""

import pytest

from assets.demand_response.dr_schedule import dr_schedule
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, SPRING, Case, at

DA, RT = "day_ahead", "real_time"
CURVE = [(1, 50), (3, 80), (4, 120)]


def test_segments_clear_up_to_the_lmp_and_one_at_the_lmp_is_marginal():
    case = Case().offer(CURVE, DA).prices(DA, {1: "49.99", 2: 50, 3: "79.99", 4: 80, 5: 130})
    assert case.schedule()["reduction_kw", "margin_micros", "is_marginal", "may_set_lmp"].rows() == [
        (1000, 0, True, True),
        (1000, 29_990_000, False, False),
        (3000, 30_000_000, True, True),
        (4000, (80 + 2 * 50 + 10) * 1_000_000, False, False),
    ]


def test_a_marginal_segment_over_the_cap_may_not_set_the_price():
    case = (
        Case().offer([(1, 2000), (2, "2000.01")], DA, verified_cost=3000).prices(DA, {1: 2000, 2: "2000.01"})
    )
    marks = case.schedule()["is_marginal", "may_set_lmp", "paid_through_reserves"].rows()
    assert marks == [(True, True, False), (True, False, True)]


@pytest.mark.parametrize(("cost", "hours"), [(100, [8, 9]), ("100.01", [])])
def test_a_commitment_must_cover_its_shutdown_cost(cost, hours):
    assert Case().offer(market=DA, shutdown_cost=cost).prices(DA, {8: 100, 9: 100}).scheduled_hours() == hours


@pytest.mark.parametrize(("cost", "hours"), [("29.99", [8, 10]), ("30.01", [8, 9, 10])])
def test_a_losing_hour_is_bridged_when_that_is_cheaper_than_a_second_shutdown(cost, hours):
    assert (
        Case().offer(market=DA, shutdown_cost=cost).prices(DA, {8: 200, 10: 200}).scheduled_hours() == hours
    )


def test_minimum_down_time_holds_the_first_segment_through_losing_hours():
    case = Case().offer(CURVE, DA, min_down_hours=3, shutdown_cost=5).prices(DA, {7: 40, 8: 130, 9: 45})
    assert case.reductions() == {7: (DA, 1000), 8: (DA, 4000), 9: (DA, 1000)}
    assert case.estimate()["surplus_micros"] == (-10 + 190 - 5 - 5) * 1_000_000


def test_maximum_down_and_minimum_release_times_space_the_commitments():
    case = Case().offer(market=DA, max_down_hours=2, min_release_hours=3)
    assert case.prices(DA, dict.fromkeys(range(8, 15), 100)).scheduled_hours() == [8, 9, 13, 14]


def test_a_new_commitment_serves_its_minimum_within_the_day():
    assert Case().offer(market=DA, min_down_hours=3).prices(DA, {24: 500}).scheduled_hours() == [22, 23, 24]


@pytest.mark.parametrize(("day", "hours"), [(SPRING, []), (DAY, []), (AUTUMN, list(range(1, 26)))])
def test_down_time_is_elapsed_hours(day, hours):
    case = Case().offer(market=DA, min_down_hours=25, operating_day=day).prices(DA, {}, 100, day)
    assert case.scheduled_hours(day) == hours


def test_real_time_takes_only_the_hours_that_did_not_clear():
    case = Case().offer(CURVE, shutdown_cost=20).prices(DA, {8: 75}).prices(RT, {8: 500, 9: 55, 12: 55})
    assert case.reductions() == {8: (DA, 1000), 9: (RT, 1000)}
    assert case.schedule()["shutdown_cost_micros"].to_list() == [20_000_000, 0]


def test_times_count_across_both_markets():
    case = Case().offer(max_down_hours=3, min_release_hours=2).prices(DA, {8: 99, 9: 99})
    case.prices(RT, {10: 99, 11: 900, 12: 99, 13: 99})
    assert case.scheduled_hours() == [8, 9, 12, 13]


def test_economic_limits_bind_in_real_time_only_and_availability_in_both():
    case = Case().offer(CURVE, economic_min_mw=2, economic_max_mw="2.5")
    case.update(2, available_mw="3.5").update(3, available=False).update(7, available_mw="1.9")
    case.prices(DA, {1: 200, 2: 200, 3: 200}).prices(RT, {3: 200, 5: 200, 6: 70, 7: 200, 8: 60})
    assert case.reductions() == {1: (DA, 4000), 2: (DA, 3500), 5: (RT, 2500), 6: (RT, 2000)}


@pytest.mark.parametrize(("clock", "kw"), [("12:55", 3000), ("12:56", 1000)])
def test_real_time_uses_only_what_was_offered_in_time(clock, kw):
    case = Case().offer(market=RT).update(15, [(3, 50)], market=RT, submitted_at=at(clock))
    assert case.prices(RT, {15: 99}).reductions() == {15: (RT, kw)}


def test_a_day_opens_owing_the_rest_of_yesterdays_minimum_down_time():
    case = Case().offer(operating_day=EVE, min_down_hours=4).commit(RT, [24], day=EVE)
    case.offer(market=DA, shutdown_cost=500).prices(DA, {})
    assert case.scheduled_hours() == [1, 2, 3]
    assert case.estimate()["surplus_micros"] == -90_000_000


@pytest.mark.parametrize(("last", "hours"), [(24, [1]), (23, [3, 4]), (22, [2, 3]), (21, [1, 2])])
def test_a_day_opens_in_the_state_that_commitments_give(last, hours):
    case = Case().offer(market=DA, max_down_hours=2, min_release_hours=3).commit(DA, [last], day=EVE)
    assert case.prices(DA, {1: 400, 2: 300, 3: 200, 4: 100}).scheduled_hours() == hours


def test_days_do_not_chain():
    case = Case()
    for day in (EVE, DAY):
        case.offer(market=DA, max_down_hours=1, min_release_hours=5, operating_day=day)
        case.prices(DA, {1: 99, 24: 99}, day=day)
    together = case.compute(dr_schedule, [EVE, DAY]).tables
    for table, rows in case.compute(dr_schedule, [DAY]).tables.items():
        assert rows.equals(together[table].filter(operating_day=DAY))
    assert case.scheduled_hours() == [1, 24]


@pytest.mark.parametrize(
    ("day_ahead", "real_time", "expected"),
    [
        ({8: 99}, {}, ("estimated", "estimated", 1000)),
        ({8: 99}, {8: None}, ("estimated", "estimated", 1000)),
        ({8: 99}, {9: None, 10: 99}, ("estimated", "missing_prices", 1000)),
        ({8: 99, 9: None}, {10: 99}, ("missing_prices", "awaits_day_ahead", None)),
        ({8: 10**9}, {}, ("missing_prices", "awaits_day_ahead", None)),
        ({}, {}, ("estimated", "estimated", 0)),
    ],
)
def test_a_missing_price_gives_no_estimate_and_never_zero(day_ahead, real_time, expected):
    estimate = Case().offer().prices(DA, day_ahead).prices(RT, real_time).estimate()
    assert (estimate[DA], estimate[RT], estimate["reduction_kwh"]) == expected


def test_the_largest_offer_accepted_is_still_exact():
    case = Case().offer([(10_000, -100_000)], DA, loss_factor="1.5", operating_day=AUTUMN)
    estimate = case.prices(DA, {}, 100_000, AUTUMN).estimate(AUTUMN)
    assert estimate["surplus_micros"] == 15_000 * 200_000 * 25 * 1_000_000
