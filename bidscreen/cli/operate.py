"""`post` and `status`."""

from datetime import date

import click

from assets.posted_limits import POSTED_LIMITS
from assets.reference_points import ZONE_POSTINGS
from bidscreen.cli.common import DAY, by_option, format_option, home_option, open_warehouse, print_rows, say
from market.errors import CheckFailedError, InputError
from market_day import outbox, status
from market_day.postings import require_postable
from reports import rows as row_formats
from reports.findings import absent_limits
from reports.wording import count, eastern
from warehouse import clock


@click.command("post")
@click.argument("day", type=DAY)
@click.option(
    "--again", is_flag=True, help="Replace the day's posting. Verdicts already in receipts stay final."
)
@click.option("--reason", help="Why it is posted again; required with --again, and recorded.")
@by_option
@home_option
def post_command(day: date, again: bool, reason: str | None, by: str, home: str | None) -> None:
    """Bring a day's limits up to date, make them final, and write each LSE's posting to the outbox."""
    reason = reason.strip() or None if reason else None
    if again != bool(reason):
        raise InputError("Posting a day again takes both --again and --reason.")
    warehouse = open_warehouse(home)
    require_postable(warehouse.snapshot(), day, reason)
    before = warehouse.snapshot().newest(POSTED_LIMITS, day)
    was_cut_short = bool(outbox.undelivered(warehouse.snapshot()))

    from pipelines.running import run_job

    config = {"day": str(day), "by": by} | ({"reason": reason} if reason else {})
    failure = run_job(warehouse, "manual_posting", ops={"post_day": {"config": config}})
    snapshot = warehouse.snapshot()
    posted = snapshot.read(POSTED_LIMITS, [day])
    absent = [f"No limit: {line}" for line in absent_limits(snapshot.read(ZONE_POSTINGS, [day]))]
    errors = [failure] if failure else []
    if posted.is_empty() or (reason and snapshot.newest(POSTED_LIMITS, day) == before):
        raise CheckFailedError("\n".join([f"{day} has no limits to post.", *absent, *errors]))
    if snapshot.newest(POSTED_LIMITS, day) == before and not was_cut_short:
        raise InputError(
            f"{day} was posted at {eastern(posted['posted_at'].sort()[0])}, and a posting is final. "
            "To replace it, add --again --reason TEXT."
        )
    counts = f"{count(posted.height, 'limit')} for {count(posted['lse'].n_unique(), 'LSE')}"
    say(
        "\n".join([f"Posted {day}: {counts}. Each LSE's posting is in {warehouse.home / 'outbox'}.", *absent])
    )
    if failure:
        raise CheckFailedError(failure)


@click.command("status")
@format_option
@home_option
def status_command(row_format: str, home: str | None) -> None:
    """Show how recent each input is, which days are posted or stale, and what needs a person.

    As CSV, only the days are printed.
    """
    snapshot, now = open_warehouse(home).snapshot(), clock.now()
    inputs, days = status.inputs(snapshot), status.days(snapshot, now)
    needs = list(status.needs_a_person(snapshot, now))
    if row_format == "json":
        whole = {"as_of": now, "inputs": inputs.to_dicts(), "days": days.to_dicts(), "needs_a_person": needs}
        click.echo(row_formats.as_json(whole), nl=False)
    elif row_format == "csv":
        print_rows(days, row_format)
    else:
        lines = [f"{snapshot.layout.home} at {eastern(now)}\n", *map(row_formats.as_table, (inputs, days))]
        lines += (
            ["Needs a person:", *(f"  - {need}" for need in needs)] if needs else ["Nothing needs a person."]
        )
        click.echo(row_formats.printable("\n".join(lines)))
