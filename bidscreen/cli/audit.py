"""`diff` and `verify`."""

from datetime import date, datetime

import click
import polars as pl
from tqdm import tqdm

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.screening_results.tables import SCREENING_RESULTS
from bidscreen.cli.common import (
    DAY,
    as_of_option,
    chosen_home,
    day_range,
    format_option,
    home_option,
    lse_option,
    open_snapshot,
    print_rows,
    say,
    zone_option,
)
from intake.names import narrowed
from market.calendar import FIRST_DAY
from replay.diff.restatement import restatements
from replay.verify import integrity, recompute
from reports.wording import count, day_spans
from warehouse import clock, views
from warehouse.public import public
from warehouse.store import Warehouse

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
@lse_option
@zone_option
@format_option
@home_option
def diff_command(
    first: date | None,
    last: date | None,
    lse: str | None,
    zone: str | None,
    row_format: str,
    home: str | None,
) -> None:
    """Show what restated inputs or settings did to the limits on record, and which verdicts would flip.

    Nothing is stored, and no run is needed first. With no days, every day that has results is compared.
    """
    snapshot = open_snapshot(home)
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


@click.command("verify")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@as_of_option
@home_option
def verify_command(first: date | None, last: date | None, as_of: datetime | None, home: str | None) -> None:
    """Check every stored byte, then recompute the days' results from the archived files. Prints their digest.

    Exit 1 names the first thing that was altered or deleted, or does not reproduce.
    """
    warehouse = Warehouse(chosen_home(home))
    snapshot = integrity.intact_log(warehouse.layout)
    with tqdm(desc="Hashing", unit="file", leave=False, disable=None) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        file_count = integrity.check_files(snapshot, progress)
    views.refresh(GRAPH, warehouse)

    snapshot = snapshot.as_of(as_of) if as_of else snapshot
    stored = snapshot.index["day"].drop_nulls().sort()
    days = day_range(first, last) if first else [stored[0], stored[-1]] if len(stored) else [FIRST_DAY]
    replayed, other_versions = 0, dict[str, set[date]]()
    for number in tqdm(
        recompute.commits_behind(snapshot, days[0], days[-1]), "Recomputing", leave=False, disable=None
    ):
        commit = snapshot.commit(number)
        if version := recompute.other_version(commit):
            other_versions.setdefault(version, set()).update(part.day for part in commit.parts if part.day)
        else:
            recompute.replay(snapshot, commit)
            replayed += 1

    say(f"Intact: {count(file_count, 'stored file')} and the log match their hashes.")
    say(f"Reproduced: {count(replayed, 'commit')}, from the archived files with the settings of their time.")
    for version, affected in other_versions.items():
        say(f"Intact but not recomputed{f', {day_spans(affected)}' if affected else ''}: made by {version}.")
    if snapshot.number:
        newest = snapshot.index.select(pl.col("committed_at").last()).item().isoformat()
        say(f"To get this digest again later: bidscreen verify {days[0]} {days[-1]} --as-of {newest}")
    click.echo(recompute.digest(snapshot, days[0], days[-1]))
