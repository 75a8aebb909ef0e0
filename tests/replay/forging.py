"""Writes commits as someone with access to the folder could: any content, with valid hashes."""

import io
import shutil

import polars as pl
from msgspec.structs import replace

from assets import GRAPH
from warehouse.store import Warehouse, log
from warehouse.store.disk import sha256_of


def forget_index(home):
    for path in (home / "log").glob("index*"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    Warehouse(home).refresh_index()


class Forger:
    def __init__(self, home):
        self.home, self.warehouse = home, Warehouse(home)
        self.snapshot = self.warehouse.snapshot()
        self.commits = [self.snapshot.commit(number) for number in range(1, self.snapshot.number + 1)]

    def last(self, what):
        """The newest commit of an action, an asset or a kind of file."""
        return next(c for c in reversed(self.commits) if what in (c.action, c.stage, c.detail.get("kind")))

    def rows(self, commit, table):
        part = next(part for part in commit.parts if part.table == table)
        entries = self.snapshot.parts_by_day(GRAPH.tables[table])[part.day]
        own = [entry for entry in entries if entry.commit == commit.number]
        return self.snapshot.read_entries(GRAPH.tables[table], own).select(GRAPH.tables[table].names)

    def with_rows(self, commit, table, rows, **fields):
        """The commit with other rows in the table's first part."""
        place, part = next((n, part) for n, part in enumerate(commit.parts) if part.table == table)
        sha256 = ""
        if rows.height:
            rows.write_parquet(content := io.BytesIO())
            sha256, layout = sha256_of(content.getvalue()), self.warehouse.layout
            layout.write(layout.part(GRAPH.tables[table], part.day, sha256), content.getvalue())
        parts = list(commit.parts)
        parts[place] = replace(part, rows=rows.height, sha256=sha256, **fields)
        return replace(commit, parts=parts)

    def accepting(self, commit, table="screening_results"):
        accepted = {"status": pl.lit("accepted"), "reason": pl.lit(None, pl.String)}
        return self.with_rows(commit, table, self.rows(commit, table).with_columns(**accepted))

    def following(self, commit):
        """The commit as it would be if it were made again now."""
        newest = {(part.table, c.stage, part.day): part.revision for c in self.commits for part in c.parts}
        parts = [
            replace(part, revision=part.revision and newest[part.table, commit.stage, part.day] + 1)
            for part in commit.parts
        ]
        head = self.commits[-1]
        return replace(
            commit,
            number=head.number + 1,
            read_commit=head.number,
            committed_at=head.committed_at,
            parts=parts,
        )

    def end_log_with(self, commit):
        """Puts it at its number, and removes all else that tells of later commits."""
        layout = self.warehouse.layout
        for later in self.commits[commit.number - 1 :]:
            layout.commit(later.number).unlink()
        kept = [*self.commits[: commit.number - 1], commit]
        named = {part.sha256 for each in kept for part in each.parts}
        for path in self.home.glob("tables/**/*.parquet"):
            if path.stem not in named:
                path.unlink()
        shutil.rmtree(self.home / "outbox", ignore_errors=True)
        for path in self.home.glob("outbox.*"):
            path.unlink()
        previous = log.read_commit(layout, commit.number - 1)[1] if commit.number > 1 else ""
        layout.write(layout.commit(commit.number), log.encode(replace(commit, previous=previous)))
        forget_index(self.home)
