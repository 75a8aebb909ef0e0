"""A warehouse folder: opening it, and the only ways to write to it."""

import contextlib
import getpass
import io
import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path

import polars as pl

from market.errors import InputError
from warehouse import clock
from warehouse.schema import Table
from warehouse.settings_file import read_settings
from warehouse.store import index as log_index
from warehouse.store import log
from warehouse.store.disk import DamagedError, Layout, copy_and_hash, sha256_of
from warehouse.store.log import Commit, Part
from warehouse.store.snapshot import Snapshot

FORMAT_VERSION = 1
HOME_VARIABLE = "BIDSCREEN_HOME"
_LOCK_WAIT_SECONDS = 600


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
        self._require_known_format()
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
                log_index.write(layout, log_index.SCHEMA.to_frame())
            layout.write(layout.format_file, json.dumps({"format_version": FORMAT_VERSION}).encode())
        return cls(home)

    def snapshot(self) -> Snapshot:
        """Everything committed so far, under the settings as they are now."""
        known = self._snapshot.index if self._snapshot else log_index.read(self.layout)
        index = log_index.caught_up(self.layout, log_index.SCHEMA.to_frame() if known is None else known)
        settings = read_settings(self.home)
        if self._snapshot is None:
            self._snapshot = Snapshot(self.layout, index, settings)
        elif index is not known or settings != self._snapshot.settings:
            self._snapshot = self._snapshot.followed_by(index, settings)
        return self._snapshot

    def archive(self, source: Path) -> str:
        """Keep a file byte for byte under its SHA-256, which is returned."""
        with self.layout.scratch() as draft:
            return self.layout.move_to_archive(draft, copy_and_hash(source, draft)).name

    def write_part(self, table: Table, day: date | None, rows: pl.DataFrame) -> Part:
        """Store rows under their hash. Nobody sees them until a commit names the part."""
        if rows.is_empty():
            return Part(table.name, day, 0)
        buffer = io.BytesIO()
        table.conform(rows).rechunk().write_parquet(buffer, compression="zstd", compression_level=1)
        content = buffer.getvalue()
        sha256 = sha256_of(content)
        self.layout.write(self.layout.part(table, day, sha256), content)
        return Part(table.name, day, rows.height, sha256)

    def write_parts(self, parts: Sequence[tuple[Table, date | None, pl.DataFrame]]) -> list[Part]:
        # Threads, because most of the time goes to waiting for the disk.
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(lambda part: self.write_part(*part), parts))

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
            self.layout.write(self.layout.commit(commit.number), log.encode(commit))
            # The commit stands even if this fails: the next command writes the index again.
            with contextlib.suppress(OSError):
                log_index.write(self.layout, self.snapshot().index)
            return commit

    def refresh_index(self) -> None:
        """Update an index that a crash left behind the log."""
        stored = log_index.read(self.layout)
        is_behind = stored is None or log_index.last_commit(stored) < self.snapshot().number
        if is_behind or log_index.is_outdated(self.layout):
            with self.lock():
                log_index.write(self.layout, self.snapshot().index)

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

    def _require_known_format(self) -> None:
        try:
            version = int(json.loads(self.layout.format_file.read_bytes())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise DamagedError("format.json was altered") from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"The warehouse in {self.home} has format {version}, and this bidscreen reads format "
                f"{FORMAT_VERSION}. Upgrade to a newer bidscreen; nothing was changed."
            )


def _commit_time(snapshot: Snapshot) -> datetime:
    """A clock that steps back must not change what was known earlier. A simulated one binds no real one."""
    now, earlier = clock.now(), snapshot.index
    if not clock.is_simulated():
        earlier = earlier.filter(~pl.col("simulated"))
    last: datetime = earlier["committed_at"][-1] if earlier.height else now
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
