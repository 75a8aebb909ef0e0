"""Builds a card: the part of the page about one LSE in one zone."""

from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction

import sql
from assets.recent_load_shares import SHARE_WINDOWS
from assets.screening_results.reasons import REASONS
from intake.kinds.load import RAW_LSE_LOAD
from reports.explanation.case import Case, Cases
from reports.explanation.outline import Outline
from reports.explanation.shares import daily_shares, exact_share, hides_shares
from reports.explanation.verdicts import Verdict
from reports.page.charts import Bid, Chart, Limit, hourly_chart, share_chart
from reports.tree import Step
from reports.wording import count, megawatts

MOST_VERDICTS = 4


@dataclass(frozen=True)
class Card:
    lse: str
    zone: str
    reason: str | None
    summary: str
    charts: list[Chart]
    calculation: Step
    verdicts_left_out: int


def card(cases: Cases, outline: Outline, lse: str, zone: str) -> Card:
    case = cases.case(lse, zone)
    judged = [verdict for verdict in case.verdicts if verdict.row["reason"] or not verdict.is_rescreen]
    worst = max((verdict for verdict in judged if verdict.row["reason"]), key=_gravity, default=None)
    # Show the worst rejection, and the latest verdicts.
    kept = sorted(judged, key=lambda verdict: (verdict is worst, verdict.row["sequence"]))[-MOST_VERDICTS:]
    shown = sorted(kept, key=lambda verdict: verdict.row["sequence"])
    hourly = hourly_chart(case.day, list(map(_bid, shown)), _limits(case, shown), _actual_load(cases, case))
    shares = share_chart(_shares(cases, case, worst))
    return Card(
        lse,
        zone,
        worst.row["reason"] if worst else None,
        _summary(case, worst),
        [hourly, shares] if shares else [hourly],
        outline.tree(case, shown),
        len(judged) - len(shown),
    )


def _bid(verdict: Verdict) -> Bid:
    row, totals = verdict.row, verdict.totals
    label = f"{'Rescreening' if verdict.is_rescreen else 'Bid'} {row['sequence']}, {row['status']}"
    return Bid(label, row["reason"] is not None, {hour: totals.total_kw(hour) for hour in totals.hours})


def _limits(case: Case, verdicts: list[Verdict]) -> list[Limit]:
    """The limits that the verdicts met; with no verdict, the day's own."""
    met = {verdict.row["limit_kw"] for verdict in verdicts} or {case.calculation.limit_kw}
    own = {verdict.row["voluntary_limit_kw"] for verdict in verdicts}
    return [
        *(Limit("Limit", kw) for kw in sorted(met - {None})),
        *(Limit("Own limit", kw, "limit own") for kw in sorted(own - {None})),
    ]


def _gravity(verdict: Verdict) -> tuple[int, int]:
    peak, limit = verdict.row["peak_bid_kw"], verdict.row["exceeded_kw"]
    return 0 if limit is None else peak - limit, peak


def _summary(case: Case, worst: Verdict | None) -> str:
    stands = (
        f"Up to {megawatts(case.standing.peak_kw)} stands." if case.standing.peak_kw else "No bid stands."
    )
    if worst is None:
        return stands
    row = worst.row
    text = f"{worst.name} was rejected: {REASONS[row['reason']].meaning}. "
    text += f"It reached {megawatts(row['peak_bid_kw'])}"
    if worst.hours_over:
        hours = count(len(worst.hours_over), "hour")
        text += f" against {megawatts(row['exceeded_kw'])}, and was over in {hours}"
    return f"{text}. {stands}"


def _actual_load(cases: Cases, case: Case) -> dict[datetime, int]:
    rows = cases.states.present.rows(RAW_LSE_LOAD, case.day, lse=case.lse, zone=case.zone)
    if rows["file_id"].n_unique() > 1:
        rows = sql.run("views/lse_load", raw_lse_load=rows)
    return dict(rows.select("datetime_beginning_utc", "load_kw").iter_rows())


def _shares(cases: Cases, case: Case, worst: Verdict | None) -> dict[date, Fraction | None]:
    """Return the daily shares behind the limit that the worst rejection was judged against."""
    basis = ((worst and cases.calculation_met(worst)) or case.calculation).basis
    window = basis.reader.row(SHARE_WINDOWS, basis.day, zone=case.zone)
    if window is None or window["no_share_reason"] or hides_shares(basis.reader, window):
        return {}
    return {
        day: exact_share(row) if row else None
        for day, row in daily_shares(basis.reader, window, case.lse).items()
    }
