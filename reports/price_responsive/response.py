"""The arithmetic of the estimated response, and of curtailment in an emergency."""

import polars as pl

from assets.price_responsive.terms import MISSING_INPUTS
from intake.combining import lines_behind
from market.reasons import HOUR_KEY
from market.units import to_mw
from reports.formatting import MARKET_NAMES, Row, dollars, with_facts
from reports.tree import Step, source_step
from reports.wording import count, hour_name, megawatts
from warehouse.store import Snapshot

_LIMITS = {"response_rate": "the response rate allows only", "mesl": "the emergency holds it to the MESL,"}


def sources(snapshot: Snapshot, rows: pl.DataFrame, prefix: str = "") -> list[Step]:
    """One step for each file that the rows name in `<prefix>file_id` and `<prefix>line`."""
    file, line = f"{prefix}file_id", f"{prefix}line"
    by_file = rows.drop_nulls(file).group_by(file).agg(line).sort(file)
    return [
        source_step(snapshot, file_id, lines_behind(snapshot, file_id, lines))
        for file_id, lines in by_file.iter_rows()
    ]


def response_step(snapshot: Snapshot, response: pl.DataFrame, prices: pl.DataFrame) -> Step:
    """Return the step for the response of one curve, or of one LSE's marked bids at one location."""
    markets = []
    for (market,), hours in response.group_by("market", maintain_order=True):
        consumed, reduced = (to_mw(int(hours[name].sum())) for name in ("expected_kw", "reduction_kw"))
        steps = [
            *(Step(_hour(row), facts=facts) for row, facts in with_facts(hours)),
            *sources(snapshot, hours.filter(pl.col("registration").is_null())),
            *sources(snapshot, prices.filter(market=market)),
        ]
        text = f"{MARKET_NAMES[market].capitalize()}: {consumed:,} MWh, {reduced:,} MWh below the maximum"
        markets.append(Step(text, steps=steps))
    title = f"Estimated consumption at pnode {response['location'][0]}, as a price-taker"
    return Step(title, "our estimate, not PJM's clearing", steps=markets)


def emergency_step(snapshot: Snapshot, hours: pl.DataFrame) -> Step:
    steps = [Step(_emergency_hour(row), facts=facts) for row, facts in with_facts(hours)]
    steps += [*sources(snapshot, hours), *sources(snapshot, hours, "meter_")]
    return Step(f"Emergency: {count(hours.height, 'hour')}", "Manual 11, 12.1.4", steps=steps)


def gap_steps(gaps: pl.DataFrame) -> list[Step]:
    return [
        Step(
            "Not loaded: "
            f"{MISSING_INPUTS[row['missing']]}"
            f"{' at ' + row['location'] if row['location'] else ''} "
            f"for {count(row['hours'], 'hour')}, first {hour_name(row['first_hour_utc'])}",
            facts=row,
        )
        for row in gaps.to_dicts()
    ]


def _hour(row: Row) -> str:
    text = f"{hour_name(row[HOUR_KEY])}: LMP {dollars(row['lmp_micros'])} gives {megawatts(row['curve_kw'])}"
    if row["limited_by"]:
        text += f"; {_LIMITS[row['limited_by']]} {megawatts(row['expected_kw'])}"
    return text


def _emergency_hour(row: Row) -> str:
    head = f"{hour_name(row[HOUR_KEY])}, {row['emergency_actions'].replace(',', ', ')}"
    if row["must_curtail"] is None:
        unknown = "real-time LMP" if row["lmp_micros"] is None else "curtailment price"
        return f"{head}: undecided, as there is no {unknown}"
    lmp, price = dollars(row["lmp_micros"]), dollars(row["curtailment_price_micros"])
    if not row["must_curtail"]:
        return f"{head}: LMP {lmp} is under {price}, so it need not curtail"
    duty = f"{head}: LMP {lmp} reaches {price}, so it must fall to {megawatts(row['mesl_kw'])}"
    if row["metered_kw"] is None:
        return f"{duty}; no meter reading is loaded"
    return (
        f"{duty}; metered {megawatts(row['metered_kw'])}, a response of {megawatts(row['response_kw'])} "
        f"and a shortfall of {megawatts(row['shortfall_kw'])}"
    )
