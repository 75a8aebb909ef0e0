"""Screens the same bids under many formulas, each time through the rule that a run uses.

A higher limit cannot change a day on which a lower one rejected nothing. So all bids are screened once,
under the tightest formula, and each formula screens again only what every tighter one still rejected.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import polars as pl

from assets.demand_bid_limits import formula_table, with_limits
from assets.screening_results.limit_in_force import Entitlements
from assets.screening_results.submissions import Bids
from assets.screening_results.verdicts import Screening, screen
from replay.backtest.formula import Formula
from replay.backtest.outcomes import outcomes
from warehouse.schema import PAIR

_FRAMES = ("bids", "actuals", "condensed", "lone")


@dataclass(frozen=True)
class PastDays:
    """Some past days' bids, with everything needed to judge them except the multiplier and the adder."""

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
    locations: pl.DataFrame

    def screened(self, bids: pl.DataFrame, formula: Formula) -> Screening:
        points = self.entitlements.limits
        limits = with_limits(points, formula_table(points["operating_day"].unique(), formula.settings))
        entitled = replace(self.entitlements, limits=limits)
        return screen(
            self.days,
            Bids(bids, locations=self.locations),
            entitled,
            self.given,
            formula.settings,
            self.as_of,
        )

    def behind(self, verdicts: pl.DataFrame) -> "PastDays":
        """Keep only the rows behind these verdicts. Which posting applies does not depend on the formula."""
        points = self.entitlements.limits
        met = points.join(verdicts.select("lse", "zone", operating_day="posting_day"), on=PAIR, how="semi")
        # One row of each zone and day shows that it has a posting, and when.
        needed = pl.concat([met, points.unique(["operating_day", "zone"])]).unique(PAIR)
        frames: dict[str, Any] = {name: only(getattr(self, name), verdicts) for name in _FRAMES}
        return replace(self, **frames, entitlements=replace(self.entitlements, limits=needed))


def only(rows: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    return rows.join(pairs, on=PAIR, how="semi")


def joined(parts: Sequence[PastDays]) -> PastDays:
    """Join batches of different days into one."""
    entitlements = replace(
        parts[0].entitlements,
        limits=pl.concat(part.entitlements.limits for part in parts).unique(PAIR),
        exceptions=pl.concat(part.entitlements.exceptions for part in parts),
    )
    frames: dict[str, Any] = {name: pl.concat(getattr(part, name) for part in parts) for name in _FRAMES}
    days = [day for part in parts for day in part.days]
    return replace(parts[0], **frames, days=days, entitlements=entitlements)


def sweep(
    past: PastDays, known: pl.DataFrame, formulas: Sequence[Formula]
) -> Iterator[tuple[Formula, pl.DataFrame]]:
    """Yield each formula's outcomes. `known` has the outcomes under a formula at least as tight as all."""
    free, contested = known.filter(~pl.col("is_bound")), known.filter("is_bound").select(PAIR)
    bound: dict[Formula, pl.DataFrame] = {}
    for formula in sorted(formulas, key=lambda formula: formula.values):
        pending = contested
        for tighter in (tried for tried in bound if tried.is_within(formula)):
            pending = only(pending, bound[tighter])
        verdicts = past.screened(only(past.condensed, pending), formula).verdicts if pending.height else None
        found = known.clear() if verdicts is None else outcomes(verdicts, past.actuals, past.lone)
        bound[formula] = found.filter("is_bound").select(PAIR)
        yield formula, pl.concat([found, free.join(found, on=PAIR, how="anti")])
        free = pl.concat([free, found.filter(~pl.col("is_bound")).join(free, on=PAIR, how="anti")])
