"""What the UI says of every stored day, kept up to date from the newest commits alone.

Each summary is cached in the warehouse's dagster/ folder. A cache that is lost is worked out again.
"""

import contextlib
from datetime import date, datetime
from functools import cache
from typing import Self

import msgspec
import polars as pl
from msgspec import Struct

from assets import GRAPH
from market.calendar import days_between, operating_day, shift, spans
from market.deadlines import last_open_day
from market.settings import Settings
from warehouse import clock
from warehouse.engine.asset import Asset, Dep
from warehouse.engine.freshness import Freshness
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot
from warehouse.store.disk import sha256_of


def steps_in_order(settings: Settings) -> list[Asset]:
    """The assets that Dagster runs, with partitions. The other inputs are external assets there."""
    return [asset for asset in GRAPH.in_order(settings) if asset.withholds]


def position_of(snapshot: Snapshot, number: int) -> str:
    """A commit's number and time. The time tells it from another of that number, after a restore."""
    return f"{number} {snapshot.commit(number).committed_at}" if number else ""


def commit_at(snapshot: Snapshot, position: str) -> int:
    """0 if the log does not hold that commit."""
    number = int(position.partition(" ")[0] or 0)
    return number if number <= snapshot.number and position_of(snapshot, number) == position else 0


def changes_since(snapshot: Snapshot, number: int) -> pl.DataFrame:
    """A row for each table and day that later commits changed. A retraction changes those of its file."""
    rows = snapshot.since(number)
    columns = rows.select("commit", "action", "run_id", "stage", "table_name", "day", "row_count")
    retracted = [
        (commit, "retract", run_id, "", part.table, part.day, part.rows)
        for commit, run_id in rows.filter(action="retract").select("commit", "run_id").iter_rows()
        for part in snapshot.commit(snapshot.commit(commit).detail["file_id"]).parts
    ]
    is_shown = pl.col("table_name").is_not_null()
    return pl.concat([columns.filter(is_shown), pl.DataFrame(retracted, columns.schema, orient="row")])


class _Summary(Struct):
    position: str = ""

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        path = snapshot.layout.home / "dagster" / "summaries" / f"{cls.__name__.lower()}.json"
        try:
            summary = msgspec.json.decode(path.read_bytes(), type=cls)
        except (OSError, msgspec.MsgspecError):
            summary = cls()
        known = commit_at(snapshot, summary.position)
        summary = summary if known else cls()
        before = msgspec.json.encode(summary, order="deterministic")
        summary._add(snapshot, changes_since(snapshot, known))
        summary.position = position_of(snapshot, snapshot.number)
        if (after := msgspec.json.encode(summary, order="deterministic")) != before:
            with contextlib.suppress(OSError):
                snapshot.layout.write(path, after)
        return summary

    def _add(self, snapshot: Snapshot, changes: pl.DataFrame) -> None:
        raise NotImplementedError


class Extents(_Summary):
    """The first and last day of each table."""

    tables: dict[str, tuple[date, date]] = {}
    last_retraction: int = 0

    def _add(self, snapshot: Snapshot, changes: pl.DataFrame) -> None:
        dated = changes.drop_nulls("day").group_by("table_name")
        for name, first, last in dated.agg(first=pl.min("day"), last=pl.max("day")).iter_rows():
            known = self.tables.get(name, (first, last))
            self.tables[name] = min(first, known[0]), max(last, known[1])
        self.last_retraction = max(changes.filter(action="retract")["commit"], default=self.last_retraction)


class Failing(_Summary):
    """The stored days on which each check of each asset fails."""

    days: dict[str, dict[str, set[date]]] = {}

    def _add(self, snapshot: Snapshot, changes: pl.DataFrame) -> None:
        builds = changes.filter(table_name=FINDINGS.name).unique(["stage", "day"], keep="last")
        for (asset,), rebuilt in builds.partition_by("stage", as_dict=True).items():
            checks = {name: days - set(rebuilt["day"]) for name, days in self.days.get(asset, {}).items()}
            found = [
                snapshot.last_build(asset, day) for day in rebuilt.filter(pl.col("row_count") > 0)["day"]
            ]
            findings = snapshot.read_entries(FINDINGS, [built for built in found if built])
            for name, day in findings.select("check_name", "operating_day").unique().iter_rows():
                checks.setdefault(name, set()).add(day)
            self.days[asset] = {name: days for name, days in checks.items() if days}


class Outstanding(_Summary):
    """The days of each asset that `status` calls missing or stale."""

    days: dict[str, set[date]] = {}
    rules: str = ""
    judged_on: date | None = None

    def _add(self, snapshot: Snapshot, changes: pl.DataFrame) -> None:
        now, rules = clock.now(), rules_of(snapshot.settings)
        freshness = Freshness(GRAPH, snapshot, now)
        # A rule, or a row with no day such as a contract, can change any day.
        if rules != self.rules or changes["day"].has_nulls():
            self.days, found = {}, freshness.outstanding()
        else:
            affected = _affected(
                {*changes["day"].unique(), *self._overtaken(now, snapshot)}, snapshot.settings
            )
            self.days = {name: days - affected for name, days in self.days.items()}
            found = {
                asset: {day for day in days if _has_input(freshness, asset, day)}
                for asset, days in freshness.outstanding(affected).items()
            }
        for asset, days in found.items():
            self.days[asset.name] = self.days.get(asset.name, set()) | days
        self.rules, self.judged_on = rules, operating_day(now)

    def _overtaken(self, now: datetime, snapshot: Snapshot) -> list[date]:
        """Days that time alone may have changed: a deadline has passed, or the day has opened."""
        then, today = self.judged_on or operating_day(now), operating_day(now)
        open_days = last_open_day(now, snapshot.settings) - today
        return days_between(shift(min(then, today), -1), max(then, today) + open_days)


def _has_input(freshness: Freshness, asset: Asset, day: date) -> bool:
    """A standing offer serves every day, but `status` counts only days for which something was loaded."""
    snapshot = freshness.snapshot

    def is_filled(dep: Dep, read: date) -> bool:
        if upstream := GRAPH.producer(dep):
            return _has_input(freshness, upstream, read)
        loaded = (snapshot.parts_by_day(table).get(read) for table in GRAPH.tables.values() if table.kind)
        return snapshot.has_rows(dep.table, read) or (snapshot.has_rows(dep.table, None) and any(loaded))

    return bool(snapshot.last_build(asset.name, day)) or any(
        is_filled(dep, read) for dep in freshness.deps(asset) if dep.triggers for read in dep.days_for([day])
    )


def rules_of(settings: Settings) -> str:
    versions = [(asset.name, asset.code_version) for asset in GRAPH.assets.values()]
    return sha256_of(msgspec.json.encode([versions, settings.recorded()]))


def _affected(days: set[date], settings: Settings) -> set[date]:
    """The days, and all that read them through any chain of assets."""

    @cache
    def reads(asset: Asset) -> tuple[int, int]:
        windows = [(0, 0)]
        for dep in asset.deps(settings):
            first, last = reads(parent) if (parent := GRAPH.producer(dep)) else (0, 0)
            windows.append((dep.window[0] + first, dep.window[1] + last))
        return min(first for first, _ in windows), max(last for _, last in windows)

    firsts, lasts = zip(*map(reads, GRAPH.assets.values()), strict=True)
    return {
        day
        for first, last in spans(days)
        for day in days_between(shift(first, -max(lasts)), shift(last, -min(firsts)))
    }
