"""Gathers one LSE's limit and verdicts in a zone, each from the state that it was made in."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import polars as pl

from assets.demand_bid_limits import demand_bid_limits
from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import SCREENING_RESULTS
from assets.screening_results.verdicts import EXCEEDED_LIMIT
from intake.kinds.bids import RAW_BIDS
from reports.explanation.absence import NOT_RUN
from reports.explanation.bids import Totals, trace
from reports.explanation.limit import Working, working
from reports.explanation.reading import Reader, Row
from reports.explanation.record import Basis, Record
from reports.explanation.verdicts import Verdict
from warehouse.store import Snapshot


@dataclass(frozen=True)
class Case:
    day: date
    lse: str
    zone: str
    verdicts: list[Verdict]
    standing: Totals
    # The day's own limit.
    working: Working


class Cases:
    """One day's cases. What they have in common is read once."""

    def __init__(self, snapshot: Snapshot, day: date, now: datetime, *, is_private: bool = False) -> None:
        self.day = day
        self.record = Record(snapshot, now, is_private=is_private)
        self.screened = self.record.last_run(screening_results, day)
        self._workings: dict[tuple[Reader, date, str, str], Working] = {}

    @cached_property
    def verdicts(self) -> pl.DataFrame:
        """Every LSE's, with each one's `receipt_position`. A receipt outlives a withheld screening."""
        given = self.record.present.rows(RECEIPTS, self.day).with_row_index("receipt_position")
        others = self.screened.rows(SCREENING_RESULTS, self.day).join(
            given, on=["lse", "zone", "sequence"], how="anti"
        )
        rows = pl.concat([given, others], how="diagonal")
        return rows.with_columns(exceeded_kw=EXCEEDED_LIMIT).sort("lse", "zone", "sequence")

    @cached_property
    def bids(self) -> pl.DataFrame:
        return self.record.present.snapshot.read(RAW_BIDS, [self.day], retracted=True)

    def case(self, lse: str, zone: str) -> Case:
        rows = self.verdicts.filter(lse=lse, zone=zone).to_dicts()
        traced, standing = trace(self.bids.filter(lse=lse, zone=zone), rows)
        verdicts = [self._verdict(row, totals) for row, totals in zip(rows, traced, strict=True)]
        return Case(self.day, lse, zone, verdicts, standing, self._own_working(lse, zone))

    def working_met(self, verdict: Verdict) -> Working | None:
        """That of the limit which the verdict was judged against."""
        row = verdict.row
        if row["posted_limit_kw"] is None:
            return None
        basis = self.record.basis(verdict.reader, row["posting_day"], row["zone"])
        return self._working(basis, row["lse"], row["zone"])

    def _verdict(self, row: Row, totals: Totals) -> Verdict:
        if row["receipt_position"] is None:
            return Verdict(row, totals, self.screened, None)
        receipt = self.record.receipt(self.day, row["receipt_position"])
        return Verdict(row, totals, self.record.at_receipt(receipt), receipt)

    def _own_working(self, lse: str, zone: str) -> Working:
        record, day = self.record, self.day
        basis = record.basis(record.present, day, zone)
        if basis.posting is None:
            basis = Basis(day, record.last_run(demand_bid_limits, day), None)
            if basis.reader is record.present and record.freshness.is_stale(demand_bid_limits, day):
                return Working(basis, None, NOT_RUN, [])
        return self._working(basis, lse, zone)

    def _working(self, basis: Basis, lse: str, zone: str) -> Working:
        key = (basis.reader, basis.day, lse, zone)
        if key not in self._workings:
            self._workings[key] = working(basis, lse, zone)
        return self._workings[key]
