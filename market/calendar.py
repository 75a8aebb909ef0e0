"""Operating Days and their hours. Every instant is UTC, so that clock changes cannot skew arithmetic."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

EASTERN_NAME = "America/New_York"
EASTERN = ZoneInfo(EASTERN_NAME)
INSTANT = pl.Datetime("us", "UTC")
HOUR = timedelta(hours=1)
FIRST_DAY = date(2011, 1, 1)
MOST_HOURS = 25


def shift(day: date, days: int) -> date:
    return day + timedelta(days=days)


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [shift(first, offset) for offset in range((last - first).days + 1)]


def spans(days: Iterable[date]) -> list[tuple[date, date]]:
    """The unbroken runs among the days, as (first, last)."""
    runs: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if runs and shift(runs[-1][1], 1) == day:
            runs[-1] = (runs[-1][0], day)
        else:
            runs.append((day, day))
    return runs


def at(day: date, eastern_time: time) -> datetime:
    """The instant when Eastern clocks first show this time on this day."""
    return datetime.combine(day, eastern_time, EASTERN).astimezone(UTC)


def day_start(day: date) -> datetime:
    return at(day, time.min)


def hours_of(day: date) -> list[datetime]:
    """The UTC start of each of the day's 23, 24 or 25 hours."""
    start = day_start(day)
    return [start + HOUR * index for index in range((day_start(shift(day, 1)) - start) // HOUR)]


def operating_day(instant: datetime) -> date:
    return instant.astimezone(EASTERN).date()


def hour_ending(start: datetime) -> tuple[int, bool]:
    """The hour's Eastern number, and whether it is the second hour ending 2 of an autumn day."""
    local = start.astimezone(EASTERN)
    return local.hour + 1, bool(local.fold)


def hour_table(days: Iterable[date]) -> pl.DataFrame:
    """Every hour of the days under both of its names, to join on."""
    return pl.DataFrame(
        [(day, start, *hour_ending(start)) for day in days for start in hours_of(day)],
        schema={
            "operating_day": pl.Date,
            "datetime_beginning_utc": INSTANT,
            "hour_ending": pl.Int64,
            "is_duplicate_hour": pl.Boolean,
        },
        orient="row",
    )


def covers(day: date | pl.Expr) -> pl.Expr:
    """Whether a row's `start_day` and `end_day` include the day. No `end_day` is open-ended."""
    return (pl.col("start_day") <= day) & (pl.col("end_day") >= day).fill_null(True)


def in_force(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return rows.filter(covers(day))
