"""`run`."""

from datetime import date

import click
import polars as pl

from bidscreen.cli.common import DAY, home_option, open_warehouse, say
from market.errors import CheckFailedError
from market_day.outstanding import days_to_run
from reports.run_summary import run_summary
from reports.wording import count, day_spans
from warehouse.engine import judge


@click.command("run")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@home_option
def run_command(first: date | None, last: date | None, home: str | None) -> None:
    """Compute Operating Days through Dagster, with the earlier days that they depend on.

    With no days, compute all that is missing or stale. Exit 1 if a quality check failed with an error.
    """
    warehouse = open_warehouse(home)
    snapshot = warehouse.snapshot()
    days = days_to_run(snapshot, first, last)
    if not days:
        say(
            "Nothing is missing or stale."
            if snapshot.files
            else "Nothing is loaded yet. Start with `bidscreen load`."
        )
        return
    say(f"Running {day_spans(days)} ...")
    before = warehouse.snapshot().number
    with judge.on_another_core():
        from pipelines.running import run_days

        failures = run_days(warehouse, days)
    snapshot = warehouse.snapshot()
    stored = snapshot.since(before).filter(pl.col("revision") > 0, pl.col("table_name") != "findings")
    outcome = (
        f"new results for {count(stored['day'].n_unique(), 'day')}" if stored.height else "no result changed"
    )
    say(f"Done: {outcome}.")
    summary = run_summary(snapshot, days)
    say("\n".join(summary))
    if failures:
        unsaid = [
            line for failure in failures for line in failure.splitlines()[1:] if f"  {line}" not in summary
        ]
        raise CheckFailedError(
            "\n".join(
                [
                    *dict.fromkeys(unsaid),
                    "The run failed a quality check. All other zones and days were published.",
                ]
            )
        )
