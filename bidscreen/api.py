"""The functions of the Python API."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Unpack

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.posted_limits import LIMITS_IN_FORCE, POSTED_LIMITS
from assets.screening_results.asset import screening_results
from assets.screening_results.tables import VERDICTS
from bidscreen import arguments
from bidscreen.arguments import Location, ReadingOptions, Source
from intake import ReadOptions
from intake.finding import files_to_load
from intake.loading import Loaded as Loaded
from intake.loading import load_all
from intake.names import narrowed, zone_named
from market.errors import BidscreenError as BidscreenError
from market.errors import CheckFailedError as CheckFailedError
from market.errors import InputError
from market_day import outbox
from market_day.folders import make_folders
from market_day.outstanding import days_to_run
from reports import bid_files
from reports import check as checking
from reports.check import CheckResult
from reports.explanation.subject import explanation_of
from reports.tree import Step, render
from warehouse import clock, views
from warehouse.engine.asset import Asset
from warehouse.engine.freshness import Freshness
from warehouse.query import day_rows, query
from warehouse.store import Snapshot, Warehouse
from warehouse.store.home import home_folder


class StaleDayWarning(UserWarning):
    """The day needs `bidscreen run`, so its rows may be absent or out of date."""


class InputWarning(UserWarning):
    """Something in a file or frame was left out, or could have been read another way."""


class StillRejectedWarning(UserWarning):
    """The fitted bids would still be rejected, for a reason that no cut fixes."""


@dataclass(frozen=True, repr=False)
class Explanation(Step):
    """A tree of steps, each with `text`, `citation`, `facts` and `steps`. It prints as `explain` does."""

    def __repr__(self) -> str:
        return render(self, "tree").rstrip()


def load(
    source: "Source | Sequence[Source]",
    *,
    lse: str | None = None,
    zone: str | None = None,
    submitted_at: datetime | str | None = None,
    areas_as_lses: bool = False,
    name: str | None = None,
    home: Location | None = None,
    **options: Unpack[ReadingOptions],
) -> list[Loaded]:
    """Take in a file, a folder or a frame, or a list of them, and create the warehouse if there is none.

    Each file goes in whole or not at all. Those that are refused raise one error, after the others are in.
    `name` is what `files` and `explain` call a frame.
    """
    chosen = arguments.read_options(
        options, lse=lse, zone=zone, submitted_at=submitted_at, areas_as_lses=areas_as_lses
    )
    folder, loaded, refusals = home_folder(_home(home)), list[Loaded](), list[str]()
    for each in source if isinstance(source, list | tuple) and source else [source]:
        with arguments.as_path(each) as path:
            files, problems = files_to_load([path], folder)
            refusals += problems
            for file in files:
                try:
                    loaded += load_all(Warehouse.create(folder), file, chosen, name=name)
                except InputError as error:
                    refusals.append(str(error))
    if loaded:
        warehouse = _opened(home)
        make_folders(warehouse.snapshot())
        outbox.deliver(warehouse)
    _warn((f"File {file.file_id}: {text}" for file in loaded for text in file.warnings), InputWarning)
    if refusals:
        raise InputError("\n".join([*refusals, *(f"Loaded {file.summary}" for file in loaded)]))
    return loaded


def run(
    first: date | str | None = None, last: date | str | None = None, *, home: Location | None = None
) -> list[date]:
    """Compute the days through Dagster, and return them. With no days, compute all that is missing or stale.

    Raises `CheckFailedError` if a quality check withheld something. All else is then published.
    """
    warehouse = _opened(home)
    ends = (None if day is None else arguments.day_of(day) for day in (first, last))
    if not (days := days_to_run(warehouse.snapshot(), *ends)):
        return []
    from pipelines.running import run_days

    if failures := run_days(warehouse, days):
        raise CheckFailedError("\n".join(failures))
    return days


def limits(
    day: date | str, *, lse: str | None = None, zone: str | None = None, home: Location | None = None
) -> pl.DataFrame:
    """The day's Demand Bid Limits: the posted ones if it is posted, else the newest computed."""
    snapshot, day = _snapshot(home), arguments.day_of(day)
    if not snapshot.has_rows(POSTED_LIMITS, day):
        _warn(_if_stale(snapshot, [demand_bid_limits], day), StaleDayWarning)
    return _narrowed(day_rows(GRAPH, snapshot, LIMITS_IN_FORCE, [day]), snapshot, lse, zone).sort(
        "lse", "zone"
    )


def results(
    day: date | str, *, lse: str | None = None, zone: str | None = None, home: Location | None = None
) -> pl.DataFrame:
    """The day's verdicts, one per submission and zone."""
    snapshot, day = _snapshot(home), arguments.day_of(day)
    _warn(_if_stale(snapshot, [screening_results], day), StaleDayWarning)
    return _narrowed(day_rows(GRAPH, snapshot, VERDICTS, [day]), snapshot, lse, zone).sort(
        "lse", "zone", "sequence"
    )


def check(
    bids: Source,
    *,
    lse: str | None = None,
    zone: str | None = None,
    home: Location | None = None,
    **options: Unpack[ReadingOptions],
) -> CheckResult:
    """What screening would do with a file, or a frame with a file's columns, if it were submitted now.

    `lse` and `zone` fill in a missing column. DR offers and PRD curves are judged too.
    """
    snapshot = _snapshot(home)
    submitted = _submitted(snapshot, bids, arguments.read_options(options, lse=lse, zone=zone))
    return checking.check(snapshot, submitted, clock.now())


def fit(
    bids: Source,
    *,
    lse: str | None = None,
    zone: str | None = None,
    home: Location | None = None,
    **options: Unpack[ReadingOptions],
) -> pl.DataFrame:
    """The bids with the least cut that brings them within their limits. `check` takes the frame as it is.

    Gives a `StillRejectedWarning` where no cut is enough, as for bids with no contract.
    """
    snapshot = _snapshot(home)
    submitted = _submitted(snapshot, bids, arguments.read_options(options, lse=lse, zone=zone))
    fitted = checking.fitted(snapshot, submitted, clock.now())
    _warn(submitted.warnings, InputWarning)
    _warn([fitted.summary] * bool(fitted.reasons), StillRejectedWarning)
    return bid_files.bid_rows(fitted.bids)


def explain(
    day: date | str, lse: str, zone: str, *, as_of: datetime | str | None = None, home: Location | None = None
) -> Explanation:
    """How an LSE's limit and verdicts in a zone were calculated, down to source file and line.

    In place of an LSE, name an Economic DR resource or its CSP, or a PRD registration.
    """
    time, day = arguments.time_of(as_of), arguments.day_of(day)
    snapshot = _snapshot(home, time)
    zone = zone_named(arguments.text_of(zone, "zone"), snapshot.settings)
    tree, shown = explanation_of(snapshot, day, arguments.text_of(lse, "lse"), zone, time)
    _warn(_if_stale(snapshot, [] if time else shown, day), StaleDayWarning)
    return Explanation(tree.text, tree.citation, tree.facts, tree.steps)


def sql(text: str, *, as_of: datetime | str | None = None, home: Location | None = None) -> pl.DataFrame:
    """Run one read-only SELECT over the views. "SHOW TABLES" lists them."""
    return query(GRAPH, _snapshot(home, arguments.time_of(as_of)), arguments.text_of(text, "A query"))


def _home(home: Location | None) -> Location | None:
    return None if home is None else arguments.path_of(home, "home")


def _opened(home: Location | None) -> Warehouse:
    warehouse = Warehouse(home_folder(_home(home)))
    views.refresh(GRAPH, warehouse)
    return warehouse


def _snapshot(home: Location | None, as_of: datetime | None = None) -> Snapshot:
    snapshot = Warehouse(home_folder(_home(home))).snapshot()
    return snapshot.as_of(as_of) if as_of else snapshot


def _narrowed(rows: pl.DataFrame, snapshot: Snapshot, lse: str | None, zone: str | None) -> pl.DataFrame:
    names = arguments.read_options({}, lse=lse, zone=zone)
    return narrowed(rows, snapshot, names.lse, names.zone)


def _if_stale(snapshot: Snapshot, assets: Sequence[Asset], day: date) -> list[str]:
    is_stale = any(Freshness(GRAPH, snapshot, clock.now()).is_stale(asset, day) for asset in assets)
    return [f"{day} is missing or stale. Run `bidscreen run {day}`."] * is_stale


def _warn(messages: Iterable[str], category: type[Warning]) -> None:
    for message in messages:
        warnings.warn(message, category, stacklevel=3)


def _submitted(snapshot: Snapshot, bids: Source, options: ReadOptions) -> checking.Submitted:
    with arguments.as_path(bids) as path:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file.")
        return checking.read_submitted(snapshot, path, options)
