"""Each quality check passes on sound results, and fails on the fault that it is there for."""

import polars as pl
import pytest

from assets.demand_response.dr_audit import dr_audit
from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, DR_OFFERS_IN_FORCE, dr_offer_results
from assets.demand_response.dr_schedule import DR_SCHEDULE, dr_schedule
from tests.assets.demand_response.cases import DAY, EVE, Case, at

DA, RT = "day_ahead", "real_time"


def sound():
    case = Case().offer(min_down_hours=2, max_down_hours=168, economic_max_mw=1).offer([("0.15", 50)])
    case.update(15, [(2, 60)], submitted_at=at("12:55"))
    return case.prices(DA, {8: 99, 9: 99}).prices(RT, {}).commit(DA, [8, 9])


@pytest.mark.parametrize("asset", [dr_offer_results, dr_schedule, dr_audit], ids=lambda asset: asset.name)
def test_sound_results_pass_though_an_offer_was_rejected(asset):
    assert sound().failed_checks(asset) == []


@pytest.mark.parametrize(
    ("asset", "table", "spoil", "check"),
    [
        (dr_offer_results, DR_OFFER_RESULTS, lambda rows: rows.filter(status="accepted"), "every_row_judged"),
        (
            dr_offer_results,
            DR_OFFERS_IN_FORCE,
            lambda rows: rows.with_columns(file_id=2),
            "in_force_was_accepted",
        ),
        (
            dr_offer_results,
            DR_OFFERS_IN_FORCE,
            lambda rows: rows.with_columns(file_id=3),
            "in_force_was_accepted",
        ),
        (
            dr_offer_results,
            DR_OFFERS_IN_FORCE,
            lambda rows: rows.with_columns(max_down_hours=1),
            "limits_in_order",
        ),
        (
            dr_offer_results,
            DR_OFFERS_IN_FORCE,
            lambda rows: rows.with_columns(economic_min_kw=1001),
            "limits_in_order",
        ),
        (dr_schedule, DR_SCHEDULE, lambda rows: rows.head(1), "passes_own_audit"),
        (
            dr_schedule,
            DR_SCHEDULE,
            lambda rows: rows.with_columns(pl.col("reduction_kw") + 1),
            "passes_own_audit",
        ),
    ],
)
def test_a_wrong_result_is_an_error(asset, table, spoil, check):
    assert (check, "error") in sound().failed_checks(asset, table, spoil)


@pytest.mark.parametrize(
    ("asset", "case", "check"),
    [
        (
            dr_offer_results,
            Case().offer(market=DA).update(15, market=RT, economic_max_mw=1),
            "update_has_curve",
        ),
        (dr_offer_results, Case().offer(min_release_hours=169), "times_within_look_back"),
        (dr_schedule, Case().offer(), "prices_loaded"),
        (dr_schedule, Case().offer().prices(DA, {}), "prices_loaded"),
        (dr_audit, Case().commit(RT, [8]), "commitments_within_offers"),
    ],
)
def test_doubtful_input_is_a_warning(asset, case, check):
    assert case.failed_checks(asset) == [(check, "warning")]


def test_a_commitment_that_cannot_be_carried_on_is_no_fault_of_the_schedule():
    case = Case().offer(operating_day=EVE, min_down_hours=4).commit(DA, [24], day=EVE)
    case.offer().update(2, available=False)
    for day in (EVE, DAY):
        case.prices(DA, {}, day=day).prices(RT, {}, day=day)
    assert case.scheduled_hours() == [1]
    assert case.failed_checks(dr_schedule) == []
