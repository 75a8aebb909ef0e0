"""Judges every submission for some Operating Days. Tariff 1.10.1B(a), (c) and (d)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from assets.screening_results.book import Book
from assets.screening_results.limit_in_force import Entitlements, with_limit_in_force
from assets.screening_results.postings import limits_by_posting
from assets.screening_results.submissions import IS_RESCREEN, SUBMISSION, Bids, queue
from market import deadlines
from market.calendar import MOST_HOURS
from market.settings import Settings
from warehouse.schema import PAIR

# By the submission's own time, even if it had to wait behind a receipt. One with no time is on time.
_FIRST_REASON = (
    pl.when(pl.col("submitted_at") > pl.col("bid_close"))
    .then(pl.lit("late"))
    .when(pl.col("submitted_at") < pl.col("bid_opening"))
    .then(pl.lit("too_early"))
    .when("is_invalid")
    .then(pl.lit("invalid_bid"))
    .when("lacks_contract")
    .then(pl.lit("no_contract"))
    .when(pl.col("limit_kw").is_null())
    .then(pl.lit("no_basis"))
)

# The limit that a rejection was for exceeding.
EXCEEDED_LIMIT = (
    pl.when(pl.col("reason") == "over_voluntary_limit")
    .then("voluntary_limit_kw")
    .when(pl.col("reason").is_in(["over_limit", "limit_lowered"]))
    .then(pl.col("limit_kw").fill_null(0))
)


@dataclass(frozen=True)
class Screening:
    """The frames are None where no submission is due."""

    verdicts: pl.DataFrame | None
    accepted_bids: pl.DataFrame | None
    rejected_hours: pl.DataFrame | None
    # Days with a submission or rescreening whose time has not come, and the first such time.
    waiting_until: dict[date, datetime]


def screen(
    days: Sequence[date],
    bids: Bids,
    entitlements: Entitlements,
    given: pl.DataFrame,
    settings: Settings,
    as_of: datetime,
) -> Screening:
    """Verdicts in `given` are final: they come back as they are, and later ones build on them."""
    day_table = deadlines.day_table(days, settings)
    postings, posted_limits = limits_by_posting(entitlements.limits, entitlements.posted, settings)
    due = queue(bids, postings, given, day_table, settings, as_of)
    waiting = dict(due.waiting.group_by("operating_day").agg(pl.col("judged_at").min()).iter_rows())
    if due.events.is_empty():
        return Screening(None, None, None, waiting)

    events = (
        with_limit_in_force(due.events, postings, posted_limits, entitlements, settings)
        .join(day_table, on="operating_day")
        .with_columns(first_reason=_FIRST_REASON, is_rescreen=IS_RESCREEN)
        .sort("event")
    )
    book = Book(events, due.bids)
    verdicts = events.join(book.judge_all(), on="event", maintain_order="left").with_columns(
        status=pl.when(pl.col("reason").is_null()).then(pl.lit("accepted")).otherwise(pl.lit("rejected"))
    )
    if given.height:
        shared = [name for name in given.columns if name in verdicts.columns and name not in SUBMISSION]
        final = given.select(*PAIR, *shared)
        verdicts = verdicts.update(final, on=[*PAIR, "sequence"], include_nulls=True).sort("event")

    standing = due.bids.drop("submitted_at", "is_retracted", "submission_id", "block", "day_start")
    standing = standing[book.standing(due.bids)]
    accepted = standing.with_columns(events["submission_id"].gather(standing["event"]))
    return Screening(verdicts, accepted, _rejected_hours(verdicts), waiting)


def _rejected_hours(verdicts: pl.DataFrame) -> pl.DataFrame:
    return (
        verdicts.filter(pl.col("reason").is_not_null())
        .select(
            *SUBMISSION,
            "sequence",
            "reason",
            "day_start",
            limit_kw=EXCEEDED_LIMIT,
            bid_kw=pl.col("hourly_kw").arr.to_list(),
            hour=pl.lit(list(range(MOST_HOURS))),
        )
        .explode("bid_kw", "hour")
        .filter(pl.col("bid_kw") > 0)
        .with_columns(
            datetime_beginning_utc=pl.col("day_start") + pl.duration(hours="hour"),
            excess_kw=(pl.col("bid_kw") - pl.col("limit_kw")).clip(lower_bound=0).fill_null(0),
        )
    )
