"""Gathers one LSE's limit and verdicts in a zone, each as the warehouse stood when it was made."""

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
from intake.pnodes import LOCATIONS
from reports.explanation.absence import NOT_RUN
from reports.explanation.bids import Totals, trace
from reports.explanation.limit import Calculation, calculation
from reports.explanation.reading import Reader, Row
from reports.explanation.states import Basis, States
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
    calculation: Calculation


class Cases:
    """One day's cases. What they have in common is read once."""

    def __init__(self, snapshot: Snapshot, day: date, now: datetime, *, is_private: bool = False) -> None:
        self.day = day
        self.states = States(snapshot, now, is_private=is_private)
        self.screened = self.states.last_run(screening_results, day)
        self._calculations: dict[tuple[Reader, date, str, str], Calculation] = {}

    @cached_property
    def verdicts(self) -> pl.DataFrame:
        """All LSEs' verdicts, with `receipt_position`. Those in receipts stay even on a withheld day."""
        given = self.states.present.rows(RECEIPTS, self.day).with_row_index("receipt_position")
        others = self.screened.rows(SCREENING_RESULTS, self.day).join(
            given, on=["lse", "zone", "sequence"], how="anti"
        )
        rows = pl.concat([given, others], how="diagonal")
        return rows.with_columns(exceeded_kw=EXCEEDED_LIMIT).sort("lse", "zone", "sequence")

    @cached_property
    def bids(self) -> pl.DataFrame:
        return self.states.present.snapshot.read(RAW_BIDS, [self.day], retracted=True)

    @cached_property
    def locations(self) -> pl.DataFrame:
        return LOCATIONS.newest(self.states.present.snapshot.read(LOCATIONS))

    def case(self, lse: str, zone: str) -> Case:
        rows = self.verdicts.filter(lse=lse, zone=zone).to_dicts()
        traced, standing = trace(self.bids.filter(lse=lse, zone=zone), self.locations, rows)
        verdicts = [self._verdict(row, totals) for row, totals in zip(rows, traced, strict=True)]
        return Case(self.day, lse, zone, verdicts, standing, self._own_calculation(lse, zone))

    def calculation_met(self, verdict: Verdict) -> Calculation | None:
        """Return the calculation of the limit that the verdict was judged against."""
        row = verdict.row
        if row["posted_limit_kw"] is None:
            return None
        basis = self.states.basis(verdict.reader, row["posting_day"], row["zone"], row["posting_revision"])
        return self._calculation(basis, row["lse"], row["zone"])

    def _verdict(self, row: Row, totals: Totals) -> Verdict:
        if row["receipt_position"] is None:
            return Verdict(row, totals, self.screened, None)
        receipt = self.states.receipt(self.day, row["receipt_position"])
        return Verdict(row, totals, self.states.at_receipt(receipt), receipt)

    def _own_calculation(self, lse: str, zone: str) -> Calculation:
        states, day = self.states, self.day
        basis = states.basis(states.present, day, zone)
        if basis.posting is None:
            basis = Basis(day, states.last_run(demand_bid_limits, day), None)
            if basis.reader is states.present and states.freshness.is_stale(demand_bid_limits, day):
                return Calculation(basis, None, NOT_RUN, [])
        return self._calculation(basis, lse, zone)

    def _calculation(self, basis: Basis, lse: str, zone: str) -> Calculation:
        key = (basis.reader, basis.day, lse, zone)
        if key not in self._calculations:
            self._calculations[key] = calculation(basis, lse, zone)
        return self._calculations[key]
