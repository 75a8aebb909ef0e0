"""Checks on the estimated response and on emergencies."""

import polars as pl

from assets.declaration import Check, Evidence
from assets.price_responsive.shared import HOURS, NEVER, WHO, inputs_loaded
from market.price_responsive.terms import (
    DAY_AHEAD,
    REAL_TIME,
    REGISTRATION_DAY,
    REGISTRATION_HOUR,
)
from warehouse.tables.price_responsive import (
    PRD_CURVES_IN_FORCE,
    PRD_EMERGENCY_RESPONSE,
    PRD_REGISTRATION_RESULTS,
    PRD_RESPONSE,
    PRD_RESPONSE_GAPS,
    RAW_PRD_LOAD,
)


def _response_with_terms(evidence: Evidence) -> pl.DataFrame:
    curves = evidence[PRD_CURVES_IN_FORCE].select(*REGISTRATION_HOUR, "min_kw", "max_kw", "available")
    curtailed = evidence[PRD_EMERGENCY_RESPONSE].filter("must_curtail")
    return (
        evidence[PRD_RESPONSE]
        .join(curves.unique(REGISTRATION_HOUR), on=REGISTRATION_HOUR, how="left", maintain_order="left")
        .join(
            curtailed.select(*REGISTRATION_HOUR, "mesl_kw", market=pl.lit(REAL_TIME)),
            on=[*REGISTRATION_HOUR, "market"],
            how="left",
            maintain_order="left",
        )
    )


def _hours_accounted_for(evidence: Evidence) -> pl.DataFrame:
    estimated = evidence[PRD_RESPONSE].filter(market=REAL_TIME).group_by(WHO).agg(HOURS)
    unpriced = evidence[PRD_RESPONSE_GAPS].filter(missing="real_time_price").select(*WHO, "hours")
    accounted = pl.concat([estimated, unpriced]).group_by(WHO).agg(accounted_hours=pl.col("hours").sum())
    hours = evidence[PRD_CURVES_IN_FORCE].group_by(WHO).agg(HOURS)
    return hours.join(accounted, on=WHO, how="left").fill_null(0).sort(WHO)


def _stray_readings(evidence: Evidence) -> pl.DataFrame:
    registered = evidence[PRD_REGISTRATION_RESULTS]
    return evidence[RAW_PRD_LOAD].join(registered, on=REGISTRATION_DAY, how="anti", maintain_order="left")


CHECKS = (
    Check(
        "csp_prd_in_real_time_only",
        "error",
        "No CSP-PRD clears day-ahead.",
        PRD_RESPONSE,
        ~pl.col("is_csp_prd") | (pl.col("market") != DAY_AHEAD),
        pl.format("{} is CSP-PRD, yet has a day-ahead estimate.", "registration"),
    ),
    Check(
        "within_bounds",
        "error",
        "Estimated consumption is within the curve's minimum and maximum, and the MESL when that applies.",
        _response_with_terms,
        pl.col("expected_kw").is_between(
            pl.min_horizontal("min_kw", "mesl_kw"), pl.min_horizontal("max_kw", "mesl_kw")
        ),
        pl.format("The estimated consumption of {} is outside its bounds.", "registration"),
    ),
    Check(
        "unavailable_sets_no_lmp",
        "error",
        "No unavailable curve may set LMP.",
        _response_with_terms,
        pl.col("available") | ~pl.col("may_set_lmp"),
        pl.format("{} is unavailable, yet marked as able to set LMP.", "registration"),
    ),
    Check(
        "every_hour_accounted_for",
        "error",
        "Every hour with a curve has a real-time estimate, or is listed as lacking a price.",
        _hours_accounted_for,
        pl.col("hours") == pl.col("accounted_hours"),
        pl.format("{} has hours with neither an estimate nor a reason.", "registration"),
    ),
    inputs_loaded(PRD_RESPONSE_GAPS),
    Check(
        "curtailed_to_mesl",
        "warning",
        "Committed PRD that had to curtail was metered at or under its MESL.",
        PRD_EMERGENCY_RESPONSE,
        pl.col("shortfall_kw") == 0,
        pl.format(
            "{} stayed above its MESL in an emergency. See the view prd_emergency_response.", "registration"
        ),
    ),
    Check(
        "readings_registered",
        "warning",
        "Every meter reading belongs to a registration in force.",
        _stray_readings,
        NEVER,
        pl.format(
            "The readings of {} are not used: no registration of that name is in force.", "registration"
        ),
    ),
)
