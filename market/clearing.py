"""A price-taker's estimate of which Demand Bids clear. It is not PJM's clearing engine."""

import polars as pl

_PRICING_POINT_HOUR = ["location", "datetime_beginning_utc"]


def with_lmp(rows: pl.DataFrame, prices: pl.DataFrame, market: str) -> pl.DataFrame:
    """Adds `lmp_micros` at each row's location and hour; null where it is not known."""
    lmps = prices.filter(pl.col("market") == market).select(*_PRICING_POINT_HOUR, "lmp_micros")
    return rows.join(lmps, on=_PRICING_POINT_HOUR, how="left", maintain_order="left")


def clear_bids(bids: pl.DataFrame, prices: pl.DataFrame, market: str = "day_ahead") -> pl.DataFrame:
    """Adds `lmp_micros` and `cleared_kw`, which is null for a price-sensitive segment with no LMP.

    A fixed bid clears in full, and a price-sensitive segment when its price is at or above the LMP.
    """
    clears = (pl.col("bid_type") == "fixed") | (pl.col("price_micros") >= pl.col("lmp_micros"))
    return with_lmp(bids, prices, market).with_columns(cleared_kw=pl.col("bid_kw") * clears.cast(pl.Int64))


def total_if_known(kilowatts: pl.Expr) -> pl.Expr:
    """The sum, or null if any part is: a plain sum would take the unknown for zero."""
    return pl.when(kilowatts.null_count() == 0).then(kilowatts.sum())
