"""Exception requests and decisions, Tariff 1.10.1B(d).

Each step is written as a small file and loaded like any other, so it is archived, hashed and never edited.
"""

import uuid
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import msgspec
import polars as pl

from intake import ReadOptions
from intake.kinds.terms import EXCEPTIONS
from intake.loading import load_file
from market.errors import InputError
from market.units import to_mw
from market_day import outbox
from warehouse import clock
from warehouse.public import public
from warehouse.store import Snapshot, Warehouse
from warehouse.store.disk import sha256_of_file


def requests(snapshot: Snapshot) -> pl.DataFrame:
    """Each request as it was last recorded."""
    return EXCEPTIONS.newest(snapshot.read(EXCEPTIONS)).sort(
        "operating_day", "lse", "zone", "file_id", "line"
    )


def request(
    warehouse: Warehouse,
    *,
    lse: str,
    zone: str,
    day: date,
    requested_kw: int,
    explanation: str,
    documents: Sequence[Path],
    category: str,
    by: str,
) -> str:
    """Record a request, and return its id."""
    if not explanation.strip():
        raise InputError("A request needs a detailed explanation. Give it with --explanation.")
    if not documents:
        raise InputError("A request needs supporting documentation. Attach a file with --document.")
    for document in documents:
        if not document.is_file() or not document.stat().st_size:
            raise InputError(
                f"{document}: the document is missing or empty. Attach a file that supports the request."
            )
    request_id = f"EX-{uuid.uuid4().hex[:6].upper()}"
    row = {
        "operating_day": day,
        "lse": lse,
        "zone": zone,
        "request_id": request_id,
        "requested_mw": to_mw(requested_kw),
        "category": category,
        "explanation": explanation,
        "documents": "; ".join(f"{path.name} (SHA-256 {sha256_of_file(path)})" for path in documents),
        "requested_by": by,
        "requested_at": clock.now(),
        "status": "pending",
    }
    _store(warehouse, row, by, documents)
    return request_id


def decide(
    warehouse: Warehouse,
    request_id: str,
    *,
    approve: bool,
    by: str,
    approved_kw: int | None = None,
    note: str | None = None,
) -> dict[str, Any]:
    """Approve (by default, all that was asked) or deny a pending request. Returns it, in public units."""
    pending = _pending(warehouse.snapshot(), request_id)
    requested_kw = pending["requested_kw"].item()
    if approved_kw is not None and approved_kw > requested_kw:
        raise InputError(
            f"{to_mw(approved_kw)} MW is more than the {to_mw(requested_kw)} MW that was asked for."
        )
    row = public(pending.drop("file_id", "line")).row(0, named=True) | {
        "status": "approved" if approve else "denied",
        "approved_mw": to_mw(approved_kw or requested_kw) if approve else None,
        "decided_by": by,
        "decided_at": clock.now(),
        "decision_note": note,
    }
    _store(warehouse, row, by, guard=lambda snapshot: _pending(snapshot, request_id))
    outbox.deliver(warehouse)
    return row


def _pending(snapshot: Snapshot, request_id: str) -> pl.DataFrame:
    found = requests(snapshot).filter(pl.col("request_id").str.to_lowercase() == request_id.strip().lower())
    if found.is_empty():
        raise InputError(f"There is no request {request_id!r}. `bidscreen exception list` shows their ids.")
    if found.height > 1:
        raise InputError(
            f"{found.height} requests are named {request_id!r}. Decide them in the file that they came in."
        )
    row = found.row(0, named=True)
    if row["status"] != "pending":
        raise InputError(
            f"{row['request_id']} was already {row['status']}, and a decision is final. Make a new request."
        )
    return found


def _store(
    warehouse: Warehouse,
    row: dict[str, Any],
    by: str,
    documents: Sequence[Path] = (),
    guard: Callable[[Snapshot], Any] | None = None,
) -> None:
    with warehouse.layout.scratch() as path:
        path.write_bytes(msgspec.json.encode([row]))
        name = f"exception-{row['request_id']}-{row['status']}.json"
        load_file(
            warehouse,
            path,
            ReadOptions(kind="exceptions"),
            name=name,
            attachments=documents,
            guard=guard,
            by=by,
        )
