"""What PRD is estimated to consume, in ordinary hours and in an emergency."""

import pytest

from assets.price_responsive.prd_response import prd_response
from tests.assets.demand_response.cases import AUTUMN, SPRING
from tests.assets.price_responsive.cases import DA, RT, Case


def homes(*curve, terms=None, **values):
    return Case().register(**terms or {}).default(*curve, **values)


def first(by_hour, count):
    return [by_hour.get(number) for number in range(1, count + 1)]


@pytest.mark.parametrize("market", [DA, RT])
def test_a_segment_binds_once_lmp_reaches_its_price(market):
    case = homes().prices(market, {1: -30, 2: "99.999999", 3: 100, 4: "499.999999", 5: 500, 6: 3700})
    assert first(case.response(market), 6) == [10_000, 10_000, 8_000, 8_000, 4_000, 4_000]


def test_consumption_stays_within_the_minimum_and_maximum():
    case = homes(min_mw=5, max_mw=7).prices(RT, {2: 100, 3: 500})
    assert first(case.response(RT, "expected_kw", "reduction_kw"), 3) == [(7000, 0), (7000, 0), (5000, 2000)]


def test_csp_prd_responds_in_real_time_only_and_is_settled_to_the_lse():
    case = homes(terms={"provider": "Acme"}).prices(DA, {}).prices(RT, {})
    assert case.response(DA) == {}
    assert set(case.response(RT, "provider", "lse", "is_csp_prd").values()) == {("Acme", "ALDER", True)}
    assert homes(terms={"provider": "Acme"}).prices(RT, {}).gaps(prd_response) == []


@pytest.mark.parametrize(("available", "may_set_lmp"), [(None, True), (True, True), (False, False)])
def test_an_unavailable_curve_still_responds_but_cannot_set_lmp(available, may_set_lmp):
    case = homes(available=available).prices(RT, {1: 100})
    assert case.response(RT, "expected_kw", "may_set_lmp")[1] == (8_000, may_set_lmp)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("0.1", [10_000, 4_000, 4_000, 10_000, 10_000]),
        ("0.099", [10_000, 4_060, 4_000, 9_940, 10_000]),
        ("0.02", [10_000, 8_800, 7_600, 8_800, 10_000]),
    ],
)
def test_the_response_rate_limits_real_time_in_both_directions(rate, expected):
    case = homes(response_mw_per_minute=rate).prices(RT, {2: 500, 3: 500}).prices(DA, {2: 500})
    assert first(case.response(RT), 5) == expected
    assert case.response(DA)[2] == 4_000


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_slow_ramp_takes_every_hour_that_passes(day, hours):
    case = homes(response_mw_per_minute="0.001").prices(RT, {1: 20}, 500, day)
    assert list(case.response(RT, day=day).values()) == [10_000 - 60 * step for step in range(hours)]


def test_an_hour_with_no_lmp_has_no_estimate_and_the_next_starts_on_the_curve():
    case = homes(response_mw_per_minute="0.001").prices(RT, {2: None, 3: 500})
    assert first(case.response(RT), 4) == [10_000, None, 4_000, 4_060]
    assert case.gaps(prd_response) == [("day_ahead_price", 24), ("real_time_price", 1)]


def test_only_a_marked_price_sensitive_bid_responds_in_real_time():
    case = Case().bid(50, real_time=True).bid(7, 100, segment=1)
    case.bid(2, 100, segment=2, real_time=True).bid(3, 60, segment=3, real_time=True)
    case.prices(RT, {1: 60, 2: "60.000001", 3: 100, 4: "100.000001", 5: None})
    assert first(case.response(RT), 5) == [5_000, 2_000, 2_000, 0, None]
    assert case.gaps(prd_response) == [("real_time_price", 1)]


@pytest.mark.parametrize(("price", "may_set_lmp"), [("2000.00", True), ("2000.01", False)])
def test_a_marked_bid_may_set_lmp_up_to_the_offer_cap(price, may_set_lmp):
    case = Case().bid(2, price, real_time=True).prices(RT, {})
    assert case.response(RT, "may_set_lmp")[1] is may_set_lmp


@pytest.mark.parametrize("action", ["max_emergency_generation", "emergency_purchases", "voltage_reduction"])
def test_an_emergency_binds_once_lmp_reaches_the_curtailment_price(action):
    case = (
        homes(curtailment_price=300).prices(RT, {1: "299.999999", 2: 300, 3: 300}).emergency([1, 2], action)
    )
    assert case.curtailment("must_curtail") == {1: False, 2: True}
    assert first(case.response(RT, "expected_kw", "limited_by"), 3) == [
        (8000, None),
        (4000, "mesl"),
        (8000, None),
    ]


@pytest.mark.parametrize(("mesl_mw", "price"), [(8, 100), ("7.999", 500), (4, 500), ("3.999", None)])
def test_the_curtailment_price_defaults_to_where_the_curve_reaches_the_mesl(mesl_mw, price):
    case = homes(terms={"mesl_mw": mesl_mw}).prices(RT, {1: 2000}).emergency([1])
    expected = (price * 10**6, True) if price else (None, None)
    assert case.curtailment("curtailment_price_micros", "must_curtail") == {1: expected}


def test_the_mesl_outranks_the_minimum_and_the_response_rate():
    case = homes(min_mw=6, response_mw_per_minute="0.001").prices(RT, {2: 500}).emergency([2])
    assert first(case.response(RT), 3) == [10_000, 4_000, 6_000]


def test_a_shortfall_is_metered_load_above_the_mesl_when_it_must_curtail():
    case = homes().prices(RT, {4: 20, 6: None}, 500).emergency(range(1, 7))
    case.meter({1: "3.5", 2: 4, 3: "4.001", 4: 9, 6: 9})
    assert first(case.curtailment("response_kw", "shortfall_kw"), 6) == [
        (6_500, 0),
        (6_000, 0),
        (5_999, 1),
        (1_000, 0),
        (None, None),
        (1_000, None),
    ]
    assert ("meter_reading", 1) in case.gaps(prd_response)


def test_an_emergency_reaches_its_own_zone_or_all_of_pjm_and_counts_once():
    case = homes().prices(RT, {}, 500).emergency([1], zone="DUQ").emergency([2, 3], zone=None)
    assert case.emergency([3], "voltage_reduction").curtailment("emergency_actions") == {
        2: "max_emergency_generation",
        3: "max_emergency_generation,voltage_reduction",
    }


def test_energy_only_prd_owes_nothing_in_an_emergency():
    case = homes(terms={"committed": False}, curtailment_price=100).prices(RT, {1: 100}).emergency([1])
    assert case.curtailment("must_curtail") == {}
    assert case.response(RT)[1] == 8_000
