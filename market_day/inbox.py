"""Watches `inbox/`: which files are there, when each arrived, and whether it is complete."""

import contextlib
import os
import time
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from market_day import file_times
from warehouse import clock
from warehouse.store.disk import Layout, sha256_of_file

_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


class Sighting(msgspec.Struct, frozen=True):
    """A file in the inbox. Seconds are the machine's; `arrived` is on the market's clock."""

    arrived: datetime
    written_seconds: float
    changed_seconds: float
    sha256: str

    def seconds_to_settle(self, quiet_seconds: float) -> float:
        return max(0.0, quiet_seconds - max(0.0, time.time() - self.written_seconds))


class _Scan(msgspec.Struct):
    began_seconds: float = 0
    files: dict[str, Sighting] = {}


def dropped_files(home: Path) -> list[Path]:
    """Files in the inbox, at any depth, less hidden ones and programs' temporary ones."""
    found = []
    for folder, subfolders, names in os.walk(home / "inbox"):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        paths = (Path(folder, name) for name in names if not name.startswith((".", "~$")))
        found += [
            path
            for path in paths
            if not path.name.lower().endswith(_UNFINISHED) and (path.is_file() or path.is_symlink())
        ]
    return found


def scan(home: Path) -> dict[Path, Sighting]:
    """The files that nobody is writing, oldest first. Each is remembered, and keeps its arrival time."""
    memory, before = home / "inbox.seen", _Scan()
    with contextlib.suppress(OSError, msgspec.DecodeError):
        before = msgspec.json.decode(memory.read_bytes(), type=_Scan)
    now, found = _Scan(time.time()), {}
    for path in dropped_files(home):
        key = os.fsencode(path.relative_to(home)).hex()
        with contextlib.suppress(FileNotFoundError):
            if not file_times.is_open_for_writing(path):
                found[path] = now.files[key] = _sighting(path, before.files.get(key), before.began_seconds)
    with contextlib.suppress(OSError):
        if (home / "inbox").is_dir():
            Layout(home).write(memory, msgspec.json.encode(now))
    return dict(sorted(found.items(), key=lambda item: (item[1].arrived, item[1].written_seconds, item[0])))


def _sighting(path: Path, earlier: Sighting | None, last_scan_seconds: float) -> Sighting:
    status = path.lstat()
    changed = max(status.st_ctime, status.st_mtime) if os.name == "nt" else status.st_ctime
    if earlier and earlier.changed_seconds == changed:
        return earlier
    sha256 = ""
    with contextlib.suppress(PermissionError):
        sha256 = "" if path.is_symlink() else sha256_of_file(path)
    if earlier and sha256 and earlier.sha256 == sha256:
        return msgspec.structs.replace(earlier, changed_seconds=changed)
    # Whatever its times say, a file cannot be older than the last scan that did not find it so.
    written = changed if earlier else min(changed, max(file_times.last_byte_at(path), last_scan_seconds))
    # Windows keeps no time that the sender cannot set.
    is_unknown = os.name == "nt" or clock.is_simulated()
    arrived = clock.now() if is_unknown else min(clock.now(), datetime.fromtimestamp(written, UTC))
    return Sighting(arrived, written, changed, sha256)
