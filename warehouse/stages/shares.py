"""From hourly load to Recent Load Shares."""

from collections.abc import Iterable

import polars as pl

import sql
from market import parameters, timeline
from market.calendar import FIRST_DAY, shift
from market.settings import Settings
from market.zones import AREA_FIRST_DAY, ZONES
from warehouse.stages.stage import Input, Inputs, Outcome, Stage, inspection
from warehouse.tables.inputs import RAW_LSE_LOAD, RAW_ZONE_LOAD
from warehouse.tables.limits import (
    DAILY_LOAD_SHARES,
    RECENT_LOAD_SHARES,
    SHARE_WINDOWS,
    ZONE_DAYS,
    ZONE_HOURS,
)


def zone_list(names: Iterable[str]) -> pl.DataFrame:
    return pl.DataFrame({"zone": list(names)}, schema={"zone": pl.String})


def _daily_shares(inputs: Inputs) -> Outcome:
    loads = {
        "lse_load": sql.run("views/lse_load", raw_lse_load=inputs[RAW_LSE_LOAD]),
        "area_load": sql.run("views/area_load", raw_zone_load=inputs[RAW_ZONE_LOAD]),
    }
    known_areas = pl.DataFrame(
        [
            (zone.name, area, AREA_FIRST_DAY.get(area, FIRST_DAY))
            for zone in ZONES.values()
            for area in zone.load_areas
        ],
        schema=["zone", "load_area", "first_day"],
        orient="row",
    )
    choices = pl.DataFrame({"keeps_suspect_hours": [inputs.settings.suspect_hours == "keep"]})
    parts = sql.run("zone_parts", **loads)
    hours = sql.run("zone_hours", **loads, zone_parts=parts, choices=choices)
    days = timeline.day_table(inputs.days, inputs.settings)
    return Outcome(
        {
            DAILY_LOAD_SHARES: sql.run("daily_load_shares", lse_load=loads["lse_load"], zone_hours=hours),
            ZONE_HOURS: hours,
            ZONE_DAYS: sql.run(
                "zone_days", zone_hours=hours, zone_parts=parts, known_areas=known_areas, days=days
            ),
        }
    )


def _share_inputs(settings: Settings) -> tuple[Input, ...]:
    first, last = timeline.look_back(settings)
    # One day further back, to see whether a large part vanished on the first day.
    return (
        Input(DAILY_LOAD_SHARES, (first, last)),
        Input(ZONE_DAYS, (first - 1, last), drives=True),
    )


def _recent_shares(inputs: Inputs) -> Outcome:
    settings = inputs.settings
    first, last = timeline.look_back(settings)
    days = pl.DataFrame(
        [
            (day, shift(day, first), shift(day, last), settings.value(parameters.WINDOW_DAYS, day))
            for day in inputs.days
        ],
        schema=["operating_day", "first_load_day", "last_load_day", "window_length"],
        orient="row",
    )
    daily = inputs[DAILY_LOAD_SHARES]
    windows = sql.run(
        "share_windows",
        days=days,
        zone_days=inputs[ZONE_DAYS],
        daily_load_shares=daily,
        single_lse_zones=zone_list(settings.single_lse_zones),
    )
    shares = sql.run("recent_load_shares", share_windows=windows, daily_load_shares=daily)
    return Outcome({RECENT_LOAD_SHARES: shares, SHARE_WINDOWS: windows})


LSE_LOAD_INSPECTION = inspection(
    RAW_LSE_LOAD, "Each LSE's hourly load by zone, as loaded, with its file and line."
)
ZONE_LOAD_INSPECTION = inspection(RAW_ZONE_LOAD, "Hourly load of zones and their metered areas, as loaded.")

DAILY_SHARES = Stage(
    "daily_load_shares",
    "Works out each zone's hourly load, leaves out suspect hours, "
    "and finds each LSE's highest share of the day.",
    version="1",
    inputs=lambda _: (Input(RAW_LSE_LOAD, drives=True), Input(RAW_ZONE_LOAD, drives=True)),
    outputs=(DAILY_LOAD_SHARES, ZONE_HOURS, ZONE_DAYS),
    rule=_daily_shares,
    sql_files=(
        "views/lse_load",
        "views/area_load",
        "zone_parts",
        "zone_hours",
        "zone_days",
        "daily_load_shares",
    ),
)

RECENT_SHARES = Stage(
    "recent_load_shares",
    "Each LSE's highest one-hour share of its zone in the seven most recent available days. "
    "Tariff 1.10.1B(b)(2).",
    version="1",
    inputs=_share_inputs,
    outputs=(RECENT_LOAD_SHARES, SHARE_WINDOWS),
    rule=_recent_shares,
    sql_files=("share_windows", "recent_load_shares"),
)

STAGES = (LSE_LOAD_INSPECTION, ZONE_LOAD_INSPECTION, DAILY_SHARES, RECENT_SHARES)
