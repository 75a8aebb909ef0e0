"""Holds the estimated response against the curves, the bids, the prices and the emergencies."""

import polars as pl

from assets.price_responsive.prd_curve_results import PRD_CURVES_IN_FORCE, PRD_REGISTRATION_RESULTS
from assets.price_responsive.prd_response import PRD_EMERGENCY_RESPONSE, PRD_RESPONSE_GAPS, prd_response
from assets.price_responsive.terms import (
    DAY,
    HOURS,
    REGISTRATION_DAY,
    REGISTRATION_HOUR,
    WHO,
    day_terms,
    folded,
)
from assets.screening_results.tables import ACCEPTED_BIDS
from intake.kinds.price_responsive import RAW_EMERGENCIES, RAW_PRD_CURVES, RAW_PRD_LOAD
from intake.kinds.prices import RAW_PRICES
from market.calendar import HOUR
from market.clearing import with_lmp
from market.reasons import DAY_AHEAD, HOUR_KEY, IS_ACCEPTED, MARKETS, REAL_TIME
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing

_LMP, _MESL, _EXPECTED = pl.col("lmp_micros"), pl.col("mesl_kw"), pl.col("expected_kw")
_SUBJECT = (*WHO, "lse", "location")
_SLOT = [*REGISTRATION_HOUR, "market"]
_IS_CURVE = pl.col("registration").is_not_null()
_IS_CSP_PRD = folded("provider") != folded("lse")
_NAME = pl.coalesce("registration", "lse")


def curve_hours(inputs: Inputs, market: str) -> pl.DataFrame:
    """One row per curve and hour modelled in the market, with `curve_kw` where it has an LMP."""
    segments = inputs[PRD_CURVES_IN_FORCE]
    terms = inputs[PRD_REGISTRATION_RESULTS].filter(~_IS_CSP_PRD | (market == REAL_TIME))
    hours = (
        segments.sort("line")
        .unique(REGISTRATION_HOUR, keep="first")
        .drop("price_micros", "demand_kw")
        .join(terms.select(*REGISTRATION_DAY, "provider"), on=REGISTRATION_DAY)
    )
    # The rule takes the least demand among the prices reached. This looks up the last price reached.
    steps = segments.sort("price_micros", -pl.col("demand_kw")).select(
        *REGISTRATION_HOUR, "price_micros", "demand_kw"
    )
    demand = pl.coalesce("demand_kw", "max_kw").clip("min_kw", "max_kw")
    return (
        with_lmp(hours, inputs[RAW_PRICES], market)
        .sort(_LMP)
        .join_asof(steps, left_on=_LMP, right_on="price_micros", by=REGISTRATION_HOUR, check_sortedness=False)
        .with_columns(curve_kw=pl.when(_LMP.is_not_null()).then(demand), market=pl.lit(market))
    )


@prd_response.error(pl.format("{} is modelled in the wrong market for its provider.", _NAME))
def csp_prd_in_real_time_only(response: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """PRD is CSP-PRD just where it is registered by another than its LSE, and then never clears day-ahead."""
    registered = inputs[PRD_REGISTRATION_RESULTS].select(*REGISTRATION_DAY, by_another=_IS_CSP_PRD)
    by_another = pl.col("by_another").fill_null(False)
    return response.join(registered, on=REGISTRATION_DAY, how="left", maintain_order="left").filter(
        (pl.col("is_csp_prd") != by_another) | (by_another & (pl.col("market") == DAY_AHEAD))
    )


@prd_response.error(pl.format("Whether {} may set LMP is not as its curve was submitted.", "registration"))
def unavailable_sets_no_lmp(response: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """A curve may set LMP unless one of its rows, as loaded, marks it unavailable."""
    marked = inputs[RAW_PRD_CURVES].filter(available=False)
    withdrawn = (
        inputs[PRD_CURVES_IN_FORCE]
        .join(marked, on=["file_id", "line"], how="semi")
        .select(*REGISTRATION_HOUR, is_unavailable=True)
        .unique()
    )
    return (
        response.filter(_IS_CURVE)
        .join(withdrawn, on=REGISTRATION_HOUR, how="left", maintain_order="left")
        .filter(pl.col("may_set_lmp") == pl.col("is_unavailable").fill_null(False))
    )


@prd_response.error(pl.format("The estimated consumption of {} is outside its bounds.", "registration"))
def within_bounds(response: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Estimated consumption is within the curve's minimum and maximum, and the MESL when that applies."""
    bounds = inputs[PRD_CURVES_IN_FORCE].select(*REGISTRATION_HOUR, "min_kw", "max_kw").unique()
    lowest, highest = pl.min_horizontal("min_kw", _MESL), pl.min_horizontal("max_kw", _MESL)
    return (
        response.join(bounds, on=REGISTRATION_HOUR, maintain_order="left")
        .join(_ceilings(inputs), on=_SLOT, how="left", maintain_order="left")
        .filter(~_EXPECTED.is_between(lowest, highest))
    )


@prd_response.error(pl.format("The estimated consumption of {} does not follow its curve.", "registration"))
def response_follows_curve(response: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each priced hour is on its curve, or as near to it as the response rate and the MESL allow."""
    stored = response.filter(_IS_CURVE)
    earlier = stored.filter(market=REAL_TIME).select(
        *REGISTRATION_DAY, "market", pl.col(HOUR_KEY) + HOUR, before_kw=_EXPECTED
    )
    curve, before, reach = pl.col("curve_kw"), pl.col("before_kw"), 60 * pl.col("response_kw_per_minute")
    nearest = pl.min_horizontal(pl.max_horizontal(curve, before - reach), before + reach)
    reached = nearest.clip("min_kw", "max_kw")
    limit = pl.when(reached > _MESL).then(pl.lit("mesl")).when(reached != curve).then(pl.lit("response_rate"))
    expected = (
        pl.concat(curve_hours(inputs, market) for market in MARKETS)
        .drop_nulls("curve_kw")
        .join(earlier, on=[DAY, *_SLOT], how="left")
        .join(_ceilings(inputs), on=_SLOT, how="left")
        .select(
            *(*_SUBJECT, "provider", "market", HOUR_KEY, "file_id", "line", "lmp_micros", "curve_kw"),
            expected_kw=pl.min_horizontal(reached, _MESL),
            reduction_kw=pl.col("max_kw") - pl.min_horizontal(reached, _MESL),
            limited_by=limit,
        )
    )
    return disagreeing(stored, expected)


@prd_response.error(pl.format("The estimate for the real-time bids of {} does not follow from them.", "lse"))
def response_follows_bids(response: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Bids marked for real time consume their MW, less the segments priced under the LMP."""
    price, bid = pl.col("price_micros"), pl.col("bid_kw")
    shed = bid.filter(price < _LMP).sum()
    expected = (
        _marked_bids(inputs)
        .drop_nulls("lmp_micros")
        .join(day_terms(inputs.days, inputs.settings), on=DAY)
        .group_by(DAY, "zone", "lse", "location", "market", HOUR_KEY, _LMP)
        .agg(
            pl.col("file_id", "line").min(),
            reduction_kw=shed,
            curve_kw=bid.sum() - shed,
            expected_kw=bid.sum() - shed,
            may_set_lmp=price.min() <= pl.col("offer_cap_micros").first(),
        )
        .with_columns(pl.lit(None, pl.String).alias(name) for name in ("provider", "limited_by"))
    )
    return disagreeing(response.filter(~_IS_CURVE), expected)


@prd_response.error(pl.format("The hours that {} lacks an input for are not those listed.", _NAME))
def every_hour_accounted_for(response: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Exactly the hours of a curve or marked bid that have no estimate or reading are listed as gaps."""
    curves = inputs[PRD_CURVES_IN_FORCE].select(*_SUBJECT, HOUR_KEY).unique()
    own = curves.join(inputs[PRD_REGISTRATION_RESULTS].filter(~_IS_CSP_PRD), REGISTRATION_DAY, "semi")
    modelled = (own.with_columns(market=pl.lit(DAY_AHEAD)), curves.with_columns(market=pl.lit(REAL_TIME)))
    slot = [*_SUBJECT, HOUR_KEY, "market"]
    unestimated = (
        pl.concat([*modelled, _marked_bids(inputs)], how="diagonal")
        .join(response, on=slot, how="anti", nulls_equal=True)
        .select(*_SUBJECT, HOUR_KEY, missing=pl.col("market") + "_price")
    )
    unread = inputs[PRD_EMERGENCY_RESPONSE].filter("must_curtail", pl.col("metered_kw").is_null())
    hours = pl.concat([unestimated, unread.select(*_SUBJECT, HOUR_KEY, missing=pl.lit("meter_reading"))])
    gaps = hours.group_by(*_SUBJECT, "missing").agg(HOURS, first_hour_utc=pl.col(HOUR_KEY).min())
    return disagreeing(inputs[PRD_RESPONSE_GAPS], gaps)


@prd_response.error(pl.format("The emergency hours of {} do not follow from the inputs.", "registration"))
def emergencies_are_complete(_: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Committed PRD has a row for each hour of emergency in its zone, true to its price, curve and meter."""
    committed = inputs[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED, "committed")
    committed, declared = committed.select(*_SUBJECT, "provider", _MESL), inputs[RAW_EMERGENCIES]
    everywhere = declared.filter(pl.col("zone").is_null()).drop("zone")
    called = (
        pl.concat([committed.join(everywhere, on=DAY), committed.join(declared, on=[DAY, "zone"])])
        .sort("file_id", "line")
        .group_by(*committed.columns, HOUR_KEY)
        .agg(pl.col("file_id", "line").first(), emergency_actions=pl.col("emergency_action").unique().sort())
    )
    curves = inputs[PRD_CURVES_IN_FORCE].select(*REGISTRATION_HOUR, "max_kw", "curtailment_price_micros")
    meters = inputs[RAW_PRD_LOAD].select(
        *REGISTRATION_HOUR, "metered_kw", meter_file_id="file_id", meter_line="line"
    )
    metered, is_spared = pl.col("metered_kw"), pl.col("curtailment_price_micros") > _LMP
    allowed = pl.min_horizontal(metered, _MESL)
    expected = (
        with_lmp(called, inputs[RAW_PRICES], REAL_TIME)
        .join(curves.unique(), on=REGISTRATION_HOUR, how="left")
        .join(meters, on=REGISTRATION_HOUR, how="left")
        .with_columns(
            pl.col("emergency_actions").list.join(","),
            must_curtail=~is_spared,
            response_kw=pl.col("max_kw") - metered,
            shortfall_kw=pl.when(is_spared).then(0).when(~is_spared).then(metered - allowed),
        )
        .drop("max_kw")
    )
    return disagreeing(inputs[PRD_EMERGENCY_RESPONSE], expected)


def _ceilings(inputs: Inputs) -> pl.DataFrame:
    curtailed = inputs[PRD_EMERGENCY_RESPONSE].filter("must_curtail")
    return curtailed.select(*REGISTRATION_HOUR, _MESL, market=pl.lit(REAL_TIME))


def _marked_bids(inputs: Inputs) -> pl.DataFrame:
    """The segments marked for real time, with their LMP, on the days that have any prices."""
    prices = inputs[RAW_PRICES]
    marked = inputs[ACCEPTED_BIDS].filter("real_time", bid_type="price_sensitive").join(prices, DAY, "semi")
    return with_lmp(marked, prices, REAL_TIME).with_columns(market=pl.lit(REAL_TIME))
