"""Holds the estimated deviations against the load, the awards, the bids, the curves and the prices."""

import polars as pl

from assets.price_responsive.bor_deviations import BOR_GAPS, bor_deviations
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
)
from assets.price_responsive.response_checks import curve_hours
from assets.price_responsive.terms import DAY, HOURS, REGISTRATION_DAY
from assets.screening_results.tables import ACCEPTED_BIDS, SCREENING_RESULTS
from intake.kinds.load import RAW_LSE_LOAD
from intake.kinds.price_responsive import RAW_AWARDS
from intake.kinds.prices import RAW_PRICES
from market.calendar import hour_table
from market.clearing import total_if_known, with_lmp
from market.reasons import DAY_AHEAD, HOUR_KEY, IS_ACCEPTED, REAL_TIME
from warehouse.engine.asset import Inputs
from warehouse.engine.offenders import disagreeing
from warehouse.schema import PAIR

_LSE_HOUR = [*PAIR, HOUR_KEY]
_FIXED, _SENSITIVE = pl.col("cleared_fixed_kw"), pl.col("cleared_price_sensitive_kw")
_LOAD, _LMP, _BID = pl.col("load_kw"), pl.col("lmp_micros"), pl.col("bid_kw")


@bor_deviations.error(pl.format("The estimated deviation of {} does not add up.", "lse"))
def deviation_adds_up(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Each hour that can be known has a row: the loaded reading against the award, or the bids and PRD."""
    cited = [*_LSE_HOUR, "file_id", "line"]
    readings = rows.select(cited).join(inputs[RAW_LSE_LOAD].select(*cited, _LOAD), on=cited)
    cleared = _FIXED + _SENSITIVE
    expected = (
        _cleared_hours(inputs)
        .join(inputs[RAW_LSE_LOAD], on=_LSE_HOUR, how="semi")
        .join(readings, on=_LSE_HOUR, how="left")
        .with_columns(deviation_kw=pl.max_horizontal(cleared, _LOAD) - pl.min_horizontal(cleared, _LOAD))
    )
    unbalanced = rows.filter(
        pl.col("net_deviation_kw").ne_missing(pl.col("deviation_kw") - pl.col("exempt_kw"))
    )
    return pl.concat([disagreeing(rows, expected), unbalanced.select(expected.columns)])


@bor_deviations.error(pl.format("The exemption of {} is not the one that it earned.", "lse"))
def exemption_is_earned(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Load under what cleared is exempt just where the LSE has PRD and real time is dearer at all of it."""
    prices, accepted = inputs[RAW_PRICES], inputs[PRD_REGISTRATION_RESULTS].filter(IS_ACCEPTED)
    uncurved = accepted.join(inputs[PRD_CURVE_RESULTS], REGISTRATION_DAY, "anti")
    modelled = (inputs[PRD_CURVES_IN_FORCE], uncurved.join(hour_table(inputs.days), on=DAY))
    pnodes = pl.concat(each.select(*_LSE_HOUR, "location") for each in modelled).unique()
    spread = pl.col("spread")
    spreads = (
        with_lmp(with_lmp(pnodes, prices, DAY_AHEAD).rename({"lmp_micros": DAY_AHEAD}), prices, REAL_TIME)
        .with_columns(spread=_LMP - pl.col(DAY_AHEAD))
        .group_by(_LSE_HOUR)
        .agg(is_dearer=pl.when(spread.min() <= 0).then(False).when(~spread.has_nulls()).then(True))
        .with_columns(serves_prd=True)
    )
    has_prd, is_dearer = pl.col("serves_prd").is_not_null(), pl.col("is_dearer")
    unused = _SENSITIVE - (_LOAD - _FIXED)
    exempt = pl.when(~has_prd | ~is_dearer | (unused <= 0)).then(0).when(is_dearer).then(unused)
    expected = rows.join(spreads, on=_LSE_HOUR, how="left").select(
        *_LSE_HOUR, has_prd=has_prd, real_time_is_higher=is_dearer, exempt_kw=exempt
    )
    return disagreeing(rows, expected)


@bor_deviations.error(pl.format("The hours that {} has no figure for are not those listed.", "lse"))
def every_hour_accounted_for(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Exactly the hours with no load are listed as gaps, and other gaps just where a figure is missing."""
    hours = _lse_days(inputs).select(PAIR).unique().join(hour_table(inputs.days), on=DAY)
    gaps = inputs[BOR_GAPS]
    unloaded = hours.join(inputs[RAW_LSE_LOAD], on=_LSE_HOUR, how="anti")
    listed = unloaded.group_by(PAIR).agg(HOURS, first_hour_utc=pl.col(HOUR_KEY).min())
    unsettled = hours.join(rows.drop_nulls("exempt_kw"), on=_LSE_HOUR, how="anti").select(PAIR).unique()
    miscounted = disagreeing(gaps.filter(missing="load"), listed).select(PAIR)
    return pl.concat([miscounted, disagreeing(gaps.unique(PAIR), unsettled)])


def _lse_days(inputs: Inputs) -> pl.DataFrame:
    """The LSEs, zones and days that have awards, or bids on a day with any prices or awards."""
    awards = inputs[RAW_AWARDS]
    days = pl.concat([awards[DAY], inputs[RAW_PRICES][DAY]]).unique()
    bidders = inputs[SCREENING_RESULTS].filter(pl.col(DAY).is_in(days.implode()))
    return pl.concat([bidders.select(*PAIR, has_bids=True), awards.select(*PAIR, has_bids=False)]).unique()


def _cleared_hours(inputs: Inputs) -> pl.DataFrame:
    """Every hour whose cleared MW are known: its award, or else a ledger of what would clear."""
    prices, awards = inputs[RAW_PRICES].filter(market=DAY_AHEAD), inputs[RAW_AWARDS]
    bidders = _lse_days(inputs).filter("has_bids").join(prices, DAY, "semi").select(PAIR)
    bids = with_lmp(inputs[ACCEPTED_BIDS].join(bidders, PAIR, "semi"), prices, DAY_AHEAD)
    curves = curve_hours(inputs, DAY_AHEAD)
    is_priced_out = pl.col("price_micros") < _LMP
    entries = (
        # An hour with no bid clears nothing.
        bidders.join(hour_table(inputs.days), on=DAY).select(*_LSE_HOUR, fixed=0, sensitive=0),
        bids.filter(bid_type="fixed").select(*_LSE_HOUR, fixed=_BID, sensitive=0),
        bids.filter(bid_type="price_sensitive").select(
            *_LSE_HOUR, fixed=0, sensitive=pl.when(is_priced_out).then(0).when(~is_priced_out).then(_BID)
        ),
        curves.join(bidders, PAIR, "semi").select(*_LSE_HOUR, fixed=0, sensitive="curve_kw"),
    )
    estimated = (
        pl.concat(entries, how="vertical_relaxed")
        .group_by(_LSE_HOUR)
        .agg(
            cleared_fixed_kw=pl.col("fixed").sum(),
            cleared_price_sensitive_kw=total_if_known(pl.col("sensitive")),
        )
        .drop_nulls()
        .join(awards, on=_LSE_HOUR, how="anti")
        .with_columns(cleared_from=pl.lit("estimate"))
    )
    awarded = awards.select(
        *_LSE_HOUR,
        _FIXED,
        _SENSITIVE,
        cleared_from=pl.lit("awards"),
        award_file_id="file_id",
        award_line="line",
    )
    own_prd = curves.group_by(_LSE_HOUR).agg(cleared_prd_kw=total_if_known(pl.col("curve_kw")))
    return pl.concat([awarded, estimated], how="diagonal").join(own_prd, on=_LSE_HOUR, how="left")
