"""An estimate of the money that rejected bids would have put at stake.

What clears above actual load is bought at the day-ahead price and sold back at the real-time price, like a
Decrement Bid (PJM's slides of 2014-09-03). Prices are taken as they were: a bid is assumed not to move them.
"""

from dataclasses import replace

import polars as pl

from assets.screening_results.submissions import IS_RESCREEN, SUBMISSION
from market.clearing import clear_bids, total_if_known, with_lmp
from market.units import KW_PER_MW, MICROS
from replay.backtest.formula import Formula
from replay.backtest.outcomes import IS_OVER_LIMIT
from replay.backtest.sweep import PastDays, only
from warehouse.schema import PAIR

IS_STOPPED = IS_OVER_LIMIT | pl.col("reason").eq_missing("no_basis")

_CENT = MICROS // 100


def stopped_bids(past: PastDays, pairs: pl.DataFrame, formula: Formula) -> pl.DataFrame | None:
    """For each LSE, zone and day, what would have stood had its largest stopped submission been accepted."""
    verdicts = past.screened(only(past.bids, pairs), formula).verdicts
    if verdicts is None:
        return None
    largest = (
        verdicts.filter(IS_STOPPED)
        .sort(pl.col("hourly_kw").arr.sum(), "sequence")
        .unique(PAIR, keep="last")
        .select(*PAIR, "submission_id", "reason", chosen="sequence")
    )
    # Screening keeps the verdicts that it is given, so mark this one accepted and later ones late.
    place, chosen = pl.col("sequence"), pl.col("chosen")
    reason = pl.when(place < chosen).then("reason").when((place > chosen) & ~IS_RESCREEN).then(pl.lit("late"))
    given = verdicts.join(largest.select(*PAIR, "chosen"), on=PAIR).select(
        *SUBMISSION,
        "file_ids",
        "sequence",
        "judged_at",
        "posting_day",
        "posting_revision",
        reason=reason,
        receipted_at="judged_at",
    )
    bids = replace(past, given=given).screened(only(past.bids, largest), formula).accepted_bids
    return None if bids is None else bids.drop("submission_id").join(largest.drop("chosen"), on=PAIR)


def exposure(bids: pl.DataFrame, actuals: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Return the exposure by LSE, zone and day, or null where a load or price that it needs is unknown.

    An hour's excess is spread over its locations in proportion to what clears at each.
    """
    cleared, excess = pl.col("cleared_kw"), pl.col("excess_kw")
    spread = pl.col("day_ahead_micros") - pl.col("lmp_micros")
    priced = with_lmp(
        clear_bids(bids, prices).rename({"lmp_micros": "day_ahead_micros"}), prices, "real_time"
    )
    stake = pl.when(cleared == 0).then(0).otherwise(cleared.cast(pl.Int128) * spread)
    load = pl.col("actual_kw").arr.get("hour").clip(lower_bound=0)
    hours = (
        priced.with_columns(stake=stake)
        .group_by(*PAIR, "submission_id", "reason", "hour")
        .agg(pl.col("bid_kw").sum(), total_if_known(cleared), total_if_known(pl.col("stake")))
        .join(actuals, on=PAIR, how="left")
        .with_columns(excess_kw=pl.when(cleared == 0).then(0).otherwise((cleared - load).clip(lower_bound=0)))
        .with_columns(stake=pl.when(excess == 0).then(0).otherwise(pl.col("stake") * excess // cleared))
    )
    cent = KW_PER_MW * _CENT
    return (
        hours.group_by(*PAIR, "submission_id", "reason")
        .agg(
            bid_kwh=pl.col("bid_kw").sum(),
            excess_kwh=total_if_known(excess),
            stake=total_if_known(pl.col("stake")),
        )
        .with_columns(exposure_cents=(pl.col("stake") + cent // 2) // cent)
        .drop("stake")
    )
