"""The stages of Price Responsive Demand: verdicts, then the response, and deviations."""

from datetime import date

import polars as pl

import sql
from market.calendar import day_start, shift
from market.price_responsive.curves import judge_curves
from market.price_responsive.deviations import deviations, prd_pnodes
from market.price_responsive.emergencies import emergency_response
from market.price_responsive.gaps import next_due, response_gaps
from market.price_responsive.registrations import judge_registrations
from market.price_responsive.response import curve_response, day_ahead_clearing, marked_bid_response
from market.price_responsive.terms import DAY, HOUR_START, day_terms
from warehouse.stages.stage import Input, Inputs, Outcome, Stage, in_force
from warehouse.tables.inputs import LOCATIONS, RAW_LSE_LOAD, RAW_PRICES
from warehouse.tables.price_responsive import (
    BOR_DEVIATIONS,
    BOR_GAPS,
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_EMERGENCY_RESPONSE,
    PRD_REGISTRATION_RESULTS,
    PRD_RESPONSE,
    PRD_RESPONSE_GAPS,
    RAW_AWARDS,
    RAW_EMERGENCIES,
    RAW_PRD_CURVES,
    RAW_PRD_LOAD,
    RAW_PRD_REGISTRATIONS,
    RAW_PROGRAM_CUSTOMERS,
)
from warehouse.tables.screening import ACCEPTED_BIDS, SCREENING_RESULTS


def _judge(inputs: Inputs) -> Outcome:
    registered = inputs[RAW_PRD_REGISTRATIONS]
    registrations = judge_registrations(
        inputs.days, registered, inputs[RAW_PROGRAM_CUSTOMERS], inputs[LOCATIONS]
    )
    names = registered["registration"].unique()
    curves = judge_curves(
        inputs.days, inputs[RAW_PRD_CURVES], registrations, names, inputs.settings, inputs.as_of
    )
    tables = {
        PRD_CURVE_RESULTS: curves.results,
        PRD_CURVES_IN_FORCE: curves.in_force,
        PRD_REGISTRATION_RESULTS: registrations,
    }
    return Outcome(tables, curves.next_submission)


def _respond(inputs: Inputs) -> Outcome:
    registrations, marked = inputs[PRD_REGISTRATION_RESULTS], inputs[ACCEPTED_BIDS].filter("real_time")
    if registrations.is_empty() and marked.is_empty():
        return _nothing(RESPONSE)
    curves, prices = inputs[PRD_CURVES_IN_FORCE], inputs[RAW_PRICES]
    emergencies = emergency_response(
        inputs[RAW_EMERGENCIES], registrations, curves, prices, inputs[RAW_PRD_LOAD]
    )
    bids = marked_bid_response(_on_days_of(marked, prices), prices, day_terms(inputs.days, inputs.settings))
    response = pl.concat([curve_response(curves, registrations, prices, emergencies), bids], how="diagonal")
    gaps = response_gaps(response, emergencies)
    order = (DAY, "lse", "zone", "registration", "location", "market", HOUR_START)
    tables = {
        PRD_RESPONSE: response.drop_nulls("expected_kw").sort(order),
        PRD_EMERGENCY_RESPONSE: emergencies,
        PRD_RESPONSE_GAPS: gaps,
    }
    return Outcome(tables, next_due(gaps, inputs.as_of))


def _deviate(inputs: Inputs) -> Outcome:
    verdicts, awards = inputs[SCREENING_RESULTS], inputs[RAW_AWARDS]
    if verdicts.is_empty() and awards.is_empty():
        return _nothing(DEVIATIONS)
    registrations, curves = inputs[PRD_REGISTRATION_RESULTS], inputs[PRD_CURVES_IN_FORCE]
    prices = inputs[RAW_PRICES]
    load = sql.run("views/lse_load", raw_lse_load=inputs[RAW_LSE_LOAD])
    found = deviations(
        _on_days_of(verdicts, prices, awards),
        inputs[ACCEPTED_BIDS],
        awards,
        RAW_LSE_LOAD.conform(load).with_columns(load["file_id"]),
        prices,
        prd_pnodes(registrations, inputs[PRD_CURVE_RESULTS], curves),
        day_ahead_clearing(curves, registrations, prices),
    )
    return Outcome({BOR_DEVIATIONS: found.rows, BOR_GAPS: found.gaps}, next_due(found.gaps, inputs.as_of))


def _nothing(stage: Stage) -> Outcome:
    return Outcome({table: table.empty() for table in stage.outputs})


def _on_days_of(rows: pl.DataFrame, *driving: pl.DataFrame) -> pl.DataFrame:
    """A day that nothing drives must come out empty, even when it is computed along with others."""
    days = pl.concat(other.select(DAY).unique() for other in driving)
    return rows.join(days, on=DAY, how="semi")


def _with_source(rows: pl.DataFrame) -> pl.DataFrame:
    """Results name their file and line, and files rank by age, so these bear on a day too."""
    return rows.rename({"file_id": "source_file", "line": "source_line"})


def _registrations_bearing(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """Of those not in force only the names matter: they tell an idle default curve from an orphan."""
    names = rows.select("registration").unique()
    return pl.concat([_with_source(in_force(rows, day)), names], how="diagonal")


def _defaults_bearing(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return _with_source(rows.filter((pl.col("submitted_at") < day_start(shift(day, 1))).fill_null(True)))


CURVES = Stage(
    "prd_curve_results",
    "Verdicts on PRD registrations and curves, and the curve in force in each hour",
    "1",
    lambda _: (
        Input(RAW_PRD_REGISTRATIONS, drives=True, bearing=_registrations_bearing),
        Input(RAW_PRD_CURVES, drives=True, bearing=_defaults_bearing),
        Input(RAW_PROGRAM_CUSTOMERS, bearing=in_force),
        Input(LOCATIONS),
    ),
    (PRD_CURVE_RESULTS, PRD_CURVES_IN_FORCE, PRD_REGISTRATION_RESULTS),
    _judge,
)

RESPONSE = Stage(
    "prd_response",
    "Estimated consumption of PRD and of bids marked for real time, and curtailment in emergencies",
    "1",
    lambda _: (
        Input(PRD_REGISTRATION_RESULTS, drives=True),
        Input(PRD_CURVES_IN_FORCE),
        Input(ACCEPTED_BIDS),
        Input(RAW_PRICES, drives=True),
        Input(RAW_EMERGENCIES),
        Input(RAW_PRD_LOAD, drives=True),
    ),
    (PRD_RESPONSE, PRD_EMERGENCY_RESPONSE, PRD_RESPONSE_GAPS),
    _respond,
)

DEVIATIONS = Stage(
    "bor_deviations",
    "Estimated Balancing Operating Reserve deviations, and the part that PRD exempts",
    "1",
    lambda _: (
        Input(RAW_AWARDS, drives=True),
        Input(RAW_PRICES, drives=True),
        Input(SCREENING_RESULTS),
        Input(ACCEPTED_BIDS),
        Input(RAW_LSE_LOAD),
        Input(PRD_CURVES_IN_FORCE),
        Input(PRD_CURVE_RESULTS),
        Input(PRD_REGISTRATION_RESULTS),
    ),
    (BOR_DEVIATIONS, BOR_GAPS),
    _deviate,
    sql_files=("views/lse_load",),
)

STAGES = (CURVES, RESPONSE, DEVIATIONS)
