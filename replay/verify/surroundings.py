"""What lies around the log, and shows whether commits were taken off its end."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets import GRAPH
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from replay.verify.integrity import VerificationError
from warehouse import views
from warehouse.store import Snapshot
from warehouse.store.disk import Layout
from warehouse.store.log import read_commit

_JOURNAL_LINE = re.compile(r"([0-9]{9}) ([0-9a-f]{64})\n")
_RECEIPT_NAME = re.compile(r"receipt-([0-9]{6,18})-")


class Delivered(NamedTuple):
    """How far the outbox says that the log went."""

    marker: int
    # The last line of its journal: a commit and its hash.
    journal: tuple[int, str]
    newest_receipt: int


def delivered(layout: Layout) -> Delivered:
    """Read it before the log, which may grow meanwhile."""
    marker, journal = layout.home / "outbox.delivered", layout.home / "outbox.journal"
    text = marker.read_bytes().strip() if marker.exists() else b"0"
    if not text.isdigit() or len(text) > 18:
        raise VerificationError(f"{marker.name} was altered")
    lines = _JOURNAL_LINE.findall(journal.read_text(errors="replace")) if journal.exists() else []
    number, sha256 = lines[-1] if lines else (0, "")
    names = (_RECEIPT_NAME.match(path.name) for path in layout.home.glob("outbox/*/receipt-*"))
    return Delivered(
        int(text), (int(number), sha256), max((int(name[1]) for name in names if name), default=0)
    )


def require_no_rollback(snapshot: Snapshot, outbox: Delivered) -> None:
    """A `restore` commit owns up to one, and the receipts from before it may still lie in the outbox."""
    admitted = max((detail["delivered"] for _, _, detail in snapshot.details("restore")), default=0)
    number, sha256 = outbox.journal
    newest = max(outbox.marker, number, outbox.newest_receipt if outbox.newest_receipt > admitted else 0)
    if newest > snapshot.number:
        raise VerificationError(
            f"the log was rolled back: it ends at commit {snapshot.number}, "
            f"and the outbox has delivered commit {newest}"
        )
    if number and read_commit(snapshot.layout, number)[1] != sha256:
        raise VerificationError(
            f"the log was rewritten: its commit {number} is not the one that was delivered"
        )


def require_true_views(layout: Layout) -> None:
    if altered := views.altered(GRAPH, layout):
        raise VerificationError(
            f"{layout.database.name} was altered ({altered}); delete it, and any command writes it again"
        )


def stored_files(layout: Layout) -> set[Path]:
    """List them before the log is read, so that a commit made meanwhile leaves no orphan."""
    found = (*layout.home.glob("archive/*/*"), *layout.home.glob("tables/**/*.parquet"))
    return set(found) - set(views.placeholders(GRAPH, layout))


def orphans(snapshot: Snapshot, found: set[Path], committed: set[Path]) -> list[Path]:
    """The files that no commit names. Raises if one of them cannot be what a crash left."""
    left = sorted(path for path in found - committed if path.exists())
    names = {path.name for path in committed if path.suffix}
    for path in (path for path in left if path.suffix == ".parquet"):
        where = path.relative_to(snapshot.layout.home).as_posix()
        # The views find a part by its name, and take its day from its folder.
        if path.name in names:
            raise VerificationError(f"{where} copies a part's name, so that the views would show it too")
        source = max(_files_cited(path), default=0)
        if source > snapshot.number and not snapshot.details("restore"):
            raise VerificationError(
                f"the log was rolled back: it ends at commit {snapshot.number}, "
                f"and {where} was computed from file {source}"
            )
    return left


def is_telling(path: Path) -> bool:
    """These are written in the instant before their commit, so a crash seldom leaves one."""
    return not path.suffix or path.parent.parent.name in (POSTED_LIMITS.name, RECEIPTS.name)


def _files_cited(path: Path) -> Iterator[int]:
    try:
        rows = pl.scan_parquet(path.read_bytes()).select(pl.col("^.*file_ids?$")).collect()
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return
    for column in rows:
        highest = (column.explode() if column.dtype == pl.List else column).max()
        if isinstance(highest, int):
            yield highest
