"""Puts a file into the warehouse, whole or not at all, and withdraws one that should not be there."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import msgspec

from intake import INTAKE_VERSION, Reading, ReadOptions, RefusedFileError, read_file
from intake.faults import NoTableError, Problems, quoted
from intake.formats import require_small_file
from intake.kinds import KINDS
from intake.names import lse_key, stored_lses
from intake.reading import list_tables
from market.errors import InputError
from warehouse.store import Commit, Snapshot, SourceFile, Warehouse
from warehouse.store.disk import copy_and_hash

Guard = Callable[[Snapshot], object]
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


@dataclass
class _Upload:
    """A private copy of a file, so that the bytes that are read are the bytes that are archived."""

    path: Path
    scratch: Path
    name: str
    sha256: str
    on_rows: Callable[[int], object]
    attachments: Sequence[Path] = ()
    guard: Guard | None = None
    inspect: Callable[[Reading], object] | None = None
    by: str = ""


@dataclass(frozen=True)
class _Draft:
    """A table that is written but not yet committed. `commit` is None if it was loaded before."""

    options: ReadOptions
    loaded: Loaded
    commit: Commit | None = None
    new_lses: Sequence[str] = ()


def load_file(
    warehouse: Warehouse,
    path: Path,
    options: ReadOptions = _AS_IT_IS,
    *,
    name: str | None = None,
    attachments: Sequence[Path] = (),
    guard: Guard | None = None,
    inspect: Callable[[Reading], object] | None = None,
    by: str = "",
    on_rows: Callable[[int], object] = lambda rows: None,
) -> Loaded:
    """Load a file that holds one table.

    `attachments` are archived with it. `inspect` gets what was read, and `guard` the latest snapshot under
    the lock; either may raise. `by` is who the log names, if not the login.
    """
    with _uploaded(warehouse, path, name, on_rows) as upload:
        upload = replace(upload, attachments=attachments, guard=guard, inspect=inspect, by=by)
        return _load(warehouse, upload, [options], [])[0]


def load_all(
    warehouse: Warehouse,
    path: Path,
    options: ReadOptions = _AS_IT_IS,
    *,
    name: str | None = None,
    on_rows: Callable[[int], object] = lambda rows: None,
) -> list[Loaded]:
    """Load every table in a file, each under its own file id. If one is refused, none is loaded."""
    with _uploaded(warehouse, path, name, on_rows) as upload:
        tables, warnings = list_tables(
            upload.path, upload.name, options, warehouse.snapshot(), upload.scratch
        )
        return _load(warehouse, upload, tables, warnings)


def file_named(snapshot: Snapshot, text: str) -> SourceFile:
    """Find a file by its id, or by a name that only one unretracted file has."""
    files = snapshot.files.values()
    named = [file for file in files if str(file.file_id) == text.strip()] or [
        file for file in files if file.name == Path(text).name
    ]
    if not named:
        raise InputError(f"There is no file {quoted(text)}. List them with `bidscreen files`.")
    standing = [file for file in named if not file.retracted_at] or named[-1:]
    if len(standing) > 1:
        ids = ", ".join(str(file.file_id) for file in standing)
        raise InputError(f"Files {ids} are all named {quoted(text)}. Give the id of one.")
    return standing[0]


def retract(warehouse: Warehouse, file_id: int, reason: str) -> list[date]:
    """Withdraw a file's rows, without deleting them, and return the days that they were for."""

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


@contextlib.contextmanager
def _uploaded(
    warehouse: Warehouse, path: Path, name: str | None, on_rows: Callable[[int], object]
) -> Iterator[_Upload]:
    name = Path(name or path).name.encode(errors="replace").decode()
    require_small_file(path, Problems(name))
    with warehouse.layout.scratch() as folder:
        folder.mkdir()
        yield _Upload(folder / "copy", folder, name, copy_and_hash(path, folder / "copy"), on_rows)


def _load(
    warehouse: Warehouse, upload: _Upload, tables: Sequence[ReadOptions], warnings: list[str]
) -> list[Loaded]:
    done: list[Loaded] = []
    while tables:
        drafts = _drafts(warehouse, upload, tables, warnings)
        tables = [draft.options for draft in drafts]
        for draft in drafts:
            if (loaded := _commit(warehouse, upload, draft)) is None:
                break
            done.append(loaded)
            tables = tables[1:]
            # Another writer committed first, so the later drafts assumed wrong file ids: redo them.
            if loaded.file_id != draft.loaded.file_id:
                break
    return done


def _drafts(
    warehouse: Warehouse, upload: _Upload, tables: Sequence[ReadOptions], warnings: list[str]
) -> list[_Draft]:
    """Read each table as if the earlier ones were loaded, since it may use their LSEs and locations."""
    seen, drafts = warehouse.snapshot(), list[_Draft]()
    refusals: list[RefusedFileError] = []
    for options in tables:
        try:
            drafts.append(_draft(warehouse, upload, options, seen))
        except RefusedFileError as refusal:
            refusals.append(refusal)
        else:
            if len(tables) > 1 and (commit := drafts[-1].commit):
                seen = seen.with_commit(msgspec.structs.replace(commit, number=seen.number + 1))
    faulty = [refusal for refusal in refusals if not isinstance(refusal, NoTableError)]
    if len(tables) == 1 and refusals:
        raise refusals[0]
    if faulty or not drafts:
        raise InputError(
            "\n".join([*map(str, (faulty or refusals)[:10]), f"Nothing in {upload.name} was loaded."])
        )
    if new := [draft for draft in drafts if draft.commit]:
        new[0].loaded.warnings.extend(
            [*warnings, *(f"{note.name} was left out: {note.faults[0]}" for note in refusals)]
        )
    return drafts


def _draft(warehouse: Warehouse, upload: _Upload, options: ReadOptions, seen: Snapshot) -> _Draft:
    label = options.label(upload.name)
    if earlier := _loaded_before(seen, upload.sha256, options):
        summary = f"{label}: already loaded as file {earlier.file_id}; nothing changed."
        if seen.commit(earlier.file_id).rule_version != INTAKE_VERSION:
            summary += " An earlier release read it; to have it read again, retract it first."
        rows, days = _contents(seen, earlier.file_id)
        return _Draft(
            options, Loaded(earlier.file_id, earlier.detail["kind"], rows, days, False, [], summary)
        )
    with read_file(
        upload.path, upload.name, options, seen, upload.scratch, on_rows=upload.on_rows
    ) as reading:
        if upload.inspect:
            upload.inspect(reading)
        parts = warehouse.write_parts(reading.parts())
    commit = Commit(
        action="load",
        read_commit=seen.number,
        by=upload.by,
        rule_version=INTAKE_VERSION,
        settings=seen.settings.recorded(),
        detail={
            "name": upload.name,
            "sha256": upload.sha256,
            "size": upload.path.stat().st_size,
            "kind": reading.kind,
            "options": options.recorded(),
        },
        parts=parts,
    )
    summary = f"{label}: {reading.in_words()}"
    loaded = Loaded(
        seen.number + 1, reading.kind, reading.rows, reading.days, True, reading.warnings, summary
    )
    return _Draft(options, loaded, commit, list(reading.new_lses))


def _commit(warehouse: Warehouse, upload: _Upload, draft: _Draft) -> Loaded | None:
    """Commit the draft. Returns None if a concurrent load means that the file must be read again."""
    if (commit := draft.commit) is None:
        return draft.loaded

    def decide(latest: Snapshot) -> Commit | None:
        if latest.number != commit.read_commit and (
            _loaded_before(latest, upload.sha256, draft.options)
            or not stored_lses(latest).keys().isdisjoint(map(lse_key, draft.new_lses))
        ):
            return None
        if upload.guard:
            upload.guard(latest)
        commit.detail["warnings"] = draft.loaded.warnings
        commit.detail["attachments"] = [
            {"name": path.name, "sha256": warehouse.archive(path)} for path in upload.attachments
        ]
        upload.path = warehouse.layout.move_to_archive(upload.path, upload.sha256)
        return commit

    if warehouse.commit(decide) is None:
        return None
    return replace(
        draft.loaded, file_id=commit.number, summary=f"{draft.loaded.summary} (file {commit.number})."
    )


def _loaded_before(snapshot: Snapshot, sha256: str, options: ReadOptions) -> SourceFile | None:
    wanted = (options.recorded(), None)
    same_bytes = snapshot.files_of(sha256)
    return next((file for file in same_bytes if (file.detail["options"], file.retracted_at) == wanted), None)


def _contents(snapshot: Snapshot, file_id: int) -> tuple[int, list[date]]:
    table = KINDS[snapshot.files[file_id].detail["kind"]].table
    parts = [part for part in snapshot.commit(file_id).parts if part.table == table.name]
    return sum(part.rows for part in parts), sorted(part.day for part in parts if part.day)
