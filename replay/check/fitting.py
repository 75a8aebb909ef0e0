"""The least cut that brings a rejected submission within its limit."""

import polars as pl

from warehouse.schema import PAIR

# Markets Gateway takes MW to 0.1.
STEP_KW = 100

_HOUR = [*PAIR, "datetime_beginning_utc"]


def cut(bids: pl.DataFrame, excess: pl.DataFrame) -> pl.DataFrame:
    """Takes each hour's `excess_kw` off the bids: lowest price first, fixed demand last.

    A bid that is cut lands on a step of 0.1 MW, so only the last one touched gives up more than it must.
    """
    order = [pl.col("bid_type") == "fixed", "price_micros", -pl.col("segment"), "location"]
    cut_before = pl.col("bid_kw").cum_sum().over(_HOUR) - pl.col("bid_kw")
    owed = (pl.col("excess_kw").fill_null(0) - cut_before).clip(0, pl.col("bid_kw"))
    return (
        bids.join(excess.select(*_HOUR, "excess_kw"), on=_HOUR, how="left", maintain_order="left")
        .sort(order, maintain_order=True)
        .with_columns(bid_kw=pl.when(owed > 0).then(on_step(pl.col("bid_kw") - owed)).otherwise("bid_kw"))
        .drop("excess_kw")
    )


def on_step(kilowatts: pl.Expr) -> pl.Expr:
    return kilowatts // STEP_KW * STEP_KW


def needed_cuts(bids: pl.DataFrame, totals: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """Each hour's `excess_kw`, from `totals`: its `bid_kw` with the submission applied, and `limit_kw`.

    Where bids that the submission does not name exceed the limit by themselves, no cut reaches the limit;
    the submission then passes only by raising no hour above what stands.
    """
    own = bids.group_by(_HOUR).agg(own_kw=pl.col("bid_kw").sum())
    before = standing.group_by(_HOUR).agg(before_kw=pl.col("bid_kw").sum())
    can_reach_limit = (
        (pl.col("bid_kw") - pl.col("own_kw").fill_null(0) <= pl.col("limit_kw")).all().over(PAIR)
    )
    ceiling = pl.when(can_reach_limit).then("limit_kw").otherwise(pl.col("before_kw").fill_null(0))
    return (
        totals.join(own, on=_HOUR, how="left")
        .join(before, on=_HOUR, how="left")
        .select(*_HOUR, excess_kw=pl.col("bid_kw") - ceiling)
        .filter(pl.col("excess_kw") > 0)
    )
