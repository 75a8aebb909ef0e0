"""Verdicts on curves, and the curve that they leave in force."""

from datetime import date

import pytest

from assets.price_responsive.prd_curve_results import prd_curve_results
from intake.kinds.price_responsive import RAW_PRD_CURVES
from market.calendar import hours_of, shift
from market.settings import Amendment, Settings
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, SPRING, at
from tests.assets.price_responsive.cases import Case, segments

CLOSE = at("11:00", EVE)


def registered(**options):
    return Case(**options).register()


def steps(count):
    return [(10 * number, 9) for number in range(count)]


@pytest.mark.parametrize(
    ("curve", "values", "reason"),
    [
        (steps(10), {}, None),
        (steps(11), {}, "too_many_segments"),
        ([(100, 8), (200, 8)], {}, None),
        ([(100, 8), (200, "8.001")], {}, "not_monotonic"),
        ([(200, 4), (100, 8)], {}, None),
        ([(200, 8), (100, 4)], {}, "not_monotonic"),
        ([(-5, 8), ("2000.00", 4)], {}, None),
        ([(-5, 8), ("2000.01", 4)], {}, "above_offer_cap"),
        ([(100, 8)], {"curtailment_price": "2000.00"}, None),
        ([(100, 8)], {"curtailment_price": "2000.01"}, "above_offer_cap"),
        ([(100, 8)], {"min_mw": 10}, None),
        ([(100, 8)], {"min_mw": "10.001"}, "min_above_max"),
        ([(100, 0)], {}, None),
        ([(100, "-0.001")], {}, "negative_mw"),
        ([(100, 8)], {"response_mw_per_minute": "0.001"}, None),
        ([(100, 8)], {"response_mw_per_minute": 0}, "bad_response_rate"),
        ([(100, 8)], {"hour_ending": 24}, None),
        ([(100, 8)], {"hour_ending": 25}, "no_such_hour"),
        ([(100, 8)], {"hour_ending": 0}, "no_such_hour"),
        ([*steps(10), (2001, 10)], {}, "too_many_segments,not_monotonic,above_offer_cap"),
    ],
)
def test_a_default_and_an_update_are_held_to_the_same_shape(curve, values, reason):
    assert registered().default(curve, **values).update(curve, **values).reasons() == [reason] * 2


def test_a_default_is_judged_by_each_days_offer_cap():
    case = registered().default([("1000.00", 4)], hour_ending=1).default([("1000.01", 4)], hour_ending=2)
    assert case.reasons(date(2015, 12, 13)) == [None, "above_offer_cap"]
    assert case.reasons(date(2015, 12, 14)) == [None, None]


def test_the_cap_can_be_amended():
    settings = Settings(parameters=(Amendment("energy_offer_cap", DAY, 400, "a test"),))
    case = registered(settings=settings).default()
    assert case.reasons(EVE) + case.reasons(DAY) == [None, "above_offer_cap"]


def test_ten_segments_are_allowed_in_each_hour():
    rows = segments(steps(10), hour_ending=1) + segments(steps(10), hour_ending=2)
    assert registered().add(RAW_PRD_CURVES, rows).reasons() == [None]


def test_one_faulty_hour_rejects_the_submission_and_is_pointed_to():
    first, second = segments(hour_ending=2)
    rows = [*segments(hour_ending=1), first, second | {"max_mw": 11}]
    case = registered().add(RAW_PRD_CURVES, rows)
    assert case.results()["reason", "line", "offending_line"].rows() == [("conflicting_parameters", 2, 4)]
    assert case.in_force() == {}


@pytest.mark.parametrize(
    ("day", "close", "after"),
    [
        (date(2016, 3, 31), "12:00", "12:00:01"),
        (date(2016, 4, 1), "10:30", "10:30:01"),
        (DAY, "11:00", "11:00:01"),
        (shift(SPRING, 1), "11:00", "11:00:01"),
        (shift(AUTUMN, 1), "11:00", "11:00:01"),
    ],
)
def test_an_update_is_due_at_the_close(day, close, after):
    case = registered()
    for clock, max_mw in ((close, 11), (after, 12)):
        case.update(operating_day=day, submitted_at=at(clock, shift(day, -1)), max_mw=max_mw)
    assert case.reasons(day) == [None, "late"]
    assert set(case.in_force(day=day).values()) == {11_000}


def test_a_rejected_update_leaves_the_default_standing():
    case = registered().default().update([(100, 4), (200, 8)], max_mw=12)
    assert case.results()["reason", "hours_in_force"].rows() == [(None, 24), ("not_monotonic", 0)]
    assert set(case.in_force().values()) == {10_000}


def test_an_update_serves_only_its_own_day_and_hours():
    case = registered().update(hour_ending=15, max_mw=12).default()
    assert case.in_force() == dict.fromkeys(range(1, 25), 10_000) | {15: 12_000}
    assert set(case.in_force(day=shift(DAY, 1)).values()) == {10_000}


def test_updates_are_taken_in_time_order_with_untimed_ones_at_the_close():
    case = registered().update(max_mw=11, submitted_at=at("10:00", EVE))
    assert case.update(max_mw=12, submitted_at=at("09:00", EVE)).in_force()[1] == 11_000
    assert case.update(max_mw=13).update(max_mw=14, submitted_at=at("10:59", EVE)).in_force()[1] == 13_000
    assert case.update(max_mw=15, submitted_at=CLOSE).in_force()[1] == 15_000


def test_an_hours_own_curve_outranks_the_all_day_one_beside_it():
    rows = segments(hour_ending=3, max_mw=12) + segments()
    assert registered().add(RAW_PRD_CURVES, rows).in_force() == dict.fromkeys(range(1, 25), 10_000) | {
        3: 12_000
    }


def test_a_new_default_serves_from_the_first_close_that_it_meets():
    case = registered().default().default(max_mw=12, submitted_at=at("11:01", EVE))
    days = [shift(DAY, offset) for offset in (-2, 0, 1)]
    assert [case.reasons(day) for day in days] == [[None], [None, "late"], [None]]
    assert [case.in_force(day=day)[1] for day in days] == [10_000, 10_000, 12_000]


def test_a_curve_needs_a_registration_in_force():
    assert Case().default().update().reasons() == ["no_registration"] * 2
    # Outside its registration's term a default is idle, but an update is a mistake.
    assert Case().register(end_day=EVE).default().update().reasons() == ["no_registration"]


def test_a_curve_is_not_judged_before_it_is_submitted():
    case = registered(as_of=at("10:59", EVE)).update(submitted_at=CLOSE)
    assert case.reasons() == []
    assert case.compute(prd_curve_results).valid_until == {DAY: CLOSE}
    case.as_of = CLOSE
    assert case.reasons() == [None]


@pytest.mark.parametrize("day", [SPRING, AUTUMN], ids=str)
def test_a_default_by_the_hour_fits_both_clock_changes(day):
    rows = [row for n in range(1, 25) for row in segments(operating_day=None, hour_ending=n, max_mw=10 + n)]
    maxima = registered().add(RAW_PRD_CURVES, rows).in_force(day=day)
    assert len(maxima) == len(hours_of(day))
    assert [maxima[number] for number in (2, 3)] == [12_000, 14_000 if day == SPRING else 12_000]


def test_an_update_must_name_an_hour_that_its_day_has():
    repeated = {"hour_ending": 2, "is_duplicate_hour": True}
    case = registered().update(operating_day=SPRING, hour_ending=3).update(**repeated)
    assert case.reasons(SPRING) + case.reasons(DAY) == ["no_such_hour"] * 2
    case.update(operating_day=AUTUMN, hour_ending=2).update(operating_day=AUTUMN, max_mw=12, **repeated)
    assert case.in_force(day=AUTUMN) == {2: 10_000, 3: 12_000}
