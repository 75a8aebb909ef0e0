"""`quality`."""

from datetime import date
from pathlib import Path

import click

from bidscreen.cli.common import DAY, day_range, home_option, open_snapshot, say
from market.errors import CheckFailedError, InputError
from reports.data_docs.site import files
from reports.data_docs.validations import validations
from reports.wording import count, day_spans, listing
from warehouse import clock


@click.command("quality")
@click.argument("first", type=DAY)
@click.argument("last", type=DAY, required=False)
@click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="The folder to write into."
)
@home_option
def quality_command(first: date, last: date | None, out: Path, home: str | None) -> None:
    """Write Great Expectations' suites, and its Data Docs for the days, as pages that need no network.

    Exit 1: a check fails with an error. The pages are written all the same.
    """
    days = day_range(first, last)
    shown, run = day_spans(days), f"bidscreen run {first} {last or ''}".strip()
    found = list(validations(open_snapshot(home), days, clock.now()))
    if not any(each.days for each in found):
        raise InputError(f"Nothing is up to date for {shown}. Run `{run}` first.")
    for name, text in files(found, shown):
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(text.encode())

    say(f"Wrote {count(len(found), 'suite')} and their Data Docs. Open {out / 'index.html'}.")
    if stale := {day for each in found for day in each.stale_days}:
        say(f"Left out where missing or stale: {day_spans(stale)}. Run `{run}`.")
    if warned := [each.suite.name for each in found if each.failures(of_errors=False)]:
        say(f"Warnings in {listing(warned)}.")
    if failed := [each.suite.name for each in found if each.failures(of_errors=True)]:
        raise CheckFailedError(f"Errors in {listing(failed)}.")
