"""Takes files from `inbox/`. Each is moved aside under its arrival time, so a crash loses or doubles none."""

import contextlib
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from assets.receipts import RECEIPTS
from intake import Arrival, ReadOptions, read_file
from intake.kinds.bids import RAW_BIDS
from intake.loading import Loaded, load_all
from intake.names import lse_key
from market.calendar import operating_day
from market.errors import InputError
from warehouse import clock
from warehouse.store import Snapshot, Warehouse
from warehouse.store.disk import DamagedError

_STAMP = "%Y%m%dT%H%M%S.%fZ"
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
MESSAGE_SUFFIX = ".error.txt"


@dataclass
class Intake:
    loaded: list[Loaded] = field(default_factory=list)
    rejections: list[str] = field(default_factory=list)


def dropped_files(home: Path) -> list[Path]:
    """Files in the inbox or in an LSE's folder within it, less programs' temporary ones."""
    inbox = home / "inbox"
    return [
        path
        for path in (*inbox.glob("*"), *inbox.glob("*/*"))
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(inbox).parts)
        and not path.name.lower().endswith(_UNFINISHED)
    ]


def settled_files(snapshot: Snapshot) -> list[tuple[float, Path]]:
    """Those that have stopped changing, oldest first, each with the time of its last change."""
    settled = []
    for path in dropped_files(snapshot.layout.home):
        with contextlib.suppress(FileNotFoundError):
            status = path.lstat()
            # A sender can set a file's modification time, but not the time that it last changed here.
            changed = max(status.st_ctime, status.st_mtime) if os.name == "nt" else status.st_ctime
            if time.time() - changed >= snapshot.settings.inbox_quiet_seconds:
                settled.append((changed, path))
    return sorted(settled)


def claims(home: Path) -> list[Path]:
    return sorted((home / "arrivals").glob("*"))


def take_in(warehouse: Warehouse) -> Intake:
    """Load every settled file. Its claim stays until `release`, so that after a crash it is handled again."""
    _claim(warehouse.snapshot())
    intake = Intake()
    for claim in claims(warehouse.home):
        for path in [path for path in claim.rglob("*") if not path.is_dir()]:
            at = datetime.strptime(claim.name.split("-")[0], _STAMP).replace(tzinfo=UTC)
            arrival = Arrival(f"inbox-{at:%Y%m%dT%H%M%SZ}-{claim.name.split('-')[-1]}", at)
            options = ReadOptions(lse=None if path.parent == claim else path.parent.name, arrival=arrival)
            try:
                if path.is_symlink():
                    raise InputError(f"{path.name}: it is a link. Drop the file itself.")
                if options.lse:
                    _require_own(warehouse.snapshot(), path, options, options.lse)
                intake.loaded += load_all(warehouse, path, options)
            except (OSError, DamagedError):
                raise
            except Exception as error:
                # Whatever is wrong with one file, the others must not wait on it.
                intake.rejections.append(str(error))
                _reject(warehouse, path, str(error))
    return intake


def release(home: Path) -> None:
    for claim in claims(home):
        shutil.rmtree(claim)


def rejected_files(home: Path) -> list[Path]:
    return sorted(path for path in (home / "rejected").glob("*") if not path.name.endswith(MESSAGE_SUFFIX))


def _claim(snapshot: Snapshot) -> None:
    home = snapshot.layout.home
    for position, (arrived, path) in enumerate(_arrivals(snapshot)):
        target = home / "arrivals" / f"{arrived:{_STAMP}}-{position:06d}-{uuid.uuid4().hex[:6]}"
        target /= path.relative_to(home / "inbox")
        target.parent.mkdir(parents=True)
        # Windows refuses to move a file that is still open for writing; it is taken next time.
        with contextlib.suppress(FileNotFoundError, PermissionError):
            path.rename(target)


def _arrivals(snapshot: Snapshot) -> Iterator[tuple[datetime, Path]]:
    """A file arrives with its last byte, even if nothing was running then, but never behind a receipt."""
    now = clock.now()
    for changed, path in settled_files(snapshot):
        # Windows keeps no time of arrival that the sender cannot set.
        is_unknown = os.name == "nt" or clock.is_simulated()
        arrived = now if is_unknown else min(now, datetime.fromtimestamp(changed, UTC))
        open_days = [
            day for day in snapshot.days(RECEIPTS) if day > operating_day(arrived - timedelta(days=1))
        ]
        yield max([arrived, *snapshot.read(RECEIPTS, open_days)["judged_at"].top_k(1)]), path


def _require_own(snapshot: Snapshot, path: Path, options: ReadOptions, lse: str) -> None:
    """Whoever may write to an LSE's folder must not bid for another, or approve an exception."""
    with read_file(path, path.name, options, snapshot) as reading:
        if reading.kind != RAW_BIDS.kind or {lse_key(name) for name in reading.lses} - {lse_key(lse)}:
            raise InputError(
                f"{path.name}: the folder inbox/{lse} takes only the bids of {lse}. "
                "Drop other files in inbox/ itself."
            )


def _reject(warehouse: Warehouse, path: Path, message: str) -> None:
    target = warehouse.home / "rejected" / path.name[-200:]
    if target.exists() or target.is_symlink():
        target = target.with_name(f"{uuid.uuid4().hex[:6]}-{target.name}")
    warehouse.layout.write(target.with_name(target.name + MESSAGE_SUFFIX), f"{message}\n".encode())
    path.rename(target)
