"""Groups bid rows into submissions, and puts submissions and rescreenings in the order of judging."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from assets.screening_results.reasons import DEMAND_BID_TYPES, RESCREEN
from market.calendar import INSTANT, MOST_HOURS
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
    bids: pl.DataFrame,
    postings: pl.DataFrame,
    given: pl.DataFrame,
    days: pl.DataFrame,
    settings: Settings,
    as_of: datetime,
) -> Queue:
    """`given` holds the verdicts that are final; `postings` each zone's `posting_time` by day."""
    # Text is hashed once: rows that agree in all of it form a block, and the rest is done in integers.
    block_columns = [*SUBMISSION, "file_id", "is_retracted", "location", "bid_type"]
    rows = (
        bids.filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
        .with_row_index("row")
        .with_columns(block=pl.col("row").first().over(block_columns))
    )
    blocks = _counted_blocks(
        rows.filter(pl.col("row") == pl.col("block")).with_columns(SUBMISSION_NAME), given
    )
    submissions = (
        blocks.sort("file_id", "line")
        .group_by(SUBMISSION, maintain_order=True)
        .agg(pl.col("file_id", "line").first(), file_ids=pl.col("file_id").unique(maintain_order=True))
        .join(days.select("operating_day", "bid_close"), on="operating_day")
        .with_columns(judged_at=pl.coalesce("submitted_at", "bid_close"))
        .drop("bid_close")
    )
    rescreenings = _rescreenings(submissions, postings if settings.rescreen else postings.clear(), given)
    events = _after_receipts(pl.concat([submissions, rescreenings], how="diagonal_relaxed"), given)
    is_due = (pl.col("judged_at") <= as_of) | pl.col("given_sequence").is_not_null()
    due = (
        events.filter(is_due)
        .sort(*PAIR, "given_sequence", "judged_at", ~IS_RESCREEN, "file_id", "line", nulls_last=True)
        .with_row_index("event")
        .with_columns(pair=pl.struct(PAIR).rle_id())
        .with_columns(sequence=pl.int_range(1, pl.len() + 1).over("pair"))
    )
    placed = _placed(rows, blocks, due, days)
    return Queue(
        due.with_columns(is_invalid=pl.col("event").is_in(_invalid_events(placed, settings).implode())),
        placed,
        events.filter(~is_due),
    )


def _counted_blocks(blocks: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """A final verdict keeps exactly the files that it was given on, even if they were retracted since."""
    pinned = given.select(*SUBMISSION, "file_ids")
    return (
        blocks.join(pinned, on=SUBMISSION, how="left", nulls_equal=True)
        .filter(pl.col("file_ids").list.contains(pl.col("file_id")).fill_null(~pl.col("is_retracted")))
        .drop("file_ids")
    )


def _rescreenings(submissions: pl.DataFrame, postings: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    final = given.filter(IS_RESCREEN).select(*PAIR, judged_at="judged_at")
    due = (
        submissions.group_by(PAIR)
        .agg(pl.col("judged_at").min())
        .join(postings, on=["operating_day", "zone"])
        .filter(pl.col("judged_at") < pl.col("posting_time"))
        .join(final, on=PAIR, how="anti")
        .select(*PAIR, judged_at="posting_time")
    )
    return pl.concat([final, due]).with_columns(
        submission_id=pl.lit(RESCREEN),
        submitted_at=pl.col("judged_at").cast(INSTANT),
        file_ids=pl.lit([], pl.List(pl.Int64)),
    )


def _after_receipts(events: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """Drops what would come before a final verdict, as it would change the bids that verdict was given on."""
    final = given.select(*SUBMISSION, given_sequence="sequence", given_at="judged_at", given_reason="reason")
    last_receipts = given.group_by(PAIR).agg(last_receipt=pl.col("judged_at").max())
    time, end = pl.col("judged_at"), pl.col("last_receipt")
    return (
        events.join(final, on=SUBMISSION, how="left", nulls_equal=True)
        .join(last_receipts, on=PAIR, how="left")
        .filter(
            pl.col("given_at").is_not_null() | end.is_null() | (time > end) | ((time == end) & ~IS_RESCREEN)
        )
        .with_columns(judged_at=pl.coalesce("given_at", "judged_at"))
        .drop("given_at", "last_receipt")
    )


def _placed(
    rows: pl.DataFrame, blocks: pl.DataFrame, events: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    places = (
        blocks.join(events.select(*SUBMISSION, "event", "pair"), on=SUBMISSION, nulls_equal=True)
        .join(days.select("operating_day", "day_start"), on="operating_day")
        .sort("pair", "location", "bid_type")
        .select("block", "event", "day_start", lane=pl.struct("pair", "location", "bid_type").rle_id())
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
