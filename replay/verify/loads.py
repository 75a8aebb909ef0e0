"""Reads a loaded file again from the archive."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from assets import GRAPH
from intake import ReadOptions, read_file
from replay.verify.comparing import Mismatch, mismatches
from replay.verify.integrity import forged
from replay.verify.versions import has_earlier_rule
from warehouse.schema import Table
from warehouse.store import Commit, Snapshot


def reread(seen: Snapshot, after: Snapshot, commit: Commit) -> Iterator[Mismatch]:
    detail, is_earlier_rule = commit.detail, has_earlier_rule(commit)
    path, options = after.layout.archived(detail["sha256"]), ReadOptions.from_log(detail["options"])
    unmatched = {(part.table, part.day) for part in commit.parts}

    def compared(table: Table, day: date | None, rows: pl.DataFrame) -> Iterator[Mismatch]:
        entries = after.parts_by_day(table).get(day, ())
        own = next((entry for entry in reversed(entries) if entry.commit == commit.number), None)
        return mismatches(after, table, day, own, table.conform(rows), is_earlier_rule=is_earlier_rule)

    with read_file(path, detail["name"], options, seen, version=commit.rule_version) as reading:
        if (reading.kind, path.stat().st_size) != (detail["kind"], detail["size"]):
            raise forged(commit, f"misstates the kind or size of the archived {detail['name']}")
        for table, day, rows in reading.parts():
            yield from compared(table, day, rows)
            unmatched.discard((table.name, day))
    for name, day in sorted(unmatched, key=str):
        yield from compared(GRAPH.tables[name], day, GRAPH.tables[name].empty())
