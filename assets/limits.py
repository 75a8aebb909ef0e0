"""Reference points and Demand Bid Limits."""

import polars as pl

from assets.declaration import Asset, Check, Evidence
from market.calendar import FIRST_DAY, shift
from market.limits import formula_table, with_limits
from market.units import MICROS
from warehouse.stages import limits
from warehouse.tables.limits import DEMAND_BID_LIMITS, REFERENCE_POINTS, ZONE_POSTINGS

_POINT, _LIMIT = pl.col("reference_point_kw"), pl.col("limit_kw")


def _limits_with_day_before(evidence: Evidence) -> pl.DataFrame:
    days = [shift(day, -1) for day in evidence.days if day > FIRST_DAY]
    before = with_limits(evidence.inputs[REFERENCE_POINTS], formula_table(days, evidence.settings)).select(
        pl.col("operating_day") + pl.duration(days=1), "lse", "zone", day_before_kw="limit_kw"
    )
    return (
        evidence[DEMAND_BID_LIMITS]
        .select("operating_day", "lse", "zone", "limit_kw")
        .join(before, on=["operating_day", "lse", "zone"], maintain_order="left")
        .with_columns(allowed_percent=evidence.settings.limit_jump_percent)
    )


ASSETS = (
    Asset(
        limits.POINTS,
        "limits",
        (
            Check(
                "within_forecast",
                "error",
                "No reference point exceeds the zone's forecast.",
                REFERENCE_POINTS,
                pl.col("peak_forecast_kw") >= _POINT,
                "A reference point exceeds the whole zone's forecast.",
            ),
            Check(
                "load_without_forecast",
                "warning",
                "Every zone with load shares has a forecast.",
                ZONE_POSTINGS,
                ~pl.col("no_limit_reason").is_in(["no_forecast", "only_midatl_forecast"]),
                "The zone has load but no forecast, so it has no limits.",
            ),
            Check(
                "single_lse",
                "warning",
                "No zone's load is the sum over one LSE alone.",
                ZONE_POSTINGS,
                pl.col("no_limit_reason") != "single_lse",
                "Only one LSE has load, so the zone has no limits. Load PJM's zone load, "
                "or set single_lse_zones.",
            ),
        ),
    ),
    Asset(
        limits.LIMITS,
        "limits",
        (
            Check(
                "limit_covers_adder",
                "error",
                "Limit >= reference point + 10 MW.",
                DEMAND_BID_LIMITS,
                _POINT + pl.col("adder_kw") <= _LIMIT,
                "A limit is below its reference point plus the adder.",
            ),
            Check(
                "limit_matches_formula",
                "error",
                "The limit is the greater branch, to the rounding of the reference point.",
                DEMAND_BID_LIMITS,
                _LIMIT.is_between(
                    _POINT * pl.col("multiplier_micros") // MICROS,
                    pl.max_horizontal(
                        (_POINT + 1) * pl.col("multiplier_micros") // MICROS, _POINT + pl.col("adder_kw")
                    ),
                ),
                "A limit does not follow from its reference point.",
            ),
            Check(
                "limit_jump",
                "warning",
                "No limit moves by more than `limit_jump_percent` from the day before.",
                _limits_with_day_before,
                (_LIMIT - pl.col("day_before_kw")).abs() * 100
                <= pl.col("day_before_kw") * pl.col("allowed_percent"),
                pl.format(
                    "The limit of {} moved by more than {}% from the day before.", "lse", "allowed_percent"
                ),
            ),
        ),
    ),
)
