"""Balancing Operating Reserve deviations, and PRD's exemption from them."""

import pytest

from assets.price_responsive.bor_deviations import bor_deviations
from tests.assets.demand_response.cases import AUTUMN, SPRING
from tests.assets.price_responsive.cases import DA, RT, Case


def with_prd(**terms):
    """Real time is dearer than day-ahead all day."""
    return Case().register(**terms).default().prices(DA, {}, 50).prices(RT, {}, 60)


def test_only_load_under_what_cleared_is_exempt():
    case = with_prd().award(100, 20).load({1: "120.001", 2: 120, 3: "119.999", 4: 105, 5: 90})
    assert case.deviations() == {1: (1, 0), 2: (0, 0), 3: (1, 1), 4: (15_000,) * 2, 5: (30_000,) * 2}


def test_real_time_must_be_above_day_ahead():
    case = with_prd().prices(RT, {1: "49.999999", 2: 50, 3: "50.000001"}).award(100, 20)
    case.load(dict.fromkeys([1, 2, 3], 105))
    assert case.deviations("exempt_kw", "net_deviation_kw") == {
        1: (0, 15_000),
        2: (0, 15_000),
        3: (15_000, 0),
    }


def test_it_must_be_so_at_every_prd_pnode_and_a_missing_price_decides_nothing():
    shops = {"registration": "Shops"}
    case = with_prd().register(location="7", **shops).default(**shops).award(100, 20)
    case.prices(DA, {}, 50, location="7").prices(RT, {1: 60, 2: 40}, None, location="7").prices(
        RT, {4: 40}, None
    )
    case.load({1: 105, 2: 105, 3: 105, 4: 105, 5: 130})
    assert case.deviations("exempt_kw") == {1: 15_000, 2: 0, 3: None, 4: 0, 5: 0}
    assert case.gaps(bor_deviations) == [("load", 19), ("real_time_price", 1)]


@pytest.mark.parametrize(
    ("terms", "exempt_kw"),
    [
        ({"provider": "Acme"}, 15_000),
        ({"committed": False}, 15_000),
        ({"lse": "BIRCH"}, 0),
        ({"zone": "PEPCO", "location": "51298"}, 0),
        ({"automated": False}, 0),
    ],
)
def test_the_exemption_goes_to_the_lse_that_serves_valid_prd_in_the_zone(terms, exempt_kw):
    assert with_prd(**terms).award(100, 20).load({1: 105}).deviations() == {1: (15_000, exempt_kw)}


def test_prd_counts_where_it_has_a_curve_or_none_was_loaded():
    case = Case().register().prices(DA, {}, 50).prices(RT, {}, 60).award(100, 20).load({1: 105, 2: 105})
    assert case.deviations("exempt_kw") == {1: 15_000, 2: 15_000}
    assert case.update([(3000, 1)]).deviations("exempt_kw") == {1: 0, 2: 0}
    assert case.update(hour_ending=2).deviations("exempt_kw") == {1: 0, 2: 15_000}


def test_without_awards_a_segment_clears_at_or_above_the_lmp():
    case = Case().bid(100).bid(20, 50).prices(DA, {1: 50, 2: "50.000001", 3: None}).load({}, 105)
    cleared = case.deviations("cleared_fixed_kw", "cleared_price_sensitive_kw", "deviation_kw")
    assert [cleared.get(hour) for hour in (1, 2, 3)] == [(100_000, 20_000, 15_000), (100_000, 0, 5_000), None]
    assert case.gaps(bor_deviations) == [("day_ahead_price", 1)]


def test_an_award_outranks_the_estimate_for_its_hour():
    case = with_prd().bid(90).award(90, 0, [1]).load({1: 105, 2: 105})
    assert case.deviations("cleared_from", "deviation_kw") == {1: ("awards", 15_000), 2: ("estimate", 5_000)}


def test_a_missing_award_is_not_zero():
    case = Case().award(100, 0, [1]).load({}, 105)
    assert case.deviations() == {1: (5_000, 0)}
    assert case.gaps(bor_deviations) == [("award", 23)]


def test_rejected_bids_clear_nothing_but_bids_never_loaded_are_unknown():
    assert with_prd().screened().load({1: 105}).deviations() == {1: (95_000, 0)}
    assert with_prd().screened(lse="BIRCH").load({1: 105}).deviations() == {}


@pytest.mark.parametrize(
    ("provider", "expected"), [("ALDER", (10_000, 10_000, 4_000, 4_000)), ("Acme", (None, 0, 6_000, 0))]
)
def test_what_its_own_curves_clear_counts_as_price_sensitive(provider, expected):
    case = with_prd(provider=provider).bid(100).load({1: 106})
    columns = ("cleared_prd_kw", "cleared_price_sensitive_kw", "deviation_kw", "exempt_kw")
    assert case.deviations(*columns) == {1: expected}


def test_own_prd_with_no_day_ahead_price_leaves_the_hour_unknown():
    case = Case().register(location="7").default().bid(100).load({}, 110).prices(DA, {})
    case.prices(DA, {1: 50}, None, location="7")
    assert case.deviations("deviation_kw") == {1: 0}
    assert case.gaps(bor_deviations) == [("day_ahead_price", 23)]


def test_preliminary_load_never_replaces_metered_load():
    case = Case().award(100, 0).load({1: 105}).load({1: 150, 2: 101}, standing="preliminary")
    assert case.deviations("deviation_kw") == {1: 5_000, 2: 1_000}


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_every_hour_of_a_clock_change_has_its_own_deviation(day, hours):
    case = Case().award(100, 0, day=day).load({number: 100 + number for number in range(1, 26)}, day=day)
    assert list(case.deviations("deviation_kw", day=day).values()) == [1000 * n for n in range(1, hours + 1)]
