"""Screens the same bids under many figures, each time through the rule that a run uses.

A higher limit cannot change a day on which a lower one rejected nothing. So all bids are screened once,
under the tightest figures, and each trial screens again only what every tighter trial still rejected.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import polars as pl

from assets.demand_bid_limits import formula_table, with_limits
from assets.screening_results.limit_in_force import Entitlements
from assets.screening_results.verdicts import Screening, screen
from replay.backtest.figures import Figures
from replay.backtest.outcomes import outcomes
from warehouse.schema import PAIR

_FRAMES = ("bids", "actuals", "condensed", "lone")


@dataclass(frozen=True)
class History:
    """Some days' bids, with all that is needed to judge them but the two figures."""

    days: Sequence[date]
    bids: pl.DataFrame
    actuals: pl.DataFrame
    # The bids as `hours.condensed` gives them.
    condensed: pl.DataFrame
    lone: pl.DataFrame
    # Its `limits` are still reference points, and reach back to the oldest posting that a bid can meet.
    entitlements: Entitlements
    # Verdicts taken as final. A backtest takes none, so this only gives their columns.
    given: pl.DataFrame
    as_of: datetime

    def screened(self, bids: pl.DataFrame, figures: Figures) -> Screening:
        points = self.entitlements.limits
        limits = with_limits(points, formula_table(points["operating_day"].unique(), figures.settings))
        entitled = replace(self.entitlements, limits=limits)
        return screen(self.days, bids, entitled, self.given, figures.settings, self.as_of)

    def behind(self, verdicts: pl.DataFrame) -> "History":
        """Only what these verdicts rest on. Which posting a bid meets does not depend on the figures."""
        points = self.entitlements.limits
        met = points.join(verdicts.select("lse", "zone", operating_day="posting_day"), on=PAIR, how="semi")
        # One row of each zone and day shows that it has a posting, and when.
        needed = pl.concat([met, points.unique(["operating_day", "zone"])]).unique(PAIR)
        frames: dict[str, Any] = {name: only(getattr(self, name), verdicts) for name in _FRAMES}
        return replace(self, **frames, entitlements=replace(self.entitlements, limits=needed))


def only(rows: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    return rows.join(pairs, on=PAIR, how="semi")


def joined(parts: Sequence[History]) -> History:
    """Histories of different days as one."""
    entitlements = replace(
        parts[0].entitlements,
        limits=pl.concat(part.entitlements.limits for part in parts).unique(PAIR),
        exceptions=pl.concat(part.entitlements.exceptions for part in parts),
    )
    frames: dict[str, Any] = {name: pl.concat(getattr(part, name) for part in parts) for name in _FRAMES}
    days = [day for part in parts for day in part.days]
    return replace(parts[0], **frames, days=days, entitlements=entitlements)


def sweep(
    history: History, known: pl.DataFrame, trials: Sequence[Figures]
) -> Iterator[tuple[Figures, pl.DataFrame]]:
    """Each trial's outcomes. `known` has them under figures no looser than any trial's."""
    free, contested = known.filter(~pl.col("is_bound")), known.filter("is_bound").select(PAIR)
    bound: dict[Figures, pl.DataFrame] = {}
    for figures in sorted(trials, key=lambda figures: figures.values):
        pending = contested
        for tighter in (tried for tried in bound if tried.is_within(figures)):
            pending = only(pending, bound[tighter])
        verdicts = (
            history.screened(only(history.condensed, pending), figures).verdicts if pending.height else None
        )
        found = known.clear() if verdicts is None else outcomes(verdicts, history.actuals, history.lone)
        bound[figures] = found.filter("is_bound").select(PAIR)
        yield figures, pl.concat([found, free.join(found, on=PAIR, how="anti")])
        free = pl.concat([free, found.filter(~pl.col("is_bound")).join(free, on=PAIR, how="anti")])
