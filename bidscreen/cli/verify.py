"""`verify`."""

from datetime import date, datetime

import click
import polars as pl
from tqdm import tqdm

from assets import GRAPH
from bidscreen.cli.common import (
    DAY,
    as_of_option,
    chosen_home,
    day_range,
    home_option,
    say,
)
from market.calendar import FIRST_DAY
from replay.verify import integrity, recompute
from reports.wording import count, day_spans
from warehouse import views
from warehouse.store import Warehouse


@click.command("verify")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@as_of_option
@home_option
def verify_command(first: date | None, last: date | None, as_of: datetime | None, home: str | None) -> None:
    """Verify every stored byte, recompute the days' results from the archived files, and print a digest.

    Exit 1 names the first thing that was altered or deleted, or does not reproduce.
    """
    warehouse = Warehouse(chosen_home(home))
    snapshot = integrity.intact_log(warehouse.layout)
    with tqdm(desc="Hashing", unit="file", leave=False, disable=None) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        file_count = integrity.verify_files(snapshot, progress)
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
