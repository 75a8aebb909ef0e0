"""Each breach, on both sides of its boundary."""

import pytest

from assets.demand_response.dr_audit import DR_AUDIT, dr_audit
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, SPRING, Case

DA, RT = "day_ahead", "real_time"


@pytest.mark.parametrize(
    ("offer", "market", "mw", "breach"),
    [
        ({}, DA, 2, None),
        ({}, DA, "2.001", "above_offered_mw"),
        ({"available_mw": 1}, RT, 1, None),
        ({"available_mw": 1}, RT, "1.001", "above_offered_mw"),
        ({"available": False}, DA, 1, "unavailable"),
        ({"available": False}, DA, 0, None),
        ({"market": DA}, RT, 1, "not_offered"),
        ({"economic_min_mw": 1}, RT, 1, None),
        ({"economic_min_mw": 1}, RT, "0.999", "below_economic_min"),
        ({"economic_min_mw": 1}, DA, "0.999", None),
        ({"economic_max_mw": 1}, RT, 1, None),
        ({"economic_max_mw": 1}, RT, "1.001", "above_economic_max"),
        ({"economic_max_mw": 1}, DA, "1.001", None),
    ],
    ids=str,
)
def test_an_hour(offer, market, mw, breach):
    case = Case().offer([(2, 50)], **offer).commit(market, [8], mw)
    assert case.breaches() == ([(8, breach)] if breach else [])


@pytest.mark.parametrize(
    ("day_ahead", "real_time", "breaches"),
    [
        ([8, 9], [], []),
        ([8], [], [(8, "min_down")]),
        ([8], [9], []),
        ([8, 9], [10], []),
        ([8, 9], [10, 11, 12], [(11, "max_down")]),
        ([8, 9], [12, 13], []),
        ([8, 9], [11, 12], [(11, "min_release")]),
        ([8, 9], [9], [(9, "dispatched_after_clearing")]),
    ],
)
def test_a_run(day_ahead, real_time, breaches):
    case = Case().offer(min_down_hours=2, max_down_hours=3, min_release_hours=2)
    assert case.commit(DA, day_ahead).commit(RT, real_time).breaches() == breaches


@pytest.mark.parametrize(("market", "breaches"), [(DA, []), (RT, [(8, "min_down")])])
def test_an_hourly_minimum_down_time_binds_real_time_only(market, breaches):
    assert Case().offer().update(8, min_down_hours=2).commit(market, [8]).breaches() == breaches


@pytest.mark.parametrize(
    ("eve", "day", "on_eve", "on_day"),
    [
        ([24], [], [], []),
        ([24], [9], [(24, "min_down")], []),
        ([24], [1], [], [(1, "min_down")]),
        ([24], [1, 2], [], []),
        ([23, 24], [1, 2], [], [(2, "max_down")]),
        ([21, 22, 23, 24], [1], [(24, "max_down")], [(1, "max_down")]),
        ([21, 22, 23], [1], [], [(1, "min_release")]),
        ([21, 22, 23], [2], [], []),
    ],
)
def test_runs_cross_midnight_under_the_offer_that_they_began_with(eve, day, on_eve, on_day):
    case = Case().offer(operating_day=EVE, min_down_hours=3, max_down_hours=3).offer(min_release_hours=2)
    case.commit(DA, eve, day=EVE).commit(RT, day)
    assert (case.breaches(EVE), case.breaches(DAY)) == (on_eve, on_day)


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_hours_elapse_through_a_clock_change(day):
    case = Case().offer(operating_day=day, min_down_hours=4, max_down_hours=4)
    assert case.commit(DA, [1, 2, 3, 4], day=day).breaches(day) == []


def test_a_breach_says_what_was_committed_and_where_to_look():
    case = Case().offer(economic_max_mw="0.5").commit(RT, [8], "0.75")
    breach = case.compute(dr_audit).tables[DR_AUDIT]["csp", "details", "manual_section", "file_id", "line"]
    details = "0.750 MW dispatched; the economic maximum is 0.500 MW"
    assert breach.rows() == [("Acme", details, "Manual 11, 10.3 (economic minimum and maximum)", 2, 2)]
