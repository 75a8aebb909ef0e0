"""Screens a file of Demand Bids as if it arrived now, through the same asset as a run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from assets.receipts import RECEIPTS
from assets.screening_results.asset import screening_results
from assets.screening_results.locations import with_place
from assets.screening_results.reasons import DEMAND_BID_TYPES
from assets.screening_results.submissions import SUBMISSION, SUBMISSION_NAME
from assets.screening_results.tables import ACCEPTED_BIDS, REJECTED_HOURS, SCREENING_RESULTS
from intake.kinds.bids import RAW_BIDS
from intake.pnodes import LOCATIONS
from market import deadlines
from market.calendar import operating_day
from warehouse.engine.asset import Dep, Inputs
from warehouse.engine.sources import Preview
from warehouse.schema import PAIR, Table
from warehouse.store import Snapshot

# Keeps a trial apart from a loaded submission of the same name and time.
_TRIAL = "trial:"


@dataclass(frozen=True)
class Trial:
    """The outcome of screening a file without loading it, in stored names and units."""

    # The file's rows, in its order, with the names and times that they were judged under, and their `place`.
    bids: pl.DataFrame
    # The verdicts on the file's own submissions, with `headroom_kw` and `standing_kw`.
    verdicts: pl.DataFrame
    rejected_hours: pl.DataFrame
    # The bids that stood before it, in its LSEs' zones and days.
    standing: pl.DataFrame
    preview: Preview
    # The bids that would stand there after it.
    accepted: pl.DataFrame


class _WithBids:
    """A preview's inputs with other bids. Only the LSEs, zones and days of those bids are screened."""

    def __init__(self, preview: Preview, bids: pl.DataFrame) -> None:
        self.settings = preview.settings
        self._preview, self._bids = preview, bids

    def rows(self, dep: Dep, days: Sequence[date]) -> pl.DataFrame:
        if dep.table is RAW_BIDS:
            return self._bids
        rows = self._preview.rows(dep, days)
        return (
            rows.join(self._bids, on=PAIR, how="semi", maintain_order="left")
            if dep.table is RECEIPTS
            else rows
        )

    def files_with(self, option: str, file_ids: Iterable[int], kind: str | None = None) -> list[int]:
        """The file on trial counts as having just arrived."""
        return [*self._preview.files_with(option, file_ids, kind), self._preview.added_file_id]

    def screened(self, as_of: datetime) -> Mapping[Table, pl.DataFrame]:
        days = self._bids["operating_day"].unique().to_list()
        return screening_results.compute(Inputs(screening_results, self, days, as_of)).tables


def try_bids(snapshot: Snapshot, bids: pl.DataFrame, now: datetime, preview: Preview | None = None) -> Trial:
    """Screen the bids as made now, after everything that is loaded. A `preview` of now saves its work."""
    preview = preview or Preview(GRAPH, snapshot, now)
    days = bids["operating_day"].unique().sort().to_list()
    loaded = _loaded_bids(preview, days).join(bids, on=PAIR, how="semi", maintain_order="left")
    stamped = _stamped(bids, loaded, preview)
    # The file's submissions may now share a time, and then go by their lines.
    order = pl.arg_sort_by(bids["submitted_at"], bids["line"], nulls_last=True).arg_sort() + 1
    added = RAW_BIDS.conform(stamped.with_columns(submission_id=_TRIAL + pl.col("submission_id"), line=order))
    every = pl.concat(
        [loaded, added.with_columns(file_id=pl.lit(preview.added_file_id, pl.Int64), is_retracted=False)]
    )
    tables = _WithBids(preview, every).screened(max([now, *stamped["submitted_at"].top_k(1)]))

    locations = preview.rows(Dep(LOCATIONS), [])
    is_own = pl.col("file_ids").list.contains(preview.added_file_id)
    earlier = tables[SCREENING_RESULTS].filter(is_own.cum_sum().over(PAIR) == 0)
    standing = _standing_after(earlier, with_place(loaded, locations))
    peaks = standing.group_by(*PAIR, "datetime_beginning_utc").agg(standing_kw=pl.col("bid_kw").sum())
    own_name = pl.col("submission_id").str.strip_prefix(_TRIAL)
    headroom = pl.min_horizontal("limit_kw", "voluntary_limit_kw") - pl.col("peak_bid_kw")
    verdicts = (
        tables[SCREENING_RESULTS]
        .filter(is_own)
        .join(
            peaks.group_by(PAIR).agg(pl.col("standing_kw").max()), on=PAIR, how="left", maintain_order="left"
        )
        .with_columns(
            own_name,
            pl.col("standing_kw").fill_null(0),
            headroom_kw=pl.when(pl.col("limit_kw").is_not_null()).then(headroom),
        )
    )
    hours = tables[REJECTED_HOURS].join(verdicts, on=[*PAIR, "sequence"], how="semi", maintain_order="left")
    return Trial(
        with_place(stamped, locations),
        verdicts,
        hours.with_columns(own_name),
        standing,
        preview,
        tables[ACCEPTED_BIDS],
    )


def standing_now(snapshot: Snapshot, day: date, now: datetime) -> pl.DataFrame:
    """The day's accepted bids, if those loaded with no time are taken as already made."""
    preview = Preview(GRAPH, snapshot, now)
    loaded = _loaded_bids(preview, [day])
    return _WithBids(preview, loaded).screened(now)[ACCEPTED_BIDS] if loaded.height else ACCEPTED_BIDS.empty()


def _loaded_bids(preview: Preview, days: list[date]) -> pl.DataFrame:
    """Until the close, bids with no time are given the present one, each file under a name of its own."""
    rows = preview.rows(Dep(RAW_BIDS, with_retracted=True), days)
    still_open = [day for day in days if preview.as_of < deadlines.bid_close(day, preview.settings)]
    is_made = pl.col("submitted_at").is_null() & pl.col("operating_day").is_in(still_open)
    return rows.with_columns(
        submission_id=pl.when(is_made)
        .then(pl.format("{} in {}", SUBMISSION_NAME, "file_id"))
        .otherwise("submission_id"),
        submitted_at=pl.when(is_made).then(preview.as_of).otherwise("submitted_at"),
    )


def _stamped(bids: pl.DataFrame, loaded: pl.DataFrame, preview: Preview) -> pl.DataFrame:
    """Give each bid a name, and the time at which it is sent: now, unless it says later.

    An Operating Day that is over can only be a what-if, so its bids keep their time, or get the close.
    """
    days = deadlines.day_table(bids["operating_day"].unique(), preview.settings)
    days = days.select("operating_day", "bid_opening", "bid_close")
    made = pl.coalesce("submitted_at", "bid_close")
    last_loaded = (
        loaded.filter(~pl.col("is_retracted"))
        .join(days, on="operating_day")
        .filter(made <= pl.col("bid_close"))
        .group_by(PAIR)
        .agg(last_loaded=made.max())
    )
    is_over = pl.col("operating_day") < operating_day(preview.as_of)
    sent = pl.when(is_over).then(made).otherwise(pl.max_horizontal("submitted_at", pl.lit(preview.as_of)))
    name = pl.coalesce(
        "submission_id", pl.col("submitted_at").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ"), pl.lit("this file")
    )
    return (
        bids.join(days, on="operating_day", maintain_order="left")
        .join(last_loaded, on=PAIR, how="left", maintain_order="left")
        .with_columns(
            submission_id=name,
            submitted_at=pl.when(sent < pl.col("bid_opening"))
            .then(sent)
            .otherwise(pl.max_horizontal(sent, "last_loaded")),
        )
        .select(bids.columns)
    )


def _standing_after(verdicts: pl.DataFrame, bids: pl.DataFrame) -> pl.DataFrame:
    """The rows of `bids` that these verdicts leave standing."""
    sequence = pl.col("sequence")
    last_fall = sequence.filter(pl.col("reason") == "limit_lowered").max().over(PAIR).fill_null(0)
    accepted = verdicts.filter(sequence > last_fall, status="accepted").select(
        *SUBMISSION, "sequence", file_id="file_ids"
    )
    slot = [*PAIR, "place", "bid_type", "datetime_beginning_utc"]
    return (
        bids.filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
        .with_columns(SUBMISSION_NAME)
        .join(accepted.explode("file_id"), on=[*SUBMISSION, "file_id"], nulls_equal=True)
        .filter(sequence == sequence.max().over(slot))
        .filter(pl.col("file_id") == pl.col("file_id").max().over(slot), pl.col("bid_kw") > 0)
    )
