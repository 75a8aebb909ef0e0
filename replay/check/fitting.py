"""The least cut that brings each rejected submission within its limit."""

from collections import Counter, defaultdict
from datetime import datetime
from typing import Any

import polars as pl

from assets.screening_results.reasons import DEMAND_BID_TYPES
from assets.screening_results.submissions import SUBMISSION
from replay.check.demand_bids import Trial
from warehouse.schema import PAIR

# Markets Gateway takes MW to 0.1.
STEP_KW = 100

_Row = dict[str, Any]
# The kW at each hour, location and bid type.
_Book = dict[tuple[datetime, str, str], int]


def on_step(kilowatts: pl.Expr) -> pl.Expr:
    return kilowatts // STEP_KW * STEP_KW


def fitted_kw(trial: Trial) -> pl.Series:
    """The trial's `bid_kw`, row for row, cut until no submission is over a limit. Other rejections remain.

    A submission's limit does not depend on the bids before it, so one screening is enough.
    """
    kilowatts = trial.bids["bid_kw"].to_list()
    counted = trial.bids.with_row_index("row").filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
    submissions = counted.rows_by_key(SUBMISSION, named=True)
    books = {pair: _book(rows) for pair, rows in trial.standing.rows_by_key(PAIR, named=True).items()}
    for verdict in trial.verdicts.iter_rows(named=True):
        if verdict["reason"] in (None, "over_limit", "over_voluntary_limit"):
            rows = submissions[tuple(verdict[name] for name in SUBMISSION)]
            book = books.setdefault(tuple(verdict[name] for name in PAIR), {})
            limits = (verdict["limit_kw"], verdict["voluntary_limit_kw"])
            _cut(rows, book, min(limit for limit in limits if limit is not None))
            book |= _book(rows)
            for row in rows:
                kilowatts[row["row"]] = row["bid_kw"]
    return pl.Series("bid_kw", kilowatts, pl.Int64)


def _cut(rows: list[_Row], standing: _Book, limit_kw: int) -> None:
    """Lowest price first, fixed demand last. A bid that is cut lands on a step of 0.1 MW."""
    before, own, after = (_by_hour(book) for book in (standing, _book(rows), standing | _book(rows)))
    if all(total <= before[hour] for hour, total in after.items()):
        return
    # If the bids that it leaves standing exceed the limit by themselves, it can pass only by raising no hour.
    can_reach_limit = all(total - own[hour] <= limit_kw for hour, total in after.items())
    excess = {hour: total - (limit_kw if can_reach_limit else before[hour]) for hour, total in after.items()}
    for row in sorted(rows, key=_cutting_order):
        if (over := excess[row["datetime_beginning_utc"]]) > 0:
            left = max(row["bid_kw"] - over, 0) // STEP_KW * STEP_KW
            excess[row["datetime_beginning_utc"]] -= row["bid_kw"] - left
            row["bid_kw"] = left


def _cutting_order(row: _Row) -> tuple[Any, ...]:
    return row["bid_type"] == "fixed", row["price_micros"] or 0, -row["segment"], row["location"]


def _book(rows: list[_Row]) -> _Book:
    book: _Book = defaultdict(int)
    for row in rows:
        book[row["datetime_beginning_utc"], row["place"], row["bid_type"]] += row["bid_kw"]
    return dict(book)


def _by_hour(book: _Book) -> Counter[datetime]:
    totals = Counter[datetime]()
    for (hour, _, _), kilowatts in book.items():
        totals[hour] += kilowatts
    return totals
