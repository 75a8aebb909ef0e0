"""What the file system can tell about when a dropped file arrived, and whether it is still being written."""

import contextlib
import ctypes
import os
import signal
import struct
import sys
from pathlib import Path

# File times move in ticks of the kernel's clock.
_TICK_SECONDS = 0.005


def last_byte_at(path: Path) -> float:
    """The time of a file that nothing saw arrive.

    Its change time is no good alone, since `chmod` moves it, nor its modification time, which a sender can
    set. So it is the latest of its creation, its modification and its move into the folder.
    """
    status, folder_changed = path.lstat(), path.parent.stat().st_mtime
    created = _created_at(path)
    if created is None:
        entered = folder_changed
    elif abs(folder_changed - status.st_ctime) < _TICK_SECONDS and not _has_new_neighbour(
        path, folder_changed
    ):
        entered = status.st_ctime
    else:
        entered = created
    return min(status.st_ctime, max(entered, status.st_mtime))


def is_open_for_writing(path: Path) -> bool:
    """Whether an upload has stalled. Only Linux can tell, and only of writers on the same machine."""
    if sys.platform != "linux" or path.is_symlink():
        return False
    import fcntl

    with contextlib.suppress(OSError), path.open("rb") as file:
        # A lease is granted only if nobody is writing. The signal that breaks one must not end this process.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        try:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return not _is_remote(path)
    return False


def _is_remote(path: Path) -> bool:
    """A network file system refuses leases whether or not anyone is writing."""
    device = path.stat().st_dev
    mounts = Path("/proc/self/mountinfo").read_text().splitlines()
    own = (line for line in mounts if line.split()[2] == f"{os.major(device)}:{os.minor(device)}")
    return any(line.partition(" - ")[2].startswith(("nfs", "cifs", "smb")) for line in own)


def _has_new_neighbour(path: Path, time: float) -> bool:
    others = (_created_at(other) for other in path.parent.iterdir() if other != path)
    return any(created is not None and abs(created - time) < _TICK_SECONDS for created in others)


def _created_at(path: Path) -> float | None:
    if sys.platform != "linux":
        return getattr(path.lstat(), "st_birthtime", None)
    # Python has no statx, which is how Linux gives it.
    statx, found = getattr(ctypes.CDLL(None), "statx", None), ctypes.create_string_buffer(256)
    current_folder, no_follow, birth_time = -100, 0x100, 0x800
    if statx is None or statx(current_folder, os.fsencode(path), no_follow, birth_time, found):
        return None
    (given,), (seconds, nanoseconds) = struct.unpack_from("I", found, 0), struct.unpack_from("qI", found, 80)
    return float(seconds + nanoseconds / 1e9) if given & birth_time else None
