"""What a price-taker would give, and gain, in each hour if it were committed."""

import polars as pl

from assets.demand_response.terms import LARGEST_PRICE_MICROS, OFFER, grossed_up
from market.reasons import HOUR_KEY

_LMP, _PRICE, _KW = pl.col("lmp_micros"), pl.col("price_micros"), pl.col("offer_kw")


def open_hours(
    in_force: pl.DataFrame, segments: pl.DataFrame, prices: pl.DataFrame, days: pl.DataFrame
) -> pl.DataFrame:
    """The hours in force that can be committed, each with its best reduction. Those with no LMP have nulls.

    A committed hour gives at least its economic minimum, or with none its first segment: were 0 MW allowed, a
    minimum down time would bind nothing. `gain` is in kW x micros, so that it is exact.
    """
    curves = segments.select(*OFFER, "segment", _KW, _PRICE, "paid_through_reserves")
    firsts = curves.filter(pl.col("segment") == 1).select(*OFFER, first_kw=_KW)
    priced = ["market", "location", HOUR_KEY]
    believed = prices.filter(_LMP.abs() <= LARGEST_PRICE_MICROS).select(*priced, _LMP)
    most = pl.min_horizontal(_KW, "available_kw", "economic_max_kw")
    least = (
        pl.when(pl.col("economic_min_kw").is_null())
        .then(pl.min_horizontal(grossed_up("first_kw"), most))
        .otherwise(pl.max_horizontal("economic_min_kw", "step_kw"))
    )
    hours = (
        in_force.join(firsts, on=OFFER)
        .join(days.select("operating_day", "step_kw"), on="operating_day")
        .with_columns(least_kw=least, most_kw=most)
        .filter("available", pl.col("most_kw") > 0, pl.col("least_kw") <= pl.col("most_kw"))
        .join(believed, on=priced, how="left")
        .with_row_index("hour_id")
    )
    return hours.join(_best_reductions(hours, curves), on="hour_id", how="left")


def _best_reductions(hours: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    """Each hour's best reduction and its gain: the MW priced up to the LMP, within the hour's bounds."""
    stacked = curves.with_columns(below_kw=_KW.shift(fill_value=0).over(OFFER, order_by="segment"))
    # A segment priced up to the LMP is used up to `most_kw`, and any other only up to `least_kw`.
    reach = pl.min_horizontal(
        grossed_up("offer_kw"), pl.when(_PRICE <= _LMP).then("most_kw").otherwise("least_kw")
    )
    return (
        hours.lazy()
        .filter(_LMP.is_not_null())
        .select("hour_id", *OFFER, _LMP, "least_kw", "most_kw", "loss_factor_micros", "step_kw")
        .join(stacked.lazy(), on=OFFER)
        .with_columns(used_kw=reach - grossed_up("below_kw"))
        .filter(pl.col("used_kw") > 0)
        .group_by("hour_id")
        .agg(
            _PRICE.max(),
            pl.col("paid_through_reserves").any(),
            reduction_kw=pl.col("used_kw").sum(),
            # At the largest MW, price and loss factor that are accepted, this is a third of Int64's range.
            gain=(pl.col("used_kw") * (_LMP - _PRICE)).sum(),
        )
        .collect()
    )
