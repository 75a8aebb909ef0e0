"""Explains a resource's or a CSP's day, from the lines of its offers to the estimate and the audit."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from assets.demand_response.dr_audit import DR_AUDIT
from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, DR_OFFER_SEGMENTS, DR_OFFERS_IN_FORCE
from assets.demand_response.dr_schedule import DR_ESTIMATES, DR_SCHEDULE
from assets.demand_response.offers import PARAMETERS
from assets.demand_response.terms import BOTH, OFFER, REASONS, day_terms
from intake.combining import lines_behind
from intake.kinds.demand_response import RAW_DR_COMMITMENTS
from market.calendar import HOUR
from market.reasons import HOUR_KEY
from market.units import MICROS, from_micros
from reports.demand_response.estimate import estimate_step, grossed_curves
from reports.demand_response.verdicts import offer_name, outcome, reasons
from reports.formatting import MARKET_NAMES, Row, dollars, is_named, with_facts
from reports.tree import Step, revision_step, source_step
from reports.wording import count, eastern, hour_name, megawatts
from warehouse.store import Snapshot

_MANUAL = "Manual 11, 10.3"
_TABLES = (DR_OFFER_RESULTS, DR_OFFER_SEGMENTS, DR_OFFERS_IN_FORCE, DR_ESTIMATES, DR_SCHEDULE, DR_AUDIT)


def explain(snapshot: Snapshot, day: date, name: str, zone: str | None) -> Step | None:
    """Explain the day of a resource or CSP. Returns None if neither has that name on that day."""
    is_wanted = is_named("resource", name) | is_named("csp", name)
    if zone:
        is_wanted &= is_named("zone", zone)
    tables = [snapshot.read(table, [day]).filter(is_wanted) for table in _TABLES]
    resources = sorted({resource for rows in tables for resource in rows["resource"]})
    if not resources:
        return None
    # The step of MW is the one that the stored result used, even if the settings have changed since.
    entry = snapshot.newest(DR_OFFERS_IN_FORCE, day)
    days = day_terms([day], snapshot.seen_by(entry.commit).settings if entry else snapshot.settings)
    committed = _commitments(snapshot, day)
    steps = []
    for resource in resources:
        results, segments, in_force, estimates, schedule, breaches = (
            rows.filter(resource=resource) for rows in tables
        )
        curves = grossed_curves(in_force, segments, days)
        own = [
            *(_verdict(snapshot, *verdict, results, in_force) for verdict in with_facts(results)),
            _in_force(snapshot, in_force, curves),
            *(estimate_step(*estimate, schedule, curves, in_force) for estimate in with_facts(estimates)),
            *_commitment_step(snapshot, committed.filter(resource=resource)),
            *(_breach(snapshot, *breach) for breach in with_facts(breaches)),
        ]
        steps.append(Step(_title(resource, results), facts={"resource": resource}, steps=own))
    stored = (table for table in (DR_OFFER_RESULTS, DR_SCHEDULE, DR_AUDIT) if snapshot.has_rows(table, day))
    steps += [revision_step(snapshot, table, day) for table in stored]
    return Step(
        f"Economic Demand Response on {day}: {count(len(resources), 'resource')}", _MANUAL, steps=steps
    )


def _title(resource: str, results: pl.DataFrame) -> str:
    for owner in results.sort("status", maintain_order=True).head(1).to_dicts():
        return (
            f"{resource}, offered by {owner['csp']} in {owner['zone']} at pricing point {owner['location']}"
        )
    return resource


def _verdict(snapshot: Snapshot, row: Row, facts: Row, results: pl.DataFrame, in_force: pl.DataFrame) -> Step:
    made = (
        f"submitted {eastern(row['submitted_at'])}" if row["submitted_at"] else "untimed, so taken as on time"
    )
    text = f"{offer_name(row)} ({MARKET_NAMES[row['market']]}), {made}: {outcome(row)}"
    steps = [Step(f"{name}: {why}", REASONS[name].citation) for name, why in reasons(row).items()]
    steps.append(source_step(snapshot, row["file_id"], row["lines"]))
    return Step(text + _replacement(snapshot, row, results, in_force), facts=facts, steps=steps)


def _replacement(snapshot: Snapshot, row: Row, results: pl.DataFrame, in_force: pl.DataFrame) -> str:
    """Says so if a later daily offer took all or some of an accepted one's hours."""
    if row["reason"] or row["hour_ending"] is not None:
        return ""
    is_it = (pl.col("file_id") == row["file_id"]) & (pl.col("line") == row["line"])
    is_kept = not in_force.filter(is_it).is_empty()
    later = results.filter(is_it.cum_max(), ~is_it, pl.col("hour_ending").is_null(), status="accepted")
    if is_kept:
        # Offers for different markets stand side by side.
        later = later.filter(
            (pl.col("market") == row["market"]) | (pl.col("market") == BOTH) | (row["market"] == BOTH)
        )
    for file_id, line in later.select("file_id", "line").head(1).rows():
        offer = f"the later offer at line {line} of {snapshot.files[file_id].name}"
        return f", then replaced{' in part' if is_kept else ''} by {offer}"
    return ""


def _in_force(snapshot: Snapshot, in_force: pl.DataFrame, curves: pl.DataFrame) -> Step:
    """Show the offer in force, merging neighbouring hours, and markets, that have the same values."""
    if in_force.is_empty():
        return Step("No offer is in force")
    alike = (*OFFER, *PARAMETERS)
    is_new = (pl.struct("market", *alike).rle_id().diff() != 0) | (pl.col(HOUR_KEY).diff() != HOUR)
    spans = (
        in_force.group_by(span=is_new.fill_null(True).cum_sum(), maintain_order=True)
        .agg(pl.col("market", HOUR_KEY, *alike).first(), last_hour=pl.col(HOUR_KEY).last())
        .group_by(HOUR_KEY, "last_hour", *alike, maintain_order=True)
        .agg(markets="market")
        .sort(HOUR_KEY, maintain_order=True)
    )
    steps = []
    for row, facts in with_facts(spans):
        hours = " to ".join(dict.fromkeys(map(hour_name, (row[HOUR_KEY], row["last_hour"]))))
        markets = " and ".join(MARKET_NAMES[market] for market in row["markets"])
        curve = curves.filter(pl.col(HOUR_KEY) == row[HOUR_KEY], market=row["markets"][0])
        below = [*map(_segment, curve.to_dicts()), source_step(snapshot, row["file_id"], [row["line"]])]
        steps.append(Step(f"{hours}, {markets}: {'; '.join(_terms(row))}", facts=facts, steps=below))
    return Step("Offer in force", _MANUAL, steps=steps)


def _terms(row: Row) -> Iterator[str]:
    yield "available" if row["available"] else "unavailable"
    for name, label in (
        ("available_kw", "at most"),
        ("economic_min_kw", "economic minimum"),
        ("economic_max_kw", "economic maximum"),
    ):
        if row[name] is not None:
            yield f"{label} {megawatts(row[name])}"
    yield f"shutdown cost {dollars(row['shutdown_cost_micros'])}"
    for name, label in (
        ("min_down_hours", "minimum down time"),
        ("max_down_hours", "maximum down time"),
        ("min_release_hours", "minimum release time"),
    ):
        if row[name] or (name == "max_down_hours" and row[name] == 0):
            yield f"{label} {row[name]} h"


def _segment(row: Row) -> Step:
    text = f"Up to {megawatts(row['top_kw'])} at {dollars(row['price_micros'])}/MWh"
    if row["loss_factor_micros"] != MICROS:
        factor = from_micros(row["loss_factor_micros"]).normalize()
        text += f" (retail {megawatts(row['offer_kw'])} x {factor}, rounded down to the step)"
    if row["verified_cost_micros"] is not None:
        text += f"; verified cost {dollars(row['verified_cost_micros'])}"
    if row["paid_through_reserves"]:
        text += "; may not set LMP, and is paid through Operating Reserves"
    return Step(text)


def _commitments(snapshot: Snapshot, day: date) -> pl.DataFrame:
    """The day's commitments as the audit saw them, whatever has been loaded since."""
    build = snapshot.last_build(DR_AUDIT.name, day)
    rows = (snapshot.seen_by(build.commit) if build else snapshot).read(RAW_DR_COMMITMENTS, [day])
    return RAW_DR_COMMITMENTS.newest(rows).filter(pl.col("committed_kw") > 0).sort(HOUR_KEY, "market")


def _commitment_step(snapshot: Snapshot, hours: pl.DataFrame) -> Iterator[Step]:
    if hours.is_empty():
        return
    steps = [
        Step(
            f"{hour_name(row[HOUR_KEY])}, {MARKET_NAMES[row['market']]}: {megawatts(row['committed_kw'])}",
            facts=facts,
        )
        for row, facts in with_facts(hours)
    ]
    for file_id, lines in hours.group_by("file_id", maintain_order=True).agg(pl.col("line").sort()).rows():
        steps.append(source_step(snapshot, file_id, lines_behind(snapshot, file_id, lines)))
    yield Step("Loaded commitments: what PJM really committed, which the estimate does not use", steps=steps)


def _breach(snapshot: Snapshot, row: Row, facts: Row) -> Step:
    text = f"Breach in {hour_name(row[HOUR_KEY])}, {row['breach']}: {row['details']}"
    return Step(text, row["manual_section"], facts, [source_step(snapshot, row["file_id"], [row["line"]])])
