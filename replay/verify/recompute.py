"""Recomputes each commit from the inputs that it read, and compares the result with what it stored.

Files are read again from the archive, and each result is recomputed from inputs that were themselves
replayed, so together the commits lead from the archived bytes to every verdict.
"""

from collections.abc import Iterator
from datetime import date

import msgspec
import polars as pl

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS, posted_rows
from assets.receipts import RECEIPTS, receipt_rows
from intake import INTAKE_VERSION, READABLE_VERSIONS, ReadOptions, read_file
from market.calendar import shift
from market.errors import InputError
from market.settings import Settings
from replay.verify.integrity import VerificationError
from warehouse.engine.asset import Asset, Inputs
from warehouse.engine.sources import Stored, errors_in, without
from warehouse.findings import FINDINGS
from warehouse.schema import Table
from warehouse.store import Commit, Snapshot
from warehouse.store.disk import sha256_of
from warehouse.store.snapshot import Entry


def commits_behind(snapshot: Snapshot, first: date, last: date) -> list[int]:
    """The commits that touch these days, or the earlier days that they rest on."""
    parts = snapshot.index.filter(pl.col("table_name").is_not_null())
    own = parts.filter(pl.col("day").is_between(first, last), pl.col("action") == "compute")[
        "commit"
    ].unique()
    used = {msgspec.json.encode(snapshot.commit(number).settings) for number in own}
    every_settings = [snapshot.settings, *(msgspec.json.decode(text, type=Settings) for text in used)]
    earliest = shift(
        first, min(_reach(asset, settings) for asset in GRAPH.assets.values() for settings in every_settings)
    )
    return (
        parts.filter(pl.col("day").is_between(earliest, last).fill_null(True))["commit"]
        .unique()
        .sort()
        .to_list()
    )


def digest(snapshot: Snapshot, first: date, last: date) -> str:
    """Return a hash of the commits that stored rows for these days and, by the chain, of all earlier ones."""
    stored = snapshot.index.filter(
        pl.col("day").is_between(first, last), pl.col("table_name") != FINDINGS.name
    )
    hashes = snapshot.index.filter(
        pl.col("table_name").is_null(), pl.col("commit").is_in(stored["commit"].implode())
    )
    return sha256_of(" ".join([str(first), str(last), *hashes["sha256"]]).encode())


def other_version(commit: Commit) -> str | None:
    """Describe the commit's rule version if it is not the installed one, or else return None."""
    if commit.action == "load":
        name, installed = "file intake", INTAKE_VERSION
    elif commit.action == "compute":
        name, installed = (
            commit.stage,
            GRAPH.assets[commit.stage].code_version if commit.stage in GRAPH.assets else "none",
        )
    else:
        return None
    if commit.rule_version == installed or (
        commit.action == "load" and commit.rule_version in READABLE_VERSIONS
    ):
        return None
    return (
        f"{name} rule version {commit.rule_version} (bidscreen {commit.code_version}); "
        f"version {installed} is installed"
    )


def replay(snapshot: Snapshot, commit: Commit) -> None:
    seen, after = snapshot.seen_by(commit.number), snapshot.until(commit.number)
    if commit.action == "load":
        _reread(seen, after, commit)
        return
    days = sorted({part.day for part in commit.parts if part.day})
    for table, rows in _recomputed(seen, after, commit, days):
        by_day = rows.partition_by("operating_day", as_dict=True)
        for day in days:
            entry = after.newest(table, day)
            if not _holds(after, table, [entry] if entry else [], by_day.get((day,), table.empty())):
                raise VerificationError(
                    f"revision {entry.revision if entry else 0} of {table.name} for {day} does not reproduce "
                    f"from its inputs (log/{snapshot.layout.commit(commit.number).name})"
                )


def _recomputed(
    seen: Snapshot, after: Snapshot, commit: Commit, days: list[date]
) -> Iterator[tuple[Table, pl.DataFrame]]:
    if commit.as_of is None or not days:
        return
    if commit.action == "compute":
        asset = GRAPH.assets[commit.stage]
        failed = errors_in(after.read(FINDINGS, days).filter(asset=asset.name))
        for table, rows in asset.compute(
            Inputs(asset, Stored(GRAPH, seen), days, commit.as_of)
        ).tables.items():
            yield table, without(rows, failed)
    elif commit.action == "post":
        yield (
            POSTED_LIMITS,
            posted_rows(seen, days[0], commit.as_of, commit.detail["by"], commit.detail["reason"]),
        )
    elif commit.action == "receipt":
        closing = commit.detail["closing"]
        yield (
            RECEIPTS,
            pl.concat(receipt_rows(seen, day, commit.as_of, is_closing=str(day) in closing) for day in days),
        )


def _reread(seen: Snapshot, after: Snapshot, commit: Commit) -> None:
    file = after.files[commit.number]
    options = msgspec.convert(file.detail["options"], ReadOptions)
    unmatched = {(part.table, part.day) for part in commit.parts if part.rows}
    try:
        with read_file(
            after.layout.archived(file.sha256), file.name, options, seen, version=commit.rule_version
        ) as reading:
            for table, day, rows in reading.parts():
                own = [
                    entry for entry in after.parts_by_day(table).get(day, ()) if entry.commit == commit.number
                ]
                if not _holds(after, table, own, table.conform(rows)):
                    raise VerificationError(_differs(table.name, day, file.name))
                unmatched.discard((table.name, day))
    except InputError as error:
        raise VerificationError(f"the archived {file.name} can no longer be read: {error}") from None
    for name, day in sorted(unmatched, key=str):
        if GRAPH.tables[name].kind:
            raise VerificationError(_differs(name, day, file.name))


def _holds(snapshot: Snapshot, table: Table, entries: list[Entry], rows: pl.DataFrame) -> bool:
    """Whether the parts hold these rows. A nullable column that was added since is not compared."""
    stored = snapshot.read_entries(table, entries).select(table.names)
    if stored.equals(rows):
        return True
    written = {name for entry in entries for name in snapshot.stored_columns(table, entry)}
    compared = [column.name for column in table.columns if column.name in written or not column.nullable]
    return stored.select(compared).equals(rows.select(compared))


def _differs(table: str, day: date | None, file: str) -> str:
    return f"the {table} rows{f' for {day}' if day else ''} do not reproduce from the archived {file}"


def _reach(asset: Asset, settings: Settings) -> int:
    """How many days back the asset's inputs go, through every asset before it (zero or less)."""
    return min(
        dep.window[0] + (_reach(upstream, settings) if (upstream := GRAPH.producer(dep)) else 0)
        for dep in asset.deps(settings)
    )
