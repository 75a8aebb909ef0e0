"""The estimated schedule of each Economic DR resource."""

import polars as pl

from assets.demand_response.dr_offer_results import (
    DR_OFFER_SEGMENTS,
    DR_OFFERS_IN_FORCE,
    OFFER_LIMITS,
    OFFERED_KW,
    OFFERS_SINCE_YESTERDAY,
)
from assets.demand_response.schedule import MISSING_PRICES, STATES, estimate
from assets.demand_response.terms import LOOK_BACK_DAYS, OFFERER
from intake.kinds.demand_response import RAW_DR_COMMITMENTS
from intake.kinds.prices import RAW_PRICES
from market.reasons import MARKETS
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset
from warehouse.schema import RULE_VERSION, Column, Table, Type, nullable

_LMP = "raw_prices.lmp_micros"
_COMMITTED = "raw_dr_commitments.committed_kw"
_SHUTDOWN = "dr_offers_in_force.shutdown_cost_micros"
_OVER_CAP = "dr_offer_segments.paid_through_reserves"
# What decides the MW of an hour, and what also decides which hours are taken.
_PRICED = (
    _LMP,
    "dr_offer_segments.price_micros",
    "dr_offer_segments.offer_kw",
    "dr_offers_in_force.loss_factor_micros",
    *OFFERED_KW,
)
_SCHEDULED = tuple(dict.fromkeys((*_PRICED, *OFFER_LIMITS, _SHUTDOWN, _COMMITTED)))
_OPEN = (_LMP, "dr_offers_in_force.market", "dr_offers_in_force.available", *OFFERED_KW)

DR_SCHEDULE = Table(
    "dr_schedule",
    "An estimate: one row per resource and hour in which a price-taker would reduce load",
    key=("resource", "datetime_beginning_utc"),
    columns=(
        *DR_OFFERS_IN_FORCE.carried(*OFFERER, "location", "datetime_beginning_utc", "market"),
        Column("reduction_kw", Type.KW, "Estimated load reduction", minimum=1).of(*_PRICED),
        Column("lmp_micros", Type.MICROS, "That market's LMP, $/MWh").of(_LMP),
        Column("price_micros", Type.MICROS, "Price of the last segment in the estimate").of(*_PRICED),
        Column("margin_micros", Type.MICROS, "Estimated (LMP - offer price) x MW, $").of(*_PRICED),
        Column("shutdown_cost_micros", Type.MICROS, "Estimated; on a commitment's first hour, $").of(
            _SHUTDOWN, _COMMITTED
        ),
        Column("is_marginal", Type.BOOLEAN, "Estimated to be marginal: priced at the LMP").of(*_PRICED),
        Column("may_set_lmp", Type.BOOLEAN, "Estimated to be marginal, and within the cap").of(
            *_PRICED, _OVER_CAP
        ),
        Column("paid_through_reserves", Type.BOOLEAN, "The estimate uses a segment over the cap").of(
            *_PRICED, _OVER_CAP
        ),
        *DR_OFFERS_IN_FORCE.carried("file_id", "line"),
        RULE_VERSION,
    ),
)

DR_ESTIMATES = Table(
    "dr_estimates",
    "One row per resource and day with an offer in force: whether it has an estimate, and its totals",
    key=("operating_day", "resource"),
    columns=(
        *DR_OFFERS_IN_FORCE.carried(*OFFERER, "location"),
        Column("day_ahead", Type.TEXT, "Whether it has a day-ahead estimate", choices=STATES).of(*_OPEN),
        Column("real_time", Type.TEXT, "Whether it has a real-time estimate", choices=STATES).of(*_OPEN),
        Column("opening_down_hours", Type.INTEGER, "Hours committed up to midnight, unbroken").of(_COMMITTED),
        nullable("opening_released_hours", Type.INTEGER, "Hours released by then, if known").of(_COMMITTED),
        nullable("reduction_kwh", Type.KW, "Estimated MWh; null with no estimate").of(*_SCHEDULED),
        nullable("surplus_micros", Type.MICROS, "Estimated margins less shutdown costs, $").of(*_SCHEDULED),
        RULE_VERSION,
    ),
)


@daily_asset(
    DR_SCHEDULE,
    DR_ESTIMATES,
    deps=[
        Dep(DR_OFFER_SEGMENTS, triggers=True),
        OFFERS_SINCE_YESTERDAY,
        Dep(RAW_PRICES),
        Dep(RAW_DR_COMMITMENTS, window=(-LOOK_BACK_DAYS, -1)),
    ],
    group_name="demand_response",
    code_version="1",
)
def dr_schedule(inputs: Inputs) -> Outcome:
    """An estimate of each resource's load reductions as a price-taker, day-ahead and then in real time."""
    in_force, segments = inputs[DR_OFFERS_IN_FORCE], inputs[DR_OFFER_SEGMENTS]
    prices, commitments = inputs[RAW_PRICES], inputs[RAW_DR_COMMITMENTS]
    days = [estimate(day, in_force, segments, prices, commitments, inputs.settings) for day in inputs.days]
    hours, resources = [day.hours for day in days], [day.resources for day in days]
    return Outcome({DR_SCHEDULE: pl.concat(hours), DR_ESTIMATES: pl.concat(resources)})


@dr_schedule.warning(
    pl.format(
        "{} has no {} estimate: that market's LMPs at {} are missing or not credible. Load them.",
        "resource",
        pl.when(day_ahead=MISSING_PRICES).then(pl.lit("day-ahead")).otherwise(pl.lit("real-time")),
        "location",
    )
)
def prices_loaded(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every hour that is open to commitment has an LMP."""
    return inputs[DR_ESTIMATES].filter(pl.any_horizontal(pl.col(MARKETS) == MISSING_PRICES))
