"""Screens a file of Demand Bids as if it were loaded now, through the same asset as a run."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

import sql
from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.reasons import DEMAND_BID_TYPES
from assets.screening_results.tables import ACCEPTED_BIDS, REJECTED_HOURS, SCREENING_RESULTS
from intake.kinds.bids import RAW_BIDS
from intake.kinds.load import RAW_LSE_LOAD
from market import deadlines
from replay.check import fitting
from warehouse.engine.asset import Dep
from warehouse.engine.sources import Preview
from warehouse.schema import PAIR
from warehouse.store import Snapshot

# Keeps a trial apart from a loaded submission of the same name and time.
_TRIAL = "trial:"
_CAN_BE_CUT = ("over_limit", "over_voluntary_limit")
FAR_ABOVE_LOAD = 2


@dataclass(frozen=True)
class Trial:
    """The outcome of screening a file without loading it, in stored names and units."""

    # The file's rows, with the names and times that they were judged under.
    bids: pl.DataFrame
    # The verdicts on the file's own submissions, with `headroom_kw`.
    verdicts: pl.DataFrame
    rejected_hours: pl.DataFrame
    preview: Preview


def try_bids(snapshot: Snapshot, bids: pl.DataFrame, now: datetime) -> Trial:
    stamped = _stamped(snapshot, bids, now)
    days = stamped["operating_day"].unique().sort().to_list()
    preview = Preview(
        GRAPH, snapshot, max([now, *stamped["submitted_at"].top_k(1)]), added={RAW_BIDS: stamped}
    )
    verdicts = preview.result(SCREENING_RESULTS, days).filter(
        pl.col("file_ids").list.contains(preview.added_file_id)
    )
    hours = preview.result(REJECTED_HOURS, days).join(
        verdicts, on=[*PAIR, "sequence"], how="semi", maintain_order="left"
    )
    headroom = pl.when(pl.col("limit_kw").is_not_null()).then(
        pl.min_horizontal("limit_kw", "voluntary_limit_kw") - pl.col("peak_bid_kw")
    )
    own_name = pl.col("submission_id").str.strip_prefix(_TRIAL)
    return Trial(
        stamped.with_columns(own_name),
        verdicts.with_columns(own_name, headroom_kw=headroom),
        hours.with_columns(own_name),
        preview,
    )


def fit(snapshot: Snapshot, bids: pl.DataFrame, now: datetime) -> pl.DataFrame:
    """The bids, row for row, cut until no submission is over a limit. Other rejections remain."""
    while True:
        trial = try_bids(snapshot, bids, now)
        # One submission of each LSE, zone and day at a time, since the next is judged on top of it.
        over = trial.verdicts.filter(pl.col("reason").is_in(_CAN_BE_CUT)).unique(
            PAIR, keep="first", maintain_order=True
        )
        if over.is_empty():
            return bids
        own = (
            trial.bids.with_row_index("row")
            .filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
            .join(over, on=[*PAIR, "submission_id", "submitted_at"], how="semi")
        )
        totals = trial.rejected_hours.join(over, on=[*PAIR, "sequence"], how="semi").join(
            over.select(*PAIR, lowest_kw=pl.min_horizontal("limit_kw", "voluntary_limit_kw")), on=PAIR
        )
        needed = fitting.needed_cuts(
            own, totals.with_columns(limit_kw="lowest_kw"), _standing_before(trial, over)
        )
        cut = fitting.cut(own, needed)
        if cut["bid_kw"].sum() == own["bid_kw"].sum():
            return bids
        bids = bids.with_columns(bids["bid_kw"].clone().scatter(cut["row"], cut["bid_kw"]))


def cautions(trial: Trial) -> pl.DataFrame:
    """Return the accepted verdicts, marking bids far above recent load or that rescreening may reject."""
    accepted, preview = trial.verdicts.filter(status="accepted"), trial.preview
    days = sorted({*accepted["operating_day"], *accepted["posting_day"].drop_nulls()})
    limits = preview.rows(Dep(DEMAND_BID_LIMITS, pinned_by=POSTED_LIMITS), days)
    met = limits.select("lse", "zone", "multiplied_kw", "branch", posting_day="operating_day")
    rows = accepted.join(met, on=["lse", "zone", "posting_day"], how="left", maintain_order="left").join(
        limits.select(*PAIR, "posting_time", own_limit_kw="limit_kw"),
        on=PAIR,
        how="left",
        maintain_order="left",
    )
    needs_adder = (
        (pl.col("limit_source") != "exception")
        & (pl.col("branch").fill_null("adder") == "adder")
        & (pl.col("peak_bid_kw") > pl.col("multiplied_kw").fill_null(0))
    )
    recent = _recent_peaks(preview, rows.filter(needs_adder))
    return rows.join(recent, on=PAIR, how="left", maintain_order="left").with_columns(
        is_far_above_load=needs_adder
        & (pl.col("peak_bid_kw") > FAR_ABOVE_LOAD * pl.col("recent_peak_kw").fill_null(0)),
        may_fall=(pl.col("judged_at") < pl.col("posting_time"))
        & (pl.col("peak_bid_kw") > pl.max_horizontal("own_limit_kw", "exception_kw"))
        & preview.settings.rescreen,
    )


def _stamped(snapshot: Snapshot, bids: pl.DataFrame, now: datetime) -> pl.DataFrame:
    """Give each bid a trial name and a time: its own, else now or the close, whichever is earlier.

    A time before the LSE's last receipt is moved up to it, since a bid cannot precede a final verdict.
    """
    days = bids["operating_day"].unique().to_list()
    closes = deadlines.day_table(days, snapshot.settings).select("operating_day", "bid_close")
    last_receipts = snapshot.read(RECEIPTS, days).group_by(PAIR).agg(last_receipt=pl.col("judged_at").max())
    sent = pl.coalesce("submitted_at", pl.min_horizontal("bid_close", pl.lit(now)))
    name = pl.coalesce(
        "submission_id", pl.col("submitted_at").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ"), pl.lit("this file")
    )
    return (
        bids.join(closes, on="operating_day", maintain_order="left")
        .join(last_receipts, on=PAIR, how="left", maintain_order="left")
        .with_columns(submission_id=_TRIAL + name, submitted_at=pl.max_horizontal(sent, "last_receipt"))
        .drop("bid_close", "last_receipt")
    )


def _standing_before(trial: Trial, over: pl.DataFrame) -> pl.DataFrame:
    """Return the bids that stood before these submissions, which being rejected changed nothing."""
    return trial.preview.result(ACCEPTED_BIDS, over["operating_day"].unique().to_list())


def _recent_peaks(preview: Preview, verdicts: pl.DataFrame) -> pl.DataFrame:
    first, _ = deadlines.look_back(preview.settings)
    window = Dep(RAW_LSE_LOAD, (first, -1))
    pairs = verdicts.select(PAIR).unique()
    raw = preview.rows(window, window.days_for(pairs["operating_day"])).join(
        pairs, on=["lse", "zone"], how="semi"
    )
    load = sql.run("views/lse_load", raw_lse_load=raw) if raw.height else raw
    age = pl.col("operating_day") - pl.col("load_day")
    return (
        pairs.join(load.rename({"operating_day": "load_day"}), on=["lse", "zone"])
        .filter(age.is_between(timedelta(1), timedelta(-first)))
        .group_by(PAIR)
        .agg(recent_peak_kw=pl.col("load_kw").max())
    )
