"""Lays out a case as a tree: the verdicts, the limits they were judged against, and quality findings."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from assets import GRAPH
from assets.daily_load_shares import daily_load_shares
from assets.demand_bid_limits import demand_bid_limits
from assets.raw import raw_bids
from assets.screening_results.asset import screening_results
from assets.screening_results.reasons import DEMAND_BID_TYPES
from assets.screening_results.submissions import SUBMISSION_NAME
from assets.screening_results.tables import SCREENING_RESULTS
from reports.explanation.absence import CAUSES, NOT_RUN
from reports.explanation.case import Case, Cases
from reports.explanation.entitlements import exception_steps, voluntary_steps
from reports.explanation.limit import LIMIT_FACTS, Calculation, standing_step
from reports.explanation.quality import finding_step, own_findings
from reports.explanation.reading import facts
from reports.explanation.restatement import Restatement
from reports.explanation.verdicts import Verdict, verdict_step
from reports.explanation.words import LIMIT_SECTION, SCREENING_SECTION
from reports.tree import Step, marked, revision_step
from reports.wording import count, eastern, hour_name, listing, megawatts


class Outline:
    def __init__(self, cases: Cases) -> None:
        self._cases, self._states, self._day = cases, cases.states, cases.day
        self.restatement = Restatement(cases.states, cases.day)

    def tree(self, case: Case, shown: Sequence[Verdict] | None = None) -> Step:
        """Return the case's explanation, limited to the verdicts in `shown` if that is given."""
        shown = case.verdicts if shown is None else shown
        limit = case.calculation.limit_kw
        headline = "no limit" if limit is None else f"computed limit {megawatts(limit)}"
        known = {"operating_day": case.day, "lse": case.lse, "zone": case.zone, "limit_kw": limit}
        return Step(
            f"{case.lse} in {case.zone} on {case.day}: {headline}; {_tally(case.verdicts)}",
            facts=facts(known),
            steps=[self._screening(case, shown), *self._limits(case, shown), *self._quality(case)],
        )

    def _screening(self, case: Case, shown: Sequence[Verdict]) -> Step:
        present = self._states.present
        steps = [verdict_step(verdict, present, list(self._stored(verdict))) for verdict in shown]
        if hour := case.standing.peak_hour:
            text = f"What stands now: up to {megawatts(case.standing.peak_kw)}, in {hour_name(hour)}"
            steps.append(Step(text, facts=facts({"standing_peak_kw": case.standing.peak_kw})))
        elif case.verdicts:
            steps.append(Step("What stands now: nothing"))
        steps += self._unjudged(case)
        if not case.verdicts:
            pair = {"operating_day": case.day, "lse": case.lse, "zone": case.zone}
            steps += [*exception_steps(present, pair), *voluntary_steps(present, pair)]
        return Step(f"Demand Bid Screening: {_tally(case.verdicts)}", SCREENING_SECTION, steps=steps)

    def _stored(self, verdict: Verdict) -> Iterator[Step]:
        row = verdict.row
        if verdict.receipt is None:
            yield verdict.reader.revision(SCREENING_RESULTS, self._day)
            is_pinned = not self._states.freshness.is_stale(screening_results, self._day)
        else:
            yield revision_step(
                self._states.present.snapshot.until(verdict.receipt), SCREENING_RESULTS, self._day
            )
            text = (
                f"Given in a receipt {eastern(row['receipted_at'])}. It is final, and is shown as it was then"
            )
            step = Step(text, facts=facts(row, "receipted_at"))
            yield marked(step, self._states.present.snapshot.commit(verdict.receipt))
            is_pinned = True
        yield from self.restatement.of_verdict(row, is_final=is_pinned)

    def _unjudged(self, case: Case) -> Iterator[Step]:
        """Yield steps for the loaded bids that have no verdict, with the reason."""
        present, day = self._states.present, self._day
        bids = self._cases.bids.filter(lse=case.lse, zone=case.zone)
        bids = bids.filter(~pl.col("file_id").is_in(list(present.snapshot.retractions)))
        is_counted = pl.col("bid_type").is_in(DEMAND_BID_TYPES)
        if virtual := bids.filter(~is_counted).to_dicts():
            text = f"Not counted: {count(len(virtual), 'row')} of Virtual Transactions"
            yield Step(text, steps=present.sources(virtual))
        judged = {
            (verdict.row["submission_id"], verdict.row["submitted_at"], file_id)
            for verdict in case.verdicts
            for file_id in verdict.row["file_ids"]
        }
        rows = bids.filter(is_counted).with_columns(SUBMISSION_NAME).to_dicts()
        if left := [
            row for row in rows if (row["submission_id"], row["submitted_at"], row["file_id"]) not in judged
        ]:
            names = listing(dict.fromkeys(row["submission_id"] for row in left))
            yield Step(f"Not judged: {names}, as {self._why_unjudged(case)}", steps=present.sources(left))
        elif not rows and not case.verdicts:
            yield Step(f"No Demand Bid of {case.lse} in {case.zone} is loaded for {day}")
        elif self._states.freshness.is_stale(screening_results, day) and any(
            v.receipt is None for v in case.verdicts
        ):
            yield _stale_step(day)

    def _why_unjudged(self, case: Case) -> str:
        present, day = self._states.present, self._day
        if self._states.freshness.is_stale(screening_results, day):
            return f"the day has not been run since. Run `bidscreen run {day}`"
        found = own_findings(present, day, (raw_bids, screening_results), case.lse, [case.zone])
        if any(row["severity"] == "error" for row in found):
            return "a quality check failed with an error, so the zone's verdicts were withheld"
        run = present.snapshot.last_build(screening_results.name, day)
        causes = (
            ["its time has not come (a bid with no time counts at the close)"]
            if run and run.valid_until
            else []
        )
        if any(verdict.receipt for verdict in case.verdicts):
            causes.append("it predates a final verdict, and so shows only in `bidscreen diff`")
        return ", or ".join(causes)

    def _limits(self, case: Case, shown: Sequence[Verdict]) -> Iterator[Step]:
        calculations: list[tuple[Calculation, list[Verdict]]] = [(case.calculation, [])]
        for verdict in shown:
            if met := self._cases.calculation_met(verdict):
                same = (
                    users
                    for known, users in calculations
                    if (known.limit, known.steps) == (met.limit, met.steps)
                )
                if (users := next(same, None)) is None:
                    calculations.append((met, users := []))
                users.append(verdict)
        for found, users in calculations:
            yield self._limit(case, found, users if len(calculations) > 1 else [])

    def _limit(self, case: Case, found: Calculation, users: list[Verdict]) -> Step:
        basis, is_own = found.basis, found is case.calculation
        is_final = basis.posting is not None or (not is_own and all(verdict.receipt for verdict in users))
        steps = []
        if basis.posting or (is_own and found.limit):
            steps.append(standing_step(basis))
        elif is_final:
            steps.append(Step("Not posted at the time of the receipt, and shown as it was then"))
        if (
            not is_final
            and found.absent_because != NOT_RUN
            and self._states.freshness.is_stale(demand_bid_limits, basis.day)
        ):
            steps.append(_stale_step(basis.day))
        steps += self.restatement.of_limit(basis.day, case.lse, case.zone, found.limit_kw, is_final=is_final)
        steps += found.steps
        title = f"Demand Bid Limit for {basis.day}"
        if users:
            numbers = listing(str(verdict.row["sequence"]) for verdict in users)
            title += f", as met by verdict{'s' if len(users) > 1 else ''} {numbers}"
        if found.limit:
            return Step(
                f"{title}: {megawatts(found.limit['limit_kw'])}",
                LIMIT_SECTION,
                facts(found.limit, *LIMIT_FACTS),
                steps,
            )
        cause = str(found.absent_because)
        advice = f". Run `bidscreen run {basis.day}`" if cause == NOT_RUN else ""
        known = {"operating_day": basis.day, "limit_mw": None, "no_limit_reason": cause}
        return Step(f"{title}: none, as {CAUSES[cause]}{advice}", LIMIT_SECTION, known, steps)

    def _quality(self, case: Case) -> Iterator[Step]:
        """Yield the findings as of the limit's calculation, without those on the day's load."""
        limits, screening = case.calculation.basis.reader, (raw_bids, screening_results)
        assets = GRAPH.with_upstream(demand_bid_limits, limits.settings) - GRAPH.with_upstream(
            daily_load_shares, limits.settings
        )
        found = [
            *own_findings(limits, case.day, assets, case.lse, [case.zone]),
            *own_findings(self._cases.screened, case.day, screening, case.lse, [case.zone]),
        ]
        if found:
            yield Step(f"Quality: {count(len(found), 'finding')}", steps=list(map(finding_step, found)))


def _stale_step(day: date) -> Step:
    return Step(f"Stale: shown as it was last run. Run `bidscreen run {day}`", facts={"is_stale": True})


def _tally(verdicts: Sequence[Verdict]) -> str:
    """Count the verdicts in words, leaving out rescreenings that passed."""
    statuses = [
        verdict.row["status"] for verdict in verdicts if verdict.row["reason"] or not verdict.is_rescreen
    ]
    counts = (
        f"{statuses.count(status):,} {status}" for status in ("rejected", "accepted") if status in statuses
    )
    return ", ".join(counts) or "no verdict"
