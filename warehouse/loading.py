"""Puts a file into the warehouse, whole or not at all, and withdraws one that should not be there."""

import hashlib
import itertools
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from market.calendar import spans
from market.errors import InputError
from warehouse.intake import INTAKE_VERSION, Reading, ReadOptions, read_file
from warehouse.intake.faults import Findings
from warehouse.intake.formats import require_small_file
from warehouse.intake.kinds import KINDS
from warehouse.intake.names import lse_key, stored_lses
from warehouse.store import Commit, Part, Snapshot, SourceFile, Warehouse
from warehouse.store.disk import publish, sha256_of_file

Guard = Callable[[Snapshot], object]
_PARTS_AT_ONCE = 8
_AS_IT_IS = ReadOptions()


@dataclass(frozen=True)
class Loaded:
    file_id: int
    kind: str
    rows: int
    days: list[date]
    # False if the same bytes had been loaded with the same options, so that nothing changed.
    is_new: bool
    warnings: list[str]
    summary: str


@dataclass(frozen=True)
class _Upload:
    """A private copy of a file, which is what gets both read and archived."""

    copy: Path
    name: str
    sha256: str
    options: ReadOptions
    attachments: Sequence[Path] = ()
    guard: Guard | None = None
    on_rows: Callable[[int], object] = field(default=lambda rows: None)


def load_file(
    warehouse: Warehouse,
    path: Path,
    options: ReadOptions = _AS_IT_IS,
    *,
    name: str | None = None,
    attachments: Sequence[Path] = (),
    guard: Guard | None = None,
    on_rows: Callable[[int], object] = lambda rows: None,
) -> Loaded:
    """`attachments` are archived beside the file. `guard` sees the latest state under the lock, and may raise."""
    name = Path(name or path).name.encode(errors="replace").decode()
    require_small_file(path, Findings(name))
    with warehouse.layout.scratch() as folder:
        folder.mkdir()
        copy = folder / "copy"
        upload = _Upload(copy, name, _copy(path, copy), options, attachments, guard, on_rows)
        while (loaded := _attempt(warehouse, upload)) is None:
            pass
        return loaded


def retract(warehouse: Warehouse, file_id: int, reason: str) -> list[date]:
    """Withdraw a file's rows, which stay on record. Returns the days that they were for."""

    def decide(snapshot: Snapshot) -> Commit:
        if file_id not in snapshot.files:
            raise InputError(f"There is no file {file_id}. List them with `bidscreen files`.")
        if file_id in snapshot.retractions:
            raise InputError(f"File {file_id}, {snapshot.files[file_id].name}, is already retracted.")
        return Commit(
            action="retract", read_commit=snapshot.number, detail={"file_id": file_id, "reason": reason}
        )

    warehouse.commit(decide)
    return _contents(warehouse.snapshot(), file_id)[1]


def _attempt(warehouse: Warehouse, upload: _Upload) -> Loaded | None:
    """None if another load got in between in a way that calls for a second look."""
    seen = warehouse.snapshot()
    if earlier := _loaded_before(seen, upload):
        label = f"{_label(upload)}: already loaded as file {earlier.file_id}; nothing changed."
        rows, days = _contents(seen, earlier.file_id)
        return Loaded(earlier.file_id, earlier.detail["kind"], rows, days, False, [], label)
    scratch = upload.copy.parent
    with read_file(
        upload.copy, upload.name, upload.options, seen, scratch, on_rows=upload.on_rows
    ) as reading:
        parts, pending = list[Part](), reading.parts()
        while some := list(itertools.islice(pending, _PARTS_AT_ONCE)):
            parts += warehouse.write_parts(some)
    detail: dict[str, Any] = {
        "name": upload.name,
        "sha256": upload.sha256,
        "size": upload.copy.stat().st_size,
        "kind": reading.kind,
        "options": upload.options.recorded(),
        "warnings": reading.warnings,
    }

    def decide(latest: Snapshot) -> Commit | None:
        has_moved = latest.number != seen.number
        if has_moved and (_loaded_before(latest, upload) or _any_stored(reading.new_lses, latest)):
            return None
        if upload.guard:
            upload.guard(latest)
        detail["attachments"] = [
            {"name": path.name, "sha256": warehouse.archive(path)} for path in upload.attachments
        ]
        archived = warehouse.layout.archived(upload.sha256)
        if not archived.exists() or sha256_of_file(archived) != upload.sha256:
            publish(upload.copy, archived)
        return Commit(
            action="load",
            read_commit=seen.number,
            rule_version=INTAKE_VERSION,
            settings=seen.settings.recorded(),
            detail=detail,
            parts=parts,
        )

    if (commit := warehouse.commit(decide)) is None:
        return None
    summary = f"{_label(upload)}: {_found(reading)} (file {commit.number})."
    return Loaded(commit.number, reading.kind, reading.rows, reading.days, True, reading.warnings, summary)


def _copy(path: Path, target: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as original, target.open("wb") as copy:
        while block := original.read(1 << 20):
            digest.update(block)
            copy.write(block)
        copy.flush()
        os.fsync(copy.fileno())
    return digest.hexdigest()


def _loaded_before(snapshot: Snapshot, upload: _Upload) -> SourceFile | None:
    wanted = (upload.sha256, upload.options.recorded(), None)
    files = snapshot.files.values()
    return next(
        (file for file in files if (file.sha256, file.detail["options"], file.retracted_at) == wanted), None
    )


def _any_stored(lses: Iterable[str], snapshot: Snapshot) -> bool:
    return not stored_lses(snapshot).keys().isdisjoint(map(lse_key, lses))


def _contents(snapshot: Snapshot, file_id: int) -> tuple[int, list[date]]:
    table = KINDS[snapshot.files[file_id].detail["kind"]].table
    parts = snapshot.index.filter(pl.col("commit") == file_id, pl.col("table_name") == table.name)
    return int(parts["row_count"].sum()), sorted(parts["day"].drop_nulls())


def _label(upload: _Upload) -> str:
    return upload.name + "".join(
        f" [{part}]" for part in (upload.options.member, upload.options.sheet) if part
    )


def _found(reading: Reading) -> str:
    facts = [reading.kind, f"{reading.rows:,} {'row' if reading.rows == 1 else 'rows'}"]
    for noun, names in (("LSE", reading.lses), ("zone", reading.zones)):
        if names:
            facts.append(f"{noun} {names[0]}" if len(names) == 1 else f"{len(names):,} {noun}s")
    if days := reading.days:
        gaps = f" ({len(days)} days, with gaps)" if len(spans(days)) > 1 else ""
        facts.append(f"{days[0]} to {days[-1]}{gaps}" if len(days) > 1 else str(days[0]))
    return ", ".join(facts)
