"""Demand Bids and virtual transactions."""

from collections.abc import Collection

import polars as pl

from intake.cells import Cells
from intake.faults import Problems
from intake.kinds.kind import Kind, bid_volume
from warehouse.schema import HOUR_START, LINE, LOCATION, LSE, OPERATING_DAY, ZONE, Column, Table, Type

RAW_BIDS = Table(
    "raw_bids",
    "One row per file, submission, location, hour, bid type and segment",
    key=("lse", "submission_id", "submitted_at", "location", "datetime_beginning_utc", "bid_type", "segment"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        LSE,
        ZONE,
        LOCATION.meant("Pricing point; the zone's own pnode where the file names only a zone"),
        Column(
            "bid_type",
            Type.TEXT,
            "Only fixed and price-sensitive bids are Demand Bids",
            choices=("fixed", "price_sensitive", "decrement", "increment"),
        ),
        Column("segment", Type.INTEGER, "Segment number", minimum=0, default=1),
        Column("price_micros", Type.MICROS, "Bid price, $/MWh; null for a fixed bid", nullable=True),
        bid_volume("bid_kw", "Volume of this segment alone; 0 withdraws"),
        Column("real_time", Type.BOOLEAN, "Marked as available in real time", default=False),
        Column("submission_id", Type.TEXT, "The submission's name, if the file gives one", nullable=True),
        Column("submitted_at", Type.TIME, "When it was submitted, if known", nullable=True),
        LINE,
    ),
    kind="bids",
)

_RESERVED_ID = "rescreen"
_TYPE, _PRICE = pl.col("bid_type"), pl.col("price_micros")


class _Bids(Kind):
    def rows(self, cells: Cells) -> pl.DataFrame:
        problems = cells.problems
        rows = super().rows(cells)
        has_price = pl.lit(~cells.is_blank("price"))
        implied = pl.when(has_price).then(pl.lit("price_sensitive")).otherwise(pl.lit("fixed"))
        rows = rows.with_columns(_TYPE.fill_null(implied))
        problems.fault_rows(
            rows.filter(_TYPE == "price_sensitive", pl.col("bid_kw") > 0, ~has_price),
            "a price-sensitive bid has no price",
            "Give its price, or make it a fixed bid.",
            cells.heading("price"),
        )
        problems.warn_rows(rows.filter(_TYPE == "fixed", _PRICE != 0), "A fixed bid's price was left out")
        if rows["submission_id"].null_count() < rows.height:
            problems.fault_rows(
                rows.filter(pl.col("submission_id").str.to_lowercase() == _RESERVED_ID),
                f"the submission_id {_RESERVED_ID!r} is kept for bids that fall when a limit is posted",
                "Choose another name.",
                cells.heading("submission_id"),
            )
        return rows.with_columns(price_micros=pl.when(_TYPE != "fixed").then(_PRICE))

    def series_key(self, given: Collection[str]) -> list[str]:
        return super().series_key(given) + ["price_micros"] * ("segment" not in given)

    def settled(self, rows: pl.DataFrame, given: Collection[str], problems: Problems) -> pl.DataFrame:
        if "submission_id" in given:
            times = pl.col("submitted_at")
            problems.fault_rows(
                rows.filter(pl.col("submission_id").is_not_null()).filter(
                    times.ne_missing(times.first().over("lse", "zone", "submission_id"))
                ),
                "submission {submission_id} of {lse} has two different times for {zone} on {operating_day}",
                "Give all its rows one submitted_at, or give each submission its own submission_id.",
            )
        if "segment" in given or rows["price_micros"].null_count() == rows.height:
            return rows
        # A demand curve runs from the highest price down.
        rank = _PRICE.rank("dense", descending=True).over(self.table.key)
        return rows.with_columns(segment=rank.fill_null(1).cast(pl.Int64))


BIDS = _Bids(
    RAW_BIDS,
    {"bid_type": "type", "price": "bid_price", "segment": "segment_id", "submitted_at": "submission_time"},
    derived=("bid_type",),
    blank_means="no bid, not a withdrawal",
)
