"""Contracts, voluntary limits and exceptions: the terms on which an LSE bids."""

import hashlib
import json
from collections.abc import Collection
from datetime import date

import polars as pl

from warehouse.intake.cells import Cells
from warehouse.intake.kinds.kind import Kind
from warehouse.tables.inputs import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS


def request_id(lse: str, zone: str, day: date, requested_kw: int, explanation: str) -> str:
    """The same for a request and for a later row that records its decision."""
    asked = json.dumps([lse, zone, str(day), requested_kw, " ".join(explanation.split())])
    return hashlib.sha256(asked.encode()).hexdigest()[:8]


class _Contracts(Kind):
    def is_suggested_by(self, headings: Collection[str]) -> bool:
        """A limit under an unknown heading must not turn a file of limits into one of contracts."""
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
        cells.findings.warn_rows(
            rows.filter(is_approved, pl.col("decided_at").is_null()),
            "An approval with no decided_at counts for every submission, however early",
        )
        cells.findings.warn_rows(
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
