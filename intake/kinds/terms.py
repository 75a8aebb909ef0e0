"""Contracts, voluntary limits and exceptions: the terms on which an LSE bids."""

import hashlib
import json
from collections.abc import Collection
from datetime import date

import polars as pl

from intake.cells import Cells
from intake.kinds.kind import Kind, bid_volume
from warehouse.public import public
from warehouse.schema import END_DAY, LINE, LSE, OPERATING_DAY, START_DAY, ZONE, Column, Table, Type

CONTRACTS = Table(
    "contracts",
    "One row per load contract",
    key=("lse", "zone", "contract_id", "start_day", "end_day"),
    replaces=("lse", "zone", "contract_id"),
    columns=(
        LSE,
        ZONE,
        Column("contract_id", Type.TEXT, "The contract's name; its start day where the file gives none"),
        START_DAY,
        END_DAY,
        LINE,
    ),
    kind="contracts",
)

VOLUNTARY_LIMITS = Table(
    "voluntary_limits",
    "One row per limit that a member set for itself",
    key=("lse", "zone", "start_day", "end_day"),
    replaces=("lse", "zone", "start_day"),
    columns=(LSE, ZONE, START_DAY, END_DAY, bid_volume("voluntary_limit_kw", "The member's own limit"), LINE),
    kind="voluntary_limits",
)

EXCEPTION_CATEGORIES = ("state_auction", "merger_or_acquisition", "sale_or_divestiture", "other")

EXCEPTIONS = Table(
    "exceptions",
    "One row per exception request, as it was last recorded",
    key=("operating_day", "lse", "zone", "request_id", "status", "approved_kw", "decided_at"),
    replaces=("operating_day", "lse", "zone", "request_id"),
    columns=(
        OPERATING_DAY,
        LSE,
        ZONE,
        Column("request_id", Type.TEXT, "The request's name; made from what it asks where none is given"),
        bid_volume("requested_kw", "The limit asked for"),
        Column("category", Type.TEXT, "Kind of circumstance", choices=EXCEPTION_CATEGORIES, default="other"),
        Column("explanation", Type.TEXT, "Why load is expected to exceed the limit"),
        Column("documents", Type.TEXT, "Supporting documents; archived ones with their SHA-256"),
        Column("requested_by", Type.TEXT, "Who asked", nullable=True),
        Column("requested_at", Type.TIME, "When they asked", nullable=True),
        Column("status", Type.TEXT, "Decision", choices=("pending", "approved", "denied"), default="pending"),
        bid_volume("approved_kw", "The limit granted").optional(),
        Column("decided_by", Type.TEXT, "Who decided", nullable=True),
        Column("decided_at", Type.TIME, "When; an approval counts from then on", nullable=True),
        Column("decision_note", Type.TEXT, "The reason given for the decision", nullable=True),
        LINE,
    ),
    kind="exceptions",
)


def request_id(lse: str, zone: str, day: date, requested_kw: int, explanation: str) -> str:
    """An id made from what is requested, so that a later row with the decision gets the same one."""
    asked = json.dumps([lse, zone, str(day), requested_kw, " ".join(explanation.split())])
    return hashlib.sha256(asked.encode()).hexdigest()[:8]


class _Contracts(Kind):
    def is_suggested_by(self, headings: Collection[str]) -> bool:
        """Rule out files that mention a limit, so that misnamed limits are not read as contracts."""
        return not any("limit" in heading for heading in headings)

    def rows(self, cells: Cells) -> pl.DataFrame:
        return (
            super().rows(cells).with_columns(pl.col("contract_id").fill_null(pl.col("start_day").cast(str)))
        )


class _Exceptions(Kind):
    def rows(self, cells: Cells) -> pl.DataFrame:
        rows = super().rows(cells)
        asked = rows.select(
            "lse", "zone", "operating_day", "requested_kw", pl.col("explanation").fill_null("")
        )
        made = pl.Series([request_id(*request) for request in asked.iter_rows()], dtype=pl.String)
        is_approved = pl.col("status") == "approved"
        if not cells.is_version_1:
            cells.problems.fault_rows(
                public(rows.filter(pl.col("approved_kw") > pl.col("requested_kw"))),
                "{approved_mw} MW is more than the {requested_mw} MW that was asked for",
                "Approve no more than was requested.",
                cells.heading("approved_mw"),
            )
        cells.problems.warn_rows(
            rows.filter(is_approved, pl.col("decided_at").is_null()),
            "An approval with no decided_at counts for every submission, however early",
        )
        cells.problems.warn_rows(
            rows.filter(pl.col("status") == "pending", pl.col("approved_kw").is_not_null()),
            "A request has approved_mw but not the status approved, so it changes no limit",
        )
        return rows.with_columns(
            pl.col("request_id").fill_null(made),
            pl.col("approved_kw").fill_null(pl.when(is_approved).then("requested_kw")),
        )


CONTRACT_LIST = _Contracts(CONTRACTS, derived=("contract_id",))
VOLUNTARY_LIMIT_LIST = Kind(VOLUNTARY_LIMITS)
EXCEPTION_LIST = _Exceptions(EXCEPTIONS, derived=("request_id",))
