"""Windows and Recent Load Shares, against the days of load."""

import polars as pl

from assets.cross_checks.common import READING, ZONE_DAY, flags, lists_filled, winning_readings
from assets.daily_load_shares import DAILY_LOAD_SHARES, ZONE_DAYS
from assets.recent_load_shares import SHARE_WINDOWS, recent_load_shares
from market import parameters
from market.calendar import shift
from market.zones import MID_ATLANTIC
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing
from warehouse.schema import PAIR

_LOAD_DAY = pl.col("load_day")


@recent_load_shares.error("A window is missing, or its days or flags do not follow from the days of load.")
def window_is_most_recent(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each zone with load has a window of its most recent available days, flagged for what they lack."""
    zone_days = inputs[ZONE_DAYS].lazy().rename({"operating_day": "load_day"})
    seen = _look_back(inputs).join(zone_days, on="load_day").filter(pl.col("zone") != MID_ATLANTIC)
    # Loaded zone load sorts after the sum of the LSEs.
    zones = seen.group_by(ZONE_DAY).agg(pl.col("basis", "lse_count", "length").max())
    taken = (
        seen.filter("is_available", pl.col("basis") == pl.col("basis").max().over(ZONE_DAY))
        .filter(_LOAD_DAY.rank(descending=True).over(ZONE_DAY) <= pl.col("length"))
        .sort("load_day")
    )
    day_before = zone_days.select("zone", "basis", _LOAD_DAY + pl.duration(days=1), part="major_parts")
    vanished = (
        taken.join(day_before, on=["zone", "basis", "load_day"])
        .explode("part")
        .drop_nulls("part")
        .filter(pl.col("loaded_parts").list.len() > 0, ~pl.col("part").is_in(pl.col("loaded_parts")))
        .sort("load_day", "part")
        .group_by(ZONE_DAY)
        .agg(missing_parts=pl.format("{} on {}", "part", "load_day"))
    )
    lses = (
        inputs[DAILY_LOAD_SHARES]
        .lazy()
        .group_by("zone", load_day="operating_day")
        .agg(first_lse=pl.col("lse").min(), last_lse=pl.col("lse").max())
    )
    windows = (
        taken.join(lses, on=["zone", "load_day"], how="left")
        .group_by(ZONE_DAY)
        .agg(
            pl.col("suspect_count").sum(),
            pl.col("missing_areas").explode().drop_nulls().unique().sort(),
            window_days=_LOAD_DAY.sort(),
            has_one_lse=pl.col("first_lse").min() == pl.col("last_lse").max(),
        )
    )
    is_listed = pl.col("zone").is_in(inputs.settings.single_lse_zones)
    reason = (
        pl.when(lse_count=0)
        .then(pl.lit("no_lse_load"))
        .when(pl.col("window_days").is_null())
        .then(pl.lit("no_available_day"))
        .when("has_one_lse", ~is_listed, basis="lse_sum")
        .then(pl.lit("single_lse"))
    )
    lacks = {
        "incomplete_zone": pl.col("missing_areas").list.len() > 0,
        "missing_part": pl.col("missing_parts").is_not_null(),
        "short_window": pl.col("window_days").list.len() < pl.col("length"),
        "suspect_hours": pl.col("suspect_count") > 0,
    }
    expected = (
        zones.join(windows, on=ZONE_DAY, how="left")
        .join(vanished, on=ZONE_DAY, how="left")
        .select(
            *ZONE_DAY,
            "basis",
            lists_filled(["window_days", "missing_areas", "missing_parts"]),
            pl.col("suspect_count").fill_null(0),
            flags(lacks),
            no_share_reason=reason,
        )
    )
    return disagreeing(inputs[SHARE_WINDOWS], expected.collect())


@recent_load_shares.error("A Recent Load Share is missing, has no load behind it, or is not the highest.")
def share_is_highest(shares: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Just the LSEs with load in the window have a share, and no day of it beats or equals that earlier."""
    daily = inputs[DAILY_LOAD_SHARES].lazy().rename({"operating_day": "load_day"})
    in_window = (
        inputs[SHARE_WINDOWS]
        .lazy()
        .filter(pl.col("no_share_reason").is_null())
        .select(*ZONE_DAY, load_day="window_days")
        .explode("load_day")
        .join(daily, on=["zone", "load_day"])
    )
    readings = in_window.drop_nulls("share_hour")
    shown = daily.select("lse", "zone", "share_hour", "load_share")
    expected = (
        in_window.group_by(PAIR)
        .agg(pl.col("basis").first())
        .join(winning_readings(readings, shares), on=PAIR, how="left")
        .join(shown, on=["lse", "zone", "share_hour"], how="left")
        .select(*PAIR, "basis", *READING, pl.col("load_share").fill_null(0))
    )
    return disagreeing(shares, expected.collect())


def _look_back(inputs: Inputs) -> pl.LazyFrame:
    """Each day's load days, and how many of them its window takes."""
    settings = inputs.settings
    return pl.LazyFrame(
        [
            (day, shift(day, -settings.load_lag_days - back), settings.value(parameters.WINDOW_DAYS, day))
            for day in inputs.days
            for back in range(settings.look_back_days)
        ],
        ["operating_day", "load_day", "length"],
        orient="row",
    )
