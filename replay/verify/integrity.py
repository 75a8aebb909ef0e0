"""Verifies every stored byte against the hash that the log recorded for it."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from assets import GRAPH
from market.errors import CheckFailedError
from warehouse import views
from warehouse.settings_file import read_settings
from warehouse.store import Commit, Entry, Snapshot, audit, index
from warehouse.store.disk import DamagedError, Layout, sha256_of_file
from warehouse.store.log import read_commit
from warehouse.store.segments import SCHEMA, rows_of


class VerificationError(CheckFailedError):
    def __init__(self, what: str) -> None:
        super().__init__(f"Verification failed: {what}.")


def log_name(number: int) -> str:
    return Layout(Path()).commit(number).as_posix()


def forged(commit: Commit, fault: str) -> VerificationError:
    """For a commit whose hashes are valid, and which bidscreen cannot have written."""
    return VerificationError(f"{log_name(commit.number)} ({commit.action}) {fault.rstrip('.')}")


def intact_log(layout: Layout) -> Snapshot:
    """Verify the log's chain of hashes, and return a snapshot built from the log alone, not the index."""
    stored = index.read(layout)
    if stored is None:
        fate = "altered" if layout.index.exists() else "deleted"
        raise VerificationError(
            f"log/{layout.index.name} was {fate}; any other command rebuilds it from the log"
        )
    numbers = [int(path.stem) for path in layout.index.parent.glob("*.json") if path.stem.isdigit()]
    recorded = dict(stored.head.rows().filter(pl.col("table_name").is_null())["commit", "sha256"].iter_rows())
    rows, previous = [SCHEMA.to_frame()], ""
    for number in range(1, max([stored.number, *numbers]) + 1):
        try:
            commit, sha256 = read_commit(layout, number)
        except DamagedError as error:
            raise VerificationError(error.what) from None
        if commit.number != number or recorded.get(number, sha256) != sha256:
            raise VerificationError(f"log/{layout.commit(number).name} was altered")
        if commit.previous != previous:
            raise VerificationError(f"log/{layout.commit(number - 1).name} was altered")
        rows.append(rows_of([(commit, sha256)]))
        previous = sha256
    whole = pl.concat(rows, rechunk=True)
    for path in audit.index_faults(layout, stored, whole):
        raise VerificationError(
            f"{layout.named(path)} was altered; delete log/index.parquet and log/index/, "
            "and any other command rebuilds them"
        )
    return Snapshot(layout, whole, read_settings(layout.home))


def verify_files(snapshot: Snapshot, progress: Callable[[int, int], None]) -> set[Path]:
    """Hash every archived file and stored part. Returns their paths."""
    layout = snapshot.layout
    expected: dict[Path, tuple[str, str]] = {}
    for file in snapshot.files.values():
        for item in (file.detail, *file.detail.get("attachments", ())):
            expected.setdefault(
                layout.archived(item["sha256"]), (item["sha256"], f"the archived {item['name']}")
            )
    parts = snapshot.where(pl.col("row_count") > 0)["table_name", *Entry._fields]
    entries = [(GRAPH.tables[name], Entry(*fields)) for name, *fields in parts.iter_rows()]
    for table, entry in entries:
        what = (
            f"revision {entry.revision} of {table.name}"
            if entry.revision
            else f"the {table.name} rows of {snapshot.files[entry.commit].name}"
        ) + (f" for {entry.day}" if entry.day else "")
        for path, sha256 in audit.files_of(snapshot, table, entry).items():
            expected.setdefault(path, (sha256, what))
    for done, (path, (sha256, what)) in enumerate(expected.items()):
        progress(done, len(expected))
        # The market may have replaced a revision since, and removed its whole file.
        if audit.was_removed(layout, path):
            continue
        if not path.is_file() or sha256_of_file(path) != sha256:
            fate = "altered" if path.exists() else "deleted"
            raise VerificationError(f"{what} was {fate} ({path.relative_to(layout.home).as_posix()})")
    for table, entry in entries:
        if entry.delta and not audit.is_true_delta(snapshot, table, entry):
            raise VerificationError(
                f"revision {entry.revision} of {table.name} for {entry.day} has a false delta"
            )
    _verify_placeholders(layout)
    return set(expected)


def _verify_placeholders(layout: Layout) -> None:
    for path in views.placeholders(GRAPH, layout):
        try:
            is_sound = not path.exists() or pl.read_parquet(path.read_bytes()).is_empty()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            is_sound = False
        if not is_sound:
            where = path.relative_to(layout.home).as_posix()
            raise VerificationError(f"{where} was altered; delete it, and any other command writes it again")
