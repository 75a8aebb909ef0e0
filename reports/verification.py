"""Says what `verify` established about a warehouse, and what it could not."""

from collections.abc import Iterator
from datetime import datetime

import polars as pl

from assets import GRAPH
from replay.history import setting_changes
from replay.verify.comparing import Mismatch
from replay.verify.digest import uncovered_retractions
from replay.verify.integrity import log_name
from replay.verify.recompute import Difference
from replay.verify.surroundings import is_telling
from replay.verify.whole import Verification
from reports.rows import cell_text
from reports.wording import count, day_spans, listing
from warehouse.engine.freshness import Freshness
from warehouse.public import public
from warehouse.store.log import read_commit

_ROWS_SHOWN = 10


def summary(result: Verification, now: datetime, *, with_every_row: bool) -> Iterator[str]:
    snapshot = result.snapshot
    yield f"Intact: {count(result.file_count, 'stored file')} and the log match their hashes."
    earlier = (
        f" {result.by_earlier_rules:,} of them had an earlier rule version, and today's gives the same rows."
    )
    yield (
        f"Reproduced: {count(result.reproduced, 'commit')}, from the archived files with the settings of "
        f"their time.{earlier if result.by_earlier_rules else ''}"
    )
    yield from difference_lines(result.differences, None if with_every_row else _ROWS_SHOWN)
    yield from _cautions(result, now)
    if snapshot.number:
        head, sha256 = read_commit(snapshot.layout, snapshot.number)
        yield f"The log's head is commit {head.number}, with SHA-256 {sha256}."
        # Later commits can be dated before a simulated one, or at the same time.
        time = None if head.simulated else head.committed_at
        when = f"--as-of {time.isoformat()}" if time else f"--at-commit {head.number}"
        yield f"To get this digest again later: bidscreen verify {result.first} {result.last} {when}"


def changed_rows(mismatch: Mismatch) -> Iterator[str]:
    """Each row by its key, with the values that differ."""
    key = [name for name in mismatch.table.key if name in mismatch.stored.columns]
    stored, recomputed = (_by_key(rows, key) for rows in (mismatch.stored, mismatch.recomputed))
    for name in {**stored, **recomputed}:
        old, new = stored.get(name), recomputed.get(name)
        if old is None or new is None:
            change = (
                "not stored, but today's rule gives it" if old is None else "today's rule does not give it"
            )
        else:
            change = "; ".join(
                f"{column} is {old[column]}, and today's rule gives {new[column]}"
                for column in old
                if old[column] != new[column]
            )
        yield f"{mismatch.table.name} {name}: {change or 'differs beyond the digits shown'}"


def _by_key(rows: pl.DataFrame, key: list[str]) -> dict[str, dict[str, str]]:
    shown = [
        {name: cell_text(name, value) or "empty" for name, value in row.items()}
        for row in public(rows).iter_rows(named=True)
    ]
    names = public(rows.select(*dict.fromkeys(["operating_day"] * ("operating_day" in rows) + key))).columns
    return {", ".join(row[name] for name in names if row[name] != "empty"): row for row in shown}


def difference_lines(differences: list[Difference], most: int | None) -> Iterator[str]:
    groups: dict[tuple[str, str, str], list[Difference]] = {}
    for each in differences:
        groups.setdefault((each.rule, each.version, each.change), []).append(each)
    for (rule, version, change), group in groups.items():
        yield f"NOT reproduced: {count(len(group), 'commit')} by version {version} of {rule}. {change}"
        rows = [
            f"  {row} ({log_name(each.commit)})"
            for each in group
            for mismatch in each.mismatches
            for row in changed_rows(mismatch)
        ]
        yield from rows[:most]
        if most and len(rows) > most:
            yield f"  and {count(len(rows) - most, 'more row')}; --strict lists them all."


def _cautions(result: Verification, now: datetime) -> Iterator[str]:
    snapshot = result.snapshot
    for number, before, after in result.settings:
        if changes := setting_changes(before, after):
            yield f"Settings from commit {number}: {'; '.join(changes)}."
    if result.simulated:
        yield f"Simulated: {count(len(result.simulated), 'commit')} had their time set by BIDSCREEN_NOW."
    if result.backdated:
        yield f"Backdated: commit {listing(map(str, result.backdated))}, to before the commit that it read."
    for number, _, detail in snapshot.details("restore"):
        yield (
            f"Rolled back: commit {number} says that answers sent after commit {detail['kept']}, up to "
            f"{detail['delivered']}, are no longer in the log."
        )
    if numbers := uncovered_retractions(snapshot, result.first, result.last):
        yield (
            f"Not in the digest: release 1.0.0's retraction in commit {listing(map(str, numbers))}. "
            "Keep the log's head too."
        )
    freshness = Freshness(GRAPH, snapshot, now)
    builds = snapshot.index.filter(pl.col("day").is_between(result.first, result.last), action="compute")
    built = builds.select("stage", "day").unique().rows()
    if stale := {day for stage, day in built if freshness.is_stale(GRAPH.assets[stage], day)}:
        yield f"Stale: the inputs, settings or rules of {day_spans(stale)} have changed since."
    if result.has_unverified_views:
        yield "Not verified: bidscreen.duckdb is from another folder or release, and cannot be written here."
    if result.orphans:
        telling = [
            path.relative_to(snapshot.layout.home).as_posix() for path in result.orphans if is_telling(path)
        ]
        yield f"Orphans: no commit names {count(len(result.orphans), 'file')}, as after a crash or rollback."
        if telling:
            yield f"  A crash seldom leaves these, so test your newest receipt: {listing(telling, 3)}"
