"""From hourly load to each LSE's highest share of its zone, day by day."""

import polars as pl

import sql
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from market import deadlines
from market.calendar import FIRST_DAY
from market.zones import AREA_FIRST_DAY, ZONES
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import (
    HOUR_START,
    LSE,
    OPERATING_DAY,
    PAIR,
    RULE_VERSION,
    ZONE,
    ZONE_OR_TOTAL,
    Column,
    Table,
    Type,
)

_LOADS = ("raw_lse_load.load_kw", "raw_zone_load.load_kw")
_HOURS = ("raw_lse_load.datetime_beginning_utc", "raw_zone_load.datetime_beginning_utc")

_BASIS = Column(
    "basis",
    Type.TEXT,
    "The zone's load is loaded zone load, or the sum of the LSEs' load",
    choices=("zone_load", "lse_sum"),
).of("raw_zone_load.zone")


ZONE_HOURS = Table(
    "zone_hours",
    "One row per zone, basis and hour: the denominator of a load share",
    key=("zone", "basis", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        ZONE_OR_TOTAL,
        _BASIS,
        Column("load_kw", Type.KW, "The zone's load").of(*_LOADS),
        Column("is_suspect", Type.BOOLEAN, "The hour is left out of every share").of(*_LOADS),
        Column("silent_parts", Type.TEXT_LIST, "Parts with 10% of the day's energy and none in this hour").of(
            *_LOADS
        ),
        RULE_VERSION,
    ),
)


ZONE_DAYS = Table(
    "zone_days",
    "One row per zone, basis and day of load",
    key=("operating_day", "zone", "basis"),
    columns=(
        OPERATING_DAY,
        ZONE_OR_TOTAL,
        _BASIS,
        Column("hour_count", Type.INTEGER, "Hours with a figure", minimum=1, maximum=25).of(*_HOURS),
        Column("suspect_count", Type.INTEGER, "Hours left out", minimum=0, maximum=25).of(*_LOADS),
        Column("lse_count", Type.INTEGER, "LSEs with a load row", minimum=0).of("raw_lse_load.lse"),
        Column("is_available", Type.BOOLEAN, "Complete, not all suspect, and some LSE has load").of(*_LOADS),
        Column("loaded_parts", Type.TEXT_LIST, "Load areas, or LSEs, with any load").of(*_LOADS),
        Column("major_parts", Type.TEXT_LIST, "Those with at least 10% of the energy").of(*_LOADS),
        Column("missing_areas", Type.TEXT_LIST, "Known load areas with no row").of("raw_zone_load.load_area"),
        RULE_VERSION,
    ),
)


DAILY_LOAD_SHARES = Table(
    "daily_load_shares",
    "One row per LSE, zone and day of load: its highest share in any hour",
    key=PAIR,
    columns=(
        OPERATING_DAY,
        LSE.of("raw_lse_load.lse"),
        ZONE.of("raw_lse_load.zone"),
        _BASIS,
        Column("load_share", Type.RATIO, "LSE load / zone load, held between 0 and 1", False, 0, 1).of(
            *_LOADS
        ),
        Column("share_hour", Type.HOUR, "The winning hour; null if no hour counts", True).of(*_LOADS),
        Column("lse_load_kw", Type.KW, "The LSE's load in that hour", True).of("raw_lse_load.load_kw"),
        Column("zone_load_kw", Type.KW, "The zone's load in that hour", True, minimum=1).of(*_LOADS),
        Column("load_file_id", Type.INTEGER, "File of the LSE's reading", True).of("raw_lse_load.file_id"),
        Column("load_line", Type.INTEGER, "Its line in that file", True).of("raw_lse_load.line"),
        RULE_VERSION,
    ),
)


def counted_load(raw: pl.DataFrame) -> pl.DataFrame:
    """The rows of the view `lse_load`. With one file to a day there is nothing to choose between."""
    days = raw.group_by("operating_day").agg(is_contested=pl.min("file_id") != pl.max("file_id"))
    return sql.run("views/lse_load", raw_lse_load=raw) if days["is_contested"].any() else raw


@daily_asset(
    DAILY_LOAD_SHARES,
    ZONE_HOURS,
    ZONE_DAYS,
    deps=[Dep(RAW_LSE_LOAD, triggers=True), Dep(RAW_ZONE_LOAD, triggers=True)],
    group_name="limits",
    code_version="1",
)
def daily_load_shares(inputs: Inputs) -> Outcome:
    """Each zone's hourly load without its suspect hours, and each LSE's highest share of it in the day."""
    loads = {
        "lse_load": counted_load(inputs[RAW_LSE_LOAD]),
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
    parts = sql.run("daily_load_shares/zone_parts", **loads)
    hours = sql.run("daily_load_shares/zone_hours", **loads, zone_parts=parts, choices=choices)
    days = deadlines.day_table(inputs.days, inputs.settings)
    return Outcome(
        {
            DAILY_LOAD_SHARES: sql.run(
                "daily_load_shares/daily_load_shares", lse_load=loads["lse_load"], zone_hours=hours
            ),
            ZONE_HOURS: hours,
            ZONE_DAYS: sql.run(
                "daily_load_shares/zone_days",
                zone_hours=hours,
                zone_parts=parts,
                known_areas=known_areas,
                days=days,
            ),
        }
    )


@daily_load_shares.warning(
    pl.format("{} has more load than the whole zone, so its share is held at 1. Check the units.", "lse")
)
def load_above_zone(shares: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No LSE's load exceeds its zone's."""
    return shares.filter(pl.col("lse_load_kw") > pl.col("zone_load_kw"))
