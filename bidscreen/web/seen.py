"""What a caller may see. For an LSE that is its own rows, in the columns of its postings and receipts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from assets import GRAPH
from bidscreen.web.problems import ProblemError
from bidscreen.web.site import Visit
from intake.kinds.terms import EXCEPTIONS
from intake.names import lse_key, narrowed, zone_named
from market_day import exceptions
from market_day.folders import others_named
from reports.tree import Step
from warehouse.public import public
from warehouse.query import query
from warehouse.store import Snapshot

_PAIR = ("operating_day", "lse", "zone")
# Named one by one, so that a column which a view gains later is no LSE's until it is listed.
OWN_COLUMNS = {
    "demand_bid_limits": (
        *_PAIR, "reference_point_mw", "limit_mw", "flags", "is_posted", "posted_at", "newest_load_day",
    ),
    "screening_results": (
        *_PAIR, "submission_id", "submitted_at", "status", "reason", "peak_bid_mw", "limit_mw",
        "voluntary_limit_mw", "posting_day", "is_final",
    ),
    "accepted_bids": (
        *_PAIR, "datetime_beginning_utc", "location", "bid_type", "segment", "price", "bid_mw", "real_time",
        "submission_id",
    ),
}  # fmt: skip
_ORDER = ("lse", "zone", "sequence", "datetime_beginning_utc", "location", "bid_type", "segment")
_LINES = re.compile(r"\b(file (\d+)), lines? \d+(?:-\d+)?(?:, (?:\.\.\.|\d+(?:-\d+)?))*")


def view_rows(visit: Visit, view: str, day: date, lse: str | None, zone: str | None) -> pl.DataFrame:
    lse = visit.lse_seen(lse)
    rows = narrowed(query(GRAPH, visit.snapshot, f"FROM {view}", [day]), visit.snapshot, lse, zone)
    rows = rows.sort(name for name in _ORDER if name in rows)
    return rows.select(OWN_COLUMNS[view]) if visit.own else rows


def named_pair(visit: Visit, lse: str, zone: str) -> tuple[str, str]:
    """The LSE and the zone, as they are stored."""
    return visit.lse_seen(lse) or lse, zone_named(zone, visit.snapshot.settings)


def is_own_file(snapshot: Snapshot, file_id: int, lse: str) -> bool:
    """Whether the LSE itself sent it. The operator's `--lse` only fills in a column, and proves nothing."""
    options = snapshot.files[file_id].detail["options"] if file_id in snapshot.files else {}
    return "arrival" in options and lse_key(options.get("lse", "")) == lse_key(lse)


def without_shared_lines(step: Step, snapshot: Snapshot, lse: str) -> Step:
    """Where an LSE's rows lie in a shared file tells how many rows the others have."""

    def hidden(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(hidden, value))
        if not isinstance(value, dict):
            return value
        is_shared = "file_id" in value and not is_own_file(snapshot, value["file_id"], lse)
        return {
            name: hidden(each)
            for name, each in value.items()
            if not (is_shared and name in ("line", "lines"))
        }

    text = _LINES.sub(lambda found: found[0 if is_own_file(snapshot, int(found[2]), lse) else 1], step.text)
    steps = [without_shared_lines(each, snapshot, lse) for each in step.steps]
    return replace(step, text=text, facts=hidden(step.facts), steps=steps)


def exception_requests(visit: Visit, lse: str | None = None, **equal: object) -> list[dict[str, Any]]:
    """Each request as it stands, with its `attachments`: the pending first, then the latest days."""
    snapshot, rows = visit.snapshot, exceptions.requests(visit.snapshot)
    for name, value in {**equal, "lse": visit.lse_seen(lse)}.items():
        rows = rows if value is None else rows.filter(pl.col(name) == value)
    rows = rows.sort(pl.col("status") == "pending", "operating_day", "file_id", descending=True)
    attached = _attachments(snapshot, rows["request_id"].to_list()) if rows.height else {}
    found = [
        row | {"attachments": attached.get((row["request_id"], row["lse"]), [])}
        for row in public(rows.drop("file_id", "line")).to_dicts()
    ]
    return [_as_told(row, snapshot) for row in found] if visit.own else found


def exception_request(visit: Visit, request_id: str) -> dict[str, Any]:
    for found in exception_requests(visit, request_id=request_id):
        return found
    raise ProblemError(404, "There is no such exception request.")


def _attachments(
    snapshot: Snapshot, request_ids: Sequence[str]
) -> dict[tuple[str, str], list[dict[str, str]]]:
    steps = snapshot.read(EXCEPTIONS).filter(pl.col("request_id").is_in(request_ids))
    return {
        (request_id, lse): attached
        for request_id, lse, file_id in steps.select("request_id", "lse", "file_id").rows()
        if (attached := snapshot.files[file_id].detail.get("attachments"))
    }


def _as_told(row: dict[str, Any], snapshot: Snapshot) -> dict[str, Any]:
    """What the operator wrote or attached may concern others. What the LSE sent is its own."""
    was_sent = (row["requested_by"] or "").casefold().startswith(f"{row['lse']} (token ".casefold())
    if not was_sent:
        row |= {"explanation": None, "documents": None, "requested_by": None, "attachments": []}
    if others_named(row["decision_note"] or "", snapshot, row["lse"]):
        row["decision_note"] = None
    return row | {"decided_by": None}
