"""The Peak Daily Load Forecast of each zone."""

import polars as pl

import sql
from assets.daily_load_shares import ZONE_HOURS
from assets.recent_load_shares import SHARE_WINDOWS
from intake.kinds.forecasts import RAW_FORECASTS
from market import deadlines
from market.settings import Settings
from market.units import LARGEST_ZONE_KW
from market.zones import MID_ATLANTIC_ZONES, SECOND_FORECAST_AREA, zone_list
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import FLAGS, OPERATING_DAY, RULE_VERSION, ZONE_OR_TOTAL, Column, Table, Type, has_flag

_FORECAST = "raw_forecasts.forecast_kw"
_LOAD = "zone_hours.load_kw"

PEAK_LOAD_FORECASTS = Table(
    "peak_load_forecasts",
    "One row per zone and Operating Day: the Peak Daily Load Forecast",
    key=("operating_day", "zone"),
    columns=(
        OPERATING_DAY,
        ZONE_OR_TOTAL.of("raw_forecasts.zone"),
        Column("peak_forecast_kw", Type.KW, "Peak Daily Load Forecast", False, 1, LARGEST_ZONE_KW).of(
            _FORECAST, _LOAD
        ),
        Column("peak_hour", Type.HOUR, "The hour of the peak").of("raw_forecasts.datetime_beginning_utc"),
        Column("forecast_issued_at", Type.TIME, "When it was issued; null if undated", True).of(
            "raw_forecasts.issued_at"
        ),
        Column("posting_time", Type.TIME, "When the zone's limits are due").of("raw_forecasts.issued_at"),
        Column("issued_peak_kw", Type.KW, "The peak as issued: the region's, if apportioned").of(_FORECAST),
        Column(
            "region_peak_hour", Type.HOUR, "If apportioned: the region's highest hour in the window", True
        ).of(_LOAD),
        Column("apportion_zone_kw", Type.KW, "If apportioned: the zone's load in that hour", True).of(_LOAD),
        Column(
            "apportion_region_kw", Type.KW, "If apportioned: the region's load in that hour", True, minimum=1
        ).of(_LOAD),
        Column("hour_count", Type.INTEGER, "Hours of the day that this forecast covers", False, 1, 25).of(
            "raw_forecasts.datetime_beginning_utc"
        ),
        Column("forecast_file_ids", Type.INTEGER_LIST, "Files of the peak's rows").of(
            "raw_forecasts.file_id"
        ),
        Column("forecast_lines", Type.INTEGER_LIST, "Their lines in those files").of("raw_forecasts.line"),
        FLAGS.of("raw_forecasts.issued_at", "raw_forecasts.zone"),
        RULE_VERSION,
    ),
)


def _deps(settings: Settings) -> list[Dep]:
    apportioning = [Dep(SHARE_WINDOWS), Dep(ZONE_HOURS, deadlines.look_back(settings))]
    return [Dep(RAW_FORECASTS, triggers=True), *(apportioning if settings.apportion_midatl else [])]


@daily_asset(PEAK_LOAD_FORECASTS, deps=_deps, group_name="limits", code_version="1")
def peak_load_forecasts(inputs: Inputs) -> Outcome:
    """Each zone's highest hourly forecast for the day among those issued by the posting.
    Tariff 1.10.1B(b)(3).
    """
    forecasts, days = inputs[RAW_FORECASTS], deadlines.day_table(inputs.days, inputs.settings)
    peaks = sql.run(
        "peak_load_forecasts/peak_load_forecasts",
        raw_forecasts=forecasts,
        days=days,
        choices=pl.DataFrame(
            {"takes_latest": [inputs.settings.forecast == "latest"], "as_of": [inputs.as_of]}
        ),
        two_area_zones=zone_list(SECOND_FORECAST_AREA),
    )
    if inputs.settings.apportion_midatl:
        apportioned = sql.run(
            "peak_load_forecasts/apportioned_forecasts",
            peak_load_forecasts=peaks,
            share_windows=inputs[SHARE_WINDOWS],
            zone_hours=inputs[ZONE_HOURS],
            mid_atlantic_zones=zone_list(MID_ATLANTIC_ZONES),
        )
        peaks = pl.concat([peaks, apportioned]).sort("operating_day", "zone")
    still_to_come = (
        forecasts.filter(pl.col("issued_at") > inputs.as_of)
        .group_by("operating_day")
        .agg(pl.col("issued_at").min())
    )
    return Outcome({PEAK_LOAD_FORECASTS: peaks}, dict(still_to_come.iter_rows()))


@peak_load_forecasts.error("The forecast was issued after bids closed.")
def issued_by_close(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No forecast was issued after bids closed."""
    return _with_deadlines(peaks, inputs).filter(pl.col("forecast_issued_at") > pl.col("bid_close"))


@peak_load_forecasts.warning("The forecast has no issue time, so it may not have been known at the posting.")
def undated_forecast(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The forecast has an issue time."""
    return peaks.filter(has_flag("undated_forecast"))


@peak_load_forecasts.warning(
    "No forecast was issued by the posting time, so the zone's limits wait for the first one after it."
)
def late_forecast(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The forecast was issued by the posting time."""
    return peaks.filter(has_flag("late_forecast"))


@peak_load_forecasts.warning("The forecast is the zone's part of the Mid-Atlantic total.")
def apportioned_forecast(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The zone has a forecast of its own."""
    return peaks.filter(has_flag("apportioned_forecast"))


@peak_load_forecasts.warning("The forecast lacks the UGI area, so limits are too low. Load it too.")
def incomplete_zone(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """PPL's forecast includes UGI."""
    return peaks.filter(has_flag("incomplete_zone"))


@peak_load_forecasts.warning("The forecast covers only part of the day, and may miss its peak.")
def partial_forecast(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The forecast covers the day (but for a clock change's one hour)."""
    hours = pl.col("hours_in_day").clip(upper_bound=24)
    return _with_deadlines(peaks, inputs).filter(pl.col("hour_count") < hours)


def _with_deadlines(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    days = deadlines.day_table(inputs.days, inputs.settings).select(
        "operating_day", "hours_in_day", "bid_close"
    )
    shown = peaks.select("operating_day", "zone", "forecast_issued_at", "hour_count")
    return shown.join(days, on="operating_day", maintain_order="left")
