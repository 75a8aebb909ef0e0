"""The verdicts that a file of Economic DR offers would get, with nothing stored."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from assets import GRAPH
from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS
from intake.kinds.demand_response import RAW_DR_OFFERS
from market.calendar import FIRST_DAY
from market.errors import InputError
from warehouse.engine.sources import Preview
from warehouse.schema import Table
from warehouse.store import Snapshot

KINDS = (RAW_DR_OFFERS.kind,)


def try_offers(snapshot: Snapshot, added: Mapping[Table, pl.DataFrame], as_of: datetime) -> pl.DataFrame:
    """Return the rows of `dr_offer_results` that a run would give the file once loaded, in file order.

    A row with no time counts as on time, and one timed in the future is judged as of its own time.
    """
    rows = added[RAW_DR_OFFERS]
    preview = Preview(GRAPH, snapshot, max([as_of, *rows["submitted_at"].drop_nulls().unique()]), added=added)
    days = sorted(rows["operating_day"].unique())
    if days[0] < FIRST_DAY:
        raise InputError(f"An offer is for {days[0]}, and no rule is in force before {FIRST_DAY}.")
    return preview.result(DR_OFFER_RESULTS, days).filter(file_id=preview.added_file_id).sort("line")
