"""Who loaded, retracted, approved, posted or configured what, and when, from the log."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import msgspec
import polars as pl

from intake.kinds.terms import EXCEPTIONS
from market.calendar import INSTANT, spans
from market.settings import Settings
from market.units import to_mw
from warehouse.store import Commit, Snapshot

ACTIONS = (
    "load", "retract", "restore", "refuse", "request", "approve", "deny",
    "settings", "post", "receipt", "compute",
)  # fmt: skip
SCHEMA = pl.Schema(
    {
        "commit": pl.Int64(),
        "committed_at": INSTANT,
        "is_simulated": pl.Boolean(),
        "by": pl.String(),
        "action": pl.String(),
        "what": pl.String(),
    }
)
_STEPS = {"pending": "request", "approved": "approve", "denied": "deny"}
# Who, if not the commit's own author; the action; and what it was done to.
_Event = tuple[str | None, str, str]


def events(snapshot: Snapshot, since: datetime | None = None) -> pl.DataFrame:
    """Oldest first. A change of settings shows at the first commit that was made under them."""
    index = snapshot.index
    numbers = (index.filter(pl.col("committed_at") >= since) if since else index)["commit"]
    start = numbers[0] if len(numbers) else snapshot.number + 1
    earlier = (snapshot.commit(number).settings for number in range(start - 1, 0, -1))
    settings, rows = next(filter(None, earlier), {}), []
    for commit in map(snapshot.commit, range(start, snapshot.number + 1)):
        found = list(_events(snapshot, commit))
        if commit.settings and commit.settings != settings:
            found[:0] = [(None, "settings", change) for change in setting_changes(settings, commit.settings)]
            settings = commit.settings
        head = (commit.number, commit.committed_at, commit.simulated)
        rows += [(*head, by or commit.by or None, action, what) for by, action, what in found]
    return pl.DataFrame(rows, SCHEMA, orient="row")


def setting_changes(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    """Each as `name = new (was old)`. A setting that is not recorded is at its default."""
    defaults = msgspec.to_builtins(Settings())
    old, new = (
        {name: msgspec.json.encode(value).decode() for name, value in (defaults | each).items()}
        for each in (before, after)
    )
    return [f"{name} = {new[name]} (was {old.get(name)})" for name in new if new[name] != old.get(name)]


def _events(snapshot: Snapshot, commit: Commit) -> Iterator[_Event]:
    detail, days = commit.detail, _days(commit)
    reason = f": {detail['reason']}" if detail.get("reason") else ""
    if commit.action == "load":
        arrival = detail["options"].get("arrival")
        sender = f" from {lse}" if (lse := detail["options"].get("lse")) else ""
        about = [detail["kind"], days, arrival and f"submission {arrival['submission_id']}{sender}"]
        yield None, "load", f"{detail['name']} (file {commit.number}): {', '.join(filter(None, about))}"
        if detail["kind"] == EXCEPTIONS.kind:
            yield from _exception_steps(snapshot, commit)
    elif commit.action == "post":
        yield detail["by"], "post", f"limits for {days}{reason and f', again{reason}'}"
    elif commit.action == "receipt":
        closed = ", ".join(detail["closed"])
        parts = (days and f"verdicts for {days}", closed and f"closed {closed}")
        yield None, "receipt", "; ".join(filter(None, parts))
    elif commit.action == "compute":
        yield None, "compute", f"{commit.stage} for {days}"
    elif commit.action == "retract":
        yield None, "retract", f"{snapshot.files[detail['file_id']].name} (file {detail['file_id']}){reason}"
    elif commit.action == "refuse":
        yield None, "refuse", f"{detail['name']}: submission {detail['submission_id']}"
    else:
        lost = f"answers up to commit {detail['delivered']} had been sent"
        yield None, commit.action, f"the log went back: {lost}, and it holds those up to {detail['kept']}"


def _exception_steps(snapshot: Snapshot, commit: Commit) -> Iterator[_Event]:
    parts = snapshot.parts_by_day(EXCEPTIONS)
    own = [
        entry for part in commit.parts for entry in parts.get(part.day, ()) if entry.commit == commit.number
    ]
    for row in snapshot.read_entries(EXCEPTIONS, own).iter_rows(named=True):
        is_approved = row["status"] == "approved"
        megawatts = to_mw(row["approved_kw" if is_approved else "requested_kw"])
        yield (
            row["requested_by" if row["status"] == "pending" else "decided_by"],
            _STEPS[row["status"]],
            f"exception {row['request_id']}: {megawatts} MW for {row['lse']} in {row['zone']} "
            f"on {row['operating_day']}",
        )


def _days(commit: Commit) -> str:
    ranges = spans({part.day for part in commit.parts if part.day})
    return ", ".join(f"{first}" if first == last else f"{first} to {last}" for first, last in ranges)
