"""Loaded commitments as unbroken runs of elapsed hours, across midnight and across both markets."""

from datetime import date

import polars as pl

from assets.demand_response.terms import LOOK_BACK_DAYS, SLOT, TIMES
from market.calendar import HOUR, INSTANT, day_start, shift
from market.reasons import HOUR_KEY


def committed_hours(commitments: pl.DataFrame) -> pl.DataFrame:
    """The rows that commit something, in order, with a number for each `run`."""
    is_new = (pl.col("resource") != pl.col("resource").shift()) | (pl.col(HOUR_KEY).diff() > HOUR)
    return (
        commitments.filter(pl.col("committed_kw") > 0)
        .sort("resource", HOUR_KEY, "market")
        .with_columns(run=is_new.fill_null(True).cum_sum())
    )


def runs_seen_from(day: date, commitments: pl.DataFrame, in_force: pl.DataFrame) -> pl.DataFrame:
    """One row per run that the day can see, from its look-back to the end of the next day.

    A run is held to the times offered for its first hour. If that hour has no offer, or is before yesterday,
    they are those of the day's own first hour with an offer; null if there is none.
    """
    operating_day = pl.col("operating_day")
    seen = commitments.filter(operating_day.is_between(shift(day, -LOOK_BACK_DAYS), shift(day, 1)))
    runs = (
        committed_hours(seen)
        .group_by("resource", "run", maintain_order=True)
        .agg(pl.col("zone", "market", HOUR_KEY).first(), end=pl.col(HOUR_KEY).last() + HOUR)
        .with_columns(start=HOUR_KEY, released_at=pl.col("end").shift().over("resource"))
    )
    offered = in_force.filter(operating_day.is_between(shift(day, -1), day)).join(
        runs, on="resource", how="semi"
    )
    days_first = (
        offered.filter(operating_day == day).sort(HOUR_KEY, "market").unique("resource", keep="first")
    )
    has_own = pl.col("min_down_hours").is_not_null()
    return (
        runs.join(offered.select(*SLOT, *TIMES), on=SLOT, how="left", maintain_order="left")
        .join(days_first.select("resource", *TIMES), on="resource", how="left", maintain_order="left")
        .select(
            *("resource", "start", "end", "released_at"),
            *(pl.when(has_own).then(name).otherwise(f"{name}_right") for name in TIMES),
        )
    )


def openings(day: date, commitments: pl.DataFrame, in_force: pl.DataFrame) -> pl.DataFrame:
    """The state in which each resource with an earlier commitment opens the day."""
    midnight = pl.lit(day_start(day), INSTANT)
    is_down = pl.col("end") == midnight
    return (
        runs_seen_from(day, commitments.filter(pl.col("operating_day") < day), in_force)
        .unique("resource", keep="last")
        .select(
            "resource",
            opening_down_hours=pl.when(is_down)
            .then((midnight - pl.col("start")).dt.total_hours())
            .otherwise(0),
            opening_released_hours=(midnight - pl.col("end")).dt.total_hours(),
            opening_min_down="min_down_hours",
            opening_max_down="max_down_hours",
        )
    )
