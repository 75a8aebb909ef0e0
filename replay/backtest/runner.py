"""Runs a backtest over the warehouse's inputs as they are now. Postings and receipts are set aside."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial

import msgspec
import polars as pl

from assets import GRAPH
from assets.daily_load_shares import ZONE_DAYS, ZONE_HOURS, counted_load
from assets.demand_bid_limits import formula_table, with_limits
from assets.peak_load_forecasts import PEAK_LOAD_FORECASTS, peak_load_forecasts
from assets.receipts import RECEIPTS
from assets.recent_load_shares import SHARE_WINDOWS
from assets.reference_points import REFERENCE_POINTS
from assets.screening_results.asset import screening_results
from assets.screening_results.limit_in_force import Entitlements
from intake.kinds.bids import RAW_BIDS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.kinds.prices import RAW_PRICES
from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from intake.pnodes import LOCATIONS
from market import deadlines
from market.calendar import FIRST_DAY
from replay.backtest import exposure, hours, outcomes
from replay.backtest.formula import Formula, tightest
from replay.backtest.shortfall import shortfalls
from replay.backtest.sweep import PastDays, joined, only, sweep
from warehouse.engine.asset import Dep, Inputs
from warehouse.engine.sources import Preview, chunks
from warehouse.schema import PAIR
from warehouse.store import Snapshot

# Bids that some formula rejects are batched up to this many rows, as each screening has a fixed cost.
_BATCH_ROWS = 750_000
# Two chunks are worked on at a time.
_CHUNK_DAYS = 21
_FORMULA_INPUTS = (
    "lse_load_kw",
    "zone_load_kw",
    "issued_peak_kw",
    "apportion_zone_kw",
    "apportion_region_kw",
)

Frames = list[pl.DataFrame]
Contested = list[tuple[PastDays, pl.DataFrame]]


@dataclass(frozen=True)
class _FirstPass:
    """What one chunk of days gives under the tightest formula."""

    load_against_limits: dict[Formula, pl.DataFrame]
    shortfalls: pl.DataFrame
    settled: pl.DataFrame | None
    contested: Contested


@dataclass
class Results:
    """A backtest's results in stored names and units, as lists of frames still to be concatenated."""

    # Days with no bids loaded, on which each LSE is taken to bid its load.
    assumed_days: set[date] = field(default_factory=set)
    tallies: dict[Formula, Frames] = field(default_factory=lambda: defaultdict(list))
    load_against_limits: dict[Formula, Frames] = field(default_factory=lambda: defaultdict(list))
    shortfalls: Frames = field(default_factory=list)
    # These two are for the main formula alone.
    rejections: Frames = field(default_factory=list)
    exposures: Frames = field(default_factory=list)


def days_with_data(snapshot: Snapshot, days: Sequence[date]) -> list[date]:
    return [
        day
        for day in days
        if any(snapshot.has_rows(table, day) for table in (RAW_BIDS, RAW_LSE_LOAD, RAW_ZONE_LOAD))
    ]


def posting_days(snapshot: Snapshot, days: Sequence[date]) -> list[date]:
    """Return the days whose limits a bid for one of these days can be judged against."""
    reach = Dep(REFERENCE_POINTS, (deadlines.oldest_posting(snapshot.settings), 0)).days_for(days)
    return [day for day in reach if day >= FIRST_DAY]


class Backtest:
    """Tries `formulas`, of which `main` is reported in detail. `keeps` filters rows by `lse` and `zone`."""

    def __init__(
        self,
        snapshot: Snapshot,
        now: datetime,
        formulas: Sequence[Formula],
        main: Formula,
        keeps: pl.Expr | None,
    ) -> None:
        self._snapshot, self._now, self._formulas, self._main, self._keeps = (
            snapshot,
            now,
            formulas,
            main,
            keeps,
        )
        self._preview = Preview(GRAPH, snapshot, now)
        self._found = Results()
        self._contested: Contested = []

    def run(self, days: Sequence[date], progress: Callable[[int], object]) -> Results:
        self._found.assumed_days = {day for day in days if not self._snapshot.has_rows(RAW_BIDS, day)}
        floor = tightest(self._formulas, self._snapshot.settings, posting_days(self._snapshot, days))
        cut, pool = chunks(days, _CHUNK_DAYS), ThreadPoolExecutor(2)
        try:
            for chunk, done in zip(cut, pool.map(partial(self._first_pass, floor), cut), strict=True):
                self._add(done)
                if (
                    chunk[-1] == days[-1]
                    or sum(part.bids.height for part, _ in self._contested) > _BATCH_ROWS
                ):
                    self._try_contested()
                progress(len(chunk))
        finally:
            pool.shutdown(cancel_futures=True)
        return self._found

    def _first_pass(self, floor: Formula, days: list[date]) -> _FirstPass:
        """Runs beside another chunk's, so it adds nothing to the results itself."""
        past = self._past_days(days)
        return _FirstPass(self._compare_load(past), self._shortfalls(days), *self._screen(past, floor))

    def _add(self, done: _FirstPass) -> None:
        for formula, rows in done.load_against_limits.items():
            self._found.load_against_limits[formula].append(rows)
        self._found.shortfalls.append(done.shortfalls)
        if done.settled is not None:
            self._count(self._formulas, done.settled)
        self._contested += done.contested

    def _past_days(self, days: list[date]) -> PastDays:
        inputs = Inputs(screening_results, self._preview, days, self._now)
        points = self._preview.result(REFERENCE_POINTS, posting_days(self._snapshot, days))
        load = counted_load(self._kept(self._preview.rows(Dep(RAW_LSE_LOAD), days)))
        bids = self._kept(inputs[RAW_BIDS])
        if assumed := [day for day in days if day in self._found.assumed_days]:
            stand_ins = hours.load_as_bids(load.filter(pl.col("operating_day").is_in(assumed)))
            bids = pl.concat([bids, stand_ins], how="diagonal")
        entitlements = Entitlements(
            points.select(*PAIR, "posting_time", *_FORMULA_INPUTS),
            inputs[CONTRACTS],
            inputs[EXCEPTIONS],
            inputs[VOLUNTARY_LIMITS],
        )
        calendar = deadlines.day_table(days, inputs.settings)
        actuals = hours.actual_load(load, calendar)
        condensed, lone = hours.condensed(bids, actuals, calendar, inputs.settings)
        return PastDays(
            days, bids, actuals, condensed, lone, entitlements, RECEIPTS.empty(), self._now, inputs[LOCATIONS]
        )

    def _kept(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows if self._keeps is None else rows.filter(self._keeps)

    def _compare_load(self, past: PastDays) -> dict[Formula, pl.DataFrame]:
        points = past.entitlements.limits.join(past.actuals.drop("actual_kw"), on=PAIR).drop("lse", "zone")
        return {
            formula: outcomes.load_against_limits(
                with_limits(points, formula_table(past.days, formula.settings))
            )
            for formula in self._formulas
        }

    def _screen(self, past: PastDays, floor: Formula) -> tuple[pl.DataFrame | None, Contested]:
        """The outcomes that are the same under every formula, and what lies behind the others."""
        verdicts = past.screened(past.condensed, floor).verdicts
        if verdicts is None:
            return None, []
        # An LSE that is taken to bid its load has no excess, so there is no exposure to find.
        is_real = ~pl.col("operating_day").is_in(list(self._found.assumed_days))
        is_contested = pl.col("is_bound") | (pl.col("lacked_basis") & is_real)
        found = outcomes.outcomes(verdicts, past.actuals, past.lone)
        contested = found.filter(is_contested)
        behind = [(past.behind(only(verdicts, contested)), contested)] if contested.height else []
        return found.filter(~is_contested), behind

    def _try_contested(self) -> None:
        if not self._contested:
            return
        past = joined([part for part, _ in self._contested])
        known = pl.concat(rows for _, rows in self._contested)
        self._contested = []
        for formula, found in sweep(past, known, self._formulas):
            self._count([formula], found)
            if formula is self._main:
                self._estimate_exposure(past, found.filter(pl.col("is_bound") | pl.col("lacked_basis")))

    def _count(self, formulas: Sequence[Formula], found: pl.DataFrame) -> None:
        tally = outcomes.tally(found)
        for formula in formulas:
            self._found.tallies[formula].append(tally)
        if self._main in formulas:
            self._found.rejections.append(found.filter(pl.col("reason").is_not_null()))

    def _estimate_exposure(self, past: PastDays, pairs: pl.DataFrame) -> None:
        real = pairs.filter(~pl.col("operating_day").is_in(list(self._found.assumed_days)))
        bids = exposure.stopped_bids(past, real, self._main)
        if bids is None:
            return
        for days in chunks(bids["operating_day"].unique().sort().to_list()):
            prices = self._preview.rows(Dep(RAW_PRICES), days)
            own = bids.filter(pl.col("operating_day").is_in(days))
            self._found.exposures.append(exposure.exposure(own, past.actuals, prices))

    def _shortfalls(self, days: list[date]) -> pl.DataFrame:
        inputs = Inputs(peak_load_forecasts, self._preview, days, self._now)
        inputs.settings = msgspec.structs.replace(inputs.settings, forecast="latest")
        return shortfalls(
            peak_load_forecasts.compute(inputs).tables[PEAK_LOAD_FORECASTS],
            self._preview.result(ZONE_HOURS, days),
            self._preview.result(ZONE_DAYS, days),
            self._preview.result(SHARE_WINDOWS, days),
            deadlines.day_table(days, inputs.settings),
            inputs.settings,
        )
