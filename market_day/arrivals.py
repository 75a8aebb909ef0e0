"""Files that have arrived and await their answer, and how each is loaded or refused.

Each waits in a folder of `arrivals/` named for its time, so that a crash loses or doubles none.
"""

import contextlib
import shutil
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from intake import Arrival, ReadOptions, read_file
from intake.loading import Loaded, load_all
from intake.names import lse_key
from market.errors import InputError
from warehouse.store import Commit, Snapshot, Warehouse
from warehouse.store.disk import DamagedError, sha256_of_file

MESSAGE_SUFFIX = ".error.txt"

_STAMP = "%Y%m%dT%H%M%S.%fZ"
_SENDER, _ATTEMPTS = ".lse", ".attempts"
_MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Claim:
    folder: Path

    @property
    def arrival(self) -> Arrival:
        stamp, *_, suffix = self.folder.name.split("-")
        at = datetime.strptime(stamp, _STAMP).replace(tzinfo=UTC)
        return Arrival(f"inbox-{at:%Y%m%dT%H%M%SZ}-{suffix}", at)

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

    def release(self) -> None:
        shutil.rmtree(self.folder)


def claims(home: Path) -> list[Claim]:
    """In order of arrival."""
    return [Claim(folder) for folder in sorted((home / "arrivals").glob("*"))]


def claim(home: Path, path: Path, at: datetime, lse: str | None, position: int = 0) -> Claim:
    """Move a file that is on the warehouse's disk into the queue. Call it under the market day's lock."""
    folder = home / "arrivals" / f"{at.astimezone(UTC):{_STAMP}}-{position:06d}-{uuid.uuid4().hex[:6]}"
    folder.mkdir(parents=True)
    if lse:
        (folder / _SENDER).write_text(lse, encoding="utf-8", errors="replace")
    # Windows refuses to move a file that is still open for writing; it is taken next time.
    with contextlib.suppress(FileNotFoundError, PermissionError):
        path.rename(folder / path.name)
    return Claim(folder)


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
        if options.lse:
            require_own(warehouse.snapshot(), path, options, options.lse)
        return load_all(warehouse, path, options)
    except (OSError, DamagedError):
        # The disk's fault, not the file's.
        attempts.write_bytes(b"." * count)
        raise
    except Exception as error:
        # Whatever is wrong with one file, the others must not wait on it.
        return (
            []
            if _was_loaded(warehouse.snapshot(), claimed)
            else _refuse(warehouse, claimed, path, str(error))
        )


def require_own(snapshot: Snapshot, path: Path, options: ReadOptions, lse: str) -> None:
    """Whoever may send an LSE's bids must not bid for another."""
    with read_file(path, path.name, options, snapshot) as reading:
        if {lse_key(name) for name in reading.lses} - {lse_key(lse)}:
            raise InputError(
                f"{path.name}: it has another LSE's rows, and {lse} may send only its own. Take them out."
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
    warehouse.commit(
        lambda latest: (
            None
            if _refusal_of(latest, claimed)
            else Commit(action="refuse", read_commit=latest.number, by=claimed.lse or "inbox", detail=detail)
        )
    )
    # File systems count a name's bytes.
    target = warehouse.home / "rejected" / name.encode()[-200:].decode(errors="ignore")
    if target.exists() or target.is_symlink() or target.name.endswith(MESSAGE_SUFFIX):
        target = target.with_name(f"{uuid.uuid4().hex[:6]}-{target.name.replace(MESSAGE_SUFFIX, '.txt')}")
    warehouse.layout.write(target.with_name(target.name + MESSAGE_SUFFIX), f"{message}\n".encode())
    path.rename(target)
    return message
