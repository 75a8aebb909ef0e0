"""The arithmetic of one LSE's Balancing Operating Reserve deviations in one zone."""

import polars as pl

from market.reasons import HOUR_KEY
from market.units import to_mw
from reports.formatting import MARKET_NAMES, Row, dollars, with_facts
from reports.price_responsive.response import gap_steps, sources
from reports.tree import Step
from reports.wording import count, hour_name, megawatts
from warehouse.store import Snapshot

_MANUAL = "Manual 11, 12.1.5"


def deviation_totals(hours: pl.DataFrame) -> str:
    deviation, exempt = (to_mw(int(hours[name].sum())) for name in ("deviation_kw", "exempt_kw"))
    undecided = hours["exempt_kw"].null_count()
    caveat = f"; missing prices leave {count(undecided, 'hour')} undecided" if undecided else ""
    return f"{deviation:,} MWh, of which {exempt:,} MWh exempt{caveat}"


def deviations_step(
    snapshot: Snapshot, zone: str, hours: pl.DataFrame, gaps: pl.DataFrame, prices: pl.DataFrame
) -> Step:
    """Return the step for an LSE's deviations in a zone. `prices` are the LMPs at its PRD pnodes."""
    if hours.is_empty():
        needs = "they need the LSE's load, and its awards or else its Demand Bids and day-ahead LMPs"
        return Step(f"No estimated deviations in {zone}: {needs}", _MANUAL, steps=gap_steps(gaps))
    steps = [Step("Deviation = |load - fixed - price-sensitive|, the last two as cleared day-ahead")]
    if (estimated := hours.filter(cleared_from="estimate")).height:
        text = "Where no award is loaded, cleared MW are estimated from the accepted Demand Bids"
        if curves := int(estimated["cleared_prd_kw"].sum()):
            # A day that the first rule computed stays as it was until it is run again.
            counts = "are not counted" if hours["rule_version"][0] == "1" else "count as price-sensitive"
            text += f"; the {to_mw(curves):,} MWh that its own PRD would clear {counts}"
        steps.append(Step(text, "our reading"))
    steps += [Step(_hour(row, prices), facts=facts) for row, facts in with_facts(hours)]
    steps += [*sources(snapshot, hours), *sources(snapshot, hours, "award_"), *sources(snapshot, prices)]
    title = f"Estimated Balancing Operating Reserve deviations in {zone}: {deviation_totals(hours)}"
    return Step(title, _MANUAL, steps=[*steps, *gap_steps(gaps)])


def _hour(row: Row, prices: pl.DataFrame) -> str:
    terms = [row[name] for name in ("load_kw", "cleared_fixed_kw", "cleared_price_sensitive_kw")]
    text = (
        f"{hour_name(row[HOUR_KEY])}: |{' - '.join(f'{to_mw(term):,}' for term in terms)}| = "
        f"{megawatts(row['deviation_kw'])}{' (awards)' if row['cleared_from'] == 'awards' else ''}"
    )
    if not row["has_prd"] or terms[0] >= sum(terms[1:]):
        return text
    verdict = {True: "exempt", False: "not exempt", None: "exemption undecided"}[row["real_time_is_higher"]]
    lmps = prices.filter(pl.col(HOUR_KEY) == row[HOUR_KEY]).sort("location", "market")
    shown = [
        f"{MARKET_NAMES[market]} {dollars(lmp)} at {location}"
        for location, market, lmp in lmps["location", "market", "lmp_micros"].rows()
    ]
    return f"{text}; {verdict} ({', '.join(shown) or 'no LMPs'})"
