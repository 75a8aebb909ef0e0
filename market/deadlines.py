"""When things are due for an Operating Day."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

import polars as pl

from market import parameters
from market.calendar import INSTANT, at, day_start, hours_of, operating_day, shift
from market.settings import Settings

POSTING_LEAD_DAYS = 2
# How long after its time a posting counts as missed.
POSTING_GRACE = timedelta(minutes=30)


def posting_time(day: date, settings: Settings) -> datetime:
    return at(shift(day, -POSTING_LEAD_DAYS), settings.value(parameters.POSTING_TIME, day))


def bid_close(day: date, settings: Settings) -> datetime:
    return at(shift(day, -1), settings.value(parameters.BID_CLOSE, day))


def bid_opening(day: date, settings: Settings) -> datetime:
    return day_start(shift(day, -settings.bid_days_ahead))


def last_open_day(now: datetime, settings: Settings) -> date:
    """The furthest day that can be run: a week ahead, or as far as bids are taken."""
    return shift(operating_day(now), max(settings.bid_days_ahead, 7))


def look_back(settings: Settings) -> tuple[int, int]:
    """The first and last day whose load may enter a share, counted from the Operating Day."""
    return 1 - settings.load_lag_days - settings.look_back_days, -settings.load_lag_days


def oldest_posting(settings: Settings) -> int:
    """The earliest day whose posting can serve a bid, counted from the bid's Operating Day.

    A posting is made a day ahead at the latest, and the first bid looks back over a posting's whole life.
    """
    life = max(dated.value for dated in settings.amended(parameters.POSTING_LIFE_HOURS).values)
    return 1 - settings.bid_days_ahead + (-life // 24)


def day_table(days: Iterable[date], settings: Settings) -> pl.DataFrame:
    """Each day's length and deadlines, to join on."""
    return pl.DataFrame(
        [
            (
                day,
                day_start(day),
                len(hours_of(day)),
                bid_opening(day, settings),
                posting_time(day, settings),
                bid_close(day, settings),
            )
            for day in days
        ],
        schema={
            "operating_day": pl.Date,
            "day_start": INSTANT,
            "hours_in_day": pl.Int64,
            "bid_opening": INSTANT,
            "posting_time": INSTANT,
            "bid_close": INSTANT,
        },
        orient="row",
    )
