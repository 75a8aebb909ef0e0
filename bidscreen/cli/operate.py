"""`post` and `status`."""

from datetime import date

import click

from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.reference_points import ZONE_POSTINGS
from bidscreen.cli.common import (
    DAY,
    by_option,
    chosen_home,
    format_option,
    home_option,
    open_warehouse,
    print_rows,
    say,
)
from market.errors import CheckFailedError, InputError
from market_day import alerts, outbox, status
from market_day.postings import require_postable
from reports import rows as row_formats
from reports.findings import absent_limits, doubtful_limits
from reports.wording import count, eastern, listing
from warehouse import clock


@click.command("post")
@click.argument("day", type=DAY)
@click.option(
    "--again", is_flag=True, help="Replace the day's posting. Verdicts already in receipts stay final."
)
@click.option(
    "--reason", help="Why it is posted again; required with --again. It is recorded, and sent to no LSE."
)
@click.option("--notice", help="What every LSE is told with the new posting.")
@by_option
@home_option
def post_command(
    day: date, again: bool, reason: str | None, notice: str | None, by: str, home: str | None
) -> None:
    """Bring a day's limits up to date, make them final, and write each LSE's posting to the outbox."""
    reason = reason.strip() or None if reason else None
    if again != bool(reason):
        raise InputError("Posting a day again takes both --again and --reason.")
    if notice and not again:
        raise InputError("--notice goes with --again and --reason.")
    warehouse = open_warehouse(home)
    require_postable(warehouse.snapshot(), day, reason, notice)
    before = warehouse.snapshot().newest(POSTED_LIMITS, day)
    was_cut_short = bool(outbox.undelivered(warehouse.snapshot()))
    fallen_before = warehouse.snapshot().read(RECEIPTS, [day]).filter(reason="limit_lowered").height

    from pipelines.running import run_job

    config = {"day": str(day), "by": by} | ({"reason": reason, "notice": notice} if reason else {})
    failure = run_job(warehouse, "manual_posting", ops={"post_day": {"config": config}})
    snapshot = warehouse.snapshot()
    posted = snapshot.read(POSTED_LIMITS, [day])
    absent = [f"No limit: {line}" for line in absent_limits(snapshot.read(ZONE_POSTINGS, [day]))]
    errors = [failure] if failure else []
    if posted.is_empty() or (reason and snapshot.newest(POSTED_LIMITS, day) == before):
        raise CheckFailedError("\n".join([f"{day} has no limits to post.", *absent, *errors]))
    counts = f"{count(posted.height, 'limit')} for {count(posted['lse'].n_unique(), 'LSE')}"
    lines = [f"Posted {day}: {counts}. Each LSE's posting is in {warehouse.home / 'outbox'}."]
    if snapshot.newest(POSTED_LIMITS, day) == before:
        final = f"{day} was posted at {eastern(posted['posted_at'].sort()[0])}, and a posting is final."
        if not was_cut_short:
            raise InputError(f"{final} To replace it, add --again --reason TEXT.")
        lines = [f"{final} The files that were still owed are now in {warehouse.home / 'outbox'}."]
    fallen = snapshot.read(RECEIPTS, [day]).filter(reason="limit_lowered").slice(fallen_before)
    if fallen.height:
        who = listing(f"{lse} in {zone}" for lse, zone in fallen["lse", "zone"].rows())
        lines.append(f"Bids over the new limits fell, with receipts: {who}.")
    say("\n".join([*lines, *absent, *doubtful_limits(posted, only_unusual=True)]))
    if failure:
        raise CheckFailedError(failure)


@click.command("status")
@format_option
@home_option
def status_command(row_format: str, home: str | None) -> None:
    """Show how recent each input is, which days are posted or stale, and what needs a person.

    As CSV, only the days are printed.
    """
    if broken := alerts.broken_settings(chosen_home(home)):
        raise InputError(f"Needs a person:\n  - {broken.text}")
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
