"""The formula of Tariff 1.10.1B(b), in 128-bit integers: multiply first, divide and round down once."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from market import parameters
from market.settings import Settings
from market.units import MICROS, to_kw, to_micros


def _wide(name: str, absent: int) -> pl.Expr:
    return pl.col(name).fill_null(absent).cast(pl.Int128)


# The reference point in kW is exactly this fraction. An LSE with no winning hour has share 0.
_NUMERATOR = (
    pl.min_horizontal(_wide("lse_load_kw", 0), _wide("zone_load_kw", 1)).clip(lower_bound=0)
    * _wide("issued_peak_kw", 0)
    * _wide("apportion_zone_kw", 1)
)
_DENOMINATOR = _wide("zone_load_kw", 1) * _wide("apportion_region_kw", 1)

REFERENCE_POINT = (_NUMERATOR // _DENOMINATOR).cast(pl.Int64).alias("reference_point_kw")


def formula_table(days: Iterable[date], settings: Settings) -> pl.DataFrame:
    """The multiplier and the adder in force on each day."""
    return pl.DataFrame(
        [
            (
                day,
                to_micros(settings.value(parameters.LIMIT_MULTIPLIER, day)),
                to_kw(settings.value(parameters.LIMIT_ADDER_MW, day)),
            )
            for day in days
        ],
        schema={"operating_day": pl.Date, "multiplier_micros": pl.Int64, "adder_kw": pl.Int64},
        orient="row",
    )


def with_limits(reference_points: pl.DataFrame, formula: pl.DataFrame) -> pl.DataFrame:
    """Both branches, the limit, and which branch won (the adder, on an exact tie)."""
    multiplied = _NUMERATOR * _wide("multiplier_micros", 0)
    added = (_NUMERATOR + _wide("adder_kw", 0) * _DENOMINATOR) * MICROS
    return (
        reference_points.join(formula, on="operating_day", maintain_order="left")
        .with_columns(
            multiplied_kw=(multiplied // (_DENOMINATOR * MICROS)).cast(pl.Int64),
            added_kw=(added // (_DENOMINATOR * MICROS)).cast(pl.Int64),
            branch=pl.when(multiplied > added).then(pl.lit("multiplier")).otherwise(pl.lit("adder")),
        )
        .with_columns(limit_kw=pl.max_horizontal("multiplied_kw", "added_kw"))
    )
