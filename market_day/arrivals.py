"""Files that have arrived and await their answer, and how each is loaded or refused.

Each waits in a folder of `arrivals/` named for its time, so that a crash loses or doubles none.
"""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from intake import Arrival, ReadOptions
from intake.loading import Loaded, load_all, load_file
from intake.names import lse_key
from market.errors import InputError
from warehouse.store import Commit, Snapshot, Warehouse
from warehouse.store.disk import DamagedError, Layout, sha256_of_file, sync_folder

MESSAGE_SUFFIX = ".error.txt"

_STAMP = "%Y%m%dT%H%M%S.%fZ"
_SENDER, _BY, _ATTEMPTS = ".lse", ".by", ".attempts"
_HTTP = "http"
_MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Claim:
    folder: Path

    @property
    def arrival(self) -> Arrival:
        stamp, *marks, suffix = self.folder.name.split("-")
        at = datetime.strptime(stamp, _STAMP).replace(tzinfo=UTC)
        return Arrival(f"{_HTTP if _HTTP in marks else 'inbox'}-{at:%Y%m%dT%H%M%SZ}-{suffix}", at)

    @property
    def file(self) -> Path | None:
        """None once it has been refused and moved away."""
        inside = (path for path in self.folder.rglob("*") if not path.name.startswith("."))
        return next((path for path in inside if path.is_symlink() or not path.is_dir()), None)

    @property
    def lse(self) -> str | None:
        """Who sent it; None for the operator. Release 1.0.0 kept the name of the LSE's folder instead."""
        if (sender := self.folder / _SENDER).exists():
            return sender.read_text(encoding="utf-8")
        file = self.file
        return file.parent.name if file and file.parent != self.folder else None

    @property
    def by(self) -> str:
        """Whose token sent it; empty for a file from the inbox."""
        path = self.folder / _BY
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def release(self) -> None:
        shutil.rmtree(self.folder)


def claims(home: Path) -> list[Claim]:
    """In order of arrival."""
    return [Claim(folder) for folder in sorted((home / "arrivals").glob("*"))]


def claim(home: Path, path: Path, at: datetime, lse: str | None, position: int = 0) -> Claim:
    """Move a file that is on the warehouse's disk into the queue. Call it under the market day's lock."""
    folder = _folder(home, at, f"{position:06d}")
    folder.mkdir(parents=True)
    if lse:
        (folder / _SENDER).write_text(lse, encoding="utf-8", errors="replace")
    # Windows refuses to move a file that is still open for writing; it is taken next time.
    with contextlib.suppress(FileNotFoundError, PermissionError):
        path.rename(folder / path.name)
    return Claim(folder)


def upload_claim(home: Path, at: datetime, position: int) -> Claim:
    """The place in the queue that `receive` will give an upload."""
    return Claim(_folder(home, at, f"{position:09d}-{_HTTP}"))


def receive(layout: Layout, claimed: Claim, path: Path, name: str, lse: str, by: str) -> None:
    """Move an upload into the queue, whole and durably. It needs no lock, so no turn can delay it."""
    with layout.scratch() as draft:
        draft.mkdir()
        (draft / _SENDER).write_text(lse, encoding="utf-8", errors="replace")
        (draft / _BY).write_text(by, encoding="utf-8", errors="replace")
        path.rename(draft / name)
        for part in draft.iterdir():
            with part.open("r+b") as file:
                os.fsync(file.fileno())
        sync_folder(draft)
        claimed.folder.parent.mkdir(exist_ok=True)
        draft.rename(claimed.folder)
    layout.sync_folders(claimed.folder)


def _folder(home: Path, at: datetime, marks: str) -> Path:
    return home / "arrivals" / f"{at.astimezone(UTC):{_STAMP}}-{marks}-{uuid.uuid4().hex[:6]}"


def load(warehouse: Warehouse, claimed: Claim) -> list[Loaded] | str:
    """What was loaded, or why the file was refused. Doing it again after a crash changes nothing."""
    path, attempts = claimed.file, claimed.folder / _ATTEMPTS
    if path is None:
        return []
    if earlier := attempts.exists() and _refusal_of(warehouse.snapshot(), claimed):
        return _refuse(warehouse, claimed, path, earlier)
    only_kinds = ("bids",) if claimed.lse else ()
    options = ReadOptions(lse=claimed.lse, arrival=claimed.arrival, only_kinds=only_kinds)
    count = len(attempts.read_bytes()) if attempts.exists() else 0
    try:
        if count >= _MOST_ATTEMPTS and not _was_loaded(warehouse.snapshot(), claimed):
            raise InputError(f"{path.name}: reading it ended the process {count} times. Send it as CSV.")
        attempts.write_bytes(b"." * (count + 1))
        _require_readable(path)
        if not (lse := options.lse):
            return load_all(warehouse, path, options)
        return [
            load_file(
                warehouse,
                path,
                options,
                inspect=lambda read: require_own(path.name, read.lses, lse),
                by=claimed.by,
            )
        ]
    except (OSError, DamagedError):
        # The disk's fault, not the file's.
        attempts.write_bytes(b"." * count)
        raise
    except Exception as error:
        # Whatever is wrong with one file, the others must not wait on it.
        return give_up(warehouse, claimed, str(error))


def give_up(warehouse: Warehouse, claimed: Claim, message: str) -> list[Loaded] | str:
    """Refuse the file, unless it was loaded or refused before whatever went wrong."""
    path = claimed.file
    if path is None or _was_loaded(warehouse.snapshot(), claimed):
        return []
    return _refuse(warehouse, claimed, path, message)


def require_own(name: str, lses: Iterable[str], lse: str) -> None:
    """Whoever may send an LSE's bids must not bid for another."""
    if set(map(lse_key, lses)) - {lse_key(lse)}:
        raise InputError(
            f"{name}: it has another LSE's rows, and {lse} may send only its own. Take them out."
        )


def rejected_files(home: Path) -> list[Path]:
    return sorted(path for path in (home / "rejected").glob("*") if not path.name.endswith(MESSAGE_SUFFIX))


def _require_readable(path: Path) -> None:
    if path.is_symlink():
        raise InputError(f"{path.name}: it is a link. Drop the file itself.")
    try:
        path.open("rb").close()
    except PermissionError:
        raise InputError(f"{path.name}: its permissions do not let the operator read it.") from None


def _since_arrival(snapshot: Snapshot, action: str, claimed: Claim) -> list[dict[str, Any]]:
    # A day's margin, for a clock that has stepped back.
    before = snapshot.number_at(claimed.arrival.at - timedelta(days=1))
    return [detail for _, _, detail in snapshot.details(action, after=before)]


def _was_loaded(snapshot: Snapshot, claimed: Claim) -> bool:
    arrivals = (detail["options"].get("arrival", {}) for detail in _since_arrival(snapshot, "load", claimed))
    return any(arrival.get("submission_id") == claimed.arrival.submission_id for arrival in arrivals)


def _refusal_of(snapshot: Snapshot, claimed: Claim) -> str | None:
    refusals = _since_arrival(snapshot, "refuse", claimed)
    return next((r["message"] for r in refusals if r["submission_id"] == claimed.arrival.submission_id), None)


def _refuse(warehouse: Warehouse, claimed: Claim, path: Path, message: str) -> str:
    """Record the refusal, which the outbox sends on, and then set the file aside."""
    name, message = (text.encode(errors="replace").decode() for text in (path.name, message))
    sha256 = None
    with contextlib.suppress(PermissionError):
        sha256 = None if path.is_symlink() else sha256_of_file(path)
    detail = {
        "submission_id": claimed.arrival.submission_id,
        "arrived_at": claimed.arrival.at.isoformat(),
        "lse": claimed.lse,
        "name": name,
        "sha256": sha256,
        "message": message,
    }
    by = claimed.by or claimed.lse or "inbox"
    warehouse.commit(
        lambda latest: (
            None
            if _refusal_of(latest, claimed)
            else Commit(action="refuse", read_commit=latest.number, by=by, detail=detail)
        )
    )
    # File systems count a name's bytes.
    target = warehouse.home / "rejected" / name.encode()[-200:].decode(errors="ignore")
    if target.exists() or target.is_symlink() or target.name.endswith(MESSAGE_SUFFIX):
        target = target.with_name(f"{uuid.uuid4().hex[:6]}-{target.name.replace(MESSAGE_SUFFIX, '.txt')}")
    warehouse.layout.write(target.with_name(target.name + MESSAGE_SUFFIX), f"{message}\n".encode())
    path.rename(target)
    return message
