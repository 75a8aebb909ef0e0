"""Peak Daily Load Forecasts, against every forecast that was issued."""

import polars as pl

from assets.cross_checks.common import HOUR, ZONE_DAY, flags, is_floor, wide
from assets.daily_load_shares import ZONE_HOURS
from assets.peak_load_forecasts import peak_load_forecasts
from assets.recent_load_shares import SHARE_WINDOWS
from intake.kinds.forecasts import RAW_FORECASTS
from market import deadlines
from market.zones import MID_ATLANTIC, MID_ATLANTIC_ZONES, SECOND_FORECAST_AREA
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing

_ISSUE = [*ZONE_DAY, "issued_at"]
_ISSUED, _KW = pl.col("issued_at"), pl.col("forecast_kw")
_APPORTIONING = {
    "region_peak_hour": pl.Datetime("us", "UTC"),
    "apportion_zone_kw": pl.Int64(),
    "apportion_region_kw": pl.Int64(),
}


@peak_load_forecasts.error("A peak is missing, was never forecast, or is not the one that counts.")
def peak_is_highest(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the zones with a forecast in time have a peak: the highest hour of the issue that counts."""
    issued = _issued_peaks(inputs)
    every = issued.with_columns(pl.lit(None, dtype).alias(name) for name, dtype in _APPORTIONING.items())
    if inputs.settings.apportion_midatl:
        parts = _parts_of_region(inputs).join(issued, on=ZONE_DAY, how="anti")
        apportioned = parts.join(issued.filter(zone=MID_ATLANTIC).drop("zone"), on="operating_day")
        every = pl.concat([every, apportioned], how="diagonal")
    is_late = pl.col("posting_time") < _ISSUED
    doubts = {
        "apportioned_forecast": pl.col("region_peak_hour").is_not_null(),
        "incomplete_zone": pl.col("lacks_area"),
        "late_forecast": is_late,
        "undated_forecast": _ISSUED.is_null(),
    }
    expected = every.select(
        *ZONE_DAY,
        *_APPORTIONING,
        "hour_count",
        "forecast_file_ids",
        "forecast_lines",
        flags(doubts),
        peak_hour=HOUR,
        issued_peak_kw=_KW,
        forecast_issued_at=_ISSUED,
        posting_time=pl.max_horizontal("posting_time", _ISSUED),
    )
    return disagreeing(peaks, expected.collect())


@peak_load_forecasts.error("A zone's peak is not the issued peak, or its part of the region's.")
def peak_matches_issue(peaks: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The zone's peak is the issued one or, if apportioned, its part of that, rounded down."""
    part, whole = wide("apportion_zone_kw").fill_null(1), wide("apportion_region_kw").fill_null(1)
    return peaks.filter(~is_floor("peak_forecast_kw", wide("issued_peak_kw") * part, whole))


def _issued_peaks(inputs: Inputs) -> pl.LazyFrame:
    """For each zone and day, the winning hour of the issue that counts, with the rows that it adds up."""
    days = deadlines.day_table(inputs.days, inputs.settings).lazy()
    rows = (
        inputs[RAW_FORECASTS]
        .lazy()
        .join(days.select("operating_day", "posting_time", "bid_close"), on="operating_day")
        .filter(((pl.col("bid_close") >= _ISSUED) & (inputs.as_of >= _ISSUED)).fill_null(True))
        .with_columns(is_own_area=pl.col("forecast_area") == pl.col("zone"))
    )
    is_in_time = (pl.col("posting_time") >= _ISSUED).fill_null(True)
    hourly = (
        rows.group_by(*_ISSUE, HOUR, "posting_time")
        .agg(_KW.sum(), pl.col("is_own_area").any(), area_count=pl.len())
        .filter("is_own_area")
        .filter(is_in_time | (~is_in_time.any() & (_ISSUED.min() == _ISSUED)).over(ZONE_DAY))
    )
    if inputs.settings.forecast == "latest":
        hourly = hourly.filter(_ISSUED.eq_missing(_ISSUED.max().over(ZONE_DAY)))
    has_two_areas = pl.col("zone").is_in(list(SECOND_FORECAST_AREA))
    winners = (
        hourly.with_columns(
            hour_count=pl.len().over(_ISSUE).cast(pl.Int64),
            lacks_area=has_two_areas & (pl.col("area_count").min().over(_ISSUE) == 1),
        )
        .filter(_KW.max().over(ZONE_DAY) == _KW)
        .sort("issued_at", HOUR, nulls_last=True)
        .unique(ZONE_DAY, keep="first")
    )
    sources = (
        rows.join(winners, on=[*_ISSUE, HOUR], how="semi", nulls_equal=True)
        .sort("forecast_area")
        .group_by(ZONE_DAY)
        .agg(forecast_file_ids="file_id", forecast_lines="line")
    )
    return winners.join(sources, on=ZONE_DAY)


def _parts_of_region(inputs: Inputs) -> pl.LazyFrame:
    """Each Mid-Atlantic zone's load and the region's, in the region's highest hour of the zone's window."""
    hours, is_member = inputs[ZONE_HOURS].lazy(), pl.col("zone").is_in(MID_ATLANTIC_ZONES)
    load = pl.col("load_kw")
    region = (
        # Loaded zone load sorts after the sum of the LSEs.
        hours.filter(pl.col("basis") == pl.col("basis").max().over("zone", HOUR))
        .group_by(HOUR)
        .agg(
            apportion_region_kw=pl.when(is_member.sum() == len(MID_ATLANTIC_ZONES))
            .then(load.filter(is_member).sum())
            .otherwise(load.filter(pl.col("zone") == MID_ATLANTIC).sum())
        )
    )
    return (
        inputs[SHARE_WINDOWS]
        .lazy()
        .filter(is_member, pl.col("no_share_reason").is_null())
        .select(*ZONE_DAY, "basis", load_day="window_days")
        .explode("load_day")
        .join(hours.rename({"operating_day": "load_day"}), on=["load_day", "zone", "basis"])
        .join(region, on=HOUR)
        .filter(~pl.col("is_suspect"), pl.col("apportion_region_kw") > 0)
        .sort("apportion_region_kw", HOUR, descending=[True, False])
        .unique(ZONE_DAY, keep="first")
        .select(*ZONE_DAY, "apportion_region_kw", region_peak_hour=HOUR, apportion_zone_kw=load)
    )
