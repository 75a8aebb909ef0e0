"""Which registrations are eligible on each day (Manual 11, 12.1.1 and 12.1.2)."""

from datetime import date

import polars as pl

from assets.price_responsive.terms import DAY, REGISTRATION_DAY, folded, verdict
from intake.pnodes import known_zones
from market.calendar import covers

_TERMS = ("provider", "lse", "zone", "location", "mesl_kw", "committed", "automated")
_FAULTS = {
    "dual_registration": pl.col("conflicts").is_not_null(),
    "not_automated": pl.col("committed") & ~pl.col("automated"),
    "wrong_zone": pl.col("zone") != pl.col("known_zone"),
    "negative_mesl": pl.col("mesl_kw") < 0,
    "conflicting_terms": pl.col("versions") > 1,
}
REGISTRATION_REASONS = tuple(_FAULTS)


def judge_registrations(
    days: list[date], registrations: pl.DataFrame, other_programs: pl.DataFrame, locations: pl.DataFrame
) -> pl.DataFrame:
    """One verdict per day and registration in force.

    Every row in force adds its customer. The terms come from the latest file, and in it the latest start.
    """
    rows = _by_day(registrations, days)
    comparable = pl.struct(folded("provider"), *_TERMS[1:])
    terms = (
        rows.filter(pl.col("file_id") == pl.col("file_id").max().over(REGISTRATION_DAY))
        .filter(pl.col("start_day") == pl.col("start_day").max().over(REGISTRATION_DAY))
        .sort("line")
        .group_by(REGISTRATION_DAY)
        .agg(pl.col(*_TERMS, "file_id", "line").first(), versions=comparable.n_unique())
    )
    customers = (
        rows.drop_nulls("customer")
        .group_by(*REGISTRATION_DAY, account=folded("customer"))
        .agg(pl.col("customer", "start_day").min())
        .join(terms.select(*REGISTRATION_DAY, holder=folded("provider")), on=REGISTRATION_DAY)
    )
    return (
        terms.join(customers.group_by(REGISTRATION_DAY).len("customers"), on=REGISTRATION_DAY, how="left")
        .join(_conflicts(customers, _by_day(other_programs, days)), on=REGISTRATION_DAY, how="left")
        .join(known_zones(locations), on="location", how="left")
        .with_columns(
            *verdict(_FAULTS),
            pl.col("customers").fill_null(0),
            is_csp_prd=folded("provider") != folded("lse"),
        )
        .sort(REGISTRATION_DAY)
    )


def _by_day(rows: pl.DataFrame, days: list[date]) -> pl.DataFrame:
    return (
        rows.lazy()
        .join(pl.LazyFrame({DAY: days}, schema={DAY: pl.Date}), how="cross")
        .filter(covers(pl.col(DAY)))
        .collect()
    )


def _conflicts(customers: pl.DataFrame, enrolled: pl.DataFrame) -> pl.DataFrame:
    """Of two providers, the one whose term started first keeps the customer; on a tie, neither does."""
    in_programs = customers.join(
        enrolled.select(DAY, "program", account=folded("customer")), on=[DAY, "account"]
    ).select(*REGISTRATION_DAY, conflict=pl.format("{} is in the {} programme", "customer", "program"))
    with_rivals = (
        customers.join(customers, on=[DAY, "account"], suffix="_rival")
        .filter(pl.col("holder") != pl.col("holder_rival"), pl.col("start_day") >= pl.col("start_day_rival"))
        .select(*REGISTRATION_DAY, conflict=pl.format("{} is in another provider's PRD", "customer"))
    )
    return (
        pl.concat([in_programs, with_rivals])
        .group_by(REGISTRATION_DAY)
        .agg(conflicts=pl.col("conflict").unique().sort().str.join("; "))
    )
