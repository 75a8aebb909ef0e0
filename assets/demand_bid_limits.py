"""The Demand Bid Limit of each LSE in each zone."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from assets.reference_points import POINT_DENOMINATOR, POINT_NUMERATOR, REFERENCE_POINTS
from market import parameters
from market.calendar import FIRST_DAY, shift
from market.settings import Settings
from market.units import MICROS, to_kw, to_micros
from warehouse.engine.asset import Dep, Inputs, daily_asset
from warehouse.schema import PAIR, RULE_VERSION, Column, Table, Type

# The formula works from the point's factors, since `reference_point_kw` is already rounded.
_FACTORS = [
    f"reference_points.{name}"
    for name in ("lse_load_kw", "zone_load_kw", "issued_peak_kw", "apportion_zone_kw", "apportion_region_kw")
]

DEMAND_BID_LIMITS = Table(
    "demand_bid_limits",
    "One row per LSE, zone and Operating Day: the computed Demand Bid Limit",
    key=PAIR,
    columns=(
        *REFERENCE_POINTS.carried(*PAIR, "load_share", "peak_forecast_kw", "reference_point_kw"),
        Column("limit_kw", Type.KW, "The greater of the two branches, rounded down once", minimum=0).of(
            *_FACTORS
        ),
        Column("branch", Type.TEXT, "Which branch won", choices=("multiplier", "adder")).of(*_FACTORS),
        *REFERENCE_POINTS.carried("flags"),
        Column("multiplier_micros", Type.MICROS, "The multiplier in force"),
        Column("adder_kw", Type.KW, "The adder in force"),
        Column("multiplied_kw", Type.KW, "Reference point x multiplier").of(*_FACTORS),
        Column("added_kw", Type.KW, "Reference point + adder").of(*_FACTORS),
        *REFERENCE_POINTS.carried(
            "basis", "share_hour", "lse_load_kw", "zone_load_kw", "forecast_issued_at", "posting_time"
        ),
        RULE_VERSION,
        *REFERENCE_POINTS.carried("newest_load_day"),
    ),
    view="computed_limits",
)


@daily_asset(
    DEMAND_BID_LIMITS,
    # The day before is read only to warn of a jump.
    deps=[Dep(REFERENCE_POINTS, (-1, 0), triggers=True)],
    group_name="limits",
    code_version="2",
    changes={"2": "Carries the new flags and `newest_load_day`. No figure changes."},
)
def demand_bid_limits(inputs: Inputs) -> pl.DataFrame:
    """The greater of the reference point x the multiplier, and the point + the adder. Tariff 1.10.1B(b)."""
    return with_limits(inputs[REFERENCE_POINTS], formula_table(inputs.days, inputs.settings))


def with_limits(points: pl.DataFrame, formula: pl.DataFrame) -> pl.DataFrame:
    """Adds both branches, the limit, and which branch won (the adder, on an exact tie).

    In 128-bit integers, multiplying first, so that the result is rounded down only once.
    """
    multiplied = POINT_NUMERATOR * pl.col("multiplier_micros").cast(pl.Int128)
    added = (POINT_NUMERATOR + pl.col("adder_kw").cast(pl.Int128) * POINT_DENOMINATOR) * MICROS
    return (
        points.join(formula, on="operating_day", maintain_order="left")
        .with_columns(
            multiplied_kw=(multiplied // (POINT_DENOMINATOR * MICROS)).cast(pl.Int64),
            added_kw=(added // (POINT_DENOMINATOR * MICROS)).cast(pl.Int64),
            branch=pl.when(multiplied > added).then(pl.lit("multiplier")).otherwise(pl.lit("adder")),
        )
        .with_columns(limit_kw=pl.max_horizontal("multiplied_kw", "added_kw"))
    )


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


@demand_bid_limits.error("A limit is below its reference point plus the adder.")
def limit_covers_adder(limits: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every limit is at least its reference point plus the adder."""
    return limits.filter(pl.col("limit_kw") < pl.col("reference_point_kw") + pl.col("adder_kw"))


@demand_bid_limits.warning(
    pl.format("The limit of {} moved by more than {}% from the day before.", "lse", "allowed_percent")
)
def limit_jump(limits: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No limit moves by more than `limit_jump_percent` from the day before."""
    days = [shift(day, -1) for day in inputs.days if day > FIRST_DAY]
    before = with_limits(inputs[REFERENCE_POINTS], formula_table(days, inputs.settings)).select(
        pl.col("operating_day") + pl.duration(days=1), "lse", "zone", day_before_kw="limit_kw"
    )
    change = (pl.col("limit_kw") - pl.col("day_before_kw")).abs()
    return (
        limits.select(*PAIR, "limit_kw")
        .join(before, on=PAIR, maintain_order="left")
        .with_columns(allowed_percent=inputs.settings.limit_jump_percent)
        .filter(change * 100 > pl.col("day_before_kw") * pl.col("allowed_percent"))
    )
