"""Compares stored limits and verdicts with what today's inputs and settings would give."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.reasons import RESCREEN
from assets.screening_results.submissions import SUBMISSION
from assets.screening_results.tables import SCREENING_RESULTS
from replay.diff.causes import Causes
from warehouse.engine.sources import Preview, chunks
from warehouse.schema import PAIR
from warehouse.store import Entry, Snapshot

_CALCULATION = ("limit_kw", "share_hour", "lse_load_kw", "zone_load_kw", "peak_forecast_kw")
_VERDICT = pl.coalesce("reason", "status")

SCHEMA = pl.Schema(
    {
        "operating_day": pl.Date(),
        "lse": pl.String(),
        "zone": pl.String(),
        "change": pl.String(),
        "is_posted": pl.Boolean(),
        "submission_id": pl.String(),
        "recorded_limit_kw": pl.Int64(),
        "restated_limit_kw": pl.Int64(),
        "recorded_verdict": pl.String(),
        "restated_verdict": pl.String(),
        "cause": pl.String(),
    }
)


@dataclass(frozen=True)
class _Sides:
    snapshot: Snapshot
    stored: Preview
    restated: Preview
    causes: Causes


def restatements(snapshot: Snapshot, days: Sequence[date], now: datetime) -> pl.DataFrame:
    """A row for each limit that differs, and each verdict that would flip.

    A day that was never posted is compared with its first result after the posting was due.
    """
    changes = [SCHEMA.to_frame()]
    for chunk in chunks(days):
        restated = Preview(GRAPH, snapshot, now, disregard=(POSTED_LIMITS, RECEIPTS))
        sides = _Sides(snapshot, Preview(GRAPH, snapshot, now), restated, Causes(snapshot))
        # Asked for together first, so that stale days are computed as one range.
        restated.result(DEMAND_BID_LIMITS, chunk)
        restated.result(
            SCREENING_RESULTS, [day for day in chunk if day in snapshot.parts_by_day(SCREENING_RESULTS)]
        )
        for day in chunk:
            is_posted = pl.lit(snapshot.has_rows(POSTED_LIMITS, day)).alias("is_posted")
            changes += [
                rows.with_columns(is_posted)
                for rows in (_limits(sides, day), _verdicts(sides, day))
                if rows.height
            ]
    return pl.concat(changes, how="diagonal_relaxed").select(SCHEMA.names())


def _recorded_limits(snapshot: Snapshot, day: date) -> tuple[Entry, pl.DataFrame] | None:
    if posted := snapshot.newest(POSTED_LIMITS, day):
        return posted, snapshot.read(POSTED_LIMITS, [day])
    for entry in snapshot.parts_by_day(DEMAND_BID_LIMITS).get(day, ()):
        rows, as_of = snapshot.read_entries(DEMAND_BID_LIMITS, [entry]), snapshot.commit(entry.commit).as_of
        if rows.height and (rows["posting_time"] <= as_of).any():
            return entry, rows
    return None


def _limits(sides: _Sides, day: date) -> pl.DataFrame:
    recorded = _recorded_limits(sides.snapshot, day)
    if recorded is None:
        return SCHEMA.to_frame()
    entry, rows = recorded
    restated = sides.restated.result(DEMAND_BID_LIMITS, [day]).select(*PAIR, *_CALCULATION)
    changed = (
        rows.select(*PAIR, *_CALCULATION)
        .join(restated, on=PAIR, how="full", coalesce=True, suffix="_now")
        .filter(pl.col("limit_kw").ne_missing(pl.col("limit_kw_now")))
        .sort(PAIR)
    )
    causes = [sides.causes.of_limit(entry.commit, row) for row in changed.iter_rows(named=True)]
    return changed.select(
        *PAIR,
        change=pl.lit("limit"),
        recorded_limit_kw="limit_kw",
        restated_limit_kw="limit_kw_now",
        cause=pl.Series(causes, dtype=pl.String),
    )


def _recorded_verdicts(sides: _Sides, day: date) -> pl.DataFrame:
    """Return each verdict as it was originally given, with the commit that first stored it."""
    snapshot = sides.snapshot
    first_given = pl.concat(
        snapshot.read_entries(SCREENING_RESULTS, [entry]).with_columns(commit=entry.commit)
        for entry in snapshot.parts_by_day(SCREENING_RESULTS)[day]
    )
    if not snapshot.has_rows(POSTED_LIMITS, day) and not snapshot.has_rows(RECEIPTS, day):
        return first_given.unique(SUBMISSION, keep="first", maintain_order=True)
    same = [*SUBMISSION, "status", "reason"]
    commits = first_given.group_by(same).agg(pl.col("commit").min())
    return sides.stored.result(SCREENING_RESULTS, [day]).join(commits, on=same, how="left", nulls_equal=True)


def _verdicts(sides: _Sides, day: date) -> pl.DataFrame:
    if day not in sides.snapshot.parts_by_day(SCREENING_RESULTS):
        return SCHEMA.to_frame()
    columns = (pl.col(*SUBMISSION, "limit_kw", "posting_day"), _VERDICT.alias("verdict"))
    recorded = _recorded_verdicts(sides, day)
    earliest = recorded.group_by(PAIR).agg(pl.col("commit").min().alias("since"))
    both = recorded.select(columns).join(
        sides.restated.result(SCREENING_RESULTS, [day]).select(columns),
        on=SUBMISSION,
        how="full",
        coalesce=True,
        nulls_equal=True,
        suffix="_now",
    )
    was, now = pl.col("verdict"), pl.col("verdict_now")
    # A submission on only one side counts as a change only if a receipt has made the verdicts final.
    has_receipt = pl.struct("lse", "zone").is_in(
        sides.snapshot.read(RECEIPTS, [day]).select("lse", "zone").to_struct().implode()
    )
    flips = (
        pl.when(pl.col("submission_id") == RESCREEN)
        .then(was.fill_null("accepted") != now.fill_null("accepted"))
        .otherwise((was != now).fill_null(has_receipt))
    )
    changed = both.filter(flips).join(earliest, on=PAIR).sort(*PAIR, "submitted_at", "submission_id")
    limit_causes = {
        (posting_day, row["lse"], row["zone"]): row["cause"]
        for posting_day in {*changed["posting_day"], *changed["posting_day_now"]} - {None}
        for row in _limits(sides, posting_day).iter_rows(named=True)
    }
    causes = [sides.causes.of_verdict(row, limit_causes) for row in changed.iter_rows(named=True)]
    return changed.select(
        *PAIR,
        "submission_id",
        change=pl.lit("verdict"),
        recorded_limit_kw="limit_kw",
        restated_limit_kw="limit_kw_now",
        recorded_verdict="verdict",
        restated_verdict="verdict_now",
        cause=pl.Series(causes, dtype=pl.String),
    )
