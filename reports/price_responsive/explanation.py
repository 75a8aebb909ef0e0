"""Explains the day of one PRD registration, provider or LSE, from its curves to its deviations."""

from datetime import date

import polars as pl

from assets.price_responsive.bor_deviations import BOR_DEVIATIONS, BOR_GAPS, bor_deviations
from assets.price_responsive.deviations import concerning_prd, prd_pnodes
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
)
from assets.price_responsive.prd_response import (
    PRD_EMERGENCY_RESPONSE,
    PRD_RESPONSE,
    PRD_RESPONSE_GAPS,
    prd_response,
)
from intake.kinds.prices import RAW_PRICES
from reports.formatting import is_named, with_facts
from reports.price_responsive.deviations import deviations_step
from reports.price_responsive.response import emergency_step, gap_steps, response_step
from reports.price_responsive.verdicts import curve_step, in_force_step, registration_step
from reports.tree import Step, revision_step
from warehouse.engine.asset import Asset
from warehouse.schema import Table
from warehouse.store import Snapshot

_Tables = dict[Table, pl.DataFrame]

_VERDICTS = (PRD_REGISTRATION_RESULTS, PRD_CURVE_RESULTS)
_BY_REGISTRATION = (*_VERDICTS, PRD_CURVES_IN_FORCE, PRD_RESPONSE, PRD_EMERGENCY_RESPONSE, PRD_RESPONSE_GAPS)
_RESULTS = (PRD_CURVE_RESULTS, PRD_RESPONSE, PRD_EMERGENCY_RESPONSE, BOR_DEVIATIONS)


def explain(snapshot: Snapshot, day: date, name: str, zone: str | None) -> Step | None:
    """Explain a registration, a provider, or an LSE with PRD, awards or marked bids; else return None."""
    in_zone = is_named("zone", zone) if zone else pl.lit(True)
    tables = {
        table: snapshot.read(table, [day]).filter(in_zone)
        for table in (*_BY_REGISTRATION, BOR_DEVIATIONS, BOR_GAPS)
    }
    is_match = is_named("registration", name) | is_named("provider", name) | is_named("lse", name)
    registrations = {found for table in _VERDICTS for found in tables[table].filter(is_match)["registration"]}
    # Deviations and Demand Bids are shown only for the LSE, never for its providers.
    of_lse = {table: rows.filter(is_named("lse", name)) for table, rows in tables.items()}
    steps = [
        *(_registration(snapshot, day, registration, tables) for registration in sorted(registrations)),
        *_marked_bids(snapshot, day, of_lse),
        *_deviations(snapshot, day, of_lse),
    ]
    if not steps:
        return None
    steps += [revision_step(snapshot, table, day) for table in _RESULTS if snapshot.has_rows(table, day)]
    return Step(f"Price Responsive Demand on {day}", "Manual 11, 12", steps=steps)


def _registration(snapshot: Snapshot, day: date, name: str, tables: _Tables) -> Step:
    terms, curves, in_force, response, emergencies, gaps = (
        tables[table].filter(registration=name) for table in _BY_REGISTRATION
    )
    steps = [
        *(registration_step(snapshot, *verdict) for verdict in with_facts(terms)),
        *(curve_step(snapshot, *verdict) for verdict in with_facts(curves)),
        in_force_step(snapshot, in_force),
    ]
    if response.height:
        steps.append(response_step(snapshot, response, _prices_read(snapshot, prd_response, day, response)))
    if emergencies.height:
        steps.append(emergency_step(snapshot, emergencies))
    return Step(name, facts={"registration": name}, steps=[*steps, *gap_steps(gaps)])


def _marked_bids(snapshot: Snapshot, day: date, tables: _Tables) -> list[Step]:
    response, gaps = (
        tables[table].filter(pl.col("registration").is_null()) for table in (PRD_RESPONSE, PRD_RESPONSE_GAPS)
    )
    steps = [
        response_step(snapshot, rows, _prices_read(snapshot, prd_response, day, rows))
        for rows in response.partition_by("zone", "location")
    ]
    steps += gap_steps(gaps)
    title = "Price-sensitive Demand Bids marked for real time"
    return [Step(title, "Manual 11, 12.1.3", steps=steps)] if steps else []


def _deviations(snapshot: Snapshot, day: date, tables: _Tables) -> list[Step]:
    hours, gaps = concerning_prd(tables[BOR_DEVIATIONS]), tables[BOR_GAPS].drop_nulls("due_at")
    pnodes = prd_pnodes(*(tables[table] for table in (*_VERDICTS, PRD_CURVES_IN_FORCE)))
    steps = []
    for zone in sorted({*hours["zone"], *gaps["zone"], *pnodes["zone"]}):
        prices = _prices_read(snapshot, bor_deviations, day, pnodes.filter(zone=zone))
        steps.append(deviations_step(snapshot, zone, hours.filter(zone=zone), gaps.filter(zone=zone), prices))
    return steps


def _prices_read(snapshot: Snapshot, asset: Asset, day: date, places: pl.DataFrame) -> pl.DataFrame:
    """The LMPs at these locations and hours as the asset saw them, whatever has been loaded since."""
    build = snapshot.last_build(asset.name, day)
    seen = snapshot.seen_by(build.commit) if build else snapshot
    shared = [name for name in RAW_PRICES.key if name in places.columns]
    return RAW_PRICES.newest(seen.read(RAW_PRICES, [day]).join(places, on=shared, how="semi"))
