"""From bids and limits to verdicts."""

from datetime import date

import polars as pl

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.limit_in_force import Entitlements
from assets.screening_results.submissions import Bids
from assets.screening_results.tables import ACCEPTED_BIDS, REJECTED_HOURS, SCREENING_RESULTS
from assets.screening_results.verdicts import screen
from intake.kinds.bids import RAW_BIDS
from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from intake.pnodes import LOCATIONS
from market import deadlines
from market.calendar import in_force
from market.settings import Settings
from warehouse.engine.asset import Dep, Inputs, Outcome, daily_asset


def _relevant_contracts(contracts: pl.DataFrame, day: date) -> pl.DataFrame:
    """Who holds a contract, and the zones in which any has started."""
    started = contracts.filter(pl.col("start_day") <= day).select("zone")
    return pl.concat([in_force(contracts, day).select("zone", "lse"), started], how="diagonal").unique()


def _deps(settings: Settings) -> tuple[Dep, ...]:
    return (
        Dep(RAW_BIDS, triggers=True, with_retracted=True),
        Dep(DEMAND_BID_LIMITS, (deadlines.oldest_posting(settings), 0), pinned_by=POSTED_LIMITS),
        Dep(POSTED_LIMITS, (deadlines.oldest_posting(settings), 0), every_revision=True),
        Dep(LOCATIONS),
        Dep(CONTRACTS, relevant=_relevant_contracts),
        Dep(EXCEPTIONS),
        Dep(VOLUNTARY_LIMITS, relevant=in_force),
        Dep(RECEIPTS, makes_stale=False),
    )


@daily_asset(
    SCREENING_RESULTS,
    ACCEPTED_BIDS,
    REJECTED_HOURS,
    deps=_deps,
    group_name="screening",
    code_version="2",
    changes={
        "2": "Standing bids are rescreened at every real posting up to the close, late or again, and a "
        "submission meets the revision posted by its time. A live arrival is late only by its own time. "
        "One submission_id with no time in two files is two submissions. A location is the same under "
        "every spelling."
    },
    also_shown=(ACCEPTED_BIDS,),
)
def screening_results(inputs: Inputs) -> Outcome:
    """Accepts or rejects each submission, zone by zone, against the limit in force. Tariff 1.10.1B(a)."""
    rows = inputs[RAW_BIDS]
    bids = Bids(rows, inputs.files_with("arrival", rows["file_id"].unique()), inputs[LOCATIONS])
    done = screen(inputs.days, bids, entitlements(inputs), inputs[RECEIPTS], inputs.settings, inputs.as_of)
    tables = {
        SCREENING_RESULTS: done.verdicts,
        ACCEPTED_BIDS: done.accepted_bids,
        REJECTED_HOURS: done.rejected_hours,
    }
    return Outcome(
        {table: table.empty() if rows is None else rows for table, rows in tables.items()}, done.waiting_until
    )


def entitlements(inputs: Inputs) -> Entitlements:
    return Entitlements(
        inputs[DEMAND_BID_LIMITS],
        inputs[CONTRACTS],
        inputs[EXCEPTIONS],
        inputs[VOLUNTARY_LIMITS],
        inputs[POSTED_LIMITS],
    )
