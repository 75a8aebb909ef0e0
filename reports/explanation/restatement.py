"""Says where today's inputs and settings would give something other than what is stored."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from assets.screening_results.reasons import RESCREEN
from assets.screening_results.tables import SCREENING_RESULTS
from market import deadlines
from market.calendar import days_between, shift
from reports.explanation.reading import Row, facts
from reports.explanation.states import States
from reports.tree import Step
from reports.wording import megawatts
from warehouse.engine.sources import Preview


class Restatement:
    def __init__(self, states: States, day: date) -> None:
        self._states, self._day, self._snapshot = states, day, states.present.snapshot
        self._preview = Preview(
            GRAPH, self._snapshot, states.freshness.as_of, disregard=(POSTED_LIMITS, RECEIPTS)
        )
        self._limits: dict[date, pl.DataFrame] = {}

    def limits(self, day: date) -> pl.DataFrame:
        if day not in self._limits:
            self._limits[day] = self._preview.result(DEMAND_BID_LIMITS, [day])
        return self._limits[day]

    def of_limit(
        self, day: date, lse: str, zone: str, limit_kw: int | None, *, is_final: bool
    ) -> Iterator[Step]:
        restated = next(iter(self.limits(day).filter(lse=lse, zone=zone)["limit_kw"]), None)
        if restated != limit_kw:
            figure = "no limit" if restated is None else megawatts(restated)
            yield _step(f"give {figure}", day, is_final, facts({"restated_limit_kw": restated}))

    def of_verdict(self, verdict: Row, *, is_final: bool) -> Iterator[Step]:
        if self._verdicts is None:
            return
        same = (pl.col(name).eq_missing(pl.lit(verdict[name])) for name in ("lse", "zone", "submission_id"))
        restated = self._verdicts.filter(*same)
        if verdict["submission_id"] != RESCREEN:
            restated = restated.filter(pl.col("submitted_at").eq_missing(verdict["submitted_at"]))
        now = next((reason or "accepted" for reason in restated["reason"]), None)
        # A rescreening that passes counts the same as no rescreening.
        absent = "accepted" if verdict["submission_id"] == RESCREEN else None
        if (now or absent) != (verdict["reason"] or "accepted"):
            outcome = {None: "give no such verdict", "accepted": "accept it"}.get(now, f"reject it ({now})")
            yield _step(outcome, self._day, is_final, {"restated_verdict": now})

    @cached_property
    def _verdicts(self) -> pl.DataFrame | None:
        """The verdicts that today's inputs give, or None if the stored ones are known to be the same."""
        day, snapshot = self._day, self._snapshot
        reach = days_between(shift(day, deadlines.oldest_posting(snapshot.settings)), day)
        is_pinned = snapshot.has_rows(RECEIPTS, day) or any(
            snapshot.has_rows(POSTED_LIMITS, past) for past in reach
        )
        if not is_pinned and not self._states.freshness.is_stale(screening_results, day):
            return None
        return self._preview.result(SCREENING_RESULTS, [day])


def _step(outcome: str, day: date, is_final: bool, known: Row) -> Step:
    advice = (
        f"The original is final; `bidscreen diff {day}` names the cause"
        if is_final
        else f"Run `bidscreen run {day}`"
    )
    return Step(f"Restated: the inputs and settings as they are now would {outcome}. {advice}", facts=known)
