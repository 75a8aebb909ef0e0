"""A copy of a warehouse as one commit left it, taken while the market runs."""

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from market.errors import InputError
from warehouse.engine.graph import Graph
from warehouse.store import audit
from warehouse.store.disk import DamagedError, Layout, copy_and_hash, publish, sync_folder
from warehouse.store.home import GRACE_COMMITS, Warehouse, remove_replaced
from warehouse.store.log import read_commit
from warehouse.store.snapshot import Snapshot

MARKER = "backup.txt"
# Copied by what the log names, or made anew from it.
_NOT_MIRRORED = {"log", "tables", "archive", "tmp", "format.json", "views.stamp", "bidscreen.duckdb", MARKER}
_PASSING = (".lock", ".db-wal", ".db-shm", ".db-journal", ".duckdb.wal")


def back_up(graph: Graph, warehouse: Warehouse, folder: Path, locks: Sequence[str]) -> Warehouse:
    """Copy into a new folder, or bring an earlier backup up to date. Returns the copy.

    Nearly everything is copied with no lock. Then `locks` hold the market still while what changed meanwhile
    is copied, so that the inbox, the arrivals and the outbox are those of the backup's last commit.
    """
    source, target = warehouse.layout, Layout(folder)
    _require_usable(warehouse, target)
    folder.mkdir(parents=True, exist_ok=True)
    sync_folder(folder.parent)
    target.write(folder / MARKER, f"`bidscreen backup` of {source.home}\n".encode(errors="replace"))
    start = _last_commit(target)
    # If this is cut short, an earlier backup must still open. A first one gets its format, and opens, last.
    if target.format_file.exists():
        target.write(target.format_file, source.format_file.read_bytes())
    copied = _copy_commits(graph, warehouse.snapshot(), target, start)
    # The outbox must never be ahead of the log, so an earlier backup's waits until the market is still.
    _mirror(source.home, target, skipped=_NOT_MIRRORED, only="dagster" if start else "")
    with contextlib.ExitStack() as held:
        for name in (*locks, "commit"):
            held.enter_context(warehouse.lock(name))
        _copy_commits(graph, warehouse.snapshot(), target, copied)
        # No result depends on Dagster's history, so the market does not wait for a second copy of it.
        _mirror(source.home, target, skipped={*_NOT_MIRRORED, "dagster"})
        target.write(target.format_file, source.format_file.read_bytes())
    copy = Warehouse(folder)
    copy.refresh_index()
    for number in range(start - GRACE_COMMITS, copy.snapshot().number - GRACE_COMMITS + 1):
        remove_replaced(copy.snapshot(), number)
    return copy


def _require_usable(warehouse: Warehouse, target: Layout) -> None:
    folder, home = target.home, warehouse.home
    if folder.is_relative_to(home) or home.is_relative_to(folder):
        raise InputError(f"{folder} and the warehouse lie within one another. Name a folder elsewhere.")
    if folder.exists() and not (folder / MARKER).exists() and any(p.name != "tmp" for p in folder.iterdir()):
        raise InputError(f"{folder} holds something other than a backup. Name a new or empty folder.")
    last = _last_commit(target)
    if last > warehouse.snapshot().number or (
        last and read_commit(target, last)[1] != read_commit(warehouse.layout, last)[1]
    ):
        raise InputError(f"{folder} holds commits that this warehouse lacks. Keep it, and name a new folder.")


def _last_commit(layout: Layout) -> int:
    return max((int(path.stem) for path in layout.index.parent.glob("[0-9]*.json")), default=0)


def _copy_commits(graph: Graph, snapshot: Snapshot, target: Layout, start: int) -> int:
    """The commits after `start`, each after its files. Returns the last one copied."""
    for number in range(start + 1, snapshot.number + 1):
        commit, sha256 = read_commit(snapshot.layout, number)
        files = {}
        if commit.action == "load":
            archived = (commit.detail, *commit.detail.get("attachments", ()))
            files = {snapshot.layout.archived(f["sha256"]): f["sha256"] for f in archived}
        for part in (part for part in commit.parts if part.rows):
            files |= audit.files_of(snapshot, graph.tables[part.table], part)
        for path, expected in (files | {snapshot.layout.commit(number): sha256}).items():
            _copy_checked(snapshot.layout, target, path, expected)
    return snapshot.number


def _copy_checked(source: Layout, target: Layout, path: Path, sha256: str) -> None:
    copy = target.home / source.named(path)
    if copy.exists():
        return
    with target.scratch() as draft:
        try:
            if copy_and_hash(path, draft) != sha256:
                raise DamagedError(f"{source.named(path)} was altered")
        except FileNotFoundError:
            if audit.was_removed(source, path):
                return
            raise DamagedError(f"{source.named(path)} was deleted") from None
        publish(draft, copy)
    target.sync_folders(copy)


def _mirror(home: Path, target: Layout, skipped: set[str], only: str = "") -> None:
    """All else in the folder, with its permissions: settings, keys, inbox, outbox and Dagster's history."""
    if only:
        skipped = {path.name for folder in (home, target.home) for path in folder.iterdir()} - {only}
    wanted = list(_contents(home, skipped))
    for gone in sorted(set(_contents(target.home, skipped)) - set(wanted), reverse=True):
        path = target.home / gone
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    changed = set()
    for name in wanted:
        with contextlib.suppress(FileNotFoundError):
            if _copy_changed(home / name, target.home / name, target):
                changed.add((target.home / name).parent)
    for folder in changed:
        sync_folder(folder)


def _contents(home: Path, skipped: set[str]) -> Iterator[Path]:
    """Each folder before what is in it. Links are listed and not followed."""
    for folder, folders, files in os.walk(home):
        within = Path(folder).relative_to(home)
        if not within.parts:
            folders[:], files = (
                [name for name in names if name not in skipped] for names in (folders, files)
            )
        is_own = not within.parts or within.parts[0] == "dagster"
        yield from (within / name for name in (*folders, *files) if not (is_own and name.endswith(_PASSING)))


def _copy_changed(path: Path, copy: Path, target: Layout) -> bool:
    status = path.lstat()
    if path.is_dir() and not path.is_symlink():
        is_new = not copy.is_dir()
        copy.mkdir(exist_ok=True)
        shutil.copymode(path, copy)
        return is_new
    is_database = path.suffix == ".db" and copy.is_relative_to(target.home / "dagster")
    kept = copy.lstat() if os.path.lexists(copy) and not is_database else None
    is_same = kept and (kept.st_size, kept.st_mtime_ns) == (status.st_size, status.st_mtime_ns)
    if is_same or not (path.is_symlink() or path.is_file()):
        return False
    with target.scratch() as folder:
        # Private, since the file may be a key.
        folder.mkdir(mode=0o700)
        draft = folder / "copy"
        if path.is_symlink():
            draft.symlink_to(path.readlink())
        elif is_database:
            _copy_database(path, draft)
        else:
            copy_and_hash(path, draft)
            shutil.copymode(path, draft)
            os.utime(draft, ns=(status.st_atime_ns, status.st_mtime_ns))
        publish(draft, copy)
    return True


def _copy_database(path: Path, copy: Path) -> None:
    """Through SQLite, since a plain copy of a database that is being written may not open."""
    try:
        with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as live:
            live.execute("VACUUM INTO ?", [str(copy)])
    except sqlite3.Error as error:
        raise InputError(f"{path} cannot be copied ({error}). Fix that and try again.") from None
