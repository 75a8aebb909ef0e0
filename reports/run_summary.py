"""What `run` says when it is done."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.reference_points import ZONE_POSTINGS
from assets.screening_results.asset import screening_results
from assets.screening_results.reasons import RESCREEN
from assets.screening_results.tables import SCREENING_RESULTS
from reports import demand_response, price_responsive
from reports.findings import absent_limits, describe, doubtful_limits
from reports.wording import count, day_spans, eastern
from warehouse.engine.sources import chunks
from warehouse.findings import FINDINGS
from warehouse.store import Snapshot

_MOST_LINES = 8
# Over more days than this, the quality lines sum the doubtful limits up.
_FEW_DAYS = 3
_BEFORE_LIMITS = ("recent_load_shares", "peak_load_forecasts")


def run_summary(snapshot: Snapshot, days: Sequence[date]) -> list[str]:
    postings = snapshot.read(ZONE_POSTINGS, days)
    return [
        *_limits(snapshot, days, postings),
        *_verdicts(snapshot, days),
        *demand_response.headline(snapshot, days),
        *price_responsive.headline(snapshot, days),
        *_block("No limit:", _absences(snapshot, days, postings), "zone_postings"),
        *(
            doubtful_limits(snapshot.read(DEMAND_BID_LIMITS, days))[:_MOST_LINES]
            if len(days) <= _FEW_DAYS
            else []
        ),
        *_block("Quality:", describe(_findings(snapshot, days, postings)), "findings"),
    ]


def _limits(snapshot: Snapshot, days: Sequence[date], postings: pl.DataFrame) -> list[str]:
    rows = sum(entry.row_count for day in days for entry in snapshot.entries(DEMAND_BID_LIMITS, day))
    if not rows:
        return []
    zones = postings.filter(pl.col("no_limit_reason").is_null())["zone"].n_unique()
    limited = [day for day in days if snapshot.has_rows(DEMAND_BID_LIMITS, day)]
    lines = [f"Limits: {rows:,} in {count(zones, 'zone')}, for {day_spans(limited)}."]
    restated = [
        day
        for day in limited
        if (posted := snapshot.newest(POSTED_LIMITS, day))
        and (newest := snapshot.newest(DEMAND_BID_LIMITS, day))
        and newest.commit > posted.commit
    ]
    if restated:
        lines.append(
            f"The posted limits of {day_spans(restated)} stand; `bidscreen diff` shows their restatement."
        )
    return lines


def _verdicts(snapshot: Snapshot, days: Sequence[date]) -> list[str]:
    is_verdict = (pl.col("submission_id") != RESCREEN) | pl.col("reason").is_not_null()
    reasons = pl.concat(
        snapshot.read(SCREENING_RESULTS, chunk).filter(is_verdict)["reason"] for chunk in chunks(days)
    )
    lines = []
    if len(reasons):
        rejected = reasons.drop_nulls().value_counts().sort("count", "reason", descending=[True, False])
        why = ", ".join(f"{number:,} {reason}" for reason, number in rejected.iter_rows())
        accepted = reasons.null_count()
        lines.append(
            f"Verdicts: {accepted:,} accepted, {len(reasons) - accepted:,} "
            f"rejected{f' ({why})' if why else ''}."
        )
    waiting = {
        day: build.valid_until
        for day in days
        if (build := snapshot.last_build(screening_results.name, day)) and build.valid_until
    }
    if waiting:
        lines.append(
            f"Still to be judged for {day_spans(waiting)}, from {eastern(min(waiting.values()))}: "
            "rescreenings, and "
            "bids timed later than now (those with no time count at the close). "
            "`bidscreen check` judges a file now."
        )
    return lines


def _absences(snapshot: Snapshot, days: Sequence[date], postings: pl.DataFrame) -> list[str]:
    # Someone who loads only Demand Response offers is not asking for limits.
    only_other_inputs = not snapshot.parts_by_day(ZONE_POSTINGS) and not snapshot.parts_by_day(
        SCREENING_RESULTS
    )
    if only_other_inputs and any(snapshot.entries(FINDINGS, day) for day in days):
        return []
    bare = sorted(set(days) - set(postings["operating_day"]))
    lines = (
        [f"{day_spans(bare)}: no forecast for the day, and no load in its look-back, is loaded."]
        if bare
        else []
    )
    return [*lines, *absent_limits(postings)]


def _findings(snapshot: Snapshot, days: Sequence[date], postings: pl.DataFrame) -> pl.DataFrame:
    """Return the days' findings, without warnings that the list of absent limits already explains."""
    absent = postings.filter(pl.col("no_limit_reason").is_not_null()).select(
        "operating_day", "zone", is_absent=True
    )
    is_needless = pl.col("is_absent").is_not_null() & (pl.col("severity") == "warning")
    return (
        snapshot.read(FINDINGS, days)
        .join(absent, on=["operating_day", "zone"], how="left", maintain_order="left")
        .filter(~(is_needless & pl.col("asset").is_in([*_BEFORE_LIMITS, "reference_points"])))
    )


def _block(title: str, lines: list[str], view: str) -> list[str]:
    shown = [f"  {line}" for line in lines[: 2 * _MOST_LINES if view == "findings" else _MOST_LINES]]
    if len(shown) < len(lines):
        shown.append(f'  and {len(lines) - len(shown)} more: bidscreen sql "FROM {view}"')
    return [title, *shown] if lines else []
