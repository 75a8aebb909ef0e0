"""Writes postings and receipts to `outbox/`, one folder per LSE, from what the log says was given."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.reasons import RESCREEN
from assets.screening_results.tables import REJECTED_HOURS
from reports.receipts import hours_over, posting_csv, receipt_json, receipt_text
from warehouse.store import Commit, Snapshot, Warehouse
from warehouse.store.disk import sha256_of

_PLAIN_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9 _.-]{0,58}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)([. ].*)?", re.IGNORECASE)


def safe_name(text: str) -> str:
    """The text, if every system takes it as a file name; else its letters and a hash to keep it apart."""
    if _PLAIN_NAME.fullmatch(text) and not _WINDOWS_DEVICE.fullmatch(text):
        return text
    letters = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40]
    return f"{letters}~{sha256_of(text.encode())[:10]}"


def undelivered(snapshot: Snapshot) -> list[int]:
    """The commits whose files have yet to be written, as after a crash."""
    marker = _marker(snapshot)
    delivered = int(marker.read_text()) if marker.exists() else 0
    given = snapshot.index.filter(pl.col("action").is_in(["post", "receipt"]), pl.col("commit") > delivered)
    return given["commit"].unique().sort().to_list()


def deliver(warehouse: Warehouse) -> list[Path]:
    """Each file is written once, so an LSE may take its files away."""
    written = []
    with warehouse.lock("outbox"):
        snapshot = warehouse.snapshot()
        for number in undelivered(snapshot):
            commit, then = snapshot.commit(number), snapshot.until(number)
            for lse, name, text in (
                _postings(then, commit) if commit.action == "post" else _receipts(then, commit)
            ):
                written.append(warehouse.home / "outbox" / safe_name(lse) / name)
                warehouse.layout.write(written[-1], text.encode())
            warehouse.layout.write(_marker(snapshot), str(number).encode())
    return written


def _marker(snapshot: Snapshot) -> Path:
    return snapshot.layout.home / "outbox.delivered"


def _postings(snapshot: Snapshot, commit: Commit) -> Iterator[tuple[str, str, str]]:
    (part,) = commit.parts
    name = f"limits-{part.day}{f'-revision-{part.revision}' if part.revision > 1 else ''}.csv"
    posted = snapshot.read(POSTED_LIMITS, [part.day] if part.day else [])
    for (lse,), own in posted.group_by("lse", maintain_order=True):
        if (own["posted_at"] == commit.as_of).any():
            yield lse, name, posting_csv(own)


def _receipts(snapshot: Snapshot, commit: Commit) -> Iterator[tuple[str, str, str]]:
    days = [part.day for part in commit.parts if part.day]
    before = snapshot.until(commit.read_commit).read(RECEIPTS, days)
    given = (
        snapshot.read(RECEIPTS, days)
        .join(before, on=["operating_day", "lse", "zone", "sequence"], how="anti", maintain_order="left")
        .filter((pl.col("submission_id") != RESCREEN) | pl.col("reason").is_not_null())
        .sort("judged_at", "operating_day", "zone")
    )
    rejected_hours = snapshot.read(REJECTED_HOURS, days)
    for (lse,), own in given.group_by("lse", maintain_order=True):
        submissions = own.group_by("submission_id", "submitted_at", maintain_order=True)
        for position, ((submission, _), verdicts) in enumerate(submissions, 1):
            over = hours_over(rejected_hours, verdicts)
            name = f"receipt-{commit.number:06d}-{position}-{safe_name(submission.replace(':', ''))}"
            yield lse, f"{name}.json", receipt_json(verdicts, over)
            yield lse, f"{name}.txt", receipt_text(verdicts, over)
