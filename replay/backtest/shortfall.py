"""How far each zone's peak forecast fell short of its actual peak."""

import polars as pl

from market.settings import Settings
from market.zones import MID_ATLANTIC

_ZONE_DAY = ["operating_day", "zone"]


def shortfalls(
    forecasts: pl.DataFrame,
    zone_hours: pl.DataFrame,
    zone_days: pl.DataFrame,
    windows: pl.DataFrame,
    days: pl.DataFrame,
    settings: Settings,
) -> pl.DataFrame:
    """One row per zone and day that has a forecast and every hour of the whole zone's load."""
    is_metered = pl.col("basis") == "zone_load"
    metered = pl.concat(rows.filter(is_metered).select(_ZONE_DAY) for rows in (zone_days, windows))
    # Where PJM's zone load is in use, the LSEs that are loaded may be only a part of the zone.
    summed = zone_days.filter(
        ~is_metered, (pl.col("lse_count") > 1) | pl.col("zone").is_in(list(settings.single_lse_zones))
    ).join(metered, on=_ZONE_DAY, how="anti")
    whole = (
        pl.concat([zone_days.filter(is_metered), summed])
        .join(days.select("operating_day", "hours_in_day"), on="operating_day")
        .filter(pl.col("hour_count") == pl.col("hours_in_day"), pl.col("zone") != MID_ATLANTIC)
        .select(*_ZONE_DAY, "basis", lacks_area=pl.col("missing_areas").list.len() > 0)
    )
    peaks = zone_hours.group_by(*_ZONE_DAY, "basis").agg(actual_peak_kw=pl.col("load_kw").max())
    flags = pl.concat_list(
        pl.col("flags").str.split(","), pl.when("lacks_area").then(pl.lit("incomplete_zone"))
    )
    return (
        forecasts.filter(pl.col("peak_forecast_kw") > 0)
        .join(whole, on=_ZONE_DAY)
        .join(peaks, on=[*_ZONE_DAY, "basis"])
        .select(
            *_ZONE_DAY,
            "forecast_issued_at",
            forecast_peak_kw="peak_forecast_kw",
            actual_peak_kw="actual_peak_kw",
            shortfall=(pl.col("actual_peak_kw") - pl.col("peak_forecast_kw")) / pl.col("peak_forecast_kw"),
            flags=flags.list.filter(pl.element() != "").list.unique().list.sort().list.join(","),
        )
    )
