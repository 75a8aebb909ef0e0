"""The functions of the Python API."""

import os
import tempfile
import warnings
from datetime import date, datetime
from pathlib import Path

import polars as pl

from market.errors import InputError
from reports import bid_files
from reports import check as checking
from warehouse import clock
from warehouse.intake import ReadOptions
from warehouse.query import day_rows, narrowed
from warehouse.stages.freshness import Freshness
from warehouse.stages.limits import LIMITS
from warehouse.stages.screening import SCREENING
from warehouse.stages.stage import Stage
from warehouse.store import Snapshot, Warehouse
from warehouse.store.home import home_folder
from warehouse.tables.limits import LIMITS_IN_FORCE, POSTED_LIMITS
from warehouse.tables.screening import VERDICTS

Location = str | os.PathLike[str]


class StaleDayWarning(UserWarning):
    """The day needs `bidscreen run`, so its rows may be absent or out of date."""


def limits(
    day: date | str, *, lse: str | None = None, zone: str | None = None, home: Location | None = None
) -> pl.DataFrame:
    """The day's Demand Bid Limits: the posted ones if it is posted, else the newest computed."""
    snapshot, day = _snapshot(home), _day(day)
    if not snapshot.has_rows(POSTED_LIMITS, day):
        _warn_if_stale(snapshot, LIMITS, day)
    return narrowed(day_rows(snapshot, LIMITS_IN_FORCE, [day]), snapshot, lse, zone).sort("lse", "zone")


def results(
    day: date | str, *, lse: str | None = None, zone: str | None = None, home: Location | None = None
) -> pl.DataFrame:
    """The day's verdicts, one per submission and zone."""
    snapshot, day = _snapshot(home), _day(day)
    _warn_if_stale(snapshot, SCREENING, day)
    return narrowed(day_rows(snapshot, VERDICTS, [day]), snapshot, lse, zone).sort("lse", "zone", "sequence")


def check(
    bids: Location | pl.DataFrame,
    *,
    lse: str | None = None,
    zone: str | None = None,
    home: Location | None = None,
) -> checking.CheckResult:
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


def _warn_if_stale(snapshot: Snapshot, stage: Stage, day: date) -> None:
    if Freshness(snapshot, clock.now()).is_stale(stage, day):
        warnings.warn(f"{day} is missing or stale. Run `bidscreen run {day}`.", StaleDayWarning, stacklevel=3)


def _submitted(
    snapshot: Snapshot, bids: Location | pl.DataFrame, lse: str | None, zone: str | None
) -> checking.Submitted:
    options = ReadOptions(lse=lse, zone=zone)
    if not isinstance(bids, pl.DataFrame):
        if not Path(bids).is_file():
            raise InputError(f"{bids}: there is no such file.")
        return checking.read_submitted(snapshot, Path(bids), options)
    # Through a file, so that a frame is read by the very code that reads files.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "frame.parquet"
        bids.write_parquet(path)
        return checking.read_submitted(snapshot, path, options)
