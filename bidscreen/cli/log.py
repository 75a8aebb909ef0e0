"""`log`."""

from datetime import datetime

import click
import polars as pl

from bidscreen.cli.common import TIME, format_option, home_option, open_snapshot, print_rows, say
from replay import history


@click.command("log")
@click.option(
    "--action",
    "actions",
    type=click.Choice(history.ACTIONS),
    multiple=True,
    help="Only this action; repeat for more. Default: all but compute.",
)
@click.option("--by", metavar="NAME", help="Only what this person or job did.")
@click.option("--since", type=TIME, help="Only from this day or time on (Eastern, unless it has an offset).")
@format_option
@home_option
def log_command(
    actions: tuple[str, ...], by: str | None, since: datetime | None, row_format: str, home: str | None
) -> None:
    """Show who loaded, retracted, approved, posted or configured what, and when, oldest first.

    bidscreen.toml is a plain file, so a change of settings shows at the first commit that was made under it,
    with that commit's author.
    """
    rows = history.events(open_snapshot(home), since)
    rows = rows.filter(pl.col("action").is_in(actions) if actions else pl.col("action") != "compute")
    if by:
        rows = rows.filter(pl.col("by").str.to_lowercase() == by.lower())
    if row_format == "table":
        mark = pl.when("is_simulated").then(pl.lit("SIMULATED")).alias("is_simulated")
        rows = rows.with_columns(mark).rename({"is_simulated": "clock"})
        rows = rows if rows["clock"].count() else rows.drop("clock")
    print_rows(rows, row_format)
    if rows.is_empty():
        say("The log has nothing of that kind.")
