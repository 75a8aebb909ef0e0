"""From shares and forecasts to Demand Bid Limits."""

import polars as pl

import sql
from market import limits, timeline
from market.settings import Settings
from market.zones import SECOND_FORECAST_AREA, ZONES
from warehouse.stages.shares import zone_list
from warehouse.stages.stage import Input, Inputs, Outcome, Stage, in_force, inspection
from warehouse.tables.inputs import CONTRACTS, RAW_FORECASTS
from warehouse.tables.limits import (
    DEMAND_BID_LIMITS,
    PEAK_LOAD_FORECASTS,
    RECENT_LOAD_SHARES,
    REFERENCE_POINTS,
    SHARE_WINDOWS,
    ZONE_HOURS,
    ZONE_POSTINGS,
)

_MID_ATLANTIC_ZONES = zone_list(zone.name for zone in ZONES.values() if zone.in_mid_atlantic)


def _forecast_inputs(settings: Settings) -> tuple[Input, ...]:
    forecasts = Input(RAW_FORECASTS, drives=True)
    if settings.apportion_midatl:
        return forecasts, Input(SHARE_WINDOWS), Input(ZONE_HOURS, timeline.look_back(settings))
    return (forecasts,)


def _peak_forecasts(inputs: Inputs) -> Outcome:
    forecasts, days = inputs[RAW_FORECASTS], timeline.day_table(inputs.days, inputs.settings)
    peaks = sql.run(
        "peak_load_forecasts",
        raw_forecasts=forecasts,
        days=days,
        choices=pl.DataFrame(
            {"takes_latest": [inputs.settings.forecast == "latest"], "as_of": [inputs.as_of]}
        ),
        two_area_zones=zone_list(SECOND_FORECAST_AREA),
    )
    if inputs.settings.apportion_midatl:
        apportioned = sql.run(
            "apportioned_forecasts",
            peak_load_forecasts=peaks,
            share_windows=inputs[SHARE_WINDOWS],
            zone_hours=inputs[ZONE_HOURS],
            mid_atlantic_zones=_MID_ATLANTIC_ZONES,
        )
        peaks = pl.concat([peaks, apportioned]).sort("operating_day", "zone")
    still_to_come = (
        forecasts.filter(pl.col("issued_at") > inputs.as_of)
        .group_by("operating_day")
        .agg(pl.col("issued_at").min())
    )
    return Outcome({PEAK_LOAD_FORECASTS: peaks}, dict(still_to_come.iter_rows()))


def _reference_points(inputs: Inputs) -> Outcome:
    zones = {"share_windows": inputs[SHARE_WINDOWS], "peak_load_forecasts": inputs[PEAK_LOAD_FORECASTS]}
    postings = sql.run("zone_postings", **zones, mid_atlantic_zones=_MID_ATLANTIC_ZONES)
    points = sql.run(
        "reference_points",
        **zones,
        zone_postings=postings,
        recent_load_shares=inputs[RECENT_LOAD_SHARES],
        contracts=inputs[CONTRACTS],
    )
    return Outcome({REFERENCE_POINTS: points.with_columns(limits.REFERENCE_POINT), ZONE_POSTINGS: postings})


def _limits(inputs: Inputs) -> Outcome:
    formula = limits.formula_table(inputs.days, inputs.settings)
    return Outcome({DEMAND_BID_LIMITS: limits.with_limits(inputs[REFERENCE_POINTS], formula)})


FORECAST_INSPECTION = inspection(RAW_FORECASTS, "Every issue of PJM's hourly load forecasts, as loaded.")

PEAK_FORECASTS = Stage(
    "peak_load_forecasts",
    "Each zone's highest hourly forecast for the day among those issued by the posting. "
    "Tariff 1.10.1B(b)(3).",
    version="1",
    inputs=_forecast_inputs,
    outputs=(PEAK_LOAD_FORECASTS,),
    rule=_peak_forecasts,
    sql_files=("peak_load_forecasts", "apportioned_forecasts"),
)

POINTS = Stage(
    "reference_points",
    "Recent Load Share x Peak Daily Load Forecast, and why a zone has none. Tariff 1.10.1B(b)(1).",
    version="1",
    inputs=lambda _: (
        Input(RECENT_LOAD_SHARES),
        Input(SHARE_WINDOWS, drives=True),
        Input(PEAK_LOAD_FORECASTS, drives=True),
        Input(CONTRACTS, bearing=lambda rows, day: in_force(rows, day).select("lse", "zone").unique()),
    ),
    outputs=(REFERENCE_POINTS, ZONE_POSTINGS),
    rule=_reference_points,
    sql_files=("zone_postings", "reference_points"),
)

LIMITS = Stage(
    "demand_bid_limits",
    "The greater of 1.3 x the reference point and the reference point + 10 MW. Tariff 1.10.1B(b).",
    version="1",
    # The day before is read only to warn of a jump.
    inputs=lambda _: (Input(REFERENCE_POINTS, (-1, 0), drives=True),),
    outputs=(DEMAND_BID_LIMITS,),
    rule=_limits,
)

STAGES = (FORECAST_INSPECTION, PEAK_FORECASTS, POINTS, LIMITS)
