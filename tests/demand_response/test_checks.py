"""Each quality check passes on sound results, and fails on the fault that it is there for."""

import polars as pl
import pytest

from tests.demand_response.cases import DAY, EVE, Case, at
from warehouse.stages.demand_response import AUDIT, SCHEDULE, VERDICTS
from warehouse.tables.demand_response import DR_OFFER_RESULTS, DR_OFFERS_IN_FORCE, DR_SCHEDULE

DA, RT = "day_ahead", "real_time"


def sound():
    case = Case().offer(min_down_hours=2, max_down_hours=168, economic_max_mw=1).offer([("0.15", 50)])
    case.update(15, [(2, 60)], submitted_at=at("12:55"))
    return case.prices(DA, {8: 99, 9: 99}).prices(RT, {}).commit(DA, [8, 9])


@pytest.mark.parametrize("stage", [VERDICTS, SCHEDULE, AUDIT], ids=lambda stage: stage.name)
def test_sound_results_pass_though_an_offer_was_rejected(stage):
    assert sound().failed_checks(stage) == []


@pytest.mark.parametrize(
    ("stage", "table", "spoil", "check"),
    [
        (VERDICTS, DR_OFFER_RESULTS, lambda rows: rows.filter(status="accepted"), "every_row_judged"),
        (VERDICTS, DR_OFFERS_IN_FORCE, lambda rows: rows.with_columns(file_id=2), "in_force_was_accepted"),
        (VERDICTS, DR_OFFERS_IN_FORCE, lambda rows: rows.with_columns(file_id=3), "in_force_was_accepted"),
        (VERDICTS, DR_OFFERS_IN_FORCE, lambda rows: rows.with_columns(max_down_hours=1), "limits_in_order"),
        (
            VERDICTS,
            DR_OFFERS_IN_FORCE,
            lambda rows: rows.with_columns(economic_min_kw=1001),
            "limits_in_order",
        ),
        (SCHEDULE, DR_SCHEDULE, lambda rows: rows.head(1), "passes_own_audit"),
        (
            SCHEDULE,
            DR_SCHEDULE,
            lambda rows: rows.with_columns(pl.col("reduction_kw") + 1),
            "passes_own_audit",
        ),
    ],
)
def test_a_wrong_result_is_an_error(stage, table, spoil, check):
    assert sound().failed_checks(stage, table, spoil) == [(check, "error")]


@pytest.mark.parametrize(
    ("stage", "case", "check"),
    [
        (VERDICTS, Case().offer(market=DA).update(15, market=RT, economic_max_mw=1), "update_has_curve"),
        (VERDICTS, Case().offer(min_release_hours=169), "times_within_look_back"),
        (SCHEDULE, Case().offer(), "prices_loaded"),
        (SCHEDULE, Case().offer().prices(DA, {}), "prices_loaded"),
        (AUDIT, Case().commit(RT, [8]), "commitments_within_offers"),
    ],
)
def test_doubtful_input_is_a_warning(stage, case, check):
    assert case.failed_checks(stage) == [(check, "warning")]


def test_a_commitment_that_cannot_be_carried_on_is_no_fault_of_the_schedule():
    case = Case().offer(operating_day=EVE, min_down_hours=4).commit(DA, [24], day=EVE)
    case.offer().update(2, available=False)
    for day in (EVE, DAY):
        case.prices(DA, {}, day=day).prices(RT, {}, day=day)
    assert case.scheduled_hours() == [1]
    assert case.failed_checks(SCHEDULE) == []
