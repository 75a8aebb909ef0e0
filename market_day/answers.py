"""What each commit tells the LSEs: postings, receipts, refusals and exception decisions.

They come from the log alone, so they can be made again at any time. None names another LSE. Programs take
every `.json` file in an outbox for a receipt, so the other answers are `.jsonl`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import polars as pl

from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.reasons import DEMAND_BID_TYPES, RESCREEN
from assets.screening_results.submissions import SUBMISSION_NAME
from assets.screening_results.tables import REJECTED_HOURS
from intake.kinds.bids import RAW_BIDS
from intake.kinds.terms import EXCEPTIONS
from market_day.folders import others_named, safe_name
from reports import notices
from reports.receipts import Receipt, hours_over, posting_csv
from reports.rows import as_json
from warehouse.public import public
from warehouse.schema import Table
from warehouse.signing import Signer
from warehouse.store import Commit, Snapshot

# By the first word of the file's name.
_DOCUMENTS = {"limits": "posting", "receipt": "receipt", "refusal": "refusal", "exception": "decision"}


@dataclass(frozen=True)
class Answer:
    """One file for an LSE's outbox."""

    lse: str
    name: str
    text: str
    # The submission that it answers, if any.
    submission_id: str | None = None
    # Its bid file came in under BIDSCREEN_NOW, whether or not it was answered so.
    has_simulated_file: bool = False

    @property
    def is_signed(self) -> bool:
        """A `.txt` only says in words what its signed copy holds."""
        return not self.name.endswith(".txt")

    @property
    def commit(self) -> int:
        """The commit that gave a receipt or a refusal."""
        return int(self.name.split("-")[1])

    @property
    def is_refusal(self) -> bool:
        return self.name.startswith("refusal-")


def answering_commits(snapshot: Snapshot, after: int) -> list[int]:
    later = snapshot.since(after)
    given = later.filter(
        pl.col("action").is_in(["post", "receipt", "refuse"]) | (pl.col("table_name") == EXCEPTIONS.name)
    )
    bid_files = later.filter(table_name=RAW_BIDS.name)["commit"].unique()
    arrived = (number for number in bid_files if "arrival" in snapshot.commit(number).detail["options"])
    return sorted({*given["commit"], *arrived})


def answers_of(snapshot: Snapshot, number: int) -> Iterator[Answer]:
    """Each is signed on behalf of its commit, or is a text that names its signed copy."""
    signer, signed_name = None, ""
    for answer in _unsigned_answers(snapshot, snapshot.commit(number)):
        signer = signer or Signer.of(snapshot, number)
        own = replace(signer, is_simulated=signer.is_simulated or answer.has_simulated_file)
        if answer.name.endswith(".txt"):
            text = answer.text + notices.seal_text(signed_name, is_simulated=own.is_simulated)
        else:
            kind, signed_name = _DOCUMENTS[answer.name.partition("-")[0]], answer.name
            text = (own.csv if answer.name.endswith(".csv") else own.json)(kind, answer.text)
        yield replace(answer, text=text)


def _unsigned_answers(snapshot: Snapshot, commit: Commit) -> Iterator[Answer]:
    if commit.action == "post":
        return _postings(snapshot, commit)
    if commit.action == "receipt":
        return _receipts(snapshot, commit)
    if commit.action == "refuse":
        return _refusal(commit)
    if commit.detail.get("kind") == EXCEPTIONS.kind:
        return _decisions(snapshot, commit)
    return _virtual_receipts(snapshot, commit)


def _postings(snapshot: Snapshot, commit: Commit) -> Iterator[Answer]:
    (part,) = commit.parts
    name = f"limits-{part.day}{f'-revision-{part.revision}' if part.revision > 1 else ''}.csv"
    posted, before = (
        _rows(snapshot, POSTED_LIMITS, commit),
        _rows(snapshot, POSTED_LIMITS, commit, earlier=True),
    )
    # Posting again is news also to an LSE that has lost its limits.
    news = (
        pl.concat([posted, before]) if commit.detail["reason"] else posted.join(before, on="zone", how="anti")
    )
    for lse in news["lse"].unique().sort():
        yield Answer(lse, name, posting_csv(posted.filter(lse=lse)))


def _receipts(snapshot: Snapshot, commit: Commit) -> Iterator[Answer]:
    given = (
        _rows(snapshot, RECEIPTS, commit)
        .join(_rows(snapshot, RECEIPTS, commit, earlier=True), on=RECEIPTS.key, how="anti")
        .filter((pl.col("submission_id") != RESCREEN) | pl.col("reason").is_not_null())
        .sort("judged_at", "operating_day", "zone", "sequence")
        .with_columns(
            own_file=pl.when(pl.col("submitted_at").is_null()).then(pl.col("file_ids").list.first())
        )
    )
    rejected_hours = _rows(snapshot, REJECTED_HOURS, commit)
    files = _Files(snapshot, commit, set(given["file_ids"].explode().drop_nulls()))
    for (lse,), own in given.group_by("lse", maintain_order=True):
        submissions = own.group_by("submission_id", "submitted_at", "own_file", maintain_order=True)
        for position, ((submission, submitted_at, _), verdicts) in enumerate(submissions, 1):
            file_ids = verdicts["file_ids"].explode().drop_nulls().unique().sort()
            receipt = Receipt(
                lse,
                submission,
                submitted_at,
                verdicts["receipted_at"][0],
                [files.describe(file_id, lse, submission, submitted_at) for file_id in file_ids],
                verdicts,
                hours_over(rejected_hours, verdicts),
            )
            yield from _both(receipt, commit, position, not files.simulated.isdisjoint(file_ids))


def _virtual_receipts(snapshot: Snapshot, commit: Commit) -> Iterator[Answer]:
    """An arrival with no Demand Bid gets no verdict, so its load is what answers it."""
    if _rows(snapshot, RAW_BIDS, commit)["bid_type"].is_in(DEMAND_BID_TYPES).all():
        return
    files = _Files(snapshot, commit, {commit.number})
    only_virtual = files.rows.filter(~pl.col("bid_type").is_in(DEMAND_BID_TYPES).any().over("lse"))
    for lse, submission, at in only_virtual.select("lse", "submission_id", "submitted_at").unique().rows():
        described = [files.describe(commit.number, lse, submission, at)]
        issued = commit.committed_at or at
        receipt = Receipt(lse, submission, at, issued, described, RECEIPTS.empty(), REJECTED_HOURS.empty())
        yield from _both(receipt, commit, 1)


def _both(receipt: Receipt, commit: Commit, position: int, is_simulated: bool = False) -> Iterator[Answer]:
    name = f"receipt-{commit.number:06d}-{position}-{safe_name(receipt.submission_id.replace(':', ''))}"
    yield Answer(receipt.lse, f"{name}.json", receipt.as_json(), receipt.submission_id, is_simulated)
    yield Answer(receipt.lse, f"{name}.txt", receipt.as_text(), receipt.submission_id, is_simulated)


def _refusal(commit: Commit) -> Iterator[Answer]:
    detail = commit.detail
    if lse := detail["lse"]:
        submission, name = detail["submission_id"], f"refusal-{commit.number:06d}-{detail['submission_id']}"
        refusal = {
            "lse": lse,
            "submission_id": submission,
            "submitted_at": datetime.fromisoformat(detail["arrived_at"]),
            "status": "refused",
            "file": {"name": detail["name"], "sha256": detail["sha256"]},
            "message": detail["message"],
        }
        yield Answer(lse, f"{name}.jsonl", as_json(refusal, indent=0), submission)
        yield Answer(lse, f"{name}.txt", notices.refusal_text(refusal), submission)


def _decisions(snapshot: Snapshot, commit: Commit) -> Iterator[Answer]:
    decided = _rows(snapshot, EXCEPTIONS, commit).filter(pl.col("status") != "pending")
    for position, row in enumerate(public(decided.select(notices.DECISION_COLUMNS)).to_dicts(), 1):
        if others_named(row["decision_note"] or "", snapshot, row["lse"]):
            row["decision_note"] = None
        name = f"exception-{commit.number:06d}-{position}-{safe_name(row['request_id'])}-{row['status']}"
        yield Answer(row["lse"], f"{name}.jsonl", as_json(row, indent=0))
        yield Answer(row["lse"], f"{name}.txt", notices.decision_text(row))


def _rows(snapshot: Snapshot, table: Table, commit: Commit, *, earlier: bool = False) -> pl.DataFrame:
    """The commit's days of a table as it left them, or as it found them. Of an input, its own rows."""
    last, entries = commit.number - earlier, []
    for day in dict.fromkeys(part.day for part in commit.parts):
        known = [entry for entry in snapshot.parts_by_day(table).get(day, ()) if entry.commit <= last]
        entries += [entry for entry in known[-1:] if table.kind is None or entry.commit == last]
    return snapshot.read_entries(table, entries)


class _Files:
    """The bid files behind one commit's receipts."""

    def __init__(self, snapshot: Snapshot, commit: Commit, file_ids: set[int]) -> None:
        loads = [snapshot.commit(number) for number in sorted(file_ids)]
        days = {part.day for part in commit.parts}
        entries = [
            entry
            for day in days
            for entry in snapshot.parts_by_day(RAW_BIDS).get(day, ())
            if entry.commit in file_ids
        ]
        self.rows = snapshot.read_entries(RAW_BIDS, entries).with_columns(SUBMISSION_NAME)
        self._snapshot, self._details = snapshot, {load.number: load.detail for load in loads}
        self.simulated = {load.number for load in loads if load.simulated}
        counts = self.rows.group_by("file_id", "lse", "submission_id", "submitted_at").agg(
            rows=pl.len(),
            hours=pl.col("datetime_beginning_utc").n_unique(),
            first_hour_utc=pl.col("datetime_beginning_utc").min(),
            last_hour_utc=pl.col("datetime_beginning_utc").max(),
        )
        self._counts = counts.rows_by_key(counts.columns[:4], named=True, unique=True)
        self._is_shared = dict(counts.group_by("file_id").agg(pl.col("lse").n_unique() > 1).rows())

    def describe(self, file_id: int, lse: str, submission: str, at: datetime | None) -> dict[str, Any]:
        detail = self._details[file_id]
        is_own = detail["options"].get("lse") or not (
            self._is_shared[file_id] or others_named(detail["name"].replace("_", " "), self._snapshot, lse)
        )
        named = {"name": detail["name"] if is_own else None, "sha256": detail["sha256"]}
        return named | self._counts[file_id, lse, submission, at]
