"""Zone load and daily shares, against the load as it was loaded."""

from typing import NamedTuple

import polars as pl

from assets.cross_checks.common import HOUR, READING, ZONE_DAY, lists_filled, winning_readings
from assets.daily_load_shares import ZONE_DAYS, ZONE_HOURS, daily_load_shares
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from market.calendar import FIRST_DAY, hours_of
from market.zones import AREA_FIRST_DAY, ZONES
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing
from warehouse.schema import PAIR

_SERIES = [*ZONE_DAY, "basis"]
_LOAD, _PART = pl.col("load_kw"), pl.col("part")
# No two hours of a day have the same bit, so a sum of them is a set of hours.
_HOUR_BIT = pl.lit(2, pl.Int64).pow(pl.col(HOUR).dt.epoch("us") // 3_600_000_000 % 32)


class _Load(NamedTuple):
    # The LSEs' readings that count.
    readings: pl.DataFrame
    # One row per zone, basis, day and load area or LSE.
    parts: pl.DataFrame
    # What `zone_hours` must hold.
    hours: pl.DataFrame


@daily_load_shares.error("A zone's hourly load, or the hours left out, do not follow from the load files.")
def zone_load_adds_up(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each hour of a zone is the sum of the readings that count, and is suspect just when the rule says."""
    return disagreeing(inputs[ZONE_HOURS], inputs.shared(_load).hours)


@daily_load_shares.error("Whether a day is available, or what it lacks, does not follow from the load files.")
def zone_days_match_load(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each zone's day is available just when it is complete, and lists its parts and its missing areas."""
    load = inputs.shared(_load)
    named = load.parts.lazy().drop_nulls("part").sort("part")
    parts = named.group_by(_SERIES).agg(
        loaded_parts=_PART.filter(pl.col("live_hours") > 0), major_parts=_PART.filter("is_major")
    )
    lses = named.filter(basis="lse_sum").group_by(ZONE_DAY).len("lse_count")
    missing = (
        parts.filter(basis="zone_load")
        .join(_known_areas(), on="zone")
        .filter(pl.col("first_day") <= pl.col("operating_day"))
        .join(named, on=[*_SERIES, "part"], how="anti")
        .group_by(_SERIES)
        .agg(missing_areas=_PART.sort())
    )
    day_length = pl.col("operating_day").replace_strict({day: len(hours_of(day)) for day in inputs.days})
    is_usable = (pl.col("hour_count") == day_length) & (pl.col("suspect_count") < day_length)
    expected = (
        load.hours.lazy()
        .group_by(_SERIES)
        .agg(hour_count=pl.len().cast(pl.Int64), suspect_count=pl.col("is_suspect").sum().cast(pl.Int64))
        .join(lses, on=ZONE_DAY, how="left")
        .join(parts, on=_SERIES, how="left")
        .join(missing, on=_SERIES, how="left")
        .with_columns(
            pl.col("lse_count").fill_null(0).cast(pl.Int64),
            lists_filled(["loaded_parts", "major_parts", "missing_areas"]),
            is_available=is_usable & pl.col("lse_count").is_not_null(),
        )
    )
    return disagreeing(inputs[ZONE_DAYS], expected.collect())


@daily_load_shares.error("A daily share is missing, has no load behind it, or is not the LSE's highest.")
def share_is_highest(shares: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the LSEs with load have a share, from a real reading that no hour beats or equals earlier."""
    load = inputs.shared(_load)
    # Loaded zone load sorts after the sum of the LSEs, and takes its place for the whole day.
    hours = load.hours.lazy().filter(pl.col("basis") == pl.col("basis").max().over(ZONE_DAY))
    readings = (
        load.readings.lazy()
        .join(hours.filter(~pl.col("is_suspect")).select("zone", HOUR, zone_load_kw=_LOAD), on=["zone", HOUR])
        .select(
            *PAIR,
            "zone_load_kw",
            share_hour=HOUR,
            lse_load_kw=_LOAD,
            load_file_id="file_id",
            load_line="line",
        )
    )
    expected = (
        load.parts.lazy()
        .filter(basis="lse_sum")
        .select(*ZONE_DAY, lse=_PART)
        .join(hours.select(_SERIES).unique(), on=ZONE_DAY)
        .join(winning_readings(readings, shares), on=PAIR, how="left")
        .select(*PAIR, "basis", *READING)
    )
    return disagreeing(shares, expected.collect())


@daily_load_shares.error("The share that is shown is not the LSE's load over the zone's.")
def share_matches_loads(shares: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The share that is shown, times the zone's load, gives the LSE's to a thousandth of a kW."""
    zone_kw = pl.col("zone_load_kw").fill_null(1)
    own_kw = pl.col("lse_load_kw").fill_null(0).clip(0, zone_kw)
    return shares.filter((pl.col("load_share") * zone_kw - own_kw).abs() > 0.001)


def _load(inputs: Inputs) -> _Load:
    readings = _counting(inputs[RAW_LSE_LOAD], "lse")
    areas = _counting(inputs[RAW_ZONE_LOAD], "load_area").filter(
        pl.col("load_area").is_not_null() | (pl.len().over("zone", HOUR) == 1)
    )
    sums = pl.collect_all([*_sums(readings, "lse", "lse_sum"), *_sums(areas, "load_area", "zone_load")])
    is_large = pl.col("energy_kwh") * 10 >= pl.col("energy_kwh").sum().over(_SERIES)
    parts = pl.concat(sums[::2]).with_columns(
        is_major=_PART.is_not_null() & (pl.col("live_hours") > 0) & is_large
    )
    totals = pl.concat(sums[1::2]).lazy()
    silent = (
        totals.filter("has_parts")
        .join(parts.lazy().filter("is_major"), on=_SERIES)
        .filter((pl.col("live_hours") & _HOUR_BIT) == 0)
        .group_by(*_SERIES, HOUR)
        .agg(silent_parts=_PART.sort())
    )
    is_dropped = pl.col("silent_parts").is_not_null() & (inputs.settings.suspect_hours == "drop")
    hours = totals.join(silent, on=[*_SERIES, HOUR], how="left").select(
        *_SERIES, HOUR, _LOAD, lists_filled(["silent_parts"]), is_suspect=(_LOAD <= 0) | is_dropped
    )
    return _Load(readings, parts, hours.collect())


def _sums(rows: pl.DataFrame, part: str, basis: str) -> list[pl.LazyFrame]:
    """Over the hours of each part's day, and over the parts of each hour."""
    load = rows.lazy().select(*ZONE_DAY, HOUR, _LOAD, part=part, live_hours=_HOUR_BIT * (_LOAD != 0))
    sums = (
        load.group_by(*ZONE_DAY, "part").agg(pl.col("live_hours").sum(), energy_kwh=_LOAD.sum()),
        load.group_by(*ZONE_DAY, HOUR).agg(_LOAD.sum(), has_parts=_PART.count() > 0),
    )
    return [each.with_columns(basis=pl.lit(basis)) for each in sums]


def _counting(rows: pl.DataFrame, part: str) -> pl.DataFrame:
    """The last file's reading of each hour, among those that no more settled one outranks."""
    file, standing, key = pl.col("file_id"), pl.col("standing"), ["zone", part, HOUR]
    if rows.group_by("operating_day").agg(file.min() == file.max())["file_id"].all():
        return rows
    is_repeated = rows.select(key).hash_rows().is_duplicated()
    is_outranked = ((standing == "preliminary") & (standing != "preliminary").any().over(key)) | (
        (standing == "unverified") & (standing == "verified").any().over(key)
    )
    newest = rows.filter(is_repeated).filter(~is_outranked).filter(file == file.max().over(key))
    return pl.concat([rows.filter(~is_repeated), newest])


def _known_areas() -> pl.LazyFrame:
    areas = [(name, area) for name, zone in ZONES.items() for area in zone.load_areas]
    return pl.LazyFrame(
        [(zone, area, AREA_FIRST_DAY.get(area, FIRST_DAY)) for zone, area in areas],
        ["zone", "part", "first_day"],
        orient="row",
    )
