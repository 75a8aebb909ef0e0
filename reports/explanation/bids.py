"""Traces each verdict's hourly totals to the lines of the bid files."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from assets.screening_results.locations import with_place
from assets.screening_results.reasons import DEMAND_BID_TYPES, RESCREEN
from assets.screening_results.submissions import SUBMISSION_NAME
from reports.explanation.reading import Row

_Slots = dict[tuple[datetime, str, str], list[Row]]


@dataclass(frozen=True)
class Totals:
    """The bid rows that one verdict judged."""

    own: list[Row]
    # By hour: the submission's rows, and those of earlier ones that it leaves standing.
    hours: dict[datetime, list[Row]]

    def total_kw(self, hour: datetime) -> int:
        return sum(row["bid_kw"] for row in self.hours.get(hour, ()))

    @property
    def peak_hour(self) -> datetime | None:
        return max(self.hours, key=self.total_kw, default=None)

    @property
    def peak_kw(self) -> int:
        return self.total_kw(self.peak_hour) if self.peak_hour else 0


def trace(
    bids: pl.DataFrame, locations: pl.DataFrame, verdicts: Sequence[Row]
) -> tuple[list[Totals], Totals]:
    """Return the totals that each verdict of one LSE, zone and day judged, and those left standing."""
    submitted = defaultdict(list)
    counted = bids.filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES)).with_columns(SUBMISSION_NAME)
    for row in with_place(counted, locations).iter_rows(named=True):
        submitted[row["submission_id"], row["submitted_at"], row["file_id"]].append(row)
    standing: _Slots = {}
    traced = []
    for verdict in verdicts:
        named: _Slots = {}
        for file_id in sorted(verdict["file_ids"]):
            named |= _slots(submitted[verdict["submission_id"], verdict["submitted_at"], file_id])
        traced.append(_totals(standing | named, named))
        if verdict["reason"] is None:
            standing |= named
        elif verdict["submission_id"] == RESCREEN:
            standing = {}
    return traced, _totals(standing, {})


def _slots(rows: list[Row]) -> _Slots:
    slots = defaultdict(list)
    for row in rows:
        slots[row["datetime_beginning_utc"], row["place"], row["bid_type"]].append(row)
    return slots


def _totals(applied: _Slots, named: _Slots) -> Totals:
    hours: dict[datetime, list[Row]] = defaultdict(list)
    for slot in sorted(applied):
        hours[slot[0]] += applied[slot]
    return Totals([row for rows in named.values() for row in rows], dict(hours))
