"""Balancing Operating Reserve deviations, and PRD's exemption from them (Manual 11, 12.1.5)."""

from typing import NamedTuple

import polars as pl

from assets.price_responsive.gaps import lacking
from assets.price_responsive.terms import DAY, REGISTRATION_DAY
from market.calendar import hour_table
from market.clearing import clear_bids, total_if_known, with_lmp
from market.reasons import DAY_AHEAD, HOUR_KEY, IS_ACCEPTED, REAL_TIME

_LSE_DAY = [DAY, "lse", "zone"]
_LSE_HOUR = [*_LSE_DAY, HOUR_KEY]
_PRD = "prd"
_FIXED, _SENSITIVE = pl.col("cleared_fixed_kw"), pl.col("cleared_price_sensitive_kw")


class Deviations(NamedTuple):
    rows: pl.DataFrame
    gaps: pl.DataFrame


def prd_pnodes(registrations: pl.DataFrame, verdicts: pl.DataFrame, in_force: pl.DataFrame) -> pl.DataFrame:
    """Where each LSE's PRD is modelled in each hour: wherever a curve is in force.

    A registration is accepted along with a curve, so one for which none was loaded counts all day.
    """
    unloaded = registrations.filter(IS_ACCEPTED).join(verdicts, on=REGISTRATION_DAY, how="anti")
    all_day = unloaded.join(hour_table(unloaded[DAY].unique()), on=DAY)
    return pl.concat(rows.select(*_LSE_HOUR, "location") for rows in (in_force, all_day)).unique()


def deviations(
    bidders: pl.DataFrame,
    bids: pl.DataFrame,
    awards: pl.DataFrame,
    load: pl.DataFrame,
    prices: pl.DataFrame,
    pnodes: pl.DataFrame,
    cleared_curves: pl.DataFrame,
) -> Deviations:
    """Hourly deviations of each LSE, zone and day with awards or in `bidders`, even if no bid stood.

    Any other LSE is left out: its bids were not loaded, which is not to say that it made none.
    """
    # The LSE's own PRD counts as price-sensitive: its response is what the exemption is for.
    estimated = pl.concat(
        [
            clear_bids(bids, prices).select(*_LSE_HOUR, "location", "bid_type", "cleared_kw"),
            cleared_curves.select(*_LSE_HOUR, "location", bid_type=pl.lit(_PRD), cleared_kw="expected_kw"),
        ]
    )
    pnodes = _at_both_prices(pnodes, prices)
    # Null when no pnode fails and some price is missing.
    is_higher = (pl.col(REAL_TIME) > pl.col(DAY_AHEAD)).all(ignore_nulls=False)
    under_cleared = _FIXED + _SENSITIVE - pl.col("load_kw")
    is_exempt = pl.col("has_prd") & (under_cleared > 0) & pl.col("real_time_is_higher")
    hours = (
        _cleared(bidders, estimated, awards, prices)
        .join(load.select(*_LSE_HOUR, "load_kw", "file_id", "line"), on=_LSE_HOUR, how="left")
        .join(
            pnodes.group_by(_LSE_HOUR).agg(real_time_is_higher=is_higher, has_prd=pl.len() > 0),
            on=_LSE_HOUR,
            how="left",
        )
        .with_columns(pl.col("has_prd").fill_null(False), deviation_kw=under_cleared.abs())
        .with_columns(exempt_kw=under_cleared * is_exempt.cast(pl.Int64))
        .with_columns(net_deviation_kw=pl.col("deviation_kw") - pl.col("exempt_kw"))
    )
    return Deviations(hours.drop_nulls("deviation_kw").sort(_LSE_HOUR), _gaps(hours, estimated, pnodes))


def concerning_prd(hours: pl.DataFrame) -> pl.DataFrame:
    """Keep the deviations of each LSE, zone and day that has PRD or awards."""
    return hours.filter((pl.col("has_prd") | (pl.col("cleared_from") == "awards")).any().over(_LSE_DAY))


def _cleared(
    bidders: pl.DataFrame, estimated: pl.DataFrame, awards: pl.DataFrame, prices: pl.DataFrame
) -> pl.DataFrame:
    """Every hour of each LSE's day, with the award or else the estimate; nulls where there is neither."""
    is_fixed, cleared = pl.col("bid_type") == "fixed", pl.col("cleared_kw")
    is_prd = pl.col("bid_type") == _PRD
    totals = estimated.group_by(_LSE_HOUR).agg(
        bid_fixed_kw=cleared.filter(is_fixed).sum(),
        bid_sensitive_kw=cleared.filter(~is_fixed).sum(),
        cleared_prd_kw=pl.when(is_prd.any()).then(total_if_known(cleared.filter(is_prd))),
        is_unpriced=total_if_known(cleared).is_null(),
    )
    lse_days = (
        pl.concat([bidders.select(*_LSE_DAY, has_bids=True), awards.select(*_LSE_DAY, has_bids=False)])
        .group_by(_LSE_DAY)
        .agg(pl.col("has_bids").any(), has_awards=~pl.col("has_bids").all())
    )
    priced_days = prices.filter(pl.col("market") == DAY_AHEAD)[DAY].unique()
    is_estimable = (
        pl.col("has_bids")
        & pl.col(DAY).is_in(priced_days.implode())
        & ~pl.col("is_unpriced").fill_null(False)
    )
    awarded = awards.select(*_LSE_HOUR, _FIXED, _SENSITIVE, award_file_id="file_id", award_line="line")
    return (
        lse_days.join(hour_table(lse_days[DAY].unique()), on=DAY)
        .join(totals, on=_LSE_HOUR, how="left")
        .join(awarded, on=_LSE_HOUR, how="left")
        .with_columns(
            _FIXED.fill_null(pl.when(is_estimable).then(pl.col("bid_fixed_kw").fill_null(0))),
            _SENSITIVE.fill_null(pl.when(is_estimable).then(pl.col("bid_sensitive_kw").fill_null(0))),
            cleared_from=pl.when(_FIXED.is_null()).then(pl.lit("estimate")).otherwise(pl.lit("awards")),
        )
    )


def _at_both_prices(pnodes: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    for market in (DAY_AHEAD, REAL_TIME):
        pnodes = with_lmp(pnodes, prices, market).rename({"lmp_micros": market})
    return pnodes


def _gaps(hours: pl.DataFrame, estimated: pl.DataFrame, pnodes: pl.DataFrame) -> pl.DataFrame:
    # Only PRD or awards show that the user wants deviations: prices may be there for another purpose.
    hours = hours.with_columns(is_wanted=(pl.col("has_prd") | pl.col("has_awards")).any().over(_LSE_DAY))
    uncleared = hours.filter(_FIXED.is_null())
    unpriced = estimated.filter(pl.col("cleared_kw").is_null()).select(*_LSE_HOUR, "location")
    undecided = hours.filter(pl.col("deviation_kw").is_not_null(), pl.col("exempt_kw").is_null())
    deciding = undecided.join(pnodes, on=_LSE_HOUR)
    return lacking(
        ("load", hours.filter(pl.col("load_kw").is_null())),
        ("award", uncleared.filter(~pl.col("has_bids"))),
        ("day_ahead_price", uncleared.filter("has_bids").join(unpriced, on=_LSE_HOUR, how="left")),
        ("day_ahead_price", deciding.filter(pl.col(DAY_AHEAD).is_null())),
        ("real_time_price", deciding.filter(pl.col(REAL_TIME).is_null())),
    )
