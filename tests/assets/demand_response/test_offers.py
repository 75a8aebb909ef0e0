"""What an offer shows by itself, on both sides of each boundary."""

from datetime import date

import pytest

from assets.demand_response.dr_audit import dr_audit
from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, DR_OFFER_SEGMENTS, dr_offer_results
from assets.demand_response.dr_schedule import dr_schedule
from intake.kinds.demand_response import RAW_DR_OFFERS
from intake.pnodes import LOCATIONS
from market.settings import Amendment, Settings
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, SPRING, Case, at


def steps(count):
    return [(number, 50) for number in range(1, count + 1)]


@pytest.mark.parametrize(
    ("offer", "reason"),
    [
        ({"curve": steps(10)}, None),
        ({"curve": steps(11)}, "too_many_segments"),
        ({"curve": [("0.1", 50), ("0.3", 50)]}, None),
        ({"curve": [("0.15", 50)]}, "bad_increment"),
        ({"curve": [("1.001", 50)]}, "bad_increment"),
        ({"curve": [(0, 50)]}, "bad_increment"),
        ({"curve": [(-1, 50)]}, "bad_increment"),
        ({"curve": [(1, 50), (1, 60)]}, "not_monotonic"),
        ({"curve": [(1, 50), (2, "49.99")]}, "not_monotonic"),
        ({"curve": [(1, -5)]}, None),
        ({"curve": [(1, None)]}, "incomplete_segment"),
        ({"curve": [(None, 50)]}, "incomplete_segment"),
        ({"curve": []}, "no_curve"),
        ({"curve": [(1, "1000.00")]}, None),
        ({"curve": [(1, "1000.01")]}, "unverified_cost"),
        ({"curve": [(1, "1000.01")], "verified_cost": "1000.00"}, "unverified_cost"),
        ({"curve": [(1, "1000.01")], "verified_cost": "1000.01"}, None),
        ({"curve": [(1, "1500.01")], "verified_cost": 1500}, "above_verified_cost"),
        ({"curve": [(1, 1000)], "verified_cost": 300}, None),
        ({"economic_min_mw": 1, "economic_max_mw": 1}, None),
        ({"economic_min_mw": "1.001", "economic_max_mw": 1}, "min_above_max"),
        ({"min_down_hours": 3, "max_down_hours": 3}, None),
        ({"min_down_hours": 3, "max_down_hours": 2}, "max_below_min_down"),
        ({"min_down_hours": 30}, None),
        ({"min_release_hours": -1}, "out_of_range"),
        ({"shutdown_cost": "-0.01"}, "out_of_range"),
        ({"available_mw": "-0.001"}, "out_of_range"),
        ({"curve": [(10_000, 50)]}, None),
        ({"curve": [("10000.1", 50)]}, "out_of_range"),
        ({"curve": [(1, "100000.01")], "verified_cost": 200_000}, "out_of_range"),
        ({"loss_factor": 1}, None),
        ({"loss_factor": "0.999"}, "bad_loss_factor"),
        ({"loss_factor": "1.5"}, None),
        ({"loss_factor": "1.501"}, "bad_loss_factor"),
        ({"location": "51298"}, "location_outside_zone"),
        ({"location": "a bus nobody listed"}, None),
        ({"hour_ending": 24}, None),
        ({"hour_ending": 25}, "no_such_hour"),
        ({"hour_ending": 3, "operating_day": SPRING}, "no_such_hour"),
        ({"hour_ending": 2, "is_duplicate_hour": True}, "no_such_hour"),
        ({"hour_ending": 2, "is_duplicate_hour": True, "operating_day": AUTUMN}, None),
    ],
    ids=str,
)
def test_verdict(offer, reason):
    results = Case().offer(**offer).results()
    assert results["status", "reason"].rows() == [("rejected" if reason else "accepted", reason)]


@pytest.mark.parametrize(
    ("market", "hour_ending", "submitted_at", "applies_to"),
    [
        ("day_ahead", None, at("11:00", EVE), "day_ahead"),
        ("day_ahead", None, at("11:00:01", EVE), None),
        ("both", None, at("11:00", EVE), "both"),
        ("both", None, at("11:01", EVE), None),
        ("day_ahead", 15, at("11:01", EVE), None),
        ("both", 15, at("11:00", EVE), "both"),
        ("both", 15, at("11:01", EVE), "real_time"),
        ("both", 15, at("12:55"), "real_time"),
        ("both", 15, at("12:56"), None),
        ("real_time", 15, at("12:55"), "real_time"),
        ("real_time", 15, at("12:56"), None),
        ("real_time", 1, at("22:55", EVE), "real_time"),
        ("real_time", 1, at("22:56", EVE), None),
        ("real_time", None, at("21:55"), "real_time"),
        ("real_time", None, at("21:56"), None),
        ("both", None, None, "both"),
    ],
)
def test_deadline(market, hour_ending, submitted_at, applies_to):
    results = Case().offer(market=market, hour_ending=hour_ending, submitted_at=submitted_at).results()
    assert results["reason", "applies_to"].row(0) == (None if applies_to else "late", applies_to)


@pytest.mark.parametrize(("clock", "reason"), [("00:55", None), ("00:56", "late")])
def test_the_lead_is_elapsed_time_over_the_spring_clock_change(clock, reason):
    assert Case().update(4, operating_day=SPRING, submitted_at=at(clock, SPRING)).reasons() == [reason]


def test_the_close_is_the_one_in_force_that_day():
    old = Case().offer(operating_day=date(2015, 7, 15), submitted_at=at("12:00", date(2015, 7, 14)))
    assert old.reasons() == [None]


def test_an_amended_figure_applies_from_its_day():
    settings = Settings(parameters=(Amendment("dr_max_segments", DAY, 2, "A test"),))
    case = Case(settings).offer(steps(3), operating_day=EVE).offer(steps(3))
    assert case.reasons() == [None, "too_many_segments"]


def test_every_reason_is_given_with_its_section():
    case = Case().offer([("0.15", 1200), ("0.1", 50)], submitted_at=at("12:00", EVE))
    assert case.results()["reason", "manual_section"].row(0) == (
        "late,bad_increment,not_monotonic,unverified_cost",
        "Manual 11, 10.3 (deadlines); Manual 11, 10.3 (offer curve); Manual 11, 10.3 (cost verification)",
    )


def test_segments_over_the_cap_are_paid_through_operating_reserves():
    case = Case().offer([(1, "2000.00"), (2, "2000.01")], verified_cost=2500)
    segments = case.compute(dr_offer_results).tables[DR_OFFER_SEGMENTS]
    assert segments["may_set_lmp", "paid_through_reserves"].rows() == [(True, False), (False, True)]


def test_values_may_stand_on_any_row_but_must_agree():
    first = {"market": "both", "segment": 1, "offer_mw": 1, "price": 50}
    second = first | {"segment": 2, "offer_mw": 2, "price": 1200}
    case = Case().add(RAW_DR_OFFERS, [second | {"shutdown_cost": 9}, first | {"verified_cost": 1200}])
    case.add(RAW_DR_OFFERS, [first | {"available": True}, second | {"available": False, "price": 60}])
    assert case.reasons() == [None, "conflicting_values"]
    assert case.in_force("day_ahead", "shutdown_cost_micros")[1] == 9_000_000


def test_a_loaded_pricing_point_must_be_in_the_zone():
    case = Case().add(LOCATIONS, [{"location": "77", "zone": "DUQ"}])
    case.offer(location="77").offer(location="77", zone="DUQ")
    assert case.reasons() == ["location_outside_zone", None]


def test_a_submission_is_not_judged_before_its_time():
    case = Case(as_of=at("09:00", EVE)).offer(submitted_at=at("09:00", EVE))
    outcome = case.offer(submitted_at=at("09:01", EVE)).compute(dr_offer_results)
    assert outcome.tables[DR_OFFER_RESULTS]["file_id"].to_list() == [1]
    assert outcome.valid_until == {DAY: at("09:01", EVE)}


@pytest.mark.parametrize("asset", [dr_offer_results, dr_schedule, dr_audit], ids=lambda asset: asset.name)
def test_no_input_gives_no_rows(asset):
    assert [rows.height for rows in Case().compute(asset).tables.values()] == [0] * len(asset.tables)
