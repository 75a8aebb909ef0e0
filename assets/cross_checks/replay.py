"""Replays the loaded bids under the verdicts as they were given, to see what each verdict was faced with.

The rule keeps a book and steps through it. This takes running sums of what each accepted bid changed.
"""

from typing import NamedTuple

import polars as pl

from assets.cross_checks.common import HOUR
from assets.screening_results.locations import with_place
from assets.screening_results.reasons import DEMAND_BID_TYPES
from assets.screening_results.submissions import IS_RESCREEN, SUBMISSION, SUBMISSION_NAME
from assets.screening_results.tables import ACCEPTED_BIDS, SCREENING_RESULTS
from intake.kinds.bids import RAW_BIDS
from intake.pnodes import LOCATIONS
from market import deadlines
from market.calendar import MOST_HOURS
from market.settings import Settings
from market.units import MICROS
from warehouse.engine.asset import Inputs
from warehouse.schema import PAIR

_IS_ACCEPTED = pl.col("reason").is_null()
_EVENT, _SLOT, _KW = pl.col("event"), pl.col("slot"), pl.col("bid_kw")


class Loaded(NamedTuple):
    # The Demand Bid rows, each with its `batch`: a hash of its submission, file, location and bid type.
    rows: pl.DataFrame
    # The first row of each batch, under its submission's name.
    batches: pl.DataFrame


class Replay(NamedTuple):
    # The verdicts, numbered by `event`, with `replayed_peak_kw`, `replayed_raise` and `is_invalid`.
    verdicts: pl.DataFrame
    # For each rejected `event` and `hour` of the day with a bid, the total `bid_kw` with it applied.
    rejected_hours: pl.DataFrame
    # What `accepted_bids` must hold.
    standing: pl.DataFrame


def loaded(inputs: Inputs) -> Loaded:
    rows = inputs[RAW_BIDS].filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
    rows = rows.with_columns(batch=rows.select(*SUBMISSION, "file_id", "location", "bid_type").hash_rows())
    return Loaded(rows, rows.filter(pl.col("batch").is_first_distinct()).with_columns(SUBMISSION_NAME))


def replay(inputs: Inputs) -> Replay:
    days = deadlines.day_table(inputs.days, inputs.settings).drop("posting_time")
    cancels = IS_RESCREEN & ~_IS_ACCEPTED
    # A run is an LSE's verdicts in a zone and day, up to a rescreening that cancels its bids.
    starts_run = pl.any_horizontal(*(pl.col(name) != pl.col(name).shift() for name in PAIR), cancels.shift())
    verdicts = (
        inputs[SCREENING_RESULTS]
        .join(days, on="operating_day")
        .sort(*PAIR, "sequence")
        .with_columns(event=pl.int_range(pl.len()))
        .with_columns(run=pl.when(starts_run.fill_null(True)).then(_EVENT).forward_fill())
        .with_columns(is_accepted=_IS_ACCEPTED, is_cancelled=cancels.any().over("run"))
    )
    bids = _bids(verdicts, inputs)
    slots = _slots(bids, verdicts)
    hours = _hours(slots, verdicts)
    by_hour = [hours.slice(hour * verdicts.height, verdicts.height) for hour in range(MOST_HOURS)]
    peak, rise = (pl.max_horizontal(each[name] for each in by_hour) for name in ("bid_kw", "change"))
    is_invalid = _EVENT.is_in(_invalid_events(bids, inputs.settings).implode())
    return Replay(
        verdicts.with_columns(replayed_peak_kw=peak, replayed_raise=rise > 0, is_invalid=is_invalid),
        hours.filter(_KW > 0, ~_of(verdicts, "is_accepted")).select("event", "hour", "bid_kw"),
        _standing(bids, slots, verdicts),
    )


def _of(verdicts: pl.DataFrame, name: str) -> pl.Expr:
    """That column of the verdict that each row's `event` names."""
    return pl.lit(verdicts[name]).gather(_EVENT).alias(name)


def _bids(verdicts: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The rows that each verdict is about. A bid replaces the one in its `slot`; `key` joins the two."""
    rows, batches = inputs.shared(loaded)
    files = verdicts.select(*SUBMISSION, "event", "run", "day_start", file_id="file_ids").explode("file_id")
    lanes = (
        with_place(batches, inputs[LOCATIONS])
        .join(files, on=[*SUBMISSION, "file_id"], nulls_equal=True)
        .with_row_index("lane")
        .select("batch", "event", "day_start", pl.col("lane").first().over("run", "place", "bid_type"))
    )
    bids = (
        rows.join(lanes, on="batch", maintain_order="left")
        .with_columns(hour=(pl.col(HOUR) - pl.col("day_start")).dt.total_hours())
        .with_columns(slot=pl.col("lane").cast(pl.Int64) * MOST_HOURS + pl.col("hour"))
        .with_columns(key=_SLOT * verdicts.height + _EVENT)
    )
    if (verdicts["file_ids"].list.len() > 1).any():
        return bids.filter(pl.col("file_id") == pl.col("file_id").max().over("key"))
    return bids


def _slots(bids: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """Each verdict's bid in each slot, in order, with its `change` from the last one accepted there."""
    key, running = pl.col("key"), pl.col("running_kw")
    slots = (
        bids.select("key", "bid_kw")
        .sort("key")
        .with_columns(running_kw=_KW.cum_sum())
        .filter(key.ne_missing(key.shift(-1)))
        .with_columns(slot=key // verdicts.height, event=key % verdicts.height)
        .with_columns(_of(verdicts, "is_accepted"), bid_kw=running - running.shift(fill_value=0))
    )
    last_slot, last_kw = (pl.when("is_accepted").then(each).forward_fill().shift() for each in (_SLOT, _KW))
    return slots.with_columns(change=_KW - pl.when(last_slot == _SLOT).then(last_kw).otherwise(0))


def _hours(slots: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """Every verdict's total in every hour: its own changes, on top of those accepted before it in its run."""
    count = verdicts.height
    changes = slots.select("change", cell=_SLOT % MOST_HOURS * count + _EVENT)
    # Grouping is slow, and needless with one bid an hour.
    if changes["cell"].n_unique() < changes.height:
        changes = changes.group_by("cell").sum()
    change = pl.zeros(count * MOST_HOURS, pl.Int64, eager=True).scatter(changes["cell"], changes["change"])
    cell, before = pl.int_range(pl.len()), pl.col("before")
    return (
        change.to_frame("change")
        .with_columns(event=cell % count, hour=cell // count)
        .with_columns(before=(pl.col("change") * _of(verdicts, "is_accepted")).cum_sum().shift(fill_value=0))
        .with_columns(
            bid_kw=pl.col("change") + before - before.gather(pl.col("hour") * count + _of(verdicts, "run"))
        )
    )


def _standing(bids: pl.DataFrame, slots: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """The rows of the last bid that was accepted in each slot, unless a rescreening cancelled it."""
    last = slots.filter("is_accepted", ~_of(verdicts, "is_cancelled")).filter(
        _SLOT.ne_missing(_SLOT.shift(-1))
    )
    size = slots["slot"][-1] + 1 if slots.height else 0
    holders = pl.repeat(-1, size, dtype=pl.Int64, eager=True).scatter(last["slot"], last["event"])
    return (
        bids.with_columns(_of(verdicts, "submission_id"))
        .select(ACCEPTED_BIDS.names)
        .filter(_KW > 0, holders.gather(bids["slot"]) == bids["event"])
    )


def _invalid_events(bids: pl.DataFrame, settings: Settings) -> pl.Series:
    most, cap = settings.max_bid_segments, settings.bid_price_cap
    if most is None and cap is None:
        return bids["event"].clear()
    curves = bids.filter(bid_type="price_sensitive").group_by("event", "slot")
    return (
        curves.agg(pl.len(), pl.col("price_micros").max())
        .filter(
            (pl.col("len") > pl.lit(most, pl.Int64))
            | (pl.col("price_micros") > pl.lit(None if cap is None else round(cap * MICROS), pl.Int64))
        )
        .get_column("event")
    )
