"""What the cross-checks share."""

from collections.abc import Mapping, Sequence

import polars as pl

from warehouse.schema import PAIR

ZONE_DAY = ["operating_day", "zone"]
HOUR = "datetime_beginning_utc"
# The hour that gives a share, with its two loads and the source of the LSE's.
READING = ["share_hour", "lse_load_kw", "zone_load_kw", "load_file_id", "load_line"]


def wide(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int128)


def is_floor(name: str, numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """Whether the column holds the fraction, rounded down."""
    excess = numerator - wide(name) * denominator
    return ((excess >= 0) & (excess < denominator)).fill_null(False)


def flags(holds: Mapping[str, pl.Expr]) -> pl.Expr:
    """The `flags` column: the names of the conditions that hold, in alphabetical order."""
    names = (pl.when(holds[name]).then(pl.lit(name)) for name in sorted(holds))
    return pl.concat_str(names, separator=",", ignore_nulls=True).alias("flags")


def lists_filled(names: Sequence[str]) -> pl.Expr:
    return pl.col(names).fill_null([])


def winning_readings(readings: pl.LazyFrame, shares: pl.DataFrame) -> pl.LazyFrame:
    """For each share, a reading that beats it, or else the earliest that equals it."""
    claims = shares.lazy().select(*PAIR, claimed_kw="lse_load_kw", claimed_zone_kw="zone_load_kw")
    lead = wide("lse_load_kw") * wide("claimed_zone_kw") - wide("claimed_kw") * wide("zone_load_kw")
    return (
        readings.join(claims, on=PAIR)
        .filter((lead >= 0).fill_null(True))
        .sort(lead == 0, "share_hour")
        .group_by(PAIR)
        .agg(pl.col(READING).first())
    )
