"""Each quality check passes on sound results, and fails on the fault that it is there for."""

import polars as pl
import pytest

from market.calendar import day_start, shift
from tests.demand_response.cases import DAY, EVE, at
from tests.price_responsive.cases import DA, RT, Case
from warehouse.stages.price_responsive import CURVES, DEVIATIONS, RESPONSE, STAGES
from warehouse.tables.price_responsive import (
    BOR_DEVIATIONS,
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
    PRD_RESPONSE,
)


def homes(**options):
    return Case(**options).register(customer="A").default(min_mw=5, available=False)


def priced(case):
    return case.prices(DA, {}).prices(RT, {8: 500})


def sound():
    case = priced(homes()).enrol("B").update([(3000, 1)]).emergency([8]).meter({8: 4})
    return case.bid(100).bid(20, 50, real_time=True).load({8: 105}, 125)


def changed(**columns):
    return lambda rows: rows.with_columns(**columns)


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.name)
def test_sound_results_pass_though_a_curve_was_rejected(stage):
    assert sound().failed_checks(stage) == []


@pytest.mark.parametrize(
    ("stage", "table", "spoil", "check"),
    [
        (CURVES, PRD_CURVE_RESULTS, lambda rows: rows.filter("is_default"), "every_update_judged"),
        (CURVES, PRD_CURVES_IN_FORCE, changed(file_id=pl.lit(6, pl.Int64)), "in_force_was_accepted"),
        (CURVES, PRD_REGISTRATION_RESULTS, changed(status=pl.lit("rejected")), "in_force_was_accepted"),
        (CURVES, PRD_CURVES_IN_FORCE, changed(demand_kw="segment"), "in_force_is_well_formed"),
        (CURVES, PRD_CURVES_IN_FORCE, changed(price_micros=2_000_000_001), "in_force_is_well_formed"),
        (RESPONSE, PRD_RESPONSE, changed(is_csp_prd=True), "csp_prd_in_real_time_only"),
        (RESPONSE, PRD_RESPONSE, changed(expected_kw="curve_kw"), "within_bounds"),
        (RESPONSE, PRD_RESPONSE, changed(expected_kw=4_000), "within_bounds"),
        (RESPONSE, PRD_RESPONSE, changed(may_set_lmp=True), "unavailable_sets_no_lmp"),
        (RESPONSE, PRD_RESPONSE, lambda rows: rows.filter(market=DA), "every_hour_accounted_for"),
        (DEVIATIONS, BOR_DEVIATIONS, changed(net_deviation_kw="deviation_kw"), "deviation_adds_up"),
        (DEVIATIONS, BOR_DEVIATIONS, changed(load_kw=0, exempt_kw=None), "deviation_adds_up"),
        (DEVIATIONS, BOR_DEVIATIONS, changed(real_time_is_higher=None), "exemption_is_earned"),
        (DEVIATIONS, BOR_DEVIATIONS, changed(has_prd=False), "exemption_is_earned"),
    ],
)
def test_a_wrong_result_is_an_error(stage, table, spoil, check):
    assert sound().failed_checks(stage, table, lambda rows: table.conform(spoil(rows))) == [(check, "error")]


@pytest.mark.parametrize(
    ("stage", "case", "check"),
    [
        (CURVES, Case().register().default(hour_ending=1), "committed_has_curve"),
        (CURVES, Case().register(mesl_mw=3).default(), "committed_reaches_mesl"),
        (CURVES, Case().register().default().enrol("B"), "customers_named"),
        (RESPONSE, homes().prices(DA, {}), "inputs_loaded"),
        (RESPONSE, priced(homes()).emergency([8]), "inputs_loaded"),
        (RESPONSE, priced(homes()).emergency([8]).meter({8: "4.001"}), "curtailed_to_mesl"),
        (RESPONSE, priced(homes()).meter({8: 4}, registration="Hmoes"), "readings_registered"),
        (DEVIATIONS, priced(homes()).bid(100), "inputs_loaded"),
        (DEVIATIONS, Case().award(100, 0), "inputs_loaded"),
    ],
)
def test_doubtful_input_is_a_warning(stage, case, check):
    assert case.failed_checks(stage) == [(check, "warning")]


def test_an_input_is_not_missed_before_it_can_exist():
    settled = day_start(shift(DAY, 2))
    assert homes(as_of=at("23:59", EVE)).failed_checks(RESPONSE) == []
    case = homes(as_of=at("23:59", shift(DAY, 1))).prices(DA, {})
    assert case.failed_checks(RESPONSE) == []
    assert case.compute(RESPONSE).valid_until == {DAY: settled}
    case.as_of = settled
    assert case.failed_checks(RESPONSE) == [("inputs_loaded", "warning")]


@pytest.mark.parametrize("stage", [RESPONSE, DEVIATIONS], ids=lambda stage: stage.name)
def test_bids_and_prices_alone_raise_no_warning(stage):
    case = Case().bid(100).bid(20, 50, real_time=True, location="7").prices(DA, {3: None})
    assert case.failed_checks(stage) == []
