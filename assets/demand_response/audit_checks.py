"""Holds the breaches of `dr_audit` against the commitments and the offers in force."""

import polars as pl

from assets.demand_response.dr_audit import dr_audit
from assets.demand_response.dr_offer_results import DR_OFFERS_IN_FORCE
from assets.demand_response.terms import LOOK_BACK_DAYS, RESOURCE_DAY, SLOT, TIMES
from intake.kinds.demand_response import RAW_DR_COMMITMENTS
from market.calendar import EASTERN_NAME, HOUR
from market.reasons import DAY_AHEAD, HOUR_KEY, REAL_TIME
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing, unmatched

_DAY, _HOUR, _KW = pl.col("operating_day"), pl.col(HOUR_KEY), pl.col("committed_kw")
_WHERE = (*RESOURCE_DAY, "market", HOUR_KEY)
_OF_A_RUN = pl.col("breach").is_in(["min_down", "max_down", "min_release"])
_WRONG = pl.format("The audit of {} is wrong about {}.", "resource", "breach")


@dr_audit.error(pl.format("A breach by {} cites no commitment that was loaded.", "resource"))
def breach_cites_commitment(breaches: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Every breach is by a loaded commitment, and names the CSP that offered the resource."""
    offerers = inputs[DR_OFFERS_IN_FORCE].select(*RESOURCE_DAY, "csp").unique()
    committed = _committed(inputs).select(*_WHERE, "file_id", "line")
    return unmatched(breaches, committed.join(offerers, on=RESOURCE_DAY, how="left"))


@dr_audit.error(_WRONG)
def hourly_breaches_are_exact(breaches: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The breaches of market, availability and MW are exactly those that the committed hours show."""
    hours = _committed(inputs).filter(_DAY.is_in(inputs.days))
    offered = hours.join(inputs[DR_OFFERS_IN_FORCE].drop("operating_day"), on=SLOT)
    cleared = hours.filter(market=DAY_AHEAD)
    found = {
        "not_offered": hours.join(offered, on=SLOT, how="anti"),
        "dispatched_after_clearing": hours.filter(market=REAL_TIME).join(
            cleared, on=["resource", HOUR_KEY], how="semi"
        ),
        "unavailable": offered.filter(available=False),
        "above_offered_mw": offered.filter(pl.any_horizontal(pl.col("offer_kw", "available_kw") < _KW)),
        "below_economic_min": offered.filter(pl.col("economic_min_kw") > _KW),
        "above_economic_max": offered.filter(pl.col("economic_max_kw") < _KW),
    }
    return disagreeing(breaches.filter(~_OF_A_RUN), _listed(found))


@dr_audit.error(_WRONG)
def time_breaches_are_exact(breaches: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """For offered commitments that touch no midnight, the breaches of down and release times are exact."""
    run = ["resource", "run"]
    # Within a run, each hour is as far from its place in the list as every other.
    hours = (
        _committed(inputs)
        .sort("resource", HOUR_KEY, "market")
        .unique(["resource", HOUR_KEY], keep="first", maintain_order=True)
        .join(inputs[DR_OFFERS_IN_FORCE].select(*SLOT, *TIMES), on=SLOT, how="left", maintain_order="left")
        .with_columns(
            run=_HOUR - pl.duration(hours=pl.int_range(pl.len())),
            rested=_HOUR.diff().dt.total_hours().over("resource") - 1,
            days_back=_DAY.diff().dt.total_days().over("resource"),
            at_midnight=pl.any_horizontal(
                edge.dt.convert_time_zone(EASTERN_NAME).dt.hour() == 0 for edge in (_HOUR, _HOUR + HOUR)
            ),
        )
        .with_columns(
            pl.col(TIMES).first().over(run),
            served=pl.int_range(1, pl.len() + 1).over(run),
            length=pl.len().over(run),
        )
        .filter(~pl.col("at_midnight").any().over(run), pl.col("min_down_hours").is_not_null())
        .filter(_DAY.is_in(inputs.days))
    )
    served, length = pl.col("served"), pl.col("length")
    found = {
        "min_down": hours.filter(served == length, length < pl.col("min_down_hours")),
        "max_down": hours.filter(served == pl.col("max_down_hours") + 1),
        "min_release": hours.filter(
            served == 1, pl.col("rested") < pl.col("min_release_hours"), pl.col("days_back") <= LOOK_BACK_DAYS
        ),
    }
    judged = breaches.filter(_OF_A_RUN).join(hours, on=["resource", HOUR_KEY], how="semi")
    return disagreeing(judged, _listed(found))


def _committed(inputs: Inputs) -> pl.DataFrame:
    return inputs[RAW_DR_COMMITMENTS].filter(_KW > 0)


def _listed(found: dict[str, pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(rows.select(_WHERE).with_columns(breach=pl.lit(name)) for name, rows in found.items())
