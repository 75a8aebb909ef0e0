"""Holds the estimated schedule against the offers in force, the prices and the loaded commitments."""

import polars as pl

from assets.demand_response.audit import audit
from assets.demand_response.dr_offer_results import DR_OFFER_SEGMENTS, DR_OFFERS_IN_FORCE
from assets.demand_response.dr_schedule import DR_ESTIMATES, dr_schedule
from assets.demand_response.schedule import AWAITS_DAY_AHEAD, ESTIMATED, MISSING_PRICES, NOT_OFFERED
from assets.demand_response.terms import (
    LARGEST_PRICE_MICROS,
    LOOK_BACK_DAYS,
    OFFER,
    OFFERER,
    RESOURCE_DAY,
    day_terms,
    grossed_up,
)
from intake.kinds.demand_response import RAW_DR_COMMITMENTS
from intake.kinds.prices import RAW_PRICES
from market.calendar import HOUR
from market.deadlines import day_table
from market.reasons import DAY_AHEAD, HOUR_KEY, MARKETS, REAL_TIME
from market.units import KW_PER_MW
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing

_SLOT = ["resource", "market", HOUR_KEY]
_LMP, _PRICE, _REDUCTION = pl.col("lmp_micros"), pl.col("price_micros"), pl.col("reduction_kw")
_MOST = pl.min_horizontal("offer_kw", "available_kw", "economic_max_kw")


@dr_schedule.error(pl.format("The estimated schedule of {} breaches its offer: {}.", "resource", "details"))
def passes_own_audit(schedule: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The estimated schedule breaches no offer."""
    # The schedule is audited as if it had been committed.
    columns = ("operating_day", HOUR_KEY, "resource", "zone", "market", "committed_kw")
    made = schedule.rename({"reduction_kw": "committed_kw"}).select(columns)
    loaded, operating_day = inputs[RAW_DR_COMMITMENTS].select(columns), pl.col("operating_day")
    breaches = pl.concat(
        audit(
            day,
            pl.concat([loaded.filter(operating_day < day), made.filter(operating_day == day)]),
            inputs[DR_OFFERS_IN_FORCE],
        )
        for day in inputs.days
    )
    # Yesterday's commitment cannot be carried on through hours that are closed, or have no estimate.
    is_excused = (pl.col("opening_down_hours") > 0) & (
        (pl.col("breach") == "min_down") | (pl.col("real_time") == MISSING_PRICES)
    )
    return (
        breaches.join(inputs[DR_ESTIMATES], on=RESOURCE_DAY, how="left", maintain_order="left")
        .filter(~is_excused.fill_null(False))
        .select(*RESOURCE_DAY, HOUR_KEY, "breach", "details")
    )


@dr_schedule.error(pl.format("An estimated hour of {} does not follow from its offer and LMP.", "resource"))
def hours_follow_prices(schedule: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each hour's MW are the best that its offer allows at the LMP, and its dollars follow from them."""
    hours = (
        _priced_offers(inputs)
        .join(schedule.select(*_SLOT, _REDUCTION), on=_SLOT)
        .join(day_terms(inputs.days, inputs.settings), on="operating_day")
        .join(
            day_table(inputs.days, inputs.settings).select("operating_day", "day_start"), on="operating_day"
        )
        .join(inputs[DR_ESTIMATES].select(*RESOURCE_DAY, "opening_down_hours"), on=RESOURCE_DAY)
    )
    least = pl.coalesce(
        pl.col("economic_min_kw").clip(pl.col("step_kw")), pl.min_horizontal("first_kw", _MOST)
    )
    would_gain_from_more = (pl.col("next_price_micros") <= _LMP).fill_null(False) & (_REDUCTION < _MOST)
    would_gain_from_less = (_PRICE > _LMP) & (least < _REDUCTION)
    hour = pl.col(HOUR_KEY)
    continues = (
        pl.when(hour == pl.col("day_start"))
        .then(pl.col("opening_down_hours") > 0)
        .otherwise(hour.diff().over("resource", order_by=HOUR_KEY) == HOUR)
    )
    is_over_cap = pl.col("lmp_cap_micros") < _PRICE
    expected = hours.join(_on_curve(hours, inputs[DR_OFFER_SEGMENTS]), on=_SLOT).select(
        *(*OFFERER, "location", "market", HOUR_KEY, "file_id", "line", _LMP, _PRICE),
        reduction_kw=pl.when(~would_gain_from_more, ~would_gain_from_less).then(_REDUCTION),
        margin_micros=(_LMP * _REDUCTION - pl.col("cost")) // KW_PER_MW,
        shutdown_cost_micros=pl.when(continues).then(0).otherwise("shutdown_cost_micros"),
        is_marginal=_PRICE == _LMP,
        may_set_lmp=(_PRICE == _LMP) & ~is_over_cap,
        paid_through_reserves=is_over_cap,
    )
    return disagreeing(schedule, expected)


@dr_schedule.error(pl.format("The estimate for {} leaves out an hour that would pay.", "resource"))
def no_paying_hour_left_out(schedule: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Where no down or release time binds, every hour that would cover its shutdown cost is scheduled."""
    is_free = (pl.max_horizontal("min_down_hours", "min_release_hours") <= 1) & pl.col(
        "max_down_hours"
    ).is_null()
    estimated = (
        inputs[DR_ESTIMATES]
        .filter(opening_down_hours=0)
        .unpivot(list(MARKETS), index=list(RESOURCE_DAY), variable_name="market")
        .filter(value=ESTIMATED)
    )
    firsts = inputs[DR_OFFER_SEGMENTS].filter(segment=1).select(*OFFER, _PRICE, first_kw="offer_kw")
    gain = (_LMP - _PRICE) * pl.min_horizontal("first_kw", _MOST)
    return (
        _priced_offers(inputs)
        .filter(is_free.all().over(RESOURCE_DAY), "available", pl.col("economic_min_kw").is_null())
        .join(estimated, on=[*RESOURCE_DAY, "market"], how="semi")
        .join(firsts, on=OFFER)
        .filter(gain > pl.col("shutdown_cost_micros") * KW_PER_MW)
        .join(schedule, on=["resource", HOUR_KEY], how="anti")
        .select(*RESOURCE_DAY, "market", HOUR_KEY)
        .sort(_SLOT)
    )


@dr_schedule.error(pl.format("The day's estimate for {} does not follow from its hours.", "resource"))
def estimates_add_up(schedule: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every resource on offer has its hours' totals, or lacks a price; and opens as its commitments say."""
    stored, market = inputs[DR_ESTIMATES], pl.col("market")
    offered = (
        _priced_offers(inputs)
        .group_by(*OFFERER, "location")
        .agg(
            *((market == name).any().alias(f"offers_{name}") for name in MARKETS),
            *(((market == name) & _LMP.is_null()).any().alias(f"unpriced_{name}") for name in MARKETS),
        )
    )
    totals = schedule.group_by(RESOURCE_DAY).agg(
        reduction_kwh=_REDUCTION.sum(),
        surplus_micros=pl.col("margin_micros").sum() - pl.col("shutdown_cost_micros").sum(),
    )

    def state(name: str) -> pl.Expr:
        # A price may be missing for an hour that was closed anyway.
        is_missing = pl.col(f"unpriced_{name}") & (pl.col(name) == MISSING_PRICES)
        awaits = (pl.col(DAY_AHEAD) == MISSING_PRICES) & (name == REAL_TIME)
        cases = {NOT_OFFERED: ~pl.col(f"offers_{name}"), AWAITS_DAY_AHEAD: awaits, MISSING_PRICES: is_missing}
        found = (pl.when(holds).then(pl.lit(text)) for text, holds in cases.items())
        return pl.coalesce(*found, pl.lit(ESTIMATED)).alias(name)

    has_estimate = pl.any_horizontal(pl.col(MARKETS) == ESTIMATED)
    expected = (
        offered.join(stored.select(*RESOURCE_DAY, *MARKETS), on=RESOURCE_DAY, how="left")
        .join(totals, on=RESOURCE_DAY, how="left")
        .join(_openings(inputs), on=["operating_day", "resource"], how="left")
        .select(
            *(*OFFERER, "location", "opening_released_hours"),
            *map(state, MARKETS),
            pl.col("opening_down_hours").fill_null(0),
            pl.col("reduction_kwh", "surplus_micros").fill_null(pl.when(has_estimate).then(0)),
        )
    )
    return disagreeing(stored, expected)


def _priced_offers(inputs: Inputs) -> pl.DataFrame:
    """The days' hours in force, each with its LMP if that is credible."""
    priced = ["market", "location", HOUR_KEY]
    prices = inputs[RAW_PRICES].filter(_LMP.abs() <= LARGEST_PRICE_MICROS).select(*priced, _LMP)
    offers = inputs[DR_OFFERS_IN_FORCE].filter(pl.col("operating_day").is_in(inputs.days))
    return offers.join(prices, on=priced, how="left")


def _on_curve(hours: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """The cost of each hour's reduction, and the prices of its last kW and of the next."""
    top = pl.col("top_kw")
    # All of it at the first price, and what lies above each segment at the rise to the next.
    rise = _PRICE.shift(-1) - _PRICE
    return (
        hours.select(*_SLOT, *OFFER, _REDUCTION, "loss_factor_micros", "step_kw")
        .join(segments.select(*OFFER, "offer_kw", _PRICE), on=OFFER)
        .with_columns(top_kw=grossed_up("offer_kw"))
        .sort(top)
        .group_by(_SLOT)
        .agg(
            _PRICE.filter(top >= _REDUCTION).min(),
            next_price_micros=_PRICE.filter(top > _REDUCTION).min(),
            first_kw=top.min(),
            cost=(_PRICE * _REDUCTION).first() + (rise * (_REDUCTION - top).clip(0)).sum(),
        )
    )


def _openings(inputs: Inputs) -> pl.DataFrame:
    """Counts back from each midnight, over the hours that were committed."""
    committed = inputs[RAW_DR_COMMITMENTS].filter(pl.col("committed_kw") > 0)
    back = pl.DataFrame({"back": range(1, LOOK_BACK_DAYS + 1)})
    age = (pl.col("day_start") - pl.col(HOUR_KEY)).dt.total_hours()
    return (
        day_table(inputs.days, inputs.settings)
        .join(back, how="cross")
        .join(
            committed.select("resource", HOUR_KEY, committed_on="operating_day").unique(),
            left_on=pl.col("operating_day") - pl.duration(days="back"),
            right_on="committed_on",
        )
        .group_by("operating_day", "resource")
        .agg(
            opening_down_hours=(age == age.rank()).sum().cast(pl.Int64), opening_released_hours=age.min() - 1
        )
    )
