"""Summarizes PRD: a few lines after a run, and tables for the day's report."""

from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from assets.price_responsive.bor_deviations import BOR_DEVIATIONS, BOR_GAPS
from assets.price_responsive.deviations import concerning_prd
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_REGISTRATION_RESULTS,
    prd_curve_results,
)
from assets.price_responsive.prd_response import PRD_EMERGENCY_RESPONSE, PRD_RESPONSE, PRD_RESPONSE_GAPS
from intake.kinds.price_responsive import RAW_AWARDS
from intake.names import lse_key, stored_lses
from market.clearing import total_if_known
from market.reasons import HOUR_KEY, IS_ACCEPTED, REAL_TIME
from market.units import to_mw
from reports.formatting import is_named, named_hours, still_to_judge, tally
from reports.price_responsive.deviations import deviation_totals
from reports.section import Exhibit, Section
from reports.wording import count
from warehouse.engine.sources import chunks
from warehouse.public import public
from warehouse.schema import Table
from warehouse.store import Snapshot

_Read = Callable[[Table], pl.DataFrame]

_WHO = ("registration", "lse", "zone")


def headline(snapshot: Snapshot, days: Sequence[date]) -> list[str]:
    # A year of every LSE's deviations is large, so days with nothing to say are not read.
    telling = [day for day in days if _has_prd(snapshot, day)]
    sentences = _sentences(lambda table: _read(snapshot, table, telling))
    sentences += still_to_judge(snapshot, prd_curve_results, days, "Curves")
    if not sentences:
        return []
    first, *rest = sentences
    return [f"Price Responsive Demand: {first}", *(f"  {sentence}" for sentence in rest)]


def section(snapshot: Snapshot, day: date, lse: str | None) -> Section | None:
    """Return the report's PRD section. With `lse`, it covers that LSE's load, whoever provides the PRD."""

    def read(table: Table) -> pl.DataFrame:
        rows = _read(snapshot, table, [day])
        return rows if lse is None else _masked(rows.filter(is_named("lse", lse)), snapshot, lse)

    if not (sentences := _sentences(read)):
        return None
    shown = [exhibit for exhibit in _exhibits(read) if exhibit.rows.height]
    return Section("Price Responsive Demand", " ".join(sentences), shown)


def _masked(rows: pl.DataFrame, snapshot: Snapshot, lse: str) -> pl.DataFrame:
    """Hide the name of any provider that is another LSE."""
    if "provider" not in rows or rows.is_empty():
        return rows
    others = stored_lses(snapshot).keys() - {lse_key(lse)}
    names = ["another LSE" if name and lse_key(name) in others else name for name in rows["provider"]]
    return rows.with_columns(provider=pl.Series(names, dtype=pl.String))


def _has_prd(snapshot: Snapshot, day: date) -> bool:
    tables = (PRD_REGISTRATION_RESULTS, PRD_CURVE_RESULTS, PRD_RESPONSE, RAW_AWARDS)
    return any(snapshot.has_rows(table, day) for table in tables)


def _read(snapshot: Snapshot, table: Table, days: Sequence[date]) -> pl.DataFrame:
    """Read the table, without the deviations and gaps of LSEs that have no PRD or awards."""
    if table is BOR_DEVIATIONS:
        return pl.concat(
            [table.empty(), *(concerning_prd(snapshot.read(table, part)) for part in chunks(days))]
        )
    rows = snapshot.read(table, days)
    return rows.drop_nulls("due_at") if table in (PRD_RESPONSE_GAPS, BOR_GAPS) else rows


def _sentences(read: _Read) -> list[str]:
    sentences = []
    if len(reasons := read(PRD_CURVE_RESULTS)["reason"]):
        sentences.append(tally(reasons, "daily curve"))
    registrations = read(PRD_REGISTRATION_RESULTS)
    if rejected := registrations.filter(~IS_ACCEPTED)["registration"].n_unique():
        sentences.append(f"{count(rejected, 'registration')} rejected.")
    elif registrations.height and not sentences:
        sentences.append(f"{count(registrations['registration'].n_unique(), 'registration')}, with no curve.")
    if len(reductions := read(PRD_RESPONSE).filter(market=REAL_TIME)["reduction_kw"]):
        sentences.append(f"Estimated reductions in real time: {to_mw(int(reductions.sum())):,} MWh.")
    if len(shortfalls := read(PRD_EMERGENCY_RESPONSE)["shortfall_kw"]):
        sentences.append(_emergencies(shortfalls))
    if (deviations := read(BOR_DEVIATIONS)).height:
        sentences.append(f"Estimated deviations of LSEs with PRD or awards: {deviation_totals(deviations)}.")
    if views := " and ".join(table.name for table in (PRD_RESPONSE_GAPS, BOR_GAPS) if read(table).height):
        sentences.append(f"Some hours have no estimate because an input is missing: see {views}.")
    return sentences


def _emergencies(shortfalls: pl.Series) -> str:
    unknown = shortfalls.null_count()
    hours = count(len(shortfalls), "registration-hour")
    if unknown == len(shortfalls):
        return f"Shortfall in {hours} of emergency: not known."
    caveat = f", with {unknown:,} of them not known" if unknown else ""
    return f"Shortfall in {hours} of emergency: {to_mw(int(shortfalls.sum())):,} MWh{caveat}."


def _exhibits(read: _Read) -> list[Exhibit]:
    terms, curves = (
        read(table).sort("status", descending=True, maintain_order=True)
        for table in (PRD_REGISTRATION_RESULTS, PRD_CURVE_RESULTS)
    )
    terms = terms.select(*_WHO, "provider", "committed", "mesl_kw", "status", "reason", "conflicts")
    curves = curves.select(*_WHO, "is_default", "submitted_at", "status", "reason", "hours_in_force")
    emergencies = (
        read(PRD_EMERGENCY_RESPONSE)
        .sort("shortfall_kw", descending=True, maintain_order=True)
        .select(HOUR_KEY, *_WHO, "lmp_micros", "must_curtail", "mesl_kw", "metered_kw", "shortfall_kw")
    )
    response = (
        read(PRD_RESPONSE)
        .group_by(*_WHO, "market", maintain_order=True)
        .agg(
            hours=pl.len(),
            estimated_kwh=pl.col("expected_kw").sum(),
            estimated_reduction_kwh=pl.col("reduction_kw").sum(),
        )
        .sort("estimated_reduction_kwh", descending=True, maintain_order=True)
    )
    deviations = (
        read(BOR_DEVIATIONS)
        .group_by("lse", "zone", "cleared_from", maintain_order=True)
        .agg(
            hours=pl.len(),
            estimated_deviation_kwh=pl.col("deviation_kw").sum(),
            estimated_exempt_kwh=total_if_known(pl.col("exempt_kw")),
        )
        .sort("estimated_exempt_kwh", descending=True, maintain_order=True)
    )
    gaps = pl.concat(map(read, (PRD_RESPONSE_GAPS, BOR_GAPS))).select(*_WHO, "location", "missing", "hours")
    return [
        Exhibit("Curves", curves, "Rejections first. A rejected curve leaves the earlier one standing."),
        Exhibit("Registrations", public(terms)),
        Exhibit("Emergency", public(named_hours(emergencies)), "A blank is not known."),
        Exhibit(
            "Estimated consumption",
            public(response),
            "A price-taker's, not PJM's clearing. With no registration: Demand Bids marked for real time.",
        ),
        Exhibit(
            "Estimated Balancing Operating Reserve deviations",
            public(deviations),
            "LSEs with PRD or awards. A blank exemption waits for a price.",
        ),
        Exhibit("Inputs not loaded", gaps, "These hours are missing from the tables above."),
    ]
