"""Who may register, and the exclusivity of customers."""

import pytest

from intake.pnodes import LOCATIONS
from market.calendar import shift
from tests.assets.demand_response.cases import DAY, EVE
from tests.assets.price_responsive.cases import Case

TOMORROW = shift(DAY, 1)
DUAL = "dual_registration"


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({}, None),
        ({"automated": False}, "not_automated"),
        ({"automated": False, "committed": False}, None),
        ({"mesl_mw": 0}, None),
        ({"mesl_mw": "-0.001"}, "negative_mesl"),
        ({"zone": "PEPCO"}, "wrong_zone"),
        ({"zone": "PEPCO", "automated": False}, "not_automated,wrong_zone"),
    ],
)
def test_terms_are_judged_and_the_curves_share_the_verdict(terms, reason):
    case = Case().register(**terms).default()
    assert case.registrations() == {"Homes": reason}
    assert case.reasons() == [reason]
    assert bool(case.in_force()) == (reason is None)


@pytest.mark.parametrize(("zone", "reason"), [("PECO", None), ("DUQ", "wrong_zone")])
def test_a_loaded_pnode_must_be_in_the_zone(zone, reason):
    case = Case().register(location="7").add(LOCATIONS, [{"location": "7", "zone": zone}])
    assert case.registrations() == {"Homes": reason}


def test_a_term_includes_both_of_its_ends():
    case = Case().register(start_day=DAY, end_day=DAY)
    assert [bool(case.registrations(day)) for day in (EVE, DAY, TOMORROW)] == [False, True, False]


@pytest.mark.parametrize("program", ["economic", "emergency", "demand_resource", "energy_efficiency"])
def test_a_customer_in_another_programme_bars_the_registration_for_those_days(program):
    case = Case().register({"customer": "A 1"}, {"customer": "B"})
    case.enrol("a  1", program, start_day=DAY, end_day=DAY).enrol("C", program)
    assert [case.registrations(day)["Homes"] for day in (EVE, DAY, TOMORROW)] == [None, DUAL, None]


@pytest.mark.parametrize(
    ("rival", "expected"),
    [
        ({"provider": "Acme", "start_day": DAY}, {"Homes": None, "Shops": DUAL}),
        ({"provider": "Acme", "start_day": EVE}, {"Homes": DUAL, "Shops": DUAL}),
        ({"provider": "Acme", "start_day": TOMORROW}, {"Homes": None}),
        ({"provider": "alder", "start_day": EVE}, {"Homes": None, "Shops": None}),
    ],
)
def test_the_provider_that_started_first_keeps_a_customer(rival, expected):
    case = Case().register(customer="A", start_day=EVE).register(registration="Shops", customer="A", **rival)
    assert case.registrations() == expected


def test_rows_must_agree_on_the_terms_until_a_later_file_settles_them():
    case = Case().register({"customer": "A"}, {"customer": "B", "mesl_mw": 5})
    assert case.registrations() == {"Homes": "conflicting_terms"}
    assert case.register(customer="A").registrations() == {"Homes": None}


def test_a_later_term_changes_the_terms_from_its_start():
    case = Case().register({}, {"start_day": DAY, "provider": "Acme"}).default()
    assert [case.results(day)["is_csp_prd"].item() for day in (EVE, DAY)] == [False, True]
