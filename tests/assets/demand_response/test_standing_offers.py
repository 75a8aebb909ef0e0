"""An offer with no day stands until it is replaced, for every day with no offer of its own."""

import random

import polars as pl
import pytest

from assets.demand_response.dr_offer_results import DR_OFFERS_IN_FORCE, dr_offer_results
from market.calendar import days_between, shift
from tests.assets.demand_response.cases import AUTUMN, DAY, EVE, SPRING, Case, at

DA, RT = "day_ahead", "real_time"


def megawatts(case, market=DA):
    return {kw // 1000 for kw in case.in_force(market, "offer_kw").values()}


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (SPRING, 23), (AUTUMN, 25)])
def test_it_serves_every_hour_of_any_day(day, hours):
    tables = Case().standing().compute(dr_offer_results, [day]).tables
    assert [rows.height for rows in tables.values()] == [1, 1, 2 * hours]


@pytest.mark.parametrize(("clock", "reasons", "mw"), [("11:00:00", [None], 2), ("11:00:01", [None], 1)])
def test_it_serves_from_the_first_close_that_it_meets_and_is_never_late(clock, reasons, mw):
    case = Case().standing().standing([(2, 50)], submitted_at=at(clock, EVE))
    assert (case.reasons(), megawatts(case)) == (reasons, {mw})


def test_for_real_time_it_serves_the_hours_that_it_can_reach():
    case = Case().standing(market=RT, submitted_at=at("12:55"))
    assert min(case.in_force(RT, "offer_kw")) == 15


def test_the_days_own_offer_outranks_it_whichever_came_first():
    for time in ("08:00", "10:00"):
        case = Case().standing(submitted_at=at(time, EVE)).offer([(2, 50)], DA, submitted_at=at("09:00", EVE))
        assert (megawatts(case), megawatts(case, RT)) == ({2}, set())
        assert case.results()["is_standing"].to_list() == [False]


def test_a_rejected_offer_leaves_it_standing():
    case = Case().standing().offer([("0.15", 50)]).standing([(2, 1001)])
    assert (case.reasons(), megawatts(case)) == ([None, "bad_increment", "unverified_cost"], {1})


def test_updates_are_measured_against_it_and_apply_over_it():
    case = Case().standing(economic_max_mw=1).update(8, economic_min_mw=2).update(9, [(3, 50)])
    assert case.reasons() == [None, "min_above_max", None]
    assert [case.in_force(DA, "offer_kw")[hour] for hour in (8, 9)] == [1000, 3000]


def test_another_csp_may_replace_it_but_not_update_it():
    assert Case().standing().update(8, available=False, csp="Flex").reasons() == [None, "resource_mismatch"]
    assert Case().standing().offer(csp="Flex").results()["csp", "reason"].rows() == [("Flex", None)]


def test_one_timed_ahead_waits_for_its_time():
    case = Case(as_of=at("08:00", EVE)).standing(submitted_at=at("09:00", EVE))
    assert (case.compute(dr_offer_results).valid_until, case.reasons()) == ({DAY: at("09:00", EVE)}, [])


def test_random_histories_agree_with_a_plain_reference():
    chance, case, days, expected = random.Random(1), Case(), days_between(EVE, shift(DAY, 1)), {}
    times = [None, *(at(clock, shift(day, -1)) for day in days for clock in ("09:00", "11:00", "11:01"))]
    for name in map(str, range(150)):
        sent = [
            (mw, chance.choice([None, None, None, *days]), chance.choice(times), chance.random() < 0.8)
            for mw in range(1, chance.randint(2, 6))
        ]
        for mw, day, time, is_valid in sent:
            curve = [(mw, 50 if is_valid else 1001)]
            case.offer(curve, DA, resource=name, operating_day=day, submitted_at=time)
        for day in days:
            close, latest, queue = at("11:00", shift(day, -1)), at("00:00", SPRING), []
            for mw, own_day, time, is_valid in sent:
                if own_day in (None, day) and (time or close) <= close:
                    latest = max(latest, time) if time and not own_day else latest
                    queue += [(bool(own_day), time or (close if own_day else latest), mw)] * is_valid
            if queue:
                expected[name, day] = max(queue)[-1] * 1000
    rows = case.compute(dr_offer_results, days).tables[DR_OFFERS_IN_FORCE]
    assert {
        (name, day): kw for name, day, kw in rows["resource", "operating_day", "offer_kw"].rows()
    } == expected
    assert case.errors(dr_offer_results, days) == []
    singly = (case.compute(dr_offer_results, [day]).tables[DR_OFFERS_IN_FORCE] for day in days)
    assert rows.equals(pl.concat(singly))
