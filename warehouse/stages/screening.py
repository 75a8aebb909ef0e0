"""From bids and limits to verdicts."""

from datetime import date

import polars as pl

from market import timeline
from market.screening.limit_in_force import Entitlements
from market.screening.verdicts import screen
from market.settings import Settings
from warehouse.stages.stage import Input, Inputs, Outcome, Stage, in_force, inspection
from warehouse.tables.inputs import CONTRACTS, EXCEPTIONS, RAW_BIDS, VOLUNTARY_LIMITS
from warehouse.tables.limits import DEMAND_BID_LIMITS, POSTED_LIMITS
from warehouse.tables.screening import ACCEPTED_BIDS, RECEIPTS, REJECTED_HOURS, SCREENING_RESULTS


def _contracts_bearing(contracts: pl.DataFrame, day: date) -> pl.DataFrame:
    """Who holds a contract, and the zones in which any has started."""
    started = contracts.filter(pl.col("start_day") <= day).select("zone")
    return pl.concat([in_force(contracts, day).select("zone", "lse"), started], how="diagonal").unique()


def _inputs(settings: Settings) -> tuple[Input, ...]:
    return (
        Input(RAW_BIDS, drives=True, with_retracted=True),
        Input(DEMAND_BID_LIMITS, (timeline.oldest_posting(settings), 0), pinned_by=POSTED_LIMITS),
        Input(CONTRACTS, bearing=_contracts_bearing),
        Input(EXCEPTIONS),
        Input(VOLUNTARY_LIMITS, bearing=in_force),
        Input(RECEIPTS, makes_stale=False),
    )


def entitlements(inputs: Inputs) -> Entitlements:
    return Entitlements(
        inputs[DEMAND_BID_LIMITS], inputs[CONTRACTS], inputs[EXCEPTIONS], inputs[VOLUNTARY_LIMITS]
    )


def _screen(inputs: Inputs) -> Outcome:
    done = screen(
        inputs.days, inputs[RAW_BIDS], entitlements(inputs), inputs[RECEIPTS], inputs.settings, inputs.as_of
    )
    tables = {
        SCREENING_RESULTS: done.verdicts,
        ACCEPTED_BIDS: done.accepted_bids,
        REJECTED_HOURS: done.rejected_hours,
    }
    return Outcome(
        {table: table.empty() if rows is None else rows for table, rows in tables.items()}, done.waiting_until
    )


BID_INSPECTION = inspection(RAW_BIDS, "Every submission of Demand Bids and Virtual Transactions, as loaded.")

SCREENING = Stage(
    "screening_results",
    "Accepts or rejects each submission, zone by zone, against the limit in force at its time. "
    "Tariff 1.10.1B(a).",
    version="1",
    inputs=_inputs,
    outputs=(SCREENING_RESULTS, ACCEPTED_BIDS, REJECTED_HOURS),
    rule=_screen,
)

STAGES = (BID_INSPECTION, SCREENING)
