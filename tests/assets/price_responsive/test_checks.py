"""Each quality check passes on sound results, and fails on the fault that it is there for."""

import polars as pl
import pytest

from assets.price_responsive.bor_deviations import BOR_DEVIATIONS, bor_deviations
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
    prd_curve_results,
)
from assets.price_responsive.prd_response import PRD_RESPONSE, prd_response
from market.calendar import day_start, shift
from tests.assets.demand_response.cases import DAY, EVE, at
from tests.assets.price_responsive.cases import DA, RT, Case


def homes(**options):
    return Case(**options).register(customer="A").default(min_mw=5, available=False)


def priced(case):
    return case.prices(DA, {}).prices(RT, {8: 500})


def sound():
    case = priced(homes()).enrol("B").update([(3000, 1)]).emergency([8]).meter({8: 4})
    return case.bid(100).bid(20, 50, real_time=True).load({8: 105}, 125)


def changed(**columns):
    return lambda rows: rows.with_columns(**columns)


@pytest.mark.parametrize(
    "asset", (prd_curve_results, prd_response, bor_deviations), ids=lambda asset: asset.name
)
def test_sound_results_pass_though_a_curve_was_rejected(asset):
    assert sound().failed_checks(asset) == []


@pytest.mark.parametrize(
    ("asset", "table", "spoil", "check"),
    [
        (prd_curve_results, PRD_CURVE_RESULTS, lambda rows: rows.filter("is_default"), "every_update_judged"),
        (
            prd_curve_results,
            PRD_CURVES_IN_FORCE,
            changed(file_id=pl.lit(6, pl.Int64)),
            "in_force_was_accepted",
        ),
        (
            prd_curve_results,
            PRD_REGISTRATION_RESULTS,
            changed(status=pl.lit("rejected")),
            "in_force_was_accepted",
        ),
        (prd_curve_results, PRD_CURVES_IN_FORCE, changed(demand_kw="segment"), "in_force_is_well_formed"),
        (
            prd_curve_results,
            PRD_CURVES_IN_FORCE,
            changed(price_micros=2_000_000_001),
            "in_force_is_well_formed",
        ),
        (prd_response, PRD_RESPONSE, changed(is_csp_prd=True), "csp_prd_in_real_time_only"),
        (prd_response, PRD_RESPONSE, changed(provider=pl.lit("Acme")), "response_follows_curve"),
        (prd_response, PRD_RESPONSE, changed(expected_kw="curve_kw"), "within_bounds"),
        (prd_response, PRD_RESPONSE, changed(expected_kw=4_000), "within_bounds"),
        (prd_response, PRD_RESPONSE, changed(may_set_lmp=True), "unavailable_sets_no_lmp"),
        (prd_response, PRD_RESPONSE, lambda rows: rows.filter(market=DA), "every_hour_accounted_for"),
        (bor_deviations, BOR_DEVIATIONS, changed(net_deviation_kw="deviation_kw"), "deviation_adds_up"),
        (bor_deviations, BOR_DEVIATIONS, changed(load_kw=0, exempt_kw=None), "deviation_adds_up"),
        # Wrong, though the row still adds up within itself.
        (
            bor_deviations,
            BOR_DEVIATIONS,
            changed(load_kw=pl.col("load_kw") + 1, cleared_fixed_kw=100_001),
            "deviation_adds_up",
        ),
        (bor_deviations, BOR_DEVIATIONS, changed(real_time_is_higher=None), "exemption_is_earned"),
        (bor_deviations, BOR_DEVIATIONS, changed(has_prd=False), "exemption_is_earned"),
    ],
)
def test_a_wrong_result_is_an_error(asset, table, spoil, check):
    assert (check, "error") in sound().failed_checks(asset, table, lambda rows: table.conform(spoil(rows)))


@pytest.mark.parametrize(
    ("asset", "case", "check"),
    [
        (prd_curve_results, Case().register().default(hour_ending=1), "committed_has_curve"),
        (prd_curve_results, Case().register(mesl_mw=3).default(), "committed_reaches_mesl"),
        (prd_curve_results, Case().register().default().enrol("B"), "customers_named"),
        (prd_response, homes().prices(DA, {}), "inputs_loaded"),
        (prd_response, priced(homes()).emergency([8]), "inputs_loaded"),
        (prd_response, priced(homes()).emergency([8]).meter({8: "4.001"}), "curtailed_to_mesl"),
        (prd_response, priced(homes()).meter({8: 4}, registration="Hmoes"), "readings_registered"),
        (bor_deviations, priced(homes()).bid(100), "inputs_loaded"),
        (bor_deviations, Case().award(100, 0), "inputs_loaded"),
    ],
)
def test_doubtful_input_is_a_warning(asset, case, check):
    assert case.failed_checks(asset) == [(check, "warning")]


def test_an_input_is_not_missed_before_it_can_exist():
    settled = day_start(shift(DAY, 2))
    assert homes(as_of=at("23:59", EVE)).failed_checks(prd_response) == []
    case = homes(as_of=at("23:59", shift(DAY, 1))).prices(DA, {})
    assert case.failed_checks(prd_response) == []
    assert case.compute(prd_response).valid_until == {DAY: settled}
    case.as_of = settled
    assert case.failed_checks(prd_response) == [("inputs_loaded", "warning")]


@pytest.mark.parametrize("asset", [prd_response, bor_deviations], ids=lambda asset: asset.name)
def test_bids_and_prices_alone_raise_no_warning(asset):
    case = Case().bid(100).bid(20, 50, real_time=True, location="7").prices(DA, {3: None})
    assert case.failed_checks(asset) == []
