"""Groups bid rows into submissions, and puts submissions and rescreenings in the order of judging."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from assets.screening_results.locations import with_place
from assets.screening_results.reasons import DEMAND_BID_TYPES, RESCREEN
from market.calendar import MOST_HOURS
from market.settings import Settings
from market.units import to_micros
from warehouse.schema import PAIR

SUBMISSION = [*PAIR, "submission_id", "submitted_at"]
IS_RESCREEN = pl.col("submission_id") == RESCREEN

SUBMISSION_NAME = pl.coalesce(
    "submission_id",
    pl.col("submitted_at").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ"),
    pl.format("file-{}", "file_id"),
).alias("submission_id")
_GIVEN = (pl.col("sequence").alias("given_sequence"), pl.col("reason").alias("given_reason"))


@dataclass(frozen=True)
class Bids:
    # With `file_id` and `is_retracted`.
    rows: pl.DataFrame
    # The files that arrived live, as opposed to being loaded with times of their own.
    arrivals: Collection[int] = ()
    locations: pl.DataFrame | None = None


@dataclass(frozen=True)
class Queue:
    # One row per submission or rescreening, in order within each `pair`, numbered by `event`.
    events: pl.DataFrame
    # The submissions' Demand Bid rows, each with its `event`, `hour` of the day and `slot`.
    # A slot is one LSE's location, bid type and hour: what a submission replaces.
    bids: pl.DataFrame
    # Events whose time has not come.
    waiting: pl.DataFrame


def queue(
    bids: Bids,
    postings: pl.DataFrame,
    given: pl.DataFrame,
    days: pl.DataFrame,
    settings: Settings,
    as_of: datetime,
) -> Queue:
    """`given` holds the verdicts that are final, which keep their places at the front."""
    # Text is hashed once: rows that agree in all of it form a block, and the rest is done in integers.
    block_columns = [*SUBMISSION, "file_id", "is_retracted", "location", "bid_type"]
    rows = (
        bids.rows.filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
        .with_row_index("row")
        .with_columns(block=pl.col("row").first().over(block_columns))
    )
    blocks = rows.filter(pl.col("row") == pl.col("block")).with_columns(SUBMISSION_NAME)
    last_final = (
        given.sort("sequence")
        .unique(PAIR, keep="last")
        .select(
            *PAIR, pl.col("judged_at", "posting_day", "posting_revision", "receipted_at").name.prefix("last_")
        )
    )
    closes = days.select("operating_day", "bid_close")
    submissions = _submissions(blocks, given, last_final, closes, bids.arrivals)
    pending = _rescreenings(
        submissions, postings if settings.rescreen else postings.clear(), last_final, closes
    )
    rescreenings = pl.concat(
        [given.filter(IS_RESCREEN).select(*PAIR, "judged_at", *_GIVEN), pending], how="diagonal"
    ).with_columns(
        submission_id=pl.lit(RESCREEN), submitted_at="judged_at", file_ids=pl.lit([], pl.List(pl.Int64))
    )
    events = pl.concat([submissions, rescreenings], how="diagonal_relaxed")
    is_due = (pl.col("judged_at") <= as_of) | pl.col("given_sequence").is_not_null()
    due = (
        events.filter(is_due)
        .sort(*PAIR, "given_sequence", "judged_at", ~IS_RESCREEN, "file_id", "line", nulls_last=True)
        .with_row_index("event")
        .with_columns(pair=pl.struct(PAIR).rle_id())
        .with_columns(sequence=pl.int_range(1, pl.len() + 1).over("pair"))
    )
    placed = _placed(rows, with_place(blocks, bids.locations), due, days)
    is_invalid = pl.col("event").is_in(_invalid_events(placed, settings).implode())
    return Queue(due.drop("block").with_columns(is_invalid=is_invalid), placed, events.filter(~is_due))


def _submissions(
    blocks: pl.DataFrame,
    given: pl.DataFrame,
    last_final: pl.DataFrame,
    closes: pl.DataFrame,
    arrivals: Collection[int],
) -> pl.DataFrame:
    """One row per submission that counts, with its `block`s and the time as of which it is judged."""
    final = given.filter(~IS_RESCREEN).select(*SUBMISSION, *_GIVEN, given_at="judged_at", file_id="file_ids")
    is_final, is_timed = pl.col("given_sequence").is_not_null(), pl.col("submitted_at").is_not_null()
    made, last = pl.coalesce("submitted_at", "bid_close"), pl.col("last_judged_at")
    return (
        blocks.join(final.explode("file_id"), on=[*SUBMISSION, "file_id"], how="left", nulls_equal=True)
        # A final verdict keeps exactly the files that it was given on, even if they were retracted since.
        .filter(is_final | ~(pl.col("is_retracted") | (is_timed & is_final.any().over(SUBMISSION))))
        .sort("file_id", "line")
        # With no time to tie them together, two files are two submissions even under one name.
        .group_by(*SUBMISSION, "given_sequence", own_file=pl.when(~is_timed, ~is_final).then("file_id"))
        .agg(
            "block",
            pl.col("file_id", "line", "given_at", "given_reason").first(),
            file_ids=pl.col("file_id").unique(maintain_order=True),
        )
        .join(closes, on="operating_day")
        .join(last_final.select(*PAIR, last), on=PAIR, how="left")
        # Nothing may come before a final verdict. A live arrival goes behind it; a loaded one is left out.
        .filter(is_final | pl.col("file_id").is_in(list(arrivals)) | (made >= last).fill_null(True))
        .with_columns(judged_at=pl.coalesce("given_at", pl.max_horizontal(made, last)))
        .drop("own_file", "given_at", "bid_close", "last_judged_at")
    )


def _rescreenings(
    submissions: pl.DataFrame, postings: pl.DataFrame, last_final: pl.DataFrame, closes: pl.DataFrame
) -> pl.DataFrame:
    """Those not yet final: one for each posting of the day's own limits that follows a submission."""
    starts, last, posted_at = (
        pl.coalesce("since", "posting_time"),
        pl.col("last_judged_at"),
        pl.col("posted_at"),
    )
    first = pl.col("first_judged_at")
    # Receipts of release 1.0.0 name no revision, so their time has to tell.
    was_met = pl.col("last_posting_day").eq_missing(pl.col("operating_day")) & pl.coalesce(
        pl.col("last_posting_revision") >= pl.col("posting_revision"),
        pl.col("last_receipted_at") >= posted_at,
    )
    is_real = (posted_at <= pl.col("bid_close")) & (pl.col("until") > last).fill_null(True)
    # A bid made between the posting's time and the real posting met the day's limits, so those that stood
    # are judged first. A day that is not posted by the close has only that rescreening.
    is_needed_early = pl.col("is_between") | (posted_at > pl.col("bid_close")).fill_null(True)
    own_days = (
        submissions.select(*PAIR, "judged_at")
        .join(postings.rename({"posting_day": "operating_day"}), on=["operating_day", "zone"])
        .with_columns(is_between=pl.col("judged_at").is_between(starts, posted_at, closed="left"))
        .group_by(*PAIR, "posting_revision")
        .agg(
            pl.col("since", "until", "posting_time", "posted_at").first(),
            pl.col("is_between").any(),
            first_judged_at=pl.col("judged_at").min(),
        )
        .join(last_final, on=PAIR, how="left")
        .join(closes, on="operating_day")
    )
    early = own_days.filter(is_needed_early, starts > pl.coalesce(last, first))
    real = own_days.filter(is_real, (~was_met & (posted_at >= last)) | (last.is_null() & (posted_at > first)))
    return pl.concat(
        [early.select(*PAIR, judged_at=starts), real.select(*PAIR, judged_at=posted_at)]
    ).unique()


def _placed(
    rows: pl.DataFrame, blocks: pl.DataFrame, events: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    places = (
        blocks.join(events.select("event", "pair", "block").explode("block"), on="block")
        .join(days.select("operating_day", "day_start"), on="operating_day")
        .sort("pair", "place", "bid_type")
        .select("block", "event", "day_start", lane=pl.struct("pair", "place", "bid_type").rle_id())
    )
    hour = (pl.col("datetime_beginning_utc") - pl.col("day_start")).dt.total_hours().cast(pl.UInt32)
    placed = rows.join(places, on="block", maintain_order="left").with_columns(
        hour=hour, slot=pl.col("lane") * MOST_HOURS + hour
    )
    if (events["file_ids"].list.len() > 1).any():
        placed = placed.filter(pl.col("file_id") == pl.col("file_id").max().over("event", "slot"))
    return placed


def _invalid_events(bids: pl.DataFrame, settings: Settings) -> pl.Series:
    breaks = pl.lit(False)
    if settings.bid_price_cap is not None:
        breaks |= pl.col("price_micros") > to_micros(settings.bid_price_cap)
    if settings.max_bid_segments is not None:
        breaks |= pl.len().over("event", "slot") > settings.max_bid_segments
    return (
        bids.lazy()
        .filter(pl.col("bid_type") == "price_sensitive", breaks)
        .select("event")
        .collect()
        .to_series()
    )
