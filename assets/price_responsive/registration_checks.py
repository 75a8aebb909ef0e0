"""Holds the verdicts on registrations against the rows that were loaded."""

import polars as pl

from assets.price_responsive.prd_curve_results import PRD_REGISTRATION_RESULTS, prd_curve_results
from assets.price_responsive.terms import DAY, REASONS, REGISTRATION_DAY, WHO, folded
from intake.kinds.price_responsive import RAW_PRD_REGISTRATIONS, RAW_PROGRAM_CUSTOMERS
from intake.pnodes import LOCATIONS, known_zones
from market.calendar import in_force
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import citations, disagreeing, gives, is_misjudged
from warehouse.schema import Table

_TERMS = ("lse", "zone", "location", "mesl_kw", "committed", "automated")
_ACCOUNT = folded("customer").alias("account")


@prd_curve_results.error(
    pl.format("The terms shown for {} are not those loaded for the day.", "registration")
)
def every_registration_judged(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Exactly the registrations in force have a verdict, each on the terms loaded last."""
    loaded = (
        _by_day(RAW_PRD_REGISTRATIONS, inputs)
        .sort("file_id", "start_day", -pl.col("line"))
        .group_by(REGISTRATION_DAY)
        .agg(
            pl.col("provider", *_TERMS, "file_id", "line").last(),
            customers=_ACCOUNT.drop_nulls().n_unique().cast(pl.Int64),
        )
        .with_columns(is_csp_prd=folded("provider") != folded("lse"))
    )
    return disagreeing(inputs[PRD_REGISTRATION_RESULTS], loaded)


@prd_curve_results.error(pl.format("The verdict on {} does not follow from its terms.", "registration"))
def registration_is_justified(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """A registration is rejected for each fault that its terms and customers show, and for no other."""
    results, rows = inputs[PRD_REGISTRATION_RESULTS], _by_day(RAW_PRD_REGISTRATIONS, inputs)
    versions = rows.with_columns(
        versions=pl.struct(folded("provider"), *_TERMS)
        .n_unique()
        .over(*REGISTRATION_DAY, "file_id", "start_day")
    ).select(DAY, "file_id", "line", "versions")
    claims = (
        rows.drop_nulls("customer")
        .join(results.select(*REGISTRATION_DAY, holder=folded("provider")), on=REGISTRATION_DAY)
        .group_by(*REGISTRATION_DAY, "holder", _ACCOUNT)
        .agg(pl.col("start_day").min())
    )
    # Another programme has a customer before any provider does.
    enrolled = _by_day(RAW_PROGRAM_CUSTOMERS, inputs).select(DAY, _ACCOUNT)
    is_kept = (pl.col("holder") == pl.col("holder_right")) | (pl.col("start_day") < pl.col("start_day_right"))
    contested = (
        claims.join(pl.concat([claims, enrolled], how="diagonal"), on=[DAY, "account"])
        .group_by(REGISTRATION_DAY)
        .agg(is_contested=~is_kept.fill_null(False).all())
    )
    proved = {
        "dual_registration": pl.col("is_contested"),
        "not_automated": pl.col("committed") > pl.col("automated"),
        "wrong_zone": pl.col("zone") != pl.col("known_zone"),
        "negative_mesl": pl.col("mesl_kw") < 0,
        "conflicting_terms": pl.col("versions") > 1,
    }
    return (
        results.join(versions, on=[DAY, "file_id", "line"], how="left")
        .join(contested, on=REGISTRATION_DAY, how="left")
        .join(known_zones(inputs[LOCATIONS]), on="location", how="left")
        .filter(
            is_misjudged(proved)
            | (pl.col("conflicts").is_not_null() != gives("dual_registration"))
            | pl.col("citation").ne_missing(citations(REASONS).list.join("; "))
        )
        .select(*WHO, "status", "reason")
        .sort(WHO)
    )


def _by_day(table: Table, inputs: Inputs) -> pl.DataFrame:
    return pl.concat(in_force(inputs[table], day).with_columns(operating_day=day) for day in inputs.days)
