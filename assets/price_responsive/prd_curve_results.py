"""Verdicts on PRD registrations and curves. Invalid ones are rejected; only a bug fails an error check."""

from datetime import date

import polars as pl

from assets.price_responsive.curves import judge_curves
from assets.price_responsive.registrations import judge_registrations
from assets.price_responsive.shapes import CURVE_PARAMETERS
from assets.price_responsive.terms import DAY, REGISTRATION_HOUR, WHO
from intake.kinds.price_responsive import RAW_PRD_CURVES, RAW_PRD_REGISTRATIONS, RAW_PROGRAM_CUSTOMERS
from intake.pnodes import LOCATIONS
from market.calendar import day_start, hour_table, in_force, shift
from market.reasons import HOUR_KEY, IS_ACCEPTED
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import (
    FILE_ID,
    HOUR_START,
    LINE,
    OPERATING_DAY,
    RULE_VERSION,
    Column,
    Table,
    Type,
    nullable,
)


def _registered(*names: str) -> tuple[str, ...]:
    return tuple(f"raw_prd_registrations.{name}" for name in names)


def _submitted(*names: str) -> tuple[str, ...]:
    return tuple(f"raw_prd_curves.{name}" for name in names)


def _verdict(*sources: str) -> tuple[Column, ...]:
    columns = (
        Column("status", Type.TEXT, "The verdict", choices=("accepted", "rejected")),
        nullable("reason", Type.TEXT, "Every reason that applies, comma-separated"),
        nullable("citation", Type.TEXT, "The Manual's section for each reason"),
    )
    return tuple(column.of(*sources) for column in columns)


_DAY = OPERATING_DAY.of(*_registered("start_day", "end_day"))
_CUSTOMERS = (*_registered("customer", "provider"), "raw_program_customers.customer")
_TIMING = _submitted("operating_day", "hour_ending", "submitted_at")
_SHAPE = _submitted("price_micros", "demand_kw", *CURVE_PARAMETERS)
_CURVE_FILE = FILE_ID.of("raw_prd_curves.file_id")

PRD_REGISTRATION_RESULTS = Table(
    "prd_registration_results",
    "One row per day and PRD registration in force",
    key=("operating_day", "registration"),
    columns=(
        _DAY,
        *RAW_PRD_REGISTRATIONS.carried("registration", "provider", "lse", "zone", "location"),
        Column("is_csp_prd", Type.BOOLEAN, "The provider does not serve the load").of(
            *_registered("provider", "lse")
        ),
        *RAW_PRD_REGISTRATIONS.carried("mesl_kw", "committed", "automated"),
        Column("customers", Type.INTEGER, "How many customers it names").of(*_registered("customer")),
        *_verdict(*_CUSTOMERS, *_registered("committed", "automated", "mesl_kw", "location", "zone")),
        nullable("conflicts", Type.TEXT, "Each customer that is also enrolled elsewhere").of(*_CUSTOMERS),
        FILE_ID.of("raw_prd_registrations.file_id"),
        LINE.meant("First line of its terms in the source file").of(*_registered("line")),
        RULE_VERSION,
    ),
)

PRD_CURVE_RESULTS = Table(
    "prd_curve_results",
    "One row per day and submitted PRD curve; a default curve is judged for each day that it serves",
    key=("operating_day", "registration", "file_id", "line"),
    columns=(
        OPERATING_DAY.of("raw_prd_curves.operating_day", *_DAY.sources),
        *RAW_PRD_CURVES.carried("registration"),
        *(
            column.optional(f"{column.meaning}; null with no registration")
            for column in PRD_REGISTRATION_RESULTS.carried("provider", "lse", "zone", "is_csp_prd")
        ),
        Column("is_default", Type.BOOLEAN, "A default curve, not an update").of(*_submitted("operating_day")),
        *RAW_PRD_CURVES.carried("submitted_at"),
        Column("due_at", Type.TIME, "The day-ahead close").of(*_submitted("operating_day")),
        *_verdict(*_TIMING, *_SHAPE, "prd_registration_results.reason"),
        Column("hours_in_force", Type.INTEGER, "Hours of the day in which it is the curve in force").of(
            *_TIMING
        ),
        nullable("offending_line", Type.INTEGER, "First line of its first faulty hour").of(
            *_SHAPE, *_submitted("hour_ending", "line")
        ),
        _CURVE_FILE,
        LINE.meant("The submission's first line in the source file").of(*_submitted("line")),
        RULE_VERSION,
    ),
)

PRD_CURVES_IN_FORCE = Table(
    "prd_curves_in_force",
    "One row per registration, hour and segment of the curve in force",
    key=("datetime_beginning_utc", "registration", "segment"),
    columns=(
        *PRD_CURVE_RESULTS.carried("operating_day"),
        HOUR_START.of(*_TIMING),
        *PRD_REGISTRATION_RESULTS.carried("registration", "lse", "zone", "location"),
        *PRD_CURVE_RESULTS.carried("is_default"),
        *RAW_PRD_CURVES.carried(
            "segment", "price_micros", "demand_kw", "min_kw", "max_kw", "response_kw_per_minute"
        ),
        RAW_PRD_CURVES["curtailment_price_micros"]
        .meant("As given, else the lowest price at which the curve reaches the MESL; null if it never does")
        .of(
            *_submitted("curtailment_price_micros", "price_micros", "demand_kw", "max_kw"),
            *_registered("mesl_kw"),
        ),
        Column("available", Type.BOOLEAN, "Availability flag").of(*_submitted("available")),
        _CURVE_FILE,
        *RAW_PRD_CURVES.carried("line"),
        RULE_VERSION,
    ),
)


def _with_source(rows: pl.DataFrame) -> pl.DataFrame:
    """Rename `file_id` and `line` so that they count as input: results cite them, and later files win."""
    return rows.rename({"file_id": "source_file", "line": "source_line"})


def _relevant_registrations(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """The registrations in force, plus every name, which tells an unused default from a misnamed one."""
    names = rows.select("registration").unique()
    return pl.concat([_with_source(in_force(rows, day)), names], how="diagonal")


def _relevant_defaults(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return _with_source(rows.filter((pl.col("submitted_at") < day_start(shift(day, 1))).fill_null(True)))


@daily_asset(
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
    deps=[
        Dep(RAW_PRD_REGISTRATIONS, triggers=True, relevant=_relevant_registrations),
        Dep(RAW_PRD_CURVES, triggers=True, relevant=_relevant_defaults),
        Dep(RAW_PROGRAM_CUSTOMERS, relevant=in_force),
        Dep(LOCATIONS),
    ],
    group_name="price_responsive_demand",
    code_version="1",
)
def prd_curve_results(inputs: Inputs) -> Outcome:
    """Verdicts on PRD registrations and curves, and the curve in force in each hour."""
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


@prd_curve_results.warning(
    pl.format(
        "{} is committed in RPM but has hours with no curve. Load a valid default curve.", "registration"
    )
)
def committed_has_curve(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """PRD committed in RPM has a curve in force in every hour."""
    return _committed_hours(inputs).filter(pl.col("line").is_null())


@prd_curve_results.warning(
    pl.format(
        "The curve of {} never reaches its MESL, so no emergency can be judged. Give curtailment_price.",
        "registration",
    )
)
def committed_reaches_mesl(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every curve of PRD committed in RPM says at what price the load falls to its MESL."""
    return _committed_hours(inputs).filter(
        pl.col("line").is_not_null(), pl.col("curtailment_price_micros").is_null()
    )


@prd_curve_results.warning(
    pl.format("{} names no customer, so it cannot be checked for dual registration.", "registration")
)
def customers_named(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Where other programmes' customers are loaded, every registration names its own."""
    enrolled = inputs[RAW_PROGRAM_CUSTOMERS]
    days = [day for day in inputs.days if in_force(enrolled, day).height]
    return inputs[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED, pl.col(DAY).is_in(days), customers=0)


def _committed_hours(inputs: Inputs) -> pl.DataFrame:
    """Every hour of each committed registration, with its curve's curtailment price."""
    committed = inputs[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED, "committed").select(WHO)
    curves = inputs[PRD_CURVES_IN_FORCE].select(*REGISTRATION_HOUR, "curtailment_price_micros", "line")
    return (
        committed.join(hour_table(inputs.days).select(DAY, HOUR_KEY), on=DAY)
        .join(curves.unique(REGISTRATION_HOUR, keep="first"), on=REGISTRATION_HOUR, how="left")
        .sort(*WHO, HOUR_KEY)
    )
