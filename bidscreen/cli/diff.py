"""`diff`."""

from datetime import date

import click

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.screening_results.tables import SCREENING_RESULTS
from bidscreen.cli.common import DAY, day_range, open_snapshot, print_rows, row_options, say, warn_if_unknown
from intake.names import narrowed
from replay.diff.restatement import restatements
from reports.wording import count, day_spans
from warehouse import clock
from warehouse.public import public

_LIMIT_COLUMNS = (
    "operating_day",
    "lse",
    "zone",
    "is_posted",
    "recorded_limit_mw",
    "restated_limit_mw",
    "cause",
)
_VERDICT_COLUMNS = (
    "operating_day",
    "lse",
    "zone",
    "submission_id",
    "recorded_verdict",
    "restated_verdict",
    "cause",
)


@click.command("diff")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@row_options
def diff_command(
    first: date | None,
    last: date | None,
    lse: str | None,
    zone: str | None,
    row_format: str,
    home: str | None,
) -> None:
    """Show which stored limits restated inputs or settings would change, and which verdicts would flip.

    Nothing is stored, and no run is needed first. With no days, every day that has results is compared.
    """
    snapshot = open_snapshot(home)
    warn_if_unknown(lse, snapshot)
    known = {*snapshot.parts_by_day(DEMAND_BID_LIMITS), *snapshot.parts_by_day(SCREENING_RESULTS)}
    days = sorted(day for day in (known & set(day_range(first, last)) if first else known) if day)
    changes = narrowed(public(restatements(snapshot, days, clock.now())), snapshot, lse, zone)
    limits, verdicts = changes.filter(change="limit"), changes.filter(change="verdict")
    if row_format == "table":
        print_rows(limits.select(_LIMIT_COLUMNS), row_format)
        click.echo(nl=bool(limits.height and verdicts.height))
        print_rows(verdicts.select(_VERDICT_COLUMNS), row_format)
    else:
        print_rows(changes, row_format)
    if days:
        say(
            f"{day_spans(days)}: {count(limits.height, 'limit')} restated, "
            f"{count(verdicts.height, 'verdict')} would flip."
        )
    else:
        say("Nothing has been run for those days, so there is nothing to compare.")
