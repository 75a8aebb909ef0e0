"""The functions of the Python API."""

import os
import tempfile
import warnings
from datetime import date, datetime
from pathlib import Path

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import LIMITS_IN_FORCE, POSTED_LIMITS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import VERDICTS
from intake import ReadOptions
from intake.names import narrowed
from market.errors import BidscreenError as BidscreenError
from market.errors import InputError
from reports import bid_files
from reports import check as checking
from reports.check import CheckResult
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.engine.freshness import Freshness
from warehouse.query import day_rows
from warehouse.store import Snapshot, Warehouse
from warehouse.store.home import home_folder

Location = str | os.PathLike[str]


class StaleDayWarning(UserWarning):
    """The day needs `bidscreen run`, so its rows may be absent or out of date."""


def limits(
    day: date | str, *, lse: str | None = None, zone: str | None = None, home: Location | None = None
) -> pl.DataFrame:
    """The day's Demand Bid Limits: the posted ones if it is posted, else the newest computed."""
    snapshot, day = _snapshot(home), _day(day)
    if not snapshot.has_rows(POSTED_LIMITS, day):
        _warn_if_stale(snapshot, demand_bid_limits, day)
    return narrowed(day_rows(GRAPH, snapshot, LIMITS_IN_FORCE, [day]), snapshot, lse, zone).sort(
        "lse", "zone"
    )


def results(
    day: date | str, *, lse: str | None = None, zone: str | None = None, home: Location | None = None
) -> pl.DataFrame:
    """The day's verdicts, one per submission and zone."""
    snapshot, day = _snapshot(home), _day(day)
    _warn_if_stale(snapshot, screening_results, day)
    return narrowed(day_rows(GRAPH, snapshot, VERDICTS, [day]), snapshot, lse, zone).sort(
        "lse", "zone", "sequence"
    )


def check(
    bids: Location | pl.DataFrame,
    *,
    lse: str | None = None,
    zone: str | None = None,
    home: Location | None = None,
) -> CheckResult:
    """What screening would do with a file, or a frame with a file's columns, if it were submitted now.

    `lse` and `zone` fill in a missing column. DR offers and PRD curves are judged too.
    """
    snapshot = _snapshot(home)
    return checking.check(snapshot, _submitted(snapshot, bids, lse, zone), clock.now())


def fit(
    bids: Location | pl.DataFrame,
    *,
    lse: str | None = None,
    zone: str | None = None,
    home: Location | None = None,
) -> pl.DataFrame:
    """The bids with the least cut that brings them within their limits. `check` takes the frame as it is."""
    snapshot = _snapshot(home)
    return bid_files.bid_rows(
        checking.fitted(snapshot, _submitted(snapshot, bids, lse, zone), clock.now()).bids
    )


def _snapshot(home: Location | None) -> Snapshot:
    return Warehouse(home_folder(home)).snapshot()


def _day(day: date | str) -> date:
    if isinstance(day, datetime):
        return day.date()
    return day if isinstance(day, date) else clock.parse_day(day)


def _warn_if_stale(snapshot: Snapshot, asset: Asset, day: date) -> None:
    if Freshness(GRAPH, snapshot, clock.now()).is_stale(asset, day):
        warnings.warn(f"{day} is missing or stale. Run `bidscreen run {day}`.", StaleDayWarning, stacklevel=3)


def _submitted(
    snapshot: Snapshot, bids: Location | pl.DataFrame, lse: str | None, zone: str | None
) -> checking.Submitted:
    options = ReadOptions(lse=lse, zone=zone)
    if not isinstance(bids, pl.DataFrame):
        if not Path(bids).is_file():
            raise InputError(f"{bids}: there is no such file.")
        return checking.read_submitted(snapshot, Path(bids), options)
    # Go through a file, so that frames and files are read by the same code.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "frame.parquet"
        bids.write_parquet(path)
        return checking.read_submitted(snapshot, path, options)
