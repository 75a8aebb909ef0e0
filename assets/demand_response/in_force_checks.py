"""Holds the segments and the offers in force against the accepted offers, as they were loaded.

The rule applies offers one at a time. These checks lay them all out by hour, and take the last.
"""

import polars as pl

from assets.demand_response.dr_offer_results import DR_OFFER_SEGMENTS, DR_OFFERS_IN_FORCE, dr_offer_results
from assets.demand_response.offers import PARAMETERS
from assets.demand_response.terms import BOTH, OFFER, OFFERER, day_terms, grossed_up
from assets.demand_response.verdict_checks import (
    BY_THE_CLOSE,
    HOUR_NAME,
    IS_DAILY,
    cited_rows,
    segments_among,
)
from market.calendar import hour_table
from market.reasons import DAY_AHEAD, HOUR_KEY, IS_ACCEPTED, MARKETS, REAL_TIME
from market.units import MICROS
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing

_SLOT = [*OFFERER, "location", "market", HOUR_KEY]
_VALUES = (*PARAMETERS, "offer_kw", "file_id", "line")


@dr_offer_results.error(pl.format("The segments of {} are not those that were accepted.", "resource"))
def segments_are_as_offered(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The segments are exactly those of the accepted offers, and those over the cap may not set LMP."""
    is_over_cap = pl.col("price_micros") > pl.col("lmp_cap_micros")
    offered = (
        segments_among(cited_rows(results.filter(IS_ACCEPTED), inputs))
        .join(day_terms(inputs.days, inputs.settings), on="operating_day")
        .select(
            *(*OFFERER, "file_id", "line", "offer_kw", "price_micros", "verified_cost_micros"),
            segment=pl.col("offer_kw").rank("dense").over(OFFER).cast(pl.Int64),
            may_set_lmp=~is_over_cap,
            paid_through_reserves=is_over_cap,
        )
    )
    return disagreeing(inputs[DR_OFFER_SEGMENTS], offered)


@dr_offer_results.error(pl.format("What is in force for {} is not what was accepted in time.", "resource"))
def in_force_was_accepted(results: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each hour has the last daily offer accepted in time for it, under its last updates, and no other."""
    days, hours = day_terms(inputs.days, inputs.settings), hour_table(inputs.days)
    offers = _accepted_in_order(results, inputs, days)
    is_in_time = (pl.col("submitted_at") + pl.col("update_lead") <= pl.col(HOUR_KEY)).fill_null(True)
    daily = (
        offers.filter(IS_DAILY)
        .join(hours.select("operating_day", HOUR_KEY), on="operating_day", maintain_order="left")
        .filter((pl.col("market") == DAY_AHEAD) | is_in_time)
        .select(*_SLOT, *_VALUES)
        .unique(_SLOT, keep="last")
    )
    updates = (
        offers.join(hours, on=HOUR_NAME, maintain_order="left")
        .with_columns(_in_real_time("min_down_hours"))
        .group_by(_SLOT)
        .agg(pl.col(_VALUES).drop_nulls().last().name.prefix("new_"))
    )
    expected = (
        daily.join(updates, on=_SLOT, how="full", coalesce=True)
        .select(
            *_SLOT,
            *(pl.coalesce(f"new_{name}", name).alias(name) for name in _VALUES),
            is_updated=pl.any_horizontal(pl.col("^new_.*$").is_not_null()),
        )
        .drop_nulls("offer_kw")
        .join(days.select("operating_day", "step_kw"), on="operating_day")
        .with_columns(
            pl.col("available").fill_null(True),
            pl.col("shutdown_cost_micros", "min_down_hours", "min_release_hours").fill_null(0),
            pl.col("loss_factor_micros").fill_null(MICROS),
        )
        .with_columns(grossed_up(name).alias(name) for name in _VALUES if name.endswith("_kw"))
        .drop("step_kw")
    )
    return disagreeing(inputs[DR_OFFERS_IN_FORCE], expected)


@dr_offer_results.error(pl.format("{} has a minimum in force above its maximum.", "resource"))
def limits_in_order(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """No economic minimum or minimum down time in force exceeds its maximum."""
    return inputs[DR_OFFERS_IN_FORCE].filter(
        (pl.col("economic_min_kw") > pl.col("economic_max_kw"))
        | (pl.col("min_down_hours") > pl.col("max_down_hours"))
    )


def _accepted_in_order(results: pl.DataFrame, inputs: Inputs, days: pl.DataFrame) -> pl.DataFrame:
    """One row per accepted offer and market that it reached, without daily offers replaced by the close."""
    accepted = results.filter(IS_ACCEPTED)
    given = cited_rows(accepted, inputs).group_by(OFFER).agg(pl.col(*PARAMETERS, "offer_kw").max())
    # Only one standing offer made by the close is ever listed as accepted, and it comes first.
    made_at = pl.when(~(pl.col("is_standing") & BY_THE_CLOSE)).then(pl.coalesce("submitted_at", "bid_close"))
    submission = pl.col("submission")
    last_by_close = pl.when(IS_DAILY, BY_THE_CLOSE).then(submission).max().over("operating_day", "resource")
    return (
        accepted.drop("market")
        .join(given, on=OFFER)
        .join(days, on="operating_day")
        .with_columns(made_at=made_at)
        .sort("made_at", "file_id", "line")
        .with_columns(submission=pl.struct("made_at", "file_id").rle_id())
        .filter(~IS_DAILY | (submission >= last_by_close).fill_null(True))
        .join(pl.DataFrame({"market": MARKETS}), how="cross", maintain_order="left")
        .filter((pl.col("applies_to") == BOTH) | (pl.col("applies_to") == pl.col("market")))
        .with_columns(
            _in_real_time("economic_min_kw", "economic_max_kw"),
            # The file and line in force are those of the curve.
            pl.when(pl.col("offer_kw").is_not_null()).then(pl.col("file_id", "line")),
        )
    )


def _in_real_time(*names: str) -> pl.Expr:
    return pl.when(pl.col("market") == REAL_TIME).then(pl.col(names))
