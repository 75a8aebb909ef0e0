"""A synthetic past: the commits of one real live day, repeated for as many earlier days as are wanted."""

import io
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import msgspec
import polars as pl
from msgspec.structs import replace

from assets import GRAPH
from market.calendar import shift
from warehouse.engine.sources import chunks
from warehouse.schema import Table
from warehouse.store import Commit, Part, Snapshot, Warehouse, index, log
from warehouse.store.disk import sha256_of
from warehouse.store.segments import rows_of

# The old days end this long before the real one, beyond the reach of any look-back.
GAP_DAYS = 60


def write_old_log(
    home: Path, real: Snapshot, after: int, day_count: int, with_files: Collection[Table]
) -> None:
    """Repeats the real commits after `after`. Only the tables `with_files` get their whole files."""
    warehouse, number, previous = Warehouse.create(home), 0, ""
    indexed = warehouse.snapshot().log
    commits = [real.commit(each) for each in range(after + 1, real.number + 1)]
    kept = {
        part: real.read_entries(table, [entry])
        for table in with_files
        for part in (part for commit in commits for part in commit.parts if part.table == table.name)
        for entry in real.parts_by_day(table)[part.day]
        if entry.revision == part.revision
        and (not entry.delta or entry == real.parts_by_day(table)[part.day][-1])
    }
    for back in range(GAP_DAYS + day_count, GAP_DAYS, -1):
        earlier, written = timedelta(days=back), []
        for commit in commits:
            number += 1
            old = replace(
                commit,
                number=number,
                read_commit=number - 1,
                previous=previous,
                # As in a real log. A commit on the real clock looks back for the last such commit.
                simulated=False,
                committed_at=commit.committed_at and commit.committed_at - earlier,
                as_of=commit.as_of and commit.as_of - earlier,
                detail=_moved_detail(commit.detail, back),
                parts=[_moved(warehouse, part, back, kept.get(part)) for part in commit.parts if part.day],
            )
            warehouse.layout.commit(number).write_bytes(content := log.encode(old))
            written.append((old, previous := sha256_of(content)))
        # Indexed as they are written, since reading a million files again takes minutes.
        indexed = index.extended(warehouse.layout, indexed, rows_of(written))
    index.write(warehouse.layout, indexed)
    (home / "outbox.delivered").write_text(str(number))


def mark_as_reported(home: Path) -> None:
    """As if Dagster had followed the old days as they came. Its own history of them is not made up."""
    from pipelines import summaries
    from pipelines.instance import events
    from pipelines.instance.storage import instance_of

    snapshot = Warehouse(home).snapshot()
    position = summaries.position_of(snapshot, snapshot.number)
    with instance_of(home) as instance:
        events.remember(instance, "position", position)
    summaries.Extents.of(snapshot)
    failing = msgspec.json.encode(summaries.Failing(position=position))
    snapshot.layout.write(home / "dagster/summaries/failing.json", failing)


def write_backfilled(home: Path, live: Snapshot, tables: Collection[Table]) -> None:
    """The same newest rows, as a backfill stores them: one revision a day, and a month to a commit."""
    warehouse = Warehouse.create(home)

    def parts(table: Table, days: list[date]) -> Iterator[Part]:
        return (warehouse.write_revision(live, table, day, live.read(table, [day]), None) for day in days)

    for table in tables:
        for days in chunks(live.days(table)):
            commit = Commit(action="compute", stage=table.name, parts=list(parts(table, days)))
            warehouse.commit(lambda _, commit=commit: commit)


def _moved(warehouse: Warehouse, part: Part, back: int, rows: pl.DataFrame | None) -> Part:
    day = shift(part.day or date.max, -back)
    if rows is None:
        return replace(part, day=day, sha256=_other(part.sha256, back), delta=_other(part.delta, back))
    buffer = io.BytesIO()
    rows.with_columns(operating_day=pl.lit(day)).write_parquet(
        buffer, compression="zstd", compression_level=1
    )
    moved = replace(part, day=day, sha256=sha256_of(buffer.getvalue()), delta=_other(part.delta, back))
    warehouse.layout.write(warehouse.layout.whole(GRAPH.tables[part.table], moved), buffer.getvalue())
    return moved


def _moved_detail(detail: dict[str, Any], back: int) -> dict[str, Any]:
    if "sha256" in detail:
        return detail | {"sha256": _other(detail["sha256"], back)}
    named = (key for key in ("closing", "closed") if key in detail)
    return detail | {
        key: [str(shift(date.fromisoformat(day), -back)) for day in detail[key]] for key in named
    }


def _other(sha256: str, back: int) -> str:
    return sha256 and sha256_of(f"{sha256}{back}".encode())
