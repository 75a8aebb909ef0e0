"""Turns each batch of a recognized file into rows of its table."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC
from functools import cache

import polars as pl

from intake.advice import ask_if_hours_begin
from intake.cells import Cells
from intake.dates import Dates
from intake.faults import Problems, quoted
from intake.formats import Grid, Request
from intake.hours import STAMPS
from intake.layout import Layout
from intake.margins import table_rows
from intake.names import TOTAL, find_zone, lse_key, squashed, stored_lses
from intake.numbers import PLACES, Numbers
from intake.pnodes import Pnodes
from intake.selection import Selection
from intake.time_zones import TimeZones
from intake.timing import Timing
from intake.units import Units
from intake.wide import long_form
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
        self.selection = Selection(grid, layout, options, problems)
        self._timing: Timing | None = None
        headings = {name: layout.name_of(at) for name, at in layout.positions.items()}
        self._cells = Cells(
            text=pl.DataFrame(),
            headings=headings,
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
            units=Units(options.unit, problems, is_power=layout.holds_power),
            time_zones=TimeZones({} if request.is_version_1 else headings, options.time_zone, problems),
            written=layout.written,
            positions=layout.positions,
            is_fine=bool(layout.parts),
            is_measured=kind.is_measured,
        )
        self.new_lses = self._cells.new_lses
        self.totalled = self._cells.totalled
        self.has_totals = False

    @property
    def step(self) -> int:
        """The minutes that a row covers, if it does not say."""
        return self._timing.step if self._timing else 60

    def batches(self) -> Iterator[pl.DataFrame]:
        for text in self._text(self._cells.problems):
            cells = replace(self._cells, text=text)
            if self._kind.has_hours and text.height:
                self._timing = self._timing or Timing(self._kind, cells)
                cells = self._timing.timed(cells, is_wide=bool(self._layout.hours_across))
            if cells.text.height:
                rows = self._kept(self._kind.rows(cells).rename(lambda name: name.removeprefix("_")))
                self._remark_on_hour_25(rows)
                yield self._stamped(self._timing.with_blocks_filled(rows) if self._timing else rows)

    def finish(self) -> None:
        """Report what only the whole file shows."""
        self.selection.finish()
        if not self._cells.is_version_1:
            layout = self._layout
            self._cells.units.finish(
                lambda: [*layout.written, *map(layout.columns.first_value, layout.left_out)]
            )
            ask_if_hours_begin(layout, self._cells.problems)
            self._cells.time_zones.finish()

    def _remark_on_hour_25(self, rows: pl.DataFrame) -> None:
        across = self._layout.hours_across
        if (
            across
            and "25" in self._layout.header[last := max(across)]
            and across[last].get("hour_ending") == "2*"
        ):
            self._cells.problems.warn_rows(
                rows.filter("is_duplicate_hour"),
                f"{quoted(self._layout.header[last])} was read as the second hour ending 2. If the day's "
                "hours are numbered in order, retract the file and load it again with --hours-in-order",
            )

    def remark_on_names(self, zones: Collection[str], lses: Collection[str]) -> None:
        """Warns where the file's names are likely not the ones that were meant."""
        problems, options = self._cells.problems, self._cells.options
        if options.zone and zones and find_zone(options.zone, self._cells.settings) not in zones:
            problems.warn(f"--zone {options.zone} was not used, since the file names its own zones")
        if options.lse and lses and lse_key(options.lse) not in map(lse_key, lses):
            problems.warn(f"--lse {options.lse} was not used, since the file names its own LSEs")
        # An LSE that sends its own bids is not told the names of others.
        if self.new_lses and not (options.only_kinds and options.lse):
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
            # A missing reading still holds its place in the repeated hour, and among an hour's parts.
            holds_place = pl.col("is_either_hour") | bool(self._layout.parts)
            is_kept = holds_place & (self._kind.is_measured and not self._cells.is_version_1)
            rows = rows.filter(pl.col(measure.name).is_not_null() | is_kept)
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
            details = self.selection.details(is_version_1=self._cells.is_version_1)
            text = long_form(self.selection.kept(batch), self._layout, details)
            yield text.drop(_STAMPED, strict=False) if self._arrival else text

    def _surveyed(self, fields: set[str]) -> Iterator[pl.DataFrame]:
        """Read these fields in a second pass over the file, to settle its date order or decimal mark."""
        for text in self._text(Problems(self._cells.problems.name)):
            for name in text.columns:
                if name in fields:
                    yield text.select("line", text=name).drop_nulls()

    def _all_dates(self) -> Iterator[tuple[int, str]]:
        dated = [column.name for column in self._kind.table.columns if column.type in (Type.DAY, Type.TIME)]
        for cells in self._surveyed({*STAMPS, "last_day", *dated, *(f"{name}_utc" for name in dated)}):
            yield from cells.unique("text", keep="first", maintain_order=True).iter_rows()

    def _all_numbers(self) -> Iterator[pl.DataFrame]:
        measured = {column.public_name for column in self._kind.columns if column.type in PLACES}
        return self._surveyed(measured | {name for name in self._layout.positions if "lmp" in name})
