"""Summarizes Economic DR: a line or two after a run, and tables for the day's report."""

from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from assets.demand_response.dr_audit import DR_AUDIT
from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, dr_offer_results
from assets.demand_response.dr_schedule import DR_ESTIMATES, DR_SCHEDULE
from assets.demand_response.schedule import MISSING_PRICES
from market.reasons import HOUR_KEY, MARKETS
from market.units import MICROS, to_mw
from reports.formatting import dollars, is_named, named_hours, still_to_judge, tally
from reports.section import Exhibit, Section
from reports.wording import count
from warehouse.public import public
from warehouse.schema import Table
from warehouse.store import Snapshot

_WHO = ("csp", "resource", "zone")
_CENT = MICROS // 100


def headline(snapshot: Snapshot, days: Sequence[date]) -> list[str]:
    sentences = _sentences(lambda table: snapshot.read(table, days))
    sentences += still_to_judge(snapshot, dr_offer_results, days, "Offers")
    if not sentences:
        return []
    first, *rest = sentences
    return [f"Economic DR: {first}", *([f"  {' '.join(rest)}"] if rest else [])]


def section(snapshot: Snapshot, day: date, lse: str | None) -> Section | None:
    """The report's Economic DR section, or None if it is empty. `lse` keeps only that CSP's resources."""

    def read(table: Table) -> pl.DataFrame:
        rows = snapshot.read(table, [day])
        return rows if lse is None else rows.filter(is_named("csp", lse))

    if not (sentences := _sentences(read)):
        return None
    verdicts = (
        read(DR_OFFER_RESULTS)
        .sort("status", descending=True, maintain_order=True)
        .select(*_WHO, "market", "hour_ending", "submitted_at", "status", "reason", "manual_section")
    )
    estimates = (
        read(DR_ESTIMATES)
        .sort("surplus_micros", descending=True, maintain_order=True)
        .select(*_WHO, *MARKETS, estimated_kwh="reduction_kwh", estimated_surplus_micros="surplus_micros")
    )
    hours = (
        read(DR_SCHEDULE)
        .group_by(HOUR_KEY, "market")
        .agg(
            resources=pl.len(),
            estimated_reduction_kw=pl.col("reduction_kw").sum(),
            may_set_lmp=pl.col("may_set_lmp").sum(),
        )
        .sort(HOUR_KEY, "market")
    )
    breaches = read(DR_AUDIT).select(HOUR_KEY, *_WHO, "market", "breach", "details")
    exhibits = [
        Exhibit("Offers and updates", verdicts, "Rejections first. A rejected offer changes nothing."),
        Exhibit(
            "Estimates by resource",
            public(estimates),
            "Surplus is (LMP - offer price) x MW less shutdown costs, in dollars. A blank is no estimate.",
        ),
        Exhibit("Estimated schedule", public(named_hours(hours)), "A price-taker's, not PJM's clearing."),
        Exhibit("Breaches by loaded commitments", named_hours(breaches)),
    ]
    shown = [exhibit for exhibit in exhibits if exhibit.rows.height]
    return Section("Economic Demand Response", " ".join(sentences), shown)


def _sentences(read: Callable[[Table], pl.DataFrame]) -> list[str]:
    sentences = []
    if len(reasons := read(DR_OFFER_RESULTS)["reason"]):
        sentences.append(tally(reasons, "offer or update", "offers and updates"))
    estimates = read(DR_ESTIMATES)
    if surpluses := estimates["surplus_micros"].drop_nulls().to_list():
        cents = (sum(surpluses) + _CENT // 2) // _CENT
        energy = to_mw(int(estimates["reduction_kwh"].sum()))
        sentences.append(f"Estimated reductions: {energy:,} MWh, for a surplus of {dollars(cents * _CENT)}.")
    if unpriced := estimates.filter(pl.any_horizontal(pl.col(MARKETS) == MISSING_PRICES)).height:
        sentences.append(f"Missing prices leave {count(unpriced, 'resource-day')} without a full estimate.")
    if breaches := read(DR_AUDIT).height:
        sentences.append(f"The audit of commitments found {count(breaches, 'breach', 'breaches')}.")
    return sentences
