"""Reads one file, whole or not at all, without touching the warehouse."""

import contextlib
import tempfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from pathlib import Path

import polars as pl

from intake.combining import ADDED_LINES
from intake.conversion import Conversion
from intake.faults import Problems
from intake.formats import Request, open_grid, tables_in
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.layout import Layout
from intake.names import LSE_NAMES
from intake.options import ReadOptions
from intake.recognition import header_score, recognize
from intake.settling import settled
from intake.spill import Spill
from intake.totals import may_be_total
from intake.versions import INTAKE_VERSION
from market.calendar import day_start, spans
from market.zones import MID_ATLANTIC
from warehouse.schema import Table
from warehouse.store import Snapshot


@dataclass(frozen=True)
class Reading:
    """A file that was read with no faults. Its rows are available until the `read_file` block ends."""

    kind: str
    warnings: list[str]
    # How many rows the kind's main table gets.
    rows: int
    days: list[date]
    zones: list[str]
    lses: list[str]
    # Spellings that no earlier file has given, each with its first line.
    new_lses: dict[str, int]
    _table: Table
    _stored_days: list[date | None]
    _spill: Spill
    # The fields that the file itself has.
    given: Collection[str] = ()

    def parts(self) -> Iterator[tuple[Table, date | None, pl.DataFrame]]:
        """Yield each table, day and its rows, which stay in the file's order."""
        for day in self._stored_days:
            rows = self._spill.read(day)
            yield self._table, day, rows[self._table.names]
            if self._table is RAW_ZONE_LOAD and (of_lses := rows.drop_nulls("lse")).height:
                yield RAW_LSE_LOAD, day, of_lses[RAW_LSE_LOAD.names]
            if "lines" in rows.columns and (added := rows.filter(pl.col("lines").list.len() > 1)).height:
                yield ADDED_LINES, day, added[ADDED_LINES.names].unique(maintain_order=True)
        if self.new_lses:
            yield LSE_NAMES, None, pl.DataFrame(list(self.new_lses.items()), LSE_NAMES.schema, orient="row")

    def in_words(self) -> str:
        zones = [zone for zone in self.zones if zone != MID_ATLANTIC]
        facts = [self.kind, f"{self.rows:,} {'row' if self.rows == 1 else 'rows'}"]
        for noun, names in (("LSE", self.lses), ("zone", zones)):
            if names:
                facts.append(f"{noun} {names[0]}" if len(names) == 1 else f"{len(names):,} {noun}s")
        facts += ["the Mid-Atlantic total"] * (MID_ATLANTIC in self.zones)
        if days := self.days:
            gaps = f" ({len(days)} days, with gaps)" if len(spans(days)) > 1 else ""
            facts.append(f"{days[0]} to {days[-1]}{gaps}" if len(days) > 1 else str(days[0]))
        return ", ".join(facts)

    def table(self, table: Table) -> pl.DataFrame:
        """All the rows for one table; none if the file does not fill it."""
        own = (table.conform(rows) for filled, _, rows in self.parts() if filled is table)
        return pl.concat([table.empty(), *own])


@contextlib.contextmanager
def read_file(
    path: Path,
    name: str,
    options: ReadOptions,
    snapshot: Snapshot,
    scratch: Path | None = None,
    *,
    version: str = INTAKE_VERSION,
    on_rows: Callable[[int], object] = lambda rows: None,
) -> Iterator[Reading]:
    """Read one table, or raise `RefusedFileError` with its faults. `name` is used only in messages.

    Large files spill to `scratch`, or the system's temporary folder. `on_rows` gets each batch's size.
    `version` is one of `READABLE_VERSIONS`.
    """
    with opened_request(name, options, snapshot, scratch, version) as request:
        problems, grid = request.problems, open_grid(path, request)
        problems.line_noun = grid.line_noun
        layout = recognize(grid, request, snapshot.settings)
        conversion = Conversion(grid, layout, request, snapshot)
        spill = Spill(request.scratch_file())
        for rows in conversion.batches():
            if problems.is_full:
                break
            if not problems.has_faults:
                spill.add(rows)
            on_rows(rows.height)
        conversion.finish()
        problems.refuse_if_faulty()
        yield _settled(spill, layout, conversion, request)


def list_tables(
    path: Path, name: str, options: ReadOptions, snapshot: Snapshot, scratch: Path | None = None
) -> tuple[list[ReadOptions], list[str]]:
    """The options with which `read_file` reads each table that the file may hold, and any warnings."""
    with opened_request(name, options, snapshot, scratch) as request:
        return tables_in(path, request), request.problems.warnings


@contextlib.contextmanager
def opened_request(
    name: str, options: ReadOptions, snapshot: Snapshot, scratch: Path | None, version: str = INTAKE_VERSION
) -> Iterator[Request]:
    if scratch:
        scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="bidscreen-", dir=scratch, ignore_cleanup_errors=True) as folder:
        problems, is_version_1 = Problems(options.label(name)), version == "1"
        # The top rows are scored to find the delimiter, and again to find the header.
        score = cache(
            partial(header_score, options=options, settings=snapshot.settings, is_version_1=is_version_1)
        )
        yield Request(
            options,
            Path(folder),
            problems,
            lambda cells: score(tuple(cells)),
            is_version_1,
        )


def _settled(spill: Spill, layout: Layout, conversion: Conversion, request: Request) -> Reading:
    """Settle each day's rows, and sum up the file."""
    kind, days, problems = layout.kind, spill.days(), request.problems
    if not days and conversion.has_totals:
        problems.refuse("it holds only RTO totals, and no zone", "Download it again with the zones selected.")
    count, names = 0, {"zone": set[str](), "lse": set[str]()}
    may_be_daily = kind.is_hourly and len(days) > 1 and "hour_ending" not in layout.given
    for day in list(days):
        rows = settled(read := spill.read(day), layout, conversion, request)
        if problems.is_full:
            break
        if rows.is_empty():
            days.remove(day)
            continue
        if rows is not read:
            spill.replace(day, rows)
        count += rows.height
        may_be_daily = bool(may_be_daily and day and rows["datetime_beginning_utc"].max() == day_start(day))
        for column in names.keys() & set(rows.columns):
            names[column].update(rows[column].drop_nulls().unique().to_list())
    problems.refuse_if_faulty()
    if not count:
        problems.refuse("it has no rows to load", " ".join(problems.warnings) or "Check the export.")
    if may_be_daily:
        problems.warn("Every row is for midnight, and was read as the day's first hour, not the whole day")
    if names["zone"] == {MID_ATLANTIC}:
        problems.warn("It holds no zone, only the Mid-Atlantic total, which was kept as MIDATL")
    zones, lses = sorted(names["zone"]), sorted(names["lse"])
    if not request.is_version_1:
        for total in set(filter(may_be_total, conversion.new_lses)) - names["lse"]:
            del conversion.new_lses[total]
    conversion.remark_on_names(zones, lses)
    dated = [day for day in days if day]
    return Reading(
        kind.name,
        problems.warnings,
        count,
        dated,
        zones,
        lses,
        conversion.new_lses,
        kind.table,
        days,
        spill,
        layout.given,
    )
