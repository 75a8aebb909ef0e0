"""Gives each row its Operating Day and hour, fills blocks, and tells the autumn hours apart by row order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import polars as pl

from intake import bounds, hours
from intake.cells import Cells
from intake.faults import CellError, Problems
from intake.kinds import Kind
from intake.names import says_total
from intake.spans import RowTimes, Span
from market.calendar import EASTERN_NAME, HOUR, INSTANT

# The underscores keep these apart from the text columns of the same names.
_SCHEMA: dict[str, pl.DataType] = {
    "_operating_day": pl.Date(),
    "_datetime_beginning_utc": INSTANT,
    "_hour_ending": pl.Int64(),
    "_is_duplicate_hour": pl.Boolean(),
    "_is_either_hour": pl.Boolean(),
    "_minute": pl.Int64(),
    "_minutes": pl.Int64(),
}
_START, _IS_EITHER = pl.col("datetime_beginning_utc"), pl.col("is_either_hour")
_EMPTY = r"(?i)^\s*(-*|0*[.,]?0*|n/?a|nan|null|none)\s*$"
_TOTAL = CellError("a total", "")


class Timing:
    """Reads the hours of one file."""

    def __init__(self, kind: Kind, cells: Cells) -> None:
        self._cells = cells
        self._kind = kind
        # PJM's Eastern ends are unreliable at clock changes.
        ends: Sequence[str] = hours.ENDINGS[:2] if any(map(cells.has, hours.ENDINGS[:2])) else hours.ENDINGS
        if cells.is_version_1 and any(map(cells.has, hours.BEGINNINGS)):
            ends = ()
        fields = (*hours.BEGINNINGS, *ends, *hours.HOUR_FIELDS[-3:], *hours.QUALIFIERS)
        self._fields = [field for field in fields if cells.has(field)] or ["operating_day"]
        self._span = lru_cache(50_000)(self._read)
        # The longest interval that all the file's times fit, in minutes.
        self.step = 60
        self._block_hours = 0

    def timed(self, cells: Cells, *, is_wide: bool) -> Cells:
        """The cells with each row's `Span`, less rows that total a day or pad out an hour that it lacks."""
        spans, oddities = list[Span](), dict[int, CellError]()

        def number(line: int, *texts: str | None) -> tuple[int]:
            if isinstance(found := self._span(*texts), CellError):
                oddities[len(spans)] = found
            spans.append(found if isinstance(found, Span) else Span())
            return (len(spans) - 1,)

        numbers = cells.mapped(self._fields, number, {"span": pl.UInt32()}).to_series()
        found = pl.DataFrame(spans, _SCHEMA, orient="row")
        lengths = {span.minutes for span in spans if span.minutes}
        self.step = math.gcd(self.step, *lengths, *{span.minute for span in spans})
        if self.step == 60 and lengths <= {60}:
            found = found.drop("_minute", "_minutes")
        if "hour_ending" not in self._kind.table.names:
            found = found.drop("_hour_ending")
        text = cells.text.with_columns(found.select(pl.all().gather(numbers)))
        if oddities:
            self._report(text.with_columns(numbers), oddities, is_wide=is_wide)
            text = text.filter(~numbers.is_in(list(oddities)).fill_null(False))
        return replace(cells, text=text, is_fine=cells.is_fine or self.step < 60)

    def _read(self, *texts: str | None) -> Span | CellError:
        given = {field: text for field, text in zip(self._fields, texts, strict=True) if text}
        try:
            return RowTimes(given, self._kind, self._cells).span()
        except hours.AbsentHourError as error:
            return error
        except CellError:
            if any(map(says_total, given.values())):
                return _TOTAL
            raise

    def _report(self, text: pl.DataFrame, oddities: dict[int, CellError], *, is_wide: bool) -> None:
        cells, measure = self._cells, self._kind.measure
        is_empty = pl.lit(False)
        if measure and measure.public_name in text.columns:
            is_empty = pl.col(measure.public_name).fill_null("").str.contains(_EMPTY)
        text = text.filter(pl.col("span").is_in(list(oddities)))
        is_total = pl.col("span").is_in([number for number, error in oddities.items() if error is _TOTAL])
        cells.problems.warn_rows(text.filter(is_total), "A total over several hours was left out")
        if not is_wide:
            padding = text.filter(is_empty, ~is_total)
            cells.problems.warn_rows(padding, "An empty row for an hour that the day lacks was left out")
        label = " and ".join(filter(None, map(cells.heading, self._fields)))
        for (number,), rows in text.filter(~is_empty, ~is_total).group_by("span", maintain_order=True):
            error = oddities[number]
            cells.problems.fault(error.cause, error.fix, rows["line"][0], error.column or label, rows.height)

    def with_blocks_filled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A row for each hour of each block. `block` then tells overlapping blocks from a repeated one."""
        if "minutes" not in rows.columns or self._kind.is_measured:
            return rows
        length, problems = pl.col("minutes").fill_null(60) // 60, self._cells.problems
        self._block_hours += rows.select(length.sum()).item() - rows.height
        if self._block_hours > bounds.FILLED_HOURS:
            problems.refuse(f"its blocks fill over {bounds.FILLED_HOURS:,} hours", "Split the file.")
        if "is_energy" in rows.columns:
            problems.fault_rows(
                rows.filter(length > 1, "is_energy"),
                "a block's energy may be that of each hour or of all together",
                "Give each hour's MW, and say MW in the file.",
            )
        return (
            rows.with_columns(
                block=pl.when(length > 1).then(_START.dt.epoch("s") + length), later=pl.int_ranges(length)
            )
            .explode("later")
            .with_columns(_START + pl.duration(hours="later"))
            .with_columns(operating_day=_START.dt.convert_time_zone(EASTERN_NAME).dt.date())
            .drop("later", "minute", "minutes")
        )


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
    is_second = pl.col("is_second")
    later = pl.when(is_second).then(_START + HOUR).otherwise(_START).alias("datetime_beginning_utc")
    # Where hours end at 01:00 twice, the one that ends at 02:00 moves on in its turn.
    rows = rows.with_columns(is_second=_IS_EITHER & (from_oldest % 2 == 1)).with_columns(
        is_second=_IS_EITHER & is_second.any().over(*series, later)
    )
    problems.warn_rows(
        rows.filter(is_second), "The repeated autumn hour was told from the first by the order of the rows"
    )
    return rows.with_columns(later, pl.col("is_duplicate_hour") | is_second).drop("is_second")
