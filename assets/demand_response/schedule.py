"""The price-taker's schedule: day-ahead first, then real time around it. An estimate, not PJM's clearing."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import itemgetter

import polars as pl

from assets.demand_response.commitment import Hour, Opening, best_commitment
from assets.demand_response.dispatch import open_hours
from assets.demand_response.runs import openings
from assets.demand_response.terms import OFFERER, TIMES, day_terms
from market.calendar import INSTANT, day_start, hours_of
from market.reasons import DAY_AHEAD, HOUR_KEY, MARKETS, REAL_TIME
from market.settings import Settings
from market.units import KW_PER_MW

ESTIMATED, NOT_OFFERED = "estimated", "not_offered"
MISSING_PRICES, AWAITS_DAY_AHEAD = "missing_prices", "awaits_day_ahead"
STATES = (ESTIMATED, NOT_OFFERED, MISSING_PRICES, AWAITS_DAY_AHEAD)

# A market's open hours by position in the day; None where the hour has no price.
_Offered = dict[int, Hour | None]


@dataclass(frozen=True)
class Estimate:
    hours: pl.DataFrame
    # One row per resource with an offer in force.
    resources: pl.DataFrame


def estimate(
    day: date,
    in_force: pl.DataFrame,
    segments: pl.DataFrame,
    prices: pl.DataFrame,
    commitments: pl.DataFrame,
    settings: Settings,
) -> Estimate:
    """Estimate one day's schedule. Earlier days' offers and commitments give only its state at midnight."""
    is_today = pl.col("operating_day") == day
    offered = in_force.filter(is_today)
    hours = open_hours(
        offered, segments.filter(is_today), prices.filter(is_today), day_terms([day], settings)
    ).with_columns(position=(pl.col(HOUR_KEY) - pl.lit(day_start(day), INSTANT)).dt.total_hours())
    resources = (
        offered.group_by(*OFFERER, "location")
        .agg((pl.col("market") == market).any().alias(market) for market in MARKETS)
        .join(openings(day, commitments, in_force), on="resource", how="left")
        .with_columns(pl.col("opening_down_hours", "opening_min_down").fill_null(0))
        .sort("resource")
    )
    by_resource, length = dict(_by_resource(hours)), len(hours_of(day))
    chosen: list[tuple[str, str, int]] = []
    states = []
    for row in resources.iter_rows(named=True):
        markets = by_resource.get(row["resource"], {DAY_AHEAD: {}, REAL_TIME: {}})
        opening = Opening._make(row[f"opening_{name}"] for name in Opening._fields)
        plan, state = _plan(markets[DAY_AHEAD], markets[REAL_TIME], opening, length)
        chosen += [(row["resource"], market, position) for position, market in plan.items()]
        states.append([state[market] if row[market] else NOT_OFFERED for market in MARKETS])
    stated = pl.DataFrame(states, dict.fromkeys(MARKETS, pl.String), orient="row")
    resources = resources.drop(MARKETS).hstack(stated)
    scheduled = _scheduled(hours, chosen, resources)
    return Estimate(scheduled, _with_totals(resources, scheduled))


def _by_resource(hours: pl.DataFrame) -> Iterator[tuple[str, dict[str, _Offered]]]:
    cost = pl.col("shutdown_cost_micros") * KW_PER_MW
    rows = hours.sort("resource").select("resource", "market", "position", "gain", cost, *TIMES).iter_rows()
    for resource, own in groupby(rows, itemgetter(0)):
        markets: dict[str, _Offered] = {DAY_AHEAD: {}, REAL_TIME: {}}
        for row in own:
            markets[row[1]][row[2]] = None if row[3] is None else Hour._make(row[3:])
        yield resource, markets


def _plan(
    day_ahead: _Offered, real_time: _Offered, opening: Opening, length: int
) -> tuple[dict[int, str], dict[str, str]]:
    """The market of each committed hour, and whether each market has an estimate.

    The best plan over some of the hours need not be part of the best over all, so one missing price leaves
    its market with no estimate; and real time has none until it is known what cleared day-ahead.
    """
    if None in day_ahead.values():
        return {}, {DAY_AHEAD: MISSING_PRICES, REAL_TIME: AWAITS_DAY_AHEAD}
    positions = range(length)
    owed = range(opening.owed_hours([hour in day_ahead or hour in real_time for hour in positions]))
    # An owed hour that is open only in real time still holds its place in the day-ahead plan.
    held = dict.fromkeys(owed, Hour(0)) | day_ahead
    committed = best_commitment([held.get(hour) for hour in positions], owed, opening)
    cleared = {hour: day_ahead[hour] for hour in committed if hour in day_ahead}

    both = real_time | cleared
    if None in both.values():
        return dict.fromkeys(cleared, DAY_AHEAD), {DAY_AHEAD: ESTIMATED, REAL_TIME: MISSING_PRICES}
    committed = best_commitment([both.get(hour) for hour in positions], set(committed), opening)
    plan = {hour: DAY_AHEAD if hour in cleared else REAL_TIME for hour in committed}
    return plan, dict.fromkeys(MARKETS, ESTIMATED)


def _scheduled(
    hours: pl.DataFrame, chosen: list[tuple[str, str, int]], resources: pl.DataFrame
) -> pl.DataFrame:
    slots = pl.DataFrame(
        chosen, {"resource": pl.String, "market": pl.String, "position": pl.Int64}, orient="row"
    )
    position = pl.col("position")
    continues = (position.diff() == 1) & (pl.col("resource") == pl.col("resource").shift())
    is_carried = (position == 0) & (pl.col("opening_down_hours") > 0)
    is_marginal = pl.col("price_micros") == pl.col("lmp_micros")
    return (
        hours.join(slots, on=slots.columns, how="semi")
        .join(resources.select("resource", "opening_down_hours"), on="resource")
        .sort("resource", position)
        .with_columns(
            margin_micros=pl.col("gain") // KW_PER_MW,
            shutdown_cost_micros=pl.when(continues | is_carried).then(0).otherwise("shutdown_cost_micros"),
            is_marginal=is_marginal,
            may_set_lmp=is_marginal & ~pl.col("paid_through_reserves"),
        )
    )


def _with_totals(resources: pl.DataFrame, scheduled: pl.DataFrame) -> pl.DataFrame:
    totals = scheduled.group_by("resource").agg(
        reduction_kwh=pl.col("reduction_kw").sum(),
        surplus_micros=(pl.col("margin_micros") - pl.col("shutdown_cost_micros")).sum(),
    )
    has_estimate = pl.any_horizontal(pl.col(MARKETS) == ESTIMATED)
    return resources.join(totals, on="resource", how="left", maintain_order="left").with_columns(
        pl.when(has_estimate).then(pl.col("reduction_kwh", "surplus_micros").fill_null(0))
    )
