"""Finds the answers that were given, in the log, whichever process gave them."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import Any

import polars as pl

from assets.receipts import RECEIPTS
from intake import Arrival
from market_day.answers import Answer, answers_of
from warehouse.store import Snapshot


def was_taken(snapshot: Snapshot, arrival: Arrival) -> bool:
    """Whether the log holds its load or its refusal."""
    return any(_taking(snapshot, arrival))


def answer_to(snapshot: Snapshot, arrival: Arrival) -> Answer | None:
    """Its signed receipt or refusal."""
    for number in _taking(snapshot, arrival):
        days = {part.day for part in snapshot.commit(number).parts if part.day}
        given = receipts_with_commits(snapshot, days).filter(submission_id=arrival.submission_id)
        # A refusal, or a file of Virtual Transactions alone, is answered by that commit itself.
        for answer in answers_of(snapshot, max(given["commit"], default=number)):
            if answer.is_signed and answer.submission_id == arrival.submission_id:
                return answer
    return None


def receipts_with_commits(snapshot: Snapshot, days: Iterable[date], lse: str | None = None) -> pl.DataFrame:
    """The days' final verdicts, each with the `commit` that gave it. Receipts are only ever appended."""
    found = [RECEIPTS.empty().with_columns(commit=pl.Series(dtype=pl.Int64))]
    for day in days:
        entries = snapshot.parts_by_day(RECEIPTS).get(day, [])
        rows = snapshot.read(RECEIPTS, [day]).with_row_index("position")
        rows, ends = rows.filter(lse=lse) if lse else rows, [entry.row_count for entry in entries]
        commits = [entries[bisect_right(ends, position)].commit for position in rows["position"]]
        found.append(rows.drop("position").with_columns(commit=pl.Series(commits, dtype=pl.Int64)))
    return pl.concat(found)


def _taking(snapshot: Snapshot, arrival: Arrival) -> Iterator[int]:
    # A day's margin, for a clock that has stepped back.
    before = snapshot.number_at(arrival.at - timedelta(days=1))
    for action in ("load", "refuse"):
        for number, _, detail in snapshot.details(action, after=before):
            named: dict[str, Any] = detail["options"].get("arrival", {}) if action == "load" else detail
            if named.get("submission_id") == arrival.submission_id:
                yield number
