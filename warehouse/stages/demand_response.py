"""Economic Demand Response: offers are judged, then scheduled at the LMPs, and commitments audited."""

import polars as pl

from market.demand_response.audit import audit
from market.demand_response.schedule import estimate
from market.demand_response.terms import LOOK_BACK_DAYS
from market.demand_response.verdicts import judge
from warehouse.stages.stage import Input, Inputs, Outcome, Stage, inspection
from warehouse.tables.demand_response import (
    DR_AUDIT,
    DR_ESTIMATES,
    DR_OFFER_RESULTS,
    DR_OFFER_SEGMENTS,
    DR_OFFERS_IN_FORCE,
    DR_SCHEDULE,
    RAW_DR_COMMITMENTS,
    RAW_DR_OFFERS,
)
from warehouse.tables.inputs import LOCATIONS, RAW_PRICES


def _judge(inputs: Inputs) -> Outcome:
    rows = inputs[RAW_DR_OFFERS]
    is_ahead = (pl.col("submitted_at") > inputs.as_of).fill_null(False)
    next_due = rows.filter(is_ahead).group_by("operating_day").agg(pl.col("submitted_at").min())
    judged = judge(rows.filter(~is_ahead), inputs[RAW_DR_COMMITMENTS], inputs[LOCATIONS], inputs.settings)
    tables = {
        DR_OFFER_RESULTS: judged.results,
        DR_OFFER_SEGMENTS: judged.segments,
        DR_OFFERS_IN_FORCE: judged.in_force,
    }
    return Outcome(tables, dict(next_due.iter_rows()))


def _schedule(inputs: Inputs) -> Outcome:
    read = (
        inputs[table] for table in (DR_OFFERS_IN_FORCE, DR_OFFER_SEGMENTS, RAW_PRICES, RAW_DR_COMMITMENTS)
    )
    in_force, segments, prices, commitments = read
    days = [estimate(day, in_force, segments, prices, commitments, inputs.settings) for day in inputs.days]
    hours, resources = [day.hours for day in days], [day.resources for day in days]
    return Outcome({DR_SCHEDULE: pl.concat(hours), DR_ESTIMATES: pl.concat(resources)})


def _audit(inputs: Inputs) -> Outcome:
    days = (audit(day, inputs[RAW_DR_COMMITMENTS], inputs[DR_OFFERS_IN_FORCE]) for day in inputs.days)
    return Outcome({DR_AUDIT: pl.concat(days)})


# A commitment that began yesterday is held to yesterday's offer.
_SINCE_YESTERDAY = Input(DR_OFFERS_IN_FORCE, window=(-1, 0))

OFFERS_INSPECTED = inspection(RAW_DR_OFFERS, "Economic DR offers and hourly updates, as loaded")

VERDICTS = Stage(
    "dr_offer_results",
    "A verdict on each Economic DR offer and hourly update, and the offer in force in each hour",
    "1",
    lambda _: (Input(RAW_DR_OFFERS, drives=True), Input(RAW_DR_COMMITMENTS), Input(LOCATIONS)),
    (DR_OFFER_RESULTS, DR_OFFER_SEGMENTS, DR_OFFERS_IN_FORCE),
    _judge,
)

SCHEDULE = Stage(
    "dr_schedule",
    "An estimate of each resource's load reductions as a price-taker, day-ahead and then in real time",
    "1",
    lambda _: (
        Input(DR_OFFER_SEGMENTS, drives=True),
        _SINCE_YESTERDAY,
        Input(RAW_PRICES),
        Input(RAW_DR_COMMITMENTS, window=(-LOOK_BACK_DAYS, -1)),
    ),
    (DR_SCHEDULE, DR_ESTIMATES),
    _schedule,
)

AUDIT = Stage(
    "dr_audit",
    "Breaches of Economic DR offers by the commitments that were really made",
    "1",
    lambda _: (
        # Only a day's own commitments call for an audit. The wider window, being last, is the one read.
        Input(RAW_DR_COMMITMENTS, drives=True),
        Input(RAW_DR_COMMITMENTS, window=(-LOOK_BACK_DAYS, 1)),
        _SINCE_YESTERDAY,
    ),
    (DR_AUDIT,),
    _audit,
)

STAGES: tuple[Stage, ...] = (OFFERS_INSPECTED, VERDICTS, SCHEDULE, AUDIT)
