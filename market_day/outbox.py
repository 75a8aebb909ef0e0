"""Writes the answers to `outbox/`, one folder per LSE, and keeps track of which commits have been sent.

`outbox.delivered` has the number of the last one. `outbox.journal` has each one's hash too, since after a
restore the log reuses numbers.
"""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from market_day.answers import Answer, answering_commits, answers_of
from market_day.folders import safe_name
from warehouse.store import Commit, Snapshot, Warehouse
from warehouse.store.log import read_commit

_LINE_BYTES = len(f"{0:09d} {'0' * 64}\n")


def undelivered(snapshot: Snapshot) -> list[int]:
    """The commits whose files have yet to be written, as after a crash."""
    return answering_commits(snapshot, after=_last_delivered(snapshot))


def is_ahead_of_log(snapshot: Snapshot) -> bool:
    """Whether answers were sent from commits that the log no longer holds, as after a restore."""
    return any(not _holds(snapshot, line) for line in itertools.islice(_journal(snapshot), 1)) or (
        _marked(snapshot) > snapshot.number
    )


def deliver(warehouse: Warehouse) -> list[Answer]:
    """Each file is written once, so an LSE may take its files away."""
    sent = []
    with warehouse.lock("outbox"):
        snapshot = warehouse.snapshot()
        if is_ahead_of_log(snapshot):
            # An earlier restore may have been undone by this one, so the whole journal counts.
            numbers = (int(line[:9]) for line in _journal(snapshot) if line[:9].isdigit())
            detail = {"delivered": max([_marked(snapshot), *numbers]), "kept": _last_delivered(snapshot)}
            warehouse.commit(
                lambda latest: Commit(action="restore", read_commit=latest.number, detail=detail)
            )
            _mark(snapshot, detail["kept"])
        for number in undelivered(snapshot):
            for answer in answers_of(snapshot, number):
                _write(
                    warehouse, warehouse.home / "outbox" / safe_name(answer.lse) / answer.name, answer.text
                )
                sent.append(answer)
            _mark(snapshot, number)
    return sent


def _write(warehouse: Warehouse, path: Path, text: str) -> None:
    """A file from before a restore may have the same name, and is never replaced."""
    content = text.encode()
    others = (path.with_stem(f"{path.stem}-reissued-{number}") for number in itertools.count(1))
    free = next(p for p in itertools.chain([path], others) if not p.exists() or p.read_bytes() == content)
    warehouse.layout.write(free, content)


def _last_delivered(snapshot: Snapshot) -> int:
    lines = _journal(snapshot)
    if (newest := next(lines, None)) is None:
        return min(_marked(snapshot), snapshot.number)
    held = (int(line.split()[0]) for line in itertools.chain([newest], lines) if _holds(snapshot, line))
    return min(_marked(snapshot), next(held, 0))


def _marked(snapshot: Snapshot) -> int:
    with contextlib.suppress(FileNotFoundError, ValueError):
        return int((snapshot.layout.home / "outbox.delivered").read_text())
    return 0


def _mark(snapshot: Snapshot, number: int) -> None:
    with (snapshot.layout.home / "outbox.journal").open("ab") as journal:
        journal.truncate(journal.tell() - journal.tell() % _LINE_BYTES)
        journal.write(_line(snapshot, number))
    snapshot.layout.write(snapshot.layout.home / "outbox.delivered", str(number).encode())


def _line(snapshot: Snapshot, number: int) -> bytes:
    return f"{number:09d} {read_commit(snapshot.layout, number)[1] if number else '0' * 64}\n".encode()


def _holds(snapshot: Snapshot, line: bytes) -> bool:
    number = int(line[:9]) if line[:9].isdigit() else -1
    return 0 <= number <= snapshot.number and _line(snapshot, number) == line


def _journal(snapshot: Snapshot) -> Iterator[bytes]:
    """Its lines, newest first."""
    with contextlib.suppress(FileNotFoundError), (snapshot.layout.home / "outbox.journal").open("rb") as file:
        for index in reversed(range(file.seek(0, os.SEEK_END) // _LINE_BYTES)):
            file.seek(index * _LINE_BYTES)
            yield file.read(_LINE_BYTES)
