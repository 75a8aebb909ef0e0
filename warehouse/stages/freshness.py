"""Which days of which stages are missing or stale, judged from the log without reading any results."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import cache

import msgspec
import polars as pl

from market.calendar import FIRST_DAY, shift
from market.timeline import last_open_day
from warehouse.schema import Table
from warehouse.stages.graph import STAGES, producer
from warehouse.stages.stage import Input, Stage
from warehouse.store import Entry, Snapshot
from warehouse.store.disk import sha256_of


def table_read(snapshot: Snapshot, wanted: Input, day: date) -> Table:
    return wanted.pinned_by if wanted.pinned_by and snapshot.has_rows(wanted.pinned_by, day) else wanted.table


def failed_inspection(snapshot: Snapshot, wanted: Input, day: date) -> Entry | None:
    """The record of an input table's checks for the day, if any of them found an error."""
    stage = producer(wanted)
    record = snapshot.record(stage.name, day) if stage and stage.inspects else None
    return record if record and record.errors else None


class Freshness:
    def __init__(self, snapshot: Snapshot, as_of: datetime) -> None:
        self.snapshot = snapshot
        self.as_of = as_of
        self.last_day = last_open_day(as_of, snapshot.settings)
        self._settings = msgspec.json.encode(snapshot.settings.recorded(), order="sorted")
        # The same questions come up for every day whose window covers a day.
        self.inputs = cache(self._inputs)
        self.is_stale = cache(self._is_stale)
        self._marks = cache(self._day_marks)
        self._undated = cache(self._undated_rows)

    def fingerprint(self, stage: Stage, day: date, *, everything: bool = False) -> str:
        """A hash of all that the day's result depends on."""
        marks = [
            (self._undated_mark(wanted, day), [self._marks(wanted, read) for read in wanted.days_for([day])])
            for wanted in self.inputs(stage)
            if wanted.makes_stale or everything
        ]
        return sha256_of(msgspec.json.encode([stage.version, marks]) + self._settings)[:32]

    def has_stale_inputs(self, stage: Stage, day: date) -> bool:
        return any(self.is_stale(upstream, read) for upstream, read in self._upstream(stage, [day]))

    def revisions_read(self, stage: Stage, days: Iterable[date]) -> dict[str, dict[str, list[int]]]:
        """For the log: each input's revision, or its files' ids, day by day."""
        read: dict[str, dict[str, list[int]]] = {}
        for wanted in self.inputs(stage):
            for day in (None, *wanted.days_for(days)):
                table = table_read(self.snapshot, wanted, day) if day else wanted.table
                if entries := self.snapshot.entries(table, day):
                    numbers = [entry.revision or entry.commit for entry in entries]
                    read.setdefault(table.name, {})[str(day or "any day")] = numbers
        return read

    def plan(self, wanted: dict[Stage, set[date]]) -> dict[Stage, list[date]]:
        """The stale days among those wanted and all that they depend on, in the order to compute them."""
        needed = {stage: set(days) for stage, days in wanted.items()}
        plan = {}
        for stage in reversed(STAGES.values()):
            if stale := sorted(day for day in needed.get(stage, ()) if self.is_stale(stage, day)):
                plan[stage] = stale
                for upstream, day in self._upstream(stage, stale):
                    needed.setdefault(upstream, set()).add(day)
        return dict(reversed(plan.items()))

    def outstanding(self) -> dict[Stage, set[date]]:
        """Every missing or stale day, from the first partition to the last."""
        dated = self.snapshot.index.filter(pl.col("action") == "load")["day"].drop_nulls().unique()
        candidates: dict[Stage, set[date]] = {}
        for stage in STAGES.values():
            days = set(self.snapshot.index.filter(pl.col("stage") == stage.name)["day"].drop_nulls().unique())
            for wanted in self.inputs(stage):
                if wanted.drives:
                    upstream = producer(wanted)
                    filled = candidates[upstream] if upstream else set(self.snapshot.days(wanted.table))
                    if self.snapshot.has_rows(wanted.table, None):
                        filled = filled | set(dated)
                    first, last = wanted.window
                    days |= {shift(day, -offset) for day in filled for offset in range(first, last + 1)}
            candidates[stage] = {day for day in days if FIRST_DAY <= day <= self.last_day}
        stale = {
            stage: {day for day in days if self.is_stale(stage, day)} for stage, days in candidates.items()
        }
        return {stage: days for stage, days in stale.items() if days}

    def _inputs(self, stage: Stage) -> tuple[Input, ...]:
        return stage.inputs(self.snapshot.settings)

    def _is_stale(self, stage: Stage, day: date) -> bool:
        record = self.snapshot.record(stage.name, day)
        if record is None:
            driving = (wanted for wanted in self.inputs(stage) if wanted.drives)
            return day >= FIRST_DAY and any(self._may_have_rows(wanted, day) for wanted in driving)
        return (
            (record.valid_until is not None and record.valid_until <= self.as_of)
            or record.fingerprint != self.fingerprint(stage, day)
            or self.has_stale_inputs(stage, day)
        )

    def _upstream(self, stage: Stage, days: list[date]) -> list[tuple[Stage, date]]:
        return [
            (upstream, day)
            for wanted in self.inputs(stage)
            if (upstream := producer(wanted))
            for day in wanted.days_for(days)
            if table_read(self.snapshot, wanted, day) is wanted.table
        ]

    def _may_have_rows(self, wanted: Input, day: date) -> bool:
        upstream = producer(wanted) if wanted.table.kind is None else None
        if any(
            self.snapshot.has_rows(wanted.table, read) or (upstream and self.is_stale(upstream, read))
            for read in wanted.days_for([day])
        ):
            return True
        if wanted.unchecked or not self.snapshot.has_rows(wanted.table, None):
            return False
        return wanted.bearing is None or wanted.bearing(self._undated(wanted.table), day).height > 0

    def _day_marks(self, wanted: Input, day: date) -> str:
        table = table_read(self.snapshot, wanted, day)
        failed = failed_inspection(self.snapshot, wanted, day)
        marks = [
            entry.sha256 if table.kind is None else str(entry.commit)
            for entry in self.snapshot.entries(table, day)
        ]
        return " ".join([*marks, failed.sha256] if failed else marks)

    def _undated_mark(self, wanted: Input, day: date) -> str:
        entries = self.snapshot.entries(wanted.table, None)
        if not entries or wanted.bearing is None:
            return " ".join(str(entry.commit) for entry in entries)
        bearing = wanted.bearing(self._undated(wanted.table), day).drop("file_id", "line", strict=False)
        return sha256_of(bearing.sort(pl.all()).write_csv().encode()) if bearing.height else ""

    def _undated_rows(self, table: Table) -> pl.DataFrame:
        return table.newest(self.snapshot.read(table, []))
