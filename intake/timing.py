"""Gives each row its Operating Day and hour, and tells the two autumn hours apart by the file's order."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import Any, TypeVar

import polars as pl

from intake import hours, values
from intake.cells import Cells
from intake.faults import CellError, Problems
from market.calendar import HOUR, INSTANT, hour_ending, operating_day
from warehouse.schema import Table

T = TypeVar("T")

# The underscores keep these apart from the text columns of the same names.
_SCHEMA: dict[str, pl.DataType] = {
    "_operating_day": pl.Date(),
    "_datetime_beginning_utc": INSTANT,
    "_hour_ending": pl.Int64(),
    "_is_duplicate_hour": pl.Boolean(),
    "_is_either_hour": pl.Boolean(),
}
_START, _IS_EITHER = pl.col("datetime_beginning_utc"), pl.col("is_either_hour")


class Timing:
    """Reads the hours of one file. A table with `hour_ending` may leave the hour, or even the day, blank."""

    def __init__(self, table: Table, cells: Cells) -> None:
        self._cells = cells
        self._table = table
        # An hour's end is needless beside its start, and PJM's Eastern ends are unreliable at clock changes.
        ends = hours.ENDINGS[:2] if any(map(cells.has, hours.ENDINGS[:2])) else hours.ENDINGS
        stamps = hours.BEGINNINGS if any(map(cells.has, hours.BEGINNINGS)) else ends
        self._fields = (*filter(cells.has, stamps), "operating_day", "hour_ending", "is_duplicate_hour")
        self._hour = lru_cache(50_000)(self._read_hour)

    def columns(self, cells: Cells) -> pl.DataFrame:
        found = cells.mapped(self._fields, lambda line, *texts: self._hour(*texts), _SCHEMA)
        return found if "hour_ending" in self._table.names else found.drop("_hour_ending")

    def _read_hour(self, *texts: str | None) -> tuple[date | None, datetime | None, int | None, bool, bool]:
        dates, given = self._cells.dates, dict(zip(self._fields, texts, strict=True))

        def read(field: str, convert: Callable[[str], T]) -> T | None:
            try:
                return convert(text) if (text := given[field]) else None
            except CellError as error:
                raise CellError(error.cause, error.fix, self._cells.heading(field)) from None

        stamps: dict[str, Any] = {
            field: read(field, lambda text, field=field: hours.stamped_hours(field, text, dates))  # type: ignore[misc]
            for field in self._fields[:-3]
            if given[field]
        }
        day = read("operating_day", lambda text: values.day(text, self._table["operating_day"], dates))
        number, is_marked = read("hour_ending", hours.hour_number) or (None, False)
        is_duplicate = True if is_marked else read("is_duplicate_hour", values.flag)
        if not stamps and not (day and number):
            self._require_optional(day, number, is_duplicate)
            return day, None, number, bool(is_duplicate), False
        starts = hours.agreed_hours(stamps, day, number, is_duplicate)
        return operating_day(starts[0]), starts[0], *hour_ending(starts[0]), len(starts) > 1

    def _require_optional(self, day: date | None, number: int | None, is_duplicate: bool | None) -> None:
        for field, value in (("operating_day", day), ("hour_ending", number)):
            is_optional = "hour_ending" in self._table.names and self._table[field].nullable
            if value is None and not is_optional:
                raise CellError("the day or hour is blank", "Fill it in.", self._cells.heading(field))
        if is_duplicate and number != 2:
            raise CellError("only hour ending 2 is ever repeated", "Make is_duplicate_hour false.")


def with_repeated_hour(rows: pl.DataFrame, series: Sequence[str], problems: Problems) -> pl.DataFrame:
    """Move the second of two rows for the ambiguous autumn hour to the later hour, by the file's order."""
    if not rows["is_either_hour"].any():
        return rows
    group = [*series, _START.is_null()]
    # Whether the file runs newest first is judged by the series, or by the day if it has no other hours.
    own, whole = _START.last() - _START.first(), _START.drop_nulls().last() - _START.drop_nulls().first()
    span = pl.when(own.over(group).dt.total_hours() != 0).then(own.over(group)).otherwise(whole)
    is_newest_first = span.dt.total_hours() < 0
    group = [*series, _START, _IS_EITHER]
    position = pl.int_range(pl.len()).over(group)
    from_oldest = pl.when(is_newest_first).then(pl.len().over(group) - 1 - position).otherwise(position)
    rows = rows.with_columns(is_second=_IS_EITHER & (from_oldest % 2 == 1))
    problems.warn_rows(
        rows.filter("is_second"), "The repeated autumn hour was told from the first by the order of the rows"
    )
    return rows.with_columns(
        pl.when("is_second").then(_START + HOUR).otherwise(_START).alias("datetime_beginning_utc"),
        pl.col("is_duplicate_hour") | pl.col("is_second"),
    ).drop("is_second")
