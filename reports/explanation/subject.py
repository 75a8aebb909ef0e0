"""Explains whatever a name stands for: an LSE, an Economic DR resource or CSP, or a PRD registration."""

from dataclasses import replace
from datetime import date, datetime

from assets.demand_response.dr_offer_results import dr_offer_results
from assets.price_responsive.prd_curve_results import prd_curve_results
from intake.names import lse_named
from market.errors import InputError
from reports import demand_response, price_responsive
from reports.explanation.case import Cases
from reports.explanation.names import unknown_name
from reports.explanation.outline import Outline
from reports.tree import Step
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.store import Snapshot


def explanation_of(
    snapshot: Snapshot, day: date, name: str, zone: str, as_of: datetime | None
) -> tuple[Step, list[Asset]]:
    """The tree, and the assets that it shows as they are stored, stale or not."""
    others, shown = [], []
    for kind, asset in ((demand_response, dr_offer_results), (price_responsive, prd_curve_results)):
        if found := kind.explain(snapshot, day, name, zone):
            others.append(found)
            shown.append(asset)
    if lse := lse_named(name, snapshot):
        cases = Cases(snapshot, day, as_of or clock.now())
        tree = Outline(cases).tree(cases.case(lse, zone))
        return replace(tree, steps=[*tree.steps, *others]), shown
    if not others:
        raise InputError(unknown_name(name, snapshot, day, zone, is_past=as_of is not None))
    return others[0] if len(others) == 1 else Step(f"{name} in {zone} on {day}", steps=others), shown
