"""Finds the commitments that breach the offers in force."""

from datetime import date

import polars as pl

from assets.demand_response.runs import committed_hours, runs_seen_from
from assets.demand_response.terms import SLOT, cite
from market.calendar import HOUR, INSTANT, day_start, shift
from market.reasons import DAY_AHEAD, HOUR_KEY, REAL_TIME
from warehouse.engine.offenders import megawatts

_HOUR, _KW = pl.col(HOUR_KEY), pl.col("committed_kw")
# For each breach: whether a committed hour shows it, and the text of its `details`.
_Tests = dict[str, tuple[pl.Expr, pl.Expr]]
# The subject of the Manual's paragraph that forbids each breach.
_SUBJECTS = {
    "not_offered": "market type",
    "dispatched_after_clearing": "market type",
    "unavailable": "hourly availability",
    "above_offered_mw": "hourly availability",
    "below_economic_min": "economic minimum and maximum",
    "above_economic_max": "economic minimum and maximum",
    "min_down": "minimum down time",
    "max_down": "maximum down time",
    "min_release": "minimum release time",
}


def audit(day: date, commitments: pl.DataFrame, in_force: pl.DataFrame) -> pl.DataFrame:
    """One row per breach and hour of the day. Other days' commitments only give the lengths of runs."""
    is_today = pl.col("operating_day") == day
    offered = in_force.filter(is_today)
    hours = (
        committed_hours(commitments.filter(is_today))
        .join(offered.select(*SLOT, "available", "^.*_kw$"), on=SLOT, how="left")
        .join(offered.select("resource", "zone", "csp").unique(), on=["resource", "zone"], how="left")
        .join(runs_seen_from(day, commitments, in_force), on="resource")
        .filter(_HOUR.is_between("start", "end", closed="left"))
        .with_columns(cleared=(pl.col("market") == DAY_AHEAD).any().over("resource", HOUR_KEY))
    )
    zones_tomorrow = commitments.filter(pl.col("operating_day") == shift(day, 1))["zone"].unique().to_list()
    found = [
        hours.filter(shows).with_columns(
            breach=pl.lit(breach), details=details, manual_section=pl.lit(cite(_SUBJECTS[breach]))
        )
        for breach, (shows, details) in (_hour_tests() | _run_tests(day, zones_tomorrow)).items()
    ]
    return pl.concat(found).sort("resource", HOUR_KEY, "market", "breach")


def _hour_tests() -> _Tests:
    most = pl.min_horizontal("offer_kw", "available_kw")
    least, top = pl.col("economic_min_kw"), pl.col("economic_max_kw")
    given = megawatts(_KW)
    return {
        "not_offered": (
            pl.col("offer_kw").is_null(),
            pl.format("{} committed with no {} offer in force in {}", given, "market", "zone"),
        ),
        "dispatched_after_clearing": (
            _is_second_row(),
            pl.format("{} dispatched in real time in an hour that cleared day-ahead", given),
        ),
        "unavailable": (~pl.col("available"), pl.format("{} committed in an hour marked unavailable", given)),
        "above_offered_mw": (
            most < _KW,
            pl.format("{} committed; {} was offered and available", given, megawatts(most)),
        ),
        "below_economic_min": (
            least > _KW,
            pl.format("{} dispatched; the economic minimum is {}", given, megawatts(least)),
        ),
        "above_economic_max": (
            top < _KW,
            pl.format("{} dispatched; the economic maximum is {}", given, megawatts(top)),
        ),
    }


def _run_tests(day: date, zones_tomorrow: list[str]) -> _Tests:
    start, end = pl.col("start"), pl.col("end")
    midnight, next_midnight = (pl.lit(day_start(shift(day, days)), INSTANT) for days in (0, 1))
    length, elapsed = (end - start).dt.total_hours(), (_HOUR - start).dt.total_hours()
    rested = (start - pl.col("released_at")).dt.total_hours()
    shortest, longest, rest = pl.col("min_down_hours"), pl.col("max_down_hours"), pl.col("min_release_hours")
    # A run that reaches midnight may go on, until the next day's commitments say otherwise.
    is_over = (end < next_midnight) | pl.col("zone").is_in(zones_tomorrow)
    once = ~_is_second_row()
    return {
        "min_down": (
            once & is_over & (end == _HOUR + HOUR) & (length < shortest),
            pl.format("Released after {} h; the minimum down time is {} h", length, shortest),
        ),
        "max_down": (
            once & ((elapsed == longest) | ((elapsed > longest) & (midnight == _HOUR))),
            pl.format("Committed for {} h; the maximum down time is {} h", length, longest),
        ),
        "min_release": (
            once & (start == _HOUR) & (rested < rest),
            pl.format("Committed again after {} h; the minimum release time is {} h", rested, rest),
        ),
    }


def _is_second_row() -> pl.Expr:
    return (pl.col("market") == REAL_TIME) & pl.col("cleared")
