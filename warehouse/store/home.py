"""A warehouse folder: opening it, and the only ways to write to it."""

import contextlib
import getpass
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import TypeVar

import msgspec
import polars as pl

from market.errors import InputError
from warehouse import clock
from warehouse.schema import Table
from warehouse.settings_file import read_settings
from warehouse.store import deltas, log
from warehouse.store import index as log_index
from warehouse.store.disk import DamagedError, Layout, copy_and_hash, sha256_of, sync_folder
from warehouse.store.index import Index
from warehouse.store.log import Commit, Part
from warehouse.store.parts import PartReader
from warehouse.store.segments import SCHEMA, Entry
from warehouse.store.snapshot import Snapshot

FORMAT_VERSION = 2
HOME_VARIABLE = "BIDSCREEN_HOME"
_LOCK_WAIT_SECONDS = 600
_WRITERS = 4
# How many commits a replaced revision's whole file outlasts it by, for the sake of queries under way.
GRACE_COMMITS = 32

_Item = TypeVar("_Item")


def home_folder(given: str | os.PathLike[str] | None = None) -> Path:
    return Path(given or os.environ.get(HOME_VARIABLE) or "warehouse/data").expanduser().resolve()


class Warehouse:
    def __init__(self, home: Path) -> None:
        """Open an existing warehouse."""
        self.home = home
        self.layout = Layout(home)
        if not self.exists(home):
            raise InputError(
                f"There is no warehouse in {home}. Make one with `bidscreen load` or `bidscreen demo`, "
                f"or name yours with --home or {HOME_VARIABLE}."
            )
        self._format = self._known_format()
        self._reader = PartReader(self.layout)
        self._snapshot: Snapshot | None = None

    @staticmethod
    def exists(home: Path) -> bool:
        return Layout(home).format_file.is_file()

    @classmethod
    def create(cls, home: Path) -> "Warehouse":
        """Open the warehouse, making it first if there is none."""
        if not cls.exists(home):
            read_settings(home)
            home.mkdir(parents=True, exist_ok=True)
            layout = Layout(home)
            if not layout.index.exists():
                log_index.restore_segments(layout, log_index.write(layout, Index.of(SCHEMA.to_frame())))
            sync_folder(home.parent)
            _write_format(layout)
        return cls(home)

    def snapshot(self) -> Snapshot:
        """Everything committed so far, under the settings as they are now."""
        last = self._snapshot
        known = last.log if last else log_index.read(self.layout) or Index.of(SCHEMA.to_frame())
        index, settings = log_index.caught_up(self.layout, known), read_settings(self.home)
        if last is None or index is not known or settings != last.settings:
            last = self._snapshot = Snapshot(self.layout, index, settings, self._reader)
        return last

    def archive(self, source: Path) -> str:
        """Keep a file byte for byte under its SHA-256, which is returned."""
        with self.layout.scratch() as draft:
            return self.layout.move_to_archive(draft, copy_and_hash(source, draft)).name

    def write_part(self, table: Table, day: date | None, rows: pl.DataFrame) -> Part:
        """Store rows under their hash. Nobody sees them until a commit names the part."""
        if rows.is_empty():
            return Part(table.name, day, 0)
        content, sha256 = _encoded(table.conform(rows))
        self.layout.write_part(self.layout.part(table, day, sha256), content)
        return Part(table.name, day, rows.height, sha256)

    def write_revision(
        self, snapshot: Snapshot, table: Table, day: date, rows: pl.DataFrame, old: Entry | None
    ) -> Part:
        """Store a result's day as the revision after `old`, which must be the newest when it commits."""
        change = None
        if table.stores_deltas and old and old.row_count and rows.height:
            rows = table.conform(rows)
            change = deltas.between(snapshot.read_entries(table, [old]), rows)
        revision = old.revision + 1 if old else 1
        if change is None:
            return msgspec.structs.replace(self.write_part(table, day, rows), revision=revision)
        (content, sha256), (changes, delta) = _encoded(rows), _encoded(change)
        part = Part(table.name, day, rows.height, sha256, revision, delta=delta)
        self.layout.write_part(self.layout.delta(table, day, delta), changes)
        self.layout.write_part(self.layout.whole(table, part), content)
        self._reader.expect(table, sha256, rows)
        return part

    def write_parts(self, parts: Iterable[tuple[Table, date | None, pl.DataFrame]]) -> list[Part]:
        return in_threads(lambda part: self.write_part(*part), parts)

    def commit(self, decide: Callable[[Snapshot], Commit | None]) -> Commit | None:
        """Under the lock, let `decide` see the latest state and say what to commit, if anything."""
        with self.lock():
            snapshot = self.snapshot()
            commit = decide(snapshot)
            if commit is None:
                return None
            commit.number = snapshot.number + 1
            commit.code_version = code_version()
            commit.by = commit.by or login()
            commit.simulated = clock.is_simulated()
            commit.committed_at = _commit_time(snapshot)
            if snapshot.number:
                commit.previous = log.read_commit(self.layout, snapshot.number)[1]
            if self._format < FORMAT_VERSION:
                # All that format 1 wrote is valid as it is, so this one rename is the whole migration.
                _write_format(self.layout)
                self._format = FORMAT_VERSION
            self.layout.sync_tables({part.table for part in commit.parts if part.sha256})
            self.layout.write(self.layout.commit(commit.number), log.encode(commit))
            # The commit stands even if these fail: the next command writes the index again.
            with contextlib.suppress(OSError, DamagedError):
                self._write_index()
                remove_replaced(self.snapshot(), commit.number - GRACE_COMMITS)
            return commit

    def refresh_index(self) -> None:
        """Update an index that a crash left behind the log, or that an earlier release wrote."""
        stored = log_index.read(self.layout)
        if (
            stored is None
            or stored.number < self.snapshot().number
            or pl.read_parquet_schema(self.layout.index.read_bytes()) != SCHEMA
        ):
            with self.lock():
                self.snapshot().log.sealed.is_saved = False
                self._write_index()
        log_index.restore_segments(self.layout, self.snapshot().log)

    def _write_index(self) -> None:
        snapshot = self.snapshot()
        if (index := log_index.write(self.layout, snapshot.log)) is not snapshot.log:
            self._snapshot = Snapshot(self.layout, index, snapshot.settings, self._reader)

    @contextlib.contextmanager
    def lock(self, name: str = "commit") -> Iterator[None]:
        """The operating system holds the lock, so a killed process never leaves it stuck."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.home / f"{name}.lock", timeout=_LOCK_WAIT_SECONDS)
        try:
            lock.acquire(poll_interval=0.02)
        except Timeout:
            raise InputError(f"Another process has held {lock.lock_file} for ten minutes. Stop it.") from None
        try:
            yield
        finally:
            lock.release()

    def _known_format(self) -> int:
        try:
            version = int(json.loads(self.layout.format_file.read_bytes())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise DamagedError("format.json was altered") from None
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(
                f"The warehouse in {self.home} has format {version}, and this bidscreen reads formats "
                f"up to {FORMAT_VERSION}. Upgrade to a newer bidscreen; nothing was changed."
            )
        return version


def in_threads(write: Callable[[_Item], Part], items: Iterable[_Item]) -> list[Part]:
    """Much of a part's time goes to waiting for the disk. Only a few items are taken ahead."""
    pending: list[Future[Part]] = []
    with ThreadPoolExecutor(_WRITERS) as pool:
        for item in items:
            pending.append(pool.submit(write, item))
            if len(pending) > 2 * _WRITERS:
                pending[-2 * _WRITERS - 1].result()
    return [each.result() for each in pending]


def remove_replaced(snapshot: Snapshot, number: int) -> None:
    """Remove the whole files of the revisions that a commit replaced, where deltas give their rows."""
    for part in snapshot.commit(number).parts if number > 0 else ():
        for entry in snapshot.log.parts(part.table, part.day) if part.revision > 2 else ():
            if entry.delta and entry.revision == part.revision - 1:
                snapshot.layout.whole(part.table, entry).unlink(missing_ok=True)


def _write_format(layout: Layout) -> None:
    layout.write(layout.format_file, json.dumps({"format_version": FORMAT_VERSION}).encode())


def _encoded(rows: pl.DataFrame) -> tuple[bytes, str]:
    buffer = io.BytesIO()
    rows.rechunk().write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue(), sha256_of(buffer.getvalue())


def _commit_time(snapshot: Snapshot) -> datetime:
    """A clock that steps back must not change what was known earlier. A simulated one binds no real one."""
    now = clock.now()
    before = snapshot.last(pl.lit(True) if clock.is_simulated() else ~pl.col("simulated"))
    last: datetime = before["committed_at"] if before else now
    return now if now >= last else last + timedelta.resolution


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        # A container may run under a user id that has no name.
        return "unknown"


@cache
def code_version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("bidscreen")
    except PackageNotFoundError:
        return "uninstalled"
