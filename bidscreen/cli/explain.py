"""`explain`."""

import shutil
from dataclasses import replace
from datetime import date, datetime

import click

from assets.demand_response.dr_offer_results import dr_offer_results
from assets.price_responsive.prd_curve_results import prd_curve_results
from bidscreen.cli.common import DAY, as_of_option, home_option, open_snapshot, warn_if_stale
from intake.names import lse_named, zone_named
from market.errors import InputError
from reports import demand_response, price_responsive
from reports.explanation.case import Cases
from reports.explanation.names import unknown_name
from reports.explanation.outline import Outline
from reports.explanation.terminal import folded
from reports.tree import Step, render
from warehouse import clock
from warehouse.store import Snapshot

_WIDTH = 100


@click.command("explain")
@click.argument("day", type=DAY)
@click.argument("lse")
@click.argument("zone")
@as_of_option
@click.option(
    "--format",
    "tree_format",
    type=click.Choice(("tree", "json", "table")),
    default="tree",
    show_default=True,
    help="`table` is the tree too.",
)
@home_option
def explain_command(
    day: date, lse: str, zone: str, as_of: datetime | None, tree_format: str, home: str | None
) -> None:
    """Show how an LSE's limit and verdicts in a zone were calculated, down to source file and line.

    What was posted or given in a receipt is shown as it was then. In place of LSE, name an Economic DR
    resource or its CSP, or a Price Responsive Demand registration.
    """
    snapshot = open_snapshot(home, as_of)
    tree = _tree(snapshot, day, lse, zone_named(zone, snapshot.settings), as_of)
    text = render(tree, tree_format)
    width = shutil.get_terminal_size((_WIDTH, 0)).columns
    click.echo(text if tree_format == "json" else folded(text, width), nl=False)


def _tree(snapshot: Snapshot, day: date, name: str, zone: str, as_of: datetime | None) -> Step:
    others = []
    for kind, asset in ((demand_response, dr_offer_results), (price_responsive, prd_curve_results)):
        if found := kind.explain(snapshot, day, name, zone):
            others.append(found)
            warn_if_stale(snapshot, asset, day, as_of)
    if lse := lse_named(name, snapshot):
        cases = Cases(snapshot, day, as_of or clock.now())
        tree = Outline(cases).tree(cases.case(lse, zone))
        return replace(tree, steps=[*tree.steps, *others])
    if not others:
        raise InputError(unknown_name(name, snapshot, day, zone, is_past=as_of is not None))
    return others[0] if len(others) == 1 else Step(f"{name} in {zone} on {day}", steps=others)
