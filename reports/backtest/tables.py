"""A backtest's results as tables, in public names and units."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import polars as pl

from assets.demand_bid_limits import formula_table
from market.units import MICROS
from replay.backtest.formula import Formula
from replay.backtest.outcomes import CATEGORIES
from replay.backtest.runner import Results
from warehouse.public import public
from warehouse.schema import PAIR

TITLES = {
    "days": "Bids by day, one count per LSE and zone",
    "rejections": "Rejected LSE-days",
    "zones": "Forecast shortfall by zone",
    "shortfall": "Forecast shortfall by zone and day",
    "sweep": "Wrongly rejected bids against what is let through",
    "exposure": "Estimated exposure that screening stopped",
}

_COUNTS = ("total", *CATEGORIES)
_DAY = {"operating_day": pl.Date}
_WHO = _DAY | dict.fromkeys(("lse", "zone", "submission_id", "reason"), pl.String)
_HUNDREDTHS = pl.Decimal(38, 2)


def tables(
    found: Results, formulas: Sequence[Formula], main: Formula, zone: str | None
) -> dict[str, pl.DataFrame]:
    shortfall = pl.concat(found.shortfalls).sort("operating_day", "zone")
    shortfall = shortfall.filter(zone=zone) if zone else shortfall
    made = {
        "days": _days(found, main),
        "rejections": _rejections(found),
        "zones": _zones(shortfall, main),
        "shortfall": shortfall.select(pl.exclude("shortfall", "flags"), _percent("shortfall"), "flags"),
        "sweep": pl.DataFrame(
            [_sweep_row(found, formula) for formula in sorted(formulas, key=lambda formula: formula.values)],
            schema_overrides={"room_kw": pl.Int64},
        ),
        "exposure": _exposure(found),
    }
    return {name: public(rows) for name, rows in made.items()}


def in_words(values: Sequence[Decimal]) -> str:
    """Write a multiplier or adder, or its range if an amendment changes it within the days."""
    return " to ".join(dict.fromkeys(f"{value.normalize():f}" for value in (values[0], values[-1])))


def _stacked(pieces: Sequence[pl.DataFrame], text: dict[str, Any], numbers: Sequence[str]) -> pl.DataFrame:
    """Concatenate the pieces, keeping the given columns even if there are no rows."""
    empty = pl.DataFrame(schema=text | dict.fromkeys(numbers, pl.Int64))
    return pl.concat([empty, *(piece.select(empty.columns) for piece in pieces)], how="vertical_relaxed")


def _days(found: Results, main: Formula) -> pl.DataFrame:
    is_assumed = pl.col("operating_day").is_in(list(found.assumed_days))
    return (
        _stacked(found.tallies[main], _DAY, _COUNTS)
        .group_by("operating_day")
        .sum()
        .with_columns(bids=pl.when(is_assumed).then(pl.lit("actual_load")).otherwise(pl.lit("loaded")))
        .sort("operating_day")
    )


def _rejections(found: Results) -> pl.DataFrame:
    numbers = ("peak_bid_kw", "limit_kw", "actual_peak_kw")
    return _stacked(found.rejections, _WHO | {"category": pl.String}, numbers).sort(PAIR)


def _zones(shortfall: pl.DataFrame, main: Formula) -> pl.DataFrame:
    formula = formula_table(shortfall["operating_day"].unique(), main.settings)
    is_beyond = pl.col("actual_peak_kw") * MICROS > pl.col("forecast_peak_kw") * pl.col("multiplier_micros")
    return (
        shortfall.join(formula, on="operating_day", maintain_order="left")
        .group_by("zone")
        .agg(
            days=pl.len(),
            days_short=(pl.col("actual_peak_kw") > pl.col("forecast_peak_kw")).sum(),
            days_beyond_multiplier=is_beyond.sum(),
            worst=pl.col("shortfall").max(),
            worst_day=pl.col("operating_day").get(pl.col("shortfall").arg_max()),
            days_flagged=(pl.col("flags") != "").sum(),
        )
        .sort("worst", "zone", descending=[True, False])
        .select(
            "zone",
            "days",
            "days_short",
            "days_beyond_multiplier",
            _percent("worst"),
            "worst_day",
            "days_flagged",
        )
    )


def _sweep_row(found: Results, formula: Formula) -> dict[str, Any]:
    counts = _stacked(found.tallies[formula], _DAY, (*_COUNTS, "let_through_kwh")).drop("operating_day").sum()
    load = pl.concat(found.load_against_limits[formula])
    return {
        "multiplier": in_words(formula.multipliers),
        "adder_mw": in_words(formula.adders_mw),
        **counts.row(0, named=True),
        "with_load": int(load["with_load"].sum()),
        "load_over_limit": int(load["load_over_limit"].sum()),
        "room_kw": int(load["room_kw"].sum()) // load.height if load.height else None,
    }


def _exposure(found: Results) -> pl.DataFrame:
    dollars = pl.col("exposure_cents").cast(_HUNDREDTHS) * pl.lit(Decimal("0.01"), _HUNDREDTHS)
    return (
        _stacked(found.exposures, _WHO, ("bid_kwh", "excess_kwh", "exposure_cents"))
        .sort(
            pl.col("exposure_cents").abs(),
            "bid_kwh",
            *PAIR,
            descending=[True] * 2 + [False] * 3,
            nulls_last=True,
        )
        .select(pl.exclude("exposure_cents"), estimated_exposure_usd=dollars.cast(_HUNDREDTHS))
    )


def _percent(name: str) -> pl.Expr:
    return (pl.col(name) * 100).round(2).cast(_HUNDREDTHS).alias(f"{name}_percent")
