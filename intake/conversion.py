"""Turns each batch of a recognized file into rows of its table."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC
from functools import cache

import polars as pl

from intake.cells import Cells
from intake.dates import Dates
from intake.faults import Problems, quoted
from intake.formats import Grid, Request
from intake.hours import STAMPS
from intake.margins import table_rows
from intake.names import TOTAL, find_zone, lse_key, squashed, stored_lses
from intake.numbers import PLACES, Numbers
from intake.pnodes import Pnodes
from intake.recognition import Layout
from intake.timing import Timing
from intake.wide import long_form, without_padding
from market.calendar import INSTANT
from warehouse.schema import Type
from warehouse.store import Snapshot

_STAMPED = ("submission_id", "submitted_at", "submitted_at_utc")


class Conversion:
    def __init__(self, grid: Grid, layout: Layout, request: Request, snapshot: Snapshot) -> None:
        options, problems = request.options, request.problems
        self._grid = grid
        self._layout = layout
        self._kind = kind = layout.kind
        self._arrival = options.arrival if "submitted_at" in kind.table.names else None
        self._cells = Cells(
            text=pl.DataFrame(),
            headings={name: grid.header[at] for name, at in layout.positions.items()},
            header=layout.header,
            options=options,
            settings=snapshot.settings,
            problems=problems,
            dates=Dates(options.date_order, self._all_dates, problems, is_hourly=kind.is_hourly),
            numbers=Numbers(
                options.decimal_mark,
                grid.delimiter,
                self._all_numbers,
                problems,
                are_whole=kind.name == "forecast",
            ),
            pnodes=Pnodes(snapshot),
            lses=cache(lambda: stored_lses(snapshot)),
            new_lses={},
            totalled=set(),
            is_version_1=request.is_version_1,
        )
        self.new_lses = self._cells.new_lses
        self.totalled = self._cells.totalled
        self.has_totals = False

    def batches(self) -> Iterator[pl.DataFrame]:
        timing = None
        for text in self._text(self._cells.problems):
            cells = replace(self._cells, text=without_padding(text, self._layout, self._cells.dates))
            if self._kind.has_hours:
                timing = timing or Timing(self._kind.table, cells)
                cells = replace(cells, text=cells.text.with_columns(timing.columns(cells)))
            rows = self._kind.rows(cells).rename(lambda name: name.removeprefix("_"))
            yield self._stamped(self._kept(rows))

    def remark_on_names(self, zones: Collection[str], lses: Collection[str]) -> None:
        """Warns where the file's names are likely not the ones that were meant."""
        problems, options = self._cells.problems, self._cells.options
        if options.zone and zones and find_zone(options.zone, self._cells.settings) not in zones:
            problems.warn(f"--zone {options.zone} was not used, since the file names its own zones")
        if options.lse and lses and lse_key(options.lse) not in map(lse_key, lses):
            problems.warn(f"--lse {options.lse} was not used, since the file names its own LSEs")
        if self.new_lses:
            firsts = {squashed(name): name for name in reversed(self._cells.lses().values())}
            for name, line in self.new_lses.items():
                if squashed(name) and (like := firsts[squashed(name)]) != name:
                    problems.warn(f"{quoted(name)} was taken as another LSE than {quoted(like)}", line)

    def _kept(self, rows: pl.DataFrame) -> pl.DataFrame:
        problems, measure = self._cells.problems, self._kind.measure
        if "zone" in rows.columns and (is_total := rows["zone"].eq_missing(TOTAL)).any():
            self.has_totals = True
            if self._kind.name not in ("zone_load", "forecast"):
                problems.warn_rows(rows.filter(is_total), "A total that is in no zone was left out")
            rows = rows.filter(~is_total)
        if measure and self._kind.blank_means and rows[measure.name].has_nulls():
            blank = rows.filter(pl.col(measure.name).is_null())
            problems.warn_rows(blank, f"A blank {measure.public_name} was taken as {self._kind.blank_means}")
            rows = rows.drop_nulls(measure.name)
        return rows

    def _stamped(self, rows: pl.DataFrame) -> pl.DataFrame:
        if (sent := self._cells.options.submitted_at) and "submitted_at" in rows.columns:
            self._cells.problems.warn_rows(
                rows.drop_nulls("submitted_at"), "--submitted-at was not used where the file gives a time"
            )
            rows = rows.with_columns(pl.col("submitted_at").fill_null(pl.lit(sent.astimezone(UTC), INSTANT)))
        if self._arrival is None:
            return rows
        return rows.with_columns(
            submitted_at=pl.lit(self._arrival.at).dt.convert_time_zone("UTC").cast(INSTANT),
            submission_id=pl.lit(self._arrival.submission_id),
        )

    def _text(self, problems: Problems) -> Iterator[pl.DataFrame]:
        for batch in table_rows(self._grid, self._layout, problems):
            text = long_form(batch, self._layout, self._cells.settings)
            yield text.drop(_STAMPED, strict=False) if self._arrival else text

    def _surveyed(self, fields: set[str]) -> Iterator[pl.DataFrame]:
        """Read these fields in a second pass over the file, to settle its date order or decimal mark."""
        for text in self._text(Problems(self._cells.problems.name)):
            for name in text.columns:
                if name in fields:
                    yield text.select("line", text=name).drop_nulls()

    def _all_dates(self) -> Iterator[tuple[int, str]]:
        dated = [column.name for column in self._kind.table.columns if column.type in (Type.DAY, Type.TIME)]
        for cells in self._surveyed({*STAMPS, *dated, *(f"{name}_utc" for name in dated)}):
            yield from cells.unique("text", keep="first", maintain_order=True).iter_rows()

    def _all_numbers(self) -> Iterator[pl.DataFrame]:
        measured = {column.public_name for column in self._kind.columns if column.type in PLACES}
        return self._surveyed(measured | {name for name in self._layout.positions if "lmp" in name})
