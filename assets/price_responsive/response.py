"""A price-taker's estimate of what PRD, and bids marked for real time, consume (Manual 11, 12.1.2 to 12.1.6).

An hour with no LMP comes out with a null `expected_kw`.
"""

import polars as pl

from assets.price_responsive.terms import DAY, REGISTRATION_DAY, REGISTRATION_HOUR
from market.calendar import HOUR, MOST_HOURS
from market.clearing import clear_bids, total_if_known, with_lmp
from market.reasons import DAY_AHEAD, HOUR_KEY, REAL_TIME

_MINUTES_PER_HOUR = 60
_CURVE, _EXPECTED = pl.col("curve_kw"), pl.col("expected_kw")
_REDUCTION = (pl.col("max_kw") - _EXPECTED).alias("reduction_kw")


def curve_response(
    in_force: pl.DataFrame, registrations: pl.DataFrame, prices: pl.DataFrame, emergencies: pl.DataFrame
) -> pl.DataFrame:
    """Each curve's day-ahead clearing and real-time consumption. `emergencies` is `emergency_response`."""
    ceilings = emergencies.filter("must_curtail").select(*REGISTRATION_HOUR, "mesl_kw")
    real_time = _on_curve(in_force, registrations, prices, REAL_TIME)
    markets = [
        day_ahead_clearing(in_force, registrations, prices),
        _within_limits(real_time.join(ceilings, on=REGISTRATION_HOUR, how="left")),
    ]
    return pl.concat(markets, how="diagonal").with_columns(_REDUCTION, may_set_lmp="available")


def day_ahead_clearing(
    in_force: pl.DataFrame, registrations: pl.DataFrame, prices: pl.DataFrame
) -> pl.DataFrame:
    """What the LSEs' own curves clear day-ahead. CSP-PRD is never modelled in that market."""
    own = registrations.filter(~pl.col("is_csp_prd"))
    return _on_curve(in_force, own, prices, DAY_AHEAD).with_columns(expected_kw=_CURVE)


def marked_bid_response(bids: pl.DataFrame, prices: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Real-time consumption of the price-sensitive segments marked for it, by LSE, location and hour."""
    marked = bids.filter("real_time", pl.col("bid_type") == "price_sensitive")
    return (
        clear_bids(marked, prices, REAL_TIME)
        .join(days, on=DAY)
        .group_by(DAY, HOUR_KEY, "lse", "zone", "location")
        .agg(
            pl.col("lmp_micros", "file_id", "line").min(),
            curve_kw=total_if_known(pl.col("cleared_kw")),
            max_kw=pl.col("bid_kw").sum(),
            may_set_lmp=(pl.col("price_micros") <= pl.col("offer_cap_micros")).any(),
        )
        .with_columns(expected_kw=_CURVE, market=pl.lit(REAL_TIME), is_csp_prd=False)
        .with_columns(_REDUCTION)
    )


def _on_curve(
    in_force: pl.DataFrame, registrations: pl.DataFrame, prices: pl.DataFrame, market: str
) -> pl.DataFrame:
    """Each curve's demand at the market's LMP: the least among the segments whose price is reached."""
    segments = in_force.join(
        registrations.select(*REGISTRATION_DAY, "provider", "is_csp_prd"), on=REGISTRATION_DAY
    )
    lmp = pl.col("lmp_micros")
    demand = pl.when(lmp >= pl.col("price_micros")).then("demand_kw").when(lmp.is_not_null()).then("max_kw")
    shared = (DAY, "provider", "lse", "zone", "location", "is_csp_prd", "lmp_micros", "available", "file_id")
    return (
        with_lmp(segments, prices, market)
        .with_columns(curve_kw=demand.clip("min_kw", "max_kw"))
        .group_by(REGISTRATION_HOUR)
        .agg(
            pl.col(*shared, "min_kw", "max_kw", "response_kw_per_minute").first(),
            pl.col("curve_kw", "line").min(),
        )
        .with_columns(market=pl.lit(market))
    )


def _within_limits(hours: pl.DataFrame) -> pl.DataFrame:
    """Adds `expected_kw`: demand moves towards the curve at the response rate, capped by any MESL.

    A day's first hour, and one after a gap, start on the curve, so that no day depends on another.
    """
    hours = hours.sort(REGISTRATION_HOUR)
    follows = pl.all_horizontal(
        *(pl.col(name) == pl.col(name).shift() for name in REGISTRATION_DAY),
        pl.col(HOUR_KEY).diff() == HOUR,
    )
    before = pl.when("follows").then(_EXPECTED.shift())
    reach = pl.col("response_kw_per_minute") * _MINUTES_PER_HOUR
    step = (_CURVE - before).clip(-reach, reach)
    ramped = (before + step).fill_null(_CURVE).clip("min_kw", "max_kw")
    is_curtailed = ramped > pl.col("mesl_kw")
    hours = hours.with_columns(follows=follows, expected_kw=_CURVE)
    # Each pass settles at least one more hour of every day; most days settle in two or three.
    for _ in range(MOST_HOURS):
        earlier = hours["expected_kw"]
        hours = hours.with_columns(
            expected_kw=pl.when(is_curtailed).then("mesl_kw").otherwise(ramped),
            limited_by=pl.when(is_curtailed)
            .then(pl.lit("mesl"))
            .when(ramped != _CURVE)
            .then(pl.lit("response_rate")),
        )
        if hours["expected_kw"].equals(earlier):
            break
    return hours
