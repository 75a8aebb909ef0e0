"""The arithmetic of one resource's estimated schedule."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from assets.demand_response.schedule import AWAITS_DAY_AHEAD, ESTIMATED, MISSING_PRICES
from assets.demand_response.terms import OFFER, grossed_up
from market.reasons import HOUR_KEY, MARKETS
from market.units import to_mw
from reports.formatting import MARKET_NAMES, Row, dollars, with_facts
from reports.tree import Step
from reports.wording import count, hour_name, megawatts

_WHY_NONE = {
    MISSING_PRICES: "an open hour has no credible LMP at the pricing point",
    AWAITS_DAY_AHEAD: "it depends on the day-ahead one",
}
_MOST = pl.min_horizontal("offer_kw", "available_kw")
# What keeps a resource from being committed in an hour whatever the price, and how to say it.
_OBSTACLES = {
    "it is marked unavailable": ~pl.col("available"),
    "it has no MW available": pl.min_horizontal(_MOST, "economic_max_kw") == 0,
    "its economic minimum of {least} exceeds its curve, which ends at {top}": (
        pl.col("economic_min_kw") > pl.col("offer_kw")
    ),
    "its economic minimum of {least} exceeds the {most} available": pl.col("economic_min_kw") > _MOST,
    "its maximum down time is 0 h": pl.col("max_down_hours") == 0,
}


def grossed_curves(in_force: pl.DataFrame, segments: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Each market's and hour's segments, with `top_kw` grossed up for line losses."""
    return (
        in_force.select(*OFFER, "market", HOUR_KEY, "loss_factor_micros")
        .join(segments, on=OFFER)
        .join(days, on="operating_day")
        .with_columns(top_kw=grossed_up("offer_kw"))
        .sort("segment")
    )


def estimate_step(
    row: Row, facts: Row, schedule: pl.DataFrame, curves: pl.DataFrame, in_force: pl.DataFrame
) -> Step:
    """Explain a resource's estimated schedule. `row` is its row of `dr_estimates`."""
    steps = [
        Step(f"No {MARKET_NAMES[market]} estimate: {_WHY_NONE[row[market]]}")
        for market in MARKETS
        if row[market] in _WHY_NONE
    ]
    if row["surplus_micros"] is None:
        return Step("No estimated schedule", facts=facts, steps=steps)
    steps.append(Step(_opening(row)))
    steps += [_hour(*hour, curves) for hour in with_facts(schedule)]
    obstacle = pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in _OBSTACLES.items())
    hours = in_force.with_columns(most_kw=_MOST, obstacle=obstacle)
    steps += _closed_hours(hours.drop_nulls("obstacle"))
    estimated = [market for market in MARKETS if row[market] == ESTIMATED]
    if schedule.is_empty() and hours.filter(pl.col("market").is_in(estimated))["obstacle"].has_nulls():
        steps.append(Step("No commitment that the offer allows would cover its costs at these prices"))
    margins, costs = (int(schedule[name].sum()) for name in ("margin_micros", "shutdown_cost_micros"))
    text = (
        f"Estimated schedule, as a price-taker: {to_mw(row['reduction_kwh']):,} MWh in "
        f"{count(schedule.height, 'hour')}; margins {dollars(margins)} - shutdown costs {dollars(costs)} "
        f"= {dollars(row['surplus_micros'])}"
    )
    return Step(text, "our estimate, not PJM's clearing", facts, steps)


def _closed_hours(hours: pl.DataFrame) -> Iterator[Step]:
    counts: Counter[tuple[str, str]] = Counter()
    figures = hours.select(
        "market", "obstacle", pl.col("economic_min_kw").fill_null(0), "offer_kw", "most_kw"
    )
    for market, obstacle, least, top, most in figures.rows():
        why = obstacle.format(least=megawatts(least), top=megawatts(top), most=megawatts(most))
        counts[market, why] += 1
    for (market, why), number in counts.items():
        yield Step(f"It cannot be committed in {count(number, f'{MARKET_NAMES[market]} hour')}: {why}")


def _opening(row: Row) -> str:
    if row["opening_down_hours"]:
        return f"The day opens {count(row['opening_down_hours'], 'hour')} into a loaded commitment"
    if row["opening_released_hours"]:
        return f"The day opens {count(row['opening_released_hours'], 'hour')} after a loaded commitment ended"
    return "The day opens released: no recent commitment is loaded"


def _hour(row: Row, facts: Row, curves: pl.DataFrame) -> Step:
    curve = curves.filter(pl.col(HOUR_KEY) == row[HOUR_KEY], market=row["market"])
    lmp, below, parts = dollars(row["lmp_micros"]), 0, []
    for top, price in curve.select("top_kw", "price_micros").iter_rows():
        if (used := min(top, row["reduction_kw"]) - below) > 0:
            parts.append(f"({lmp} - {dollars(price)}) x {megawatts(used)}")
        below = top
    notes = {
        f"shutdown cost {dollars(row['shutdown_cost_micros'])}": row["shutdown_cost_micros"],
        "marginal": row["is_marginal"],
        "may set LMP": row["may_set_lmp"],
        "paid through Operating Reserves": row["paid_through_reserves"],
    }
    text = (
        f"{hour_name(row[HOUR_KEY])}, {MARKET_NAMES[row['market']]}, {megawatts(row['reduction_kw'])}: "
        f"{' + '.join(parts)} = {dollars(row['margin_micros'])}"
    )
    return Step("; ".join([text, *(note for note, applies in notes.items() if applies)]), facts=facts)
