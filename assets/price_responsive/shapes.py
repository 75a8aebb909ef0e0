"""What is wrong, if anything, with the shape of one hour's curve (Manual 11, 12.1.2)."""

import polars as pl

from assets.price_responsive.terms import DAY

CURVE_PARAMETERS = ("min_kw", "max_kw", "response_kw_per_minute", "curtailment_price_micros", "available")

# Evaluated on the rows of `hour_curves`, joined to the day's `max_segments` and `offer_cap_micros`.
SHAPE_FAULTS = {
    "too_many_segments": pl.col("segment_count") > pl.col("max_segments"),
    "not_monotonic": pl.col("rises"),
    "above_offer_cap": pl.col("highest_price_micros") > pl.col("offer_cap_micros"),
    "min_above_max": pl.col("min_kw") > pl.col("max_kw"),
    "negative_mw": pl.col("lowest_kw") < 0,
    "bad_response_rate": pl.col("response_kw_per_minute") <= 0,
    "conflicting_parameters": pl.col("disagrees"),
}


def hour_curves(segments: pl.DataFrame) -> pl.DataFrame:
    """One row per submission and hour that it names, with its `segments` in order of price.

    Within their file, `submission` and `curve` are each known by their first line.
    """
    submission = ["file_id", "registration", DAY, "submitted_at"]
    return (
        # Prices order a curve, not segment numbers, so that it may be written in either direction.
        segments.sort("price_micros", "demand_kw", "segment", descending=[False, True, False])
        .group_by(*submission, "hour_ending", "is_duplicate_hour")
        .agg(
            pl.col(*CURVE_PARAMETERS).drop_nulls().first(),
            curve=pl.col("line").min(),
            segments=pl.struct("segment", "price_micros", "demand_kw", "line"),
            segment_count=pl.len(),
            rises=(pl.col("demand_kw").diff() > 0).any(),
            highest_price_micros=pl.max_horizontal("price_micros", "curtailment_price_micros").max(),
            lowest_kw=pl.min_horizontal("demand_kw", "min_kw", "max_kw").min(),
            disagrees=pl.any_horizontal(
                pl.col(name).min() != pl.col(name).max() for name in CURVE_PARAMETERS
            ),
        )
        .with_columns(
            pl.col("available").fill_null(True),
            submission=pl.col("curve").min().over(submission),
            is_default=pl.col(DAY).is_null(),
        )
    )
