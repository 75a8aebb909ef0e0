"""Where an LSE's own PRD, which is not screened, could take its day-ahead demand past its limit."""

import polars as pl

from assets.price_responsive.prd_curve_results import PRD_CURVES_IN_FORCE, PRD_REGISTRATION_RESULTS
from assets.price_responsive.terms import DAY, REGISTRATION_DAY, REGISTRATION_HOUR
from assets.screening_results.asset import entitlements, screening_results
from assets.screening_results.limit_in_force import with_limit_in_force
from assets.screening_results.postings import limits_by_posting
from assets.screening_results.tables import ACCEPTED_BIDS
from intake.kinds.bids import RAW_BIDS
from market.deadlines import day_table
from market.reasons import HOUR_KEY
from market.settings import Settings
from warehouse.engine.asset import Dep, Inputs
from warehouse.schema import PAIR


def limit_deps(settings: Settings) -> list[Dep]:
    """What screening reads to know an LSE's limit."""
    return [dep for dep in screening_results.deps(settings) if dep.table is not RAW_BIDS]


def worst_hours(inputs: Inputs) -> pl.DataFrame:
    """For each LSE, zone and day over its limit at the close: the hour furthest over. The worst is first."""
    own = inputs[PRD_REGISTRATION_RESULTS].filter(~pl.col("is_csp_prd"))
    hours = (
        inputs[PRD_CURVES_IN_FORCE]
        .join(own, on=REGISTRATION_DAY, how="semi")
        .unique(REGISTRATION_HOUR)
        .group_by(*PAIR, HOUR_KEY)
        .agg(prd_kw=pl.col("max_kw").sum())
    )
    if hours.is_empty():
        return hours.with_columns(bid_kw=pl.col("prd_kw"), limit_kw=pl.col("prd_kw"))
    closes = day_table(inputs.days, inputs.settings).select(DAY, judged_at="bid_close")
    entitled = entitlements(inputs)
    postings = limits_by_posting(entitled.limits, entitled.posted, inputs.settings)
    limits = with_limit_in_force(
        hours.select(PAIR).unique().join(closes, on=DAY), *postings, entitled, inputs.settings
    )
    bids = inputs[ACCEPTED_BIDS].join(own, on=PAIR, how="semi").group_by(*PAIR, HOUR_KEY)
    excess = pl.col("prd_kw") + pl.col("bid_kw") - pl.col("limit_kw")
    return (
        hours.join(bids.agg(pl.col("bid_kw").sum()), on=[*PAIR, HOUR_KEY], how="left")
        .with_columns(pl.col("bid_kw").fill_null(0))
        .join(limits.select(*PAIR, "limit_kw"), on=PAIR)
        .filter(excess > 0)
        .sort(-excess, *PAIR, HOUR_KEY)
        .unique(PAIR, keep="first", maintain_order=True)
    )
