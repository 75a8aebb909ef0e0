"""The verdicts that a file of Economic DR offers would get if it were sent now, with nothing stored."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, dr_offer_results
from assets.demand_response.terms import OFFER
from assets.demand_response.verdicts import judge
from intake.kinds.demand_response import RAW_DR_COMMITMENTS, RAW_DR_OFFERS
from intake.pnodes import LOCATIONS
from market.calendar import FIRST_DAY, operating_day
from market.errors import InputError
from replay.check.sent_now import SentNow, Trial, first_open_day, warnings_on
from warehouse.engine.asset import Dep
from warehouse.schema import RULE_VERSION, Table
from warehouse.store import Snapshot

KINDS = (RAW_DR_OFFERS.kind,)

_DAY = pl.col("operating_day")


def try_offers(snapshot: Snapshot, added: Mapping[Table, pl.DataFrame], now: datetime) -> Trial:
    """The file's rows of `dr_offer_results`, each with `is_set_aside` and `paid_through_reserves`.

    A standing offer is judged for the first day that is open when it is sent.
    """
    preview = SentNow(snapshot, RAW_DR_OFFERS, added[RAW_DR_OFFERS], now, operating_day(now) > _DAY)
    times = preview.sent.filter(_DAY.is_null()).select("submitted_at").unique()
    first_days = times.with_columns(
        first_day=pl.Series(
            [first_open_day(time, snapshot.settings) for (time,) in times.rows()], dtype=pl.Date
        )
    )
    own = preview.sent.join(first_days, on="submitted_at", how="left").select(
        _DAY.fill_null(pl.col("first_day")), "file_id", "line", "resource"
    )
    days = sorted(own["operating_day"].unique())
    if days[0] < FIRST_DAY:
        raise InputError(f"An offer is for {days[0]}, and no rule is in force before {FIRST_DAY}.")
    offers, commitments, locations = (
        preview.rows(Dep(table), days) for table in (RAW_DR_OFFERS, RAW_DR_COMMITMENTS, LOCATIONS)
    )
    offers = offers.join(own, on="resource", how="semi")
    judged = judge(days, offers, commitments, locations, snapshot.settings, preview.as_of)
    over_cap = judged.segments.group_by(OFFER).agg(pl.col("paid_through_reserves").any())
    verdicts = (
        pl.concat([judged.results, judged.set_aside])
        .join(own, on=OFFER, how="semi")
        .join(over_cap, on=OFFER, how="left")
        .with_columns(pl.lit(dr_offer_results.code_version).alias(RULE_VERSION.name))
        .select(*DR_OFFER_RESULTS.names, "is_set_aside", "paid_through_reserves")
        .sort("line")
    )
    return Trial(verdicts, warnings_on(dr_offer_results, preview, own.select(_DAY, "resource")))
