"""Offers with no day. Each stands until it is replaced, for the days that have no offer of their own."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

import polars as pl

from market.calendar import day_start, shift

_RESOURCE_DAY = ("operating_day", "resource")
_IS_STANDING, _MADE_AT = pl.col("is_standing"), pl.col("made_at")
_IS_DAILY = pl.col("hour_ending").is_null()
_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


def made_by_end_of(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return rows.filter((pl.col("submitted_at") < day_start(shift(day, 1))).fill_null(True))


def on_each_day(rows: pl.DataFrame, days: Sequence[date]) -> pl.DataFrame:
    """The rows, with each standing offer repeated for every day that it might serve."""
    rows = rows.with_columns(is_standing=pl.col("operating_day").is_null())
    standing = rows.filter(_IS_STANDING)
    repeated = (made_by_end_of(standing, day).with_columns(operating_day=day) for day in days)
    return pl.concat([rows.filter(~_IS_STANDING), *repeated])


def with_made_at(offers: pl.DataFrame) -> pl.DataFrame:
    """Adds when each offer counts as made, and drops standing offers that came too late for the day.

    A day's own offer with no time is made at the close. A standing one follows those loaded before it: were
    it taken as made at the close, no timed one could ever replace it.
    """
    submitted_at = pl.col("submitted_at")
    so_far = pl.when(_IS_STANDING).then(submitted_at).cum_max().forward_fill().fill_null(_LONG_AGO)
    assumed = pl.min_horizontal("bid_close", pl.when(_IS_STANDING).then(so_far.over(_RESOURCE_DAY)))
    return (
        offers.filter(~(_IS_STANDING & (submitted_at > pl.col("due_at")).fill_null(False)))
        .sort("file_id", submitted_at.is_not_null(), "line")
        .with_columns(made_at=submitted_at.fill_null(assumed))
    )


def is_outdated() -> pl.Expr:
    """Whether a standing offer was replaced before the day had any offer, so that it need not be applied."""
    is_first = ((~_IS_STANDING).cum_sum() == 0).over(_RESOURCE_DAY)
    return _is_before(is_first & (pl.col("faults").list.len() == 0))


def is_set_aside() -> pl.Expr:
    """Whether a judged standing offer gave way, to a later one or to the day's own offer."""
    is_accepted = pl.col("reason").is_null() & _IS_DAILY
    follows_own = ((is_accepted & ~_IS_STANDING).cum_sum() > 0).over(_RESOURCE_DAY)
    return _IS_STANDING & (follows_own | _is_before(is_accepted))


def _is_before(replaces: pl.Expr) -> pl.Expr:
    """Whether a row comes before the last such submission by the close. Needs the rows in order."""
    last = pl.when(replaces, pl.col("bid_close") >= _MADE_AT).then("turn").max().over(_RESOURCE_DAY)
    return (pl.col("turn") < last).fill_null(False)
