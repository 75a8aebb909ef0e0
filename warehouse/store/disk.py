"""Where things lie in a warehouse folder, and how a file appears there whole or not at all."""

import contextlib
import errno
import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Protocol

from market.errors import CheckFailedError
from warehouse.schema import Table

_ABANDONED_AFTER_SECONDS = 24 * 3600


class DamagedError(CheckFailedError):
    def __init__(self, what: str) -> None:
        self.what = what
        super().__init__(
            f"The warehouse is damaged: {what}. Run `bidscreen verify`, and restore from a backup."
        )


class StoredPart(Protocol):
    """A `Part` or an `Entry`."""

    @property
    def day(self) -> date | None: ...
    @property
    def sha256(self) -> str: ...
    @property
    def revision(self) -> int: ...
    @property
    def delta(self) -> str: ...


@dataclass(frozen=True)
class Layout:
    home: Path

    @property
    def format_file(self) -> Path:
        return self.home / "format.json"

    @property
    def index(self) -> Path:
        return self.home / "log" / "index.parquet"

    @property
    def summary(self) -> Path:
        return self.home / "log" / "index" / "summary.json"

    def segment(self, first_commit: int) -> Path:
        return self.home / "log" / "index" / f"{first_commit:09d}.parquet"

    @property
    def database(self) -> Path:
        return self.home / "bidscreen.duckdb"

    def commit(self, number: int) -> Path:
        return self.home / "log" / f"{number:09d}.json"

    def archived(self, sha256: str) -> Path:
        return self.home / "archive" / sha256[:2] / sha256

    def folder(self, table: Table | str, day: date | None) -> Path:
        """A table may be given by name where there is a day."""
        name, is_daily = (table, day is not None) if isinstance(table, str) else (table.name, table.is_daily)
        return self.home.joinpath("tables", name, f"operating_day={day or 'NULL'}" if is_daily else "")

    def part(self, table: Table, day: date | None, sha256: str) -> Path:
        return self.folder(table, day) / f"{sha256}.parquet"

    def whole(self, table: Table | str, part: StoredPart) -> Path:
        """A file that will be removed is named for its revision too, so that no other part shares it."""
        return (
            self.folder(table, part.day)
            / f"{f'r{part.revision}-' if part.delta else ''}{part.sha256}.parquet"
        )

    def delta(self, table: Table, day: date | None, sha256: str) -> Path:
        return self.folder(table, day) / "deltas" / f"{sha256}.parquet"

    def named(self, path: Path) -> str:
        return path.relative_to(self.home).as_posix()

    def placeholder(self, table: Table) -> Path:
        return self.folder(table, None) / "empty.parquet"

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """A name for a file or folder, on the warehouse's own disk, that is gone afterwards."""
        path = self.home / "tmp" / uuid.uuid4().hex
        path.parent.mkdir(exist_ok=True)
        try:
            yield path
        finally:
            _remove(path)

    def sweep(self) -> None:
        """Remove what killed processes left behind."""
        for path in (self.home / "tmp").glob("*"):
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    _remove(path)

    def write(self, target: Path, content: bytes) -> None:
        """Once this returns, the file outlasts a power cut. So what is written in order survives in order."""
        self._put(target, content)
        self.sync_folders(target)

    def write_part(self, target: Path, content: bytes) -> None:
        """The folders above its own are shared by many parts, and are left to `sync_tables`."""
        self._put(target, content)
        sync_folder(target.parent)

    def sync_tables(self, names: Collection[str]) -> None:
        tables = self.home / "tables"
        for folder in (*(tables / name for name in names), tables, self.home) if names else ():
            if folder.is_dir():
                sync_folder(folder)

    def _put(self, target: Path, content: bytes) -> None:
        with self.scratch() as draft:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            publish(draft, target)

    def sync_folders(self, path: Path) -> None:
        """Every folder up to the warehouse, since any of them may be new, perhaps made by another process."""
        for folder in path.parents[: len(path.parts) - len(self.home.parts)]:
            sync_folder(folder)

    def move_to_archive(self, draft: Path, sha256: str) -> Path:
        """Also repairs an archived copy that is damaged."""
        target = self.archived(sha256)
        if draft != target and (not target.exists() or sha256_of_file(target) != sha256):
            publish(draft, target)
        self.sync_folders(target)
        return target


def publish(draft: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    # Windows refuses to replace a file during the moment that another process reads it.
    for pause in (0.02, 0.1, 0.5, 2):
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    draft.replace(target)


def sync_folder(folder: Path) -> None:
    # Windows cannot open a folder, and some network file systems refuse to sync one.
    if os.name == "nt":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def copy_and_hash(source: Path, target: Path) -> str:
    """Returns the SHA-256 of the bytes that were copied, whatever happens to the source meanwhile."""
    digest = hashlib.sha256()
    with source.open("rb") as original, target.open("wb") as copy:
        while block := original.read(1 << 20):
            digest.update(block)
            copy.write(block)
        copy.flush()
        os.fsync(copy.fileno())
    return digest.hexdigest()


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sha256_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
