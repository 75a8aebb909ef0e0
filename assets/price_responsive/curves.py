"""Checks on the verdicts and the curves in force."""

import polars as pl

from assets.declaration import Check, Evidence
from assets.price_responsive.shared import HOURS, NEVER, WHO
from market.calendar import hour_table
from market.price_responsive.terms import (
    DAY,
    HOUR_START,
    IS_ACCEPTED,
    REGISTRATION_DAY,
    REGISTRATION_HOUR,
    day_terms,
)
from warehouse.stages.stage import in_force
from warehouse.tables.price_responsive import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
    RAW_PRD_CURVES,
    RAW_PROGRAM_CUSTOMERS,
)


def _updates_not_judged(evidence: Evidence) -> pl.DataFrame:
    submission = [*REGISTRATION_DAY, "file_id", "submitted_at"]
    has_come = (pl.col("submitted_at") <= evidence.inputs.as_of).fill_null(True)
    updates = evidence[RAW_PRD_CURVES].drop_nulls(DAY).filter(has_come).select(*submission, "line")
    return updates.join(
        evidence[PRD_CURVE_RESULTS], on=submission, how="anti", nulls_equal=True, maintain_order="left"
    )


def _hours_by_file(evidence: Evidence) -> pl.DataFrame:
    """The hours in force, beside those that timely, accepted curves of accepted registrations claim."""
    source = [*WHO, "file_id"]
    claimed = (
        evidence[PRD_CURVE_RESULTS]
        .filter(IS_ACCEPTED, (pl.col("submitted_at") <= pl.col("due_at")).fill_null(True))
        .join(evidence[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED), on=WHO, how="semi")
        .group_by(source)
        .agg(accepted_hours=pl.col("hours_in_force").sum())
    )
    hours = evidence[PRD_CURVES_IN_FORCE].group_by(source).agg(HOURS)
    return hours.join(claimed, on=source, how="full", coalesce=True).fill_null(0).sort(source)


def _shapes_in_force(evidence: Evidence) -> pl.DataFrame:
    return (
        evidence[PRD_CURVES_IN_FORCE]
        .sort(*REGISTRATION_HOUR, "price_micros", -pl.col("demand_kw"))
        .group_by(*WHO, HOUR_START, maintain_order=True)
        .agg(
            pl.col("price_micros").max(),
            segments=pl.len(),
            rises=(pl.col("demand_kw").diff() > 0).any(),
        )
        .join(day_terms(evidence.days, evidence.settings), on=DAY, maintain_order="left")
    )


def _committed_hours(evidence: Evidence) -> pl.DataFrame:
    """Every hour of each committed registration, with its curve's curtailment price."""
    committed = evidence[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED, "committed").select(WHO)
    curves = evidence[PRD_CURVES_IN_FORCE].select(*REGISTRATION_HOUR, "curtailment_price_micros", "line")
    return (
        committed.join(hour_table(evidence.days).select(DAY, HOUR_START), on=DAY)
        .join(curves.unique(REGISTRATION_HOUR, keep="first"), on=REGISTRATION_HOUR, how="left")
        .sort(*WHO, HOUR_START)
    )


def _registrations_to_compare(evidence: Evidence) -> pl.DataFrame:
    enrolled = evidence[RAW_PROGRAM_CUSTOMERS]
    days = [day for day in evidence.days if in_force(enrolled, day).height]
    return evidence[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED, pl.col(DAY).is_in(days))


CHECKS = (
    Check(
        "every_update_judged",
        "error",
        "Every update whose time has come has a verdict.",
        _updates_not_judged,
        NEVER,
        pl.format("Line {} of file {} has no verdict.", "line", "file_id"),
    ),
    Check(
        "in_force_was_accepted",
        "error",
        "The curves in force are those that were accepted in time, under an accepted registration.",
        _hours_by_file,
        pl.col("hours") == pl.col("accepted_hours"),
        pl.format("The curves in force for {} do not match its verdicts.", "registration"),
    ),
    Check(
        "in_force_is_well_formed",
        "error",
        "No curve in force rises with price, exceeds the offer cap or has too many segments.",
        _shapes_in_force,
        ~pl.col("rises")
        & (pl.col("price_micros") <= pl.col("offer_cap_micros"))
        & (pl.col("segments") <= pl.col("max_segments")),
        pl.format("{} has a curve in force that should have been rejected.", "registration"),
    ),
    Check(
        "committed_has_curve",
        "warning",
        "PRD committed in RPM has a curve in force in every hour.",
        _committed_hours,
        pl.col("line").is_not_null(),
        pl.format(
            "{} is committed in RPM but has hours with no curve. Load a valid default curve.", "registration"
        ),
    ),
    Check(
        "committed_reaches_mesl",
        "warning",
        "Every curve of PRD committed in RPM says at what price the load falls to its MESL.",
        _committed_hours,
        pl.col("line").is_null() | pl.col("curtailment_price_micros").is_not_null(),
        pl.format(
            "The curve of {} never reaches its MESL, so no emergency can be judged. Give curtailment_price.",
            "registration",
        ),
    ),
    Check(
        "customers_named",
        "warning",
        "Where other programmes' customers are loaded, every registration names its own.",
        _registrations_to_compare,
        pl.col("customers") > 0,
        pl.format("{} names no customer, so it cannot be checked for dual registration.", "registration"),
    ),
)
