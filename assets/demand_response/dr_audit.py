"""Breaches of Economic DR offers by the commitments that were really made."""

import polars as pl

from assets.demand_response.audit import audit
from assets.demand_response.dr_offer_results import DR_OFFERS_IN_FORCE, OFFER_LIMITS, OFFERS_SINCE_YESTERDAY
from assets.demand_response.terms import LOOK_BACK_DAYS
from intake.kinds.demand_response import RAW_DR_COMMITMENTS
from warehouse.engine.asset import Dep, Inputs, daily_asset
from warehouse.schema import FILE_ID, RULE_VERSION, Column, Table, Type

_AUDITED = ("raw_dr_commitments.committed_kw", *OFFER_LIMITS)

DR_AUDIT = Table(
    "dr_audit",
    "One row per breach of a resource's offer by the commitments that were loaded",
    key=("resource", "market", "datetime_beginning_utc", "breach"),
    columns=(
        *RAW_DR_COMMITMENTS.carried("operating_day", "zone", "resource", "datetime_beginning_utc", "market"),
        DR_OFFERS_IN_FORCE["csp"].optional().of("dr_offers_in_force.csp"),
        Column("breach", Type.TEXT, "Which rule was broken").of(*_AUDITED),
        Column("details", Type.TEXT, "What was committed, and what the offer allows").of(*_AUDITED),
        Column("manual_section", Type.TEXT, "Where the rule comes from").of(*_AUDITED),
        FILE_ID.meant("The commitment's file").of("raw_dr_commitments.file_id"),
        *RAW_DR_COMMITMENTS.carried("line"),
        RULE_VERSION,
    ),
)


@daily_asset(
    DR_AUDIT,
    deps=[
        # Only a day's own commitments trigger its audit. Of two deps on a table, the last is the one read.
        Dep(RAW_DR_COMMITMENTS, triggers=True),
        Dep(RAW_DR_COMMITMENTS, window=(-LOOK_BACK_DAYS, 1)),
        OFFERS_SINCE_YESTERDAY,
    ],
    group_name="demand_response",
    code_version="1",
)
def dr_audit(inputs: Inputs) -> pl.DataFrame:
    """Each breach of an Economic DR offer by the commitments that were loaded."""
    return pl.concat(
        audit(day, inputs[RAW_DR_COMMITMENTS], inputs[DR_OFFERS_IN_FORCE]) for day in inputs.days
    )


@dr_audit.warning(pl.format("{}: {}. See the view dr_audit.", "resource", "details"))
def commitments_within_offers(breaches: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No commitment breaches its resource's offer."""
    return breaches
