"""Forecasts and their daily peaks."""

import polars as pl

from assets.declaration import Asset, Check, Evidence, flag_check
from market import timeline
from warehouse.stages import limits
from warehouse.tables.limits import PEAK_LOAD_FORECASTS


def _peaks_with_deadlines(evidence: Evidence) -> pl.DataFrame:
    days = timeline.day_table(evidence.days, evidence.settings).select(
        "operating_day", "hours_in_day", "bid_close"
    )
    peaks = evidence[PEAK_LOAD_FORECASTS].select("operating_day", "zone", "forecast_issued_at", "hour_count")
    return peaks.join(days, on="operating_day", maintain_order="left")


ASSETS = (
    Asset(limits.FORECAST_INSPECTION, "inputs"),
    Asset(
        limits.PEAK_FORECASTS,
        "limits",
        (
            Check(
                "issued_by_close",
                "error",
                "No forecast was issued after bids closed.",
                _peaks_with_deadlines,
                pl.col("forecast_issued_at") <= pl.col("bid_close"),
                "The forecast was issued after bids closed.",
            ),
            flag_check(
                "undated_forecast",
                PEAK_LOAD_FORECASTS,
                "The forecast has an issue time.",
                "The forecast has no issue time, so it may not have been known at the posting.",
            ),
            flag_check(
                "late_forecast",
                PEAK_LOAD_FORECASTS,
                "The forecast was issued by the posting time.",
                "No forecast was issued by the posting time, "
                "so the zone's limits wait for the first one after it.",
            ),
            flag_check(
                "apportioned_forecast",
                PEAK_LOAD_FORECASTS,
                "The zone has a forecast of its own.",
                "The forecast is the zone's part of the Mid-Atlantic total.",
            ),
            flag_check(
                "incomplete_zone",
                PEAK_LOAD_FORECASTS,
                "PPL's forecast includes UGI.",
                "The forecast lacks the UGI area, so limits are too low. Load it too.",
            ),
            Check(
                "partial_forecast",
                "warning",
                "The forecast covers the day (but for a clock change's one hour).",
                _peaks_with_deadlines,
                pl.col("hour_count") >= pl.col("hours_in_day").clip(upper_bound=24),
                "The forecast covers only part of the day, and may miss its peak.",
            ),
        ),
    ),
)
