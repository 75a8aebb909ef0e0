"""`explain`."""

import shutil
from datetime import date, datetime

import click

from bidscreen.cli.common import DAY, as_of_option, home_option, open_snapshot, warn_if_stale
from intake.names import zone_named
from reports.explanation.subject import explanation_of
from reports.explanation.terminal import folded
from reports.tree import render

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
    tree, shown = explanation_of(snapshot, day, lse, zone_named(zone, snapshot.settings), as_of)
    for asset in shown:
        warn_if_stale(snapshot, asset, day, as_of)
    text = render(tree, tree_format)
    width = shutil.get_terminal_size((_WIDTH, 0)).columns
    click.echo(text if tree_format == "json" else folded(text, width), nl=False)
