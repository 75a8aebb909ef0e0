"""Compares stored limits and verdicts with what today's inputs and settings would give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.reasons import RESCREEN
from assets.screening_results.tables import SCREENING_RESULTS
from replay.diff.causes import Causes, Row, restating
from warehouse.engine.sources import Preview, chunks
from warehouse.schema import PAIR
from warehouse.store import Snapshot

_CALCULATION = (
    "limit_kw", "basis", "share_hour", "lse_load_kw", "zone_load_kw", "peak_forecast_kw",
    "forecast_issued_at",
)  # fmt: skip
_JUDGING = (
    "submitted_at", "judged_at", "limit_kw", "peak_bid_kw", "raises_total", "posting_day", "posting_revision",
    "posted_limit_kw", "limit_source", "exception_kw", "voluntary_limit_kw", "file_ids",
)  # fmt: skip
_SAME = [*PAIR, "submission_id", "sent_at", "twin"]
_KEYS = (
    pl.col("submitted_at").alias("sent_at"),
    # With no time, two files are two submissions even under one name. Two rescreenings can share a time.
    pl.when(pl.col("submitted_at").is_null())
    .then(pl.col("file_ids").list.first())
    .otherwise(pl.int_range(pl.len()).over(*PAIR, "submission_id", "submitted_at"))
    .alias("twin"),
)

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
        restated = restating(snapshot, now)
        sides = _Sides(snapshot, Preview(GRAPH, snapshot, now), restated, Causes(restated))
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


def _posted_limits(snapshot: Snapshot, day: date, revision: int | None = None) -> pl.DataFrame:
    """A posting (by default the newest), each row with the `commit` that first posted it."""
    entries = snapshot.parts_by_day(POSTED_LIMITS)[day][:revision]
    every = [
        snapshot.read_entries(POSTED_LIMITS, [entry]).with_columns(commit=entry.commit) for entry in entries
    ]
    same = ["zone", "posted_at", "limits_revision"]
    return every[-1].drop("commit").join(pl.concat(every).group_by(same).agg(pl.col("commit").min()), on=same)


def _recorded_limits(snapshot: Snapshot, day: date) -> pl.DataFrame | None:
    if snapshot.has_rows(POSTED_LIMITS, day):
        return _posted_limits(snapshot, day)
    for entry in snapshot.parts_by_day(DEMAND_BID_LIMITS).get(day, ()):
        rows, as_of = snapshot.read_entries(DEMAND_BID_LIMITS, [entry]), snapshot.commit(entry.commit).as_of
        if rows.height and (rows["posting_time"] <= as_of).any():
            return rows.with_columns(commit=entry.commit)
    return None


def _changed_limits(sides: _Sides, day: date, recorded: pl.DataFrame) -> pl.DataFrame:
    restated = sides.restated.result(DEMAND_BID_LIMITS, [day]).select(*PAIR, *_CALCULATION)
    return (
        recorded.select(*PAIR, *_CALCULATION, "commit")
        .join(restated, on=PAIR, how="full", coalesce=True, suffix="_now")
        # A limit that is new was absent from its zone's posting, or else from the day's last.
        .with_columns(pl.coalesce("commit", pl.col("commit").max().over("zone"), pl.col("commit").max()))
        .filter(pl.col("limit_kw").ne_missing(pl.col("limit_kw_now")))
        .sort(PAIR)
    )


def _limits(sides: _Sides, day: date) -> pl.DataFrame:
    if (recorded := _recorded_limits(sides.snapshot, day)) is None:
        return SCHEMA.to_frame()
    changed, causes = _changed_limits(sides, day, recorded), sides.causes
    named = [
        "; ".join(
            causes.of_limit(row["commit"], row) or causes.otherwise(row["commit"], day, is_of_verdict=False)
        )
        for row in changed.iter_rows(named=True)
    ]
    return changed.select(
        *PAIR,
        change=pl.lit("limit"),
        recorded_limit_kw="limit_kw",
        restated_limit_kw="limit_kw_now",
        cause=pl.Series(named, dtype=pl.String),
    )


def _recorded_verdicts(sides: _Sides, day: date) -> pl.DataFrame:
    """Each verdict as it was originally given, with the `commit` that first stored it."""
    snapshot = sides.snapshot
    first_given = pl.concat(
        snapshot.read_entries(SCREENING_RESULTS, [entry]).with_columns(*_KEYS, commit=entry.commit)
        for entry in snapshot.parts_by_day(SCREENING_RESULTS)[day]
    )
    if not snapshot.has_rows(POSTED_LIMITS, day) and not snapshot.has_rows(RECEIPTS, day):
        return first_given.unique(_SAME, keep="first", maintain_order=True)
    same = [*_SAME, "reason", "limit_kw", "peak_bid_kw"]
    commits = first_given.group_by(same).agg(pl.col("commit").min())
    stored = sides.stored.result(SCREENING_RESULTS, [day]).with_columns(*_KEYS)
    return stored.join(commits, on=same, how="left", nulls_equal=True, maintain_order="left")


def _comparable(verdicts: pl.DataFrame, *more: str) -> pl.DataFrame:
    return verdicts.select(*_SAME, *_JUDGING, *more, verdict=pl.coalesce("reason", "status"))


def _verdicts(sides: _Sides, day: date) -> pl.DataFrame:
    if day not in sides.snapshot.parts_by_day(SCREENING_RESULTS):
        return SCHEMA.to_frame()
    restated = sides.restated.result(SCREENING_RESULTS, [day]).with_columns(*_KEYS)
    both = _comparable(_recorded_verdicts(sides, day), "commit").join(
        _comparable(restated), on=_SAME, how="full", coalesce=True, nulls_equal=True, suffix="_now"
    )
    # A submission on only one side counts as a change only if a receipt has made the verdicts final.
    has_receipt = pl.struct("lse", "zone").is_in(
        sides.snapshot.read(RECEIPTS, [day]).select("lse", "zone").to_struct().implode()
    )
    was, now = pl.col("verdict"), pl.col("verdict_now")
    flips = (
        pl.when(pl.col("submission_id") == RESCREEN)
        .then(was.fill_null("accepted") != now.fill_null("accepted"))
        .otherwise((was != now).fill_null(has_receipt))
    )
    changed = (
        both.with_columns(
            pl.coalesce("commit", pl.col("commit").min().over(PAIR)),
            pl.coalesce("submitted_at", "submitted_at_now"),
        )
        .filter(flips, was.is_not_null().any().over(PAIR))
        .sort(*PAIR, pl.coalesce("judged_at", "judged_at_now"), "twin", "submission_id")
    )
    return changed.select(
        *PAIR,
        "submission_id",
        change=pl.lit("verdict"),
        recorded_limit_kw="limit_kw",
        restated_limit_kw="limit_kw_now",
        recorded_verdict="verdict",
        restated_verdict="verdict_now",
        cause=pl.Series(list(_causes_of_flips(sides, changed)), dtype=pl.String),
    )


def _causes_of_flips(sides: _Sides, flips: pl.DataFrame) -> Iterator[str]:
    earlier: dict[tuple[str, str], list[str]] = {}
    for row in flips.iter_rows(named=True):
        day, before = row["operating_day"], earlier.setdefault((row["lse"], row["zone"]), [])
        built = sides.snapshot.last_build(SCREENING_RESULTS.name, day)
        commit = row["commit"] or (built.commit if built else sides.snapshot.number)
        causes = [*_causes_of_limit_used(sides, commit, row), *sides.causes.of_verdict(commit, row)]
        # A verdict that flips changes the bids that stand for those after it.
        if row["peak_bid_kw"] != row["peak_bid_kw_now"] or row["raises_total"] != row["raises_total_now"]:
            causes += before
        causes = list(dict.fromkeys(causes)) or sides.causes.otherwise(commit, day, is_of_verdict=True)
        before += causes
        yield "; ".join(causes)


def _causes_of_limit_used(sides: _Sides, commit: int, verdict: Row) -> Iterator[str]:
    """Compares the limit as the verdict met it, which a later posting may have replaced."""
    if verdict["posted_limit_kw"] == verdict["posted_limit_kw_now"]:
        return
    is_one_sided = None in (verdict["verdict"], verdict["verdict_now"])
    if is_one_sided and verdict["submission_id"] != RESCREEN:
        return
    then = sides.snapshot.until(commit)
    for day in sorted({verdict["posting_day"], verdict["posting_day_now"]} - {None}):
        if then.has_rows(POSTED_LIMITS, day):
            revision = verdict["posting_revision"] if day == verdict["posting_day"] else None
            met = _posted_limits(then, day, revision or None)
        else:
            met = then.read(DEMAND_BID_LIMITS, [day]).with_columns(commit=commit)
        own = _changed_limits(sides, day, met).filter(lse=verdict["lse"], zone=verdict["zone"])
        for limit in own.iter_rows(named=True):
            yield from sides.causes.of_limit(limit["commit"] or commit, limit)
