"""Options and output that the commands share. Only rows go to standard output."""

import getpass
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any

import click
import polars as pl

from assets import GRAPH
from intake.faults import nearest, quoted
from intake.names import lse_named, stored_lses
from market.calendar import days_between
from market.errors import InputError
from reports import rows as row_formats
from warehouse import clock, views
from warehouse.engine.asset import Asset
from warehouse.engine.freshness import Freshness
from warehouse.store import Snapshot, Warehouse
from warehouse.store.home import home_folder


class _Day(click.ParamType[date]):
    name = "day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        return value if isinstance(value, date) else clock.parse_day(str(value))


class _Time(click.ParamType[datetime]):
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> datetime:
        return clock.parse_time(str(value), param.opts[0] if param else self.name)


DAY = _Day()
TIME = _Time()

home_option = click.option(
    "--home", metavar="DIR", help="The warehouse. Default: $BIDSCREEN_HOME, or warehouse/data."
)
format_option = click.option(
    "--format", "row_format", type=click.Choice(row_formats.FORMATS), default="table", show_default=True
)
by_option = click.option(
    "--by", default=getpass.getuser, metavar="NAME", help="The name recorded in the log. Default: your login."
)
as_of_option = click.option(
    "--as-of", type=TIME, help="Show what was known at this time (Eastern, unless it has an offset)."
)


def row_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--lse`, `--zone`, `--format` and `--home` to a command that prints rows."""
    lse = click.option("--lse", help="Only this LSE.")
    zone = click.option("--zone", help="Only this zone, under any of its names.")
    return lse(zone(format_option(home_option(command))))


def given_home(home: str | None) -> str | None:
    """`--home`, whether it came before or after the subcommand."""
    return home or click.get_current_context().find_root().params.get("home")


def chosen_home(home: str | None) -> Path:
    return home_folder(given_home(home))


def open_warehouse(home: str | None, *, create: bool = False, with_views: bool = True) -> Warehouse:
    folder = chosen_home(home)
    is_new = create and not Warehouse.exists(folder)
    warehouse = Warehouse.create(folder) if create else Warehouse(folder)
    if is_new:
        say(f"Created a warehouse in {folder}.")
    if with_views:
        views.refresh(GRAPH, warehouse)
    return warehouse


def open_snapshot(home: str | None, as_of: datetime | None = None) -> Snapshot:
    snapshot = open_warehouse(home).snapshot()
    return snapshot.as_of(as_of) if as_of else snapshot


def day_range(first: date, last: date | None) -> list[date]:
    if last and last < first:
        raise InputError(f"The last day, {last}, is before the first, {first}. Swap them.")
    return days_between(first, last or first)


def warn_if_stale(snapshot: Snapshot, asset: Asset, day: date, as_of: datetime | None) -> bool:
    """Say so if the day needs a run, as its rows may be absent or out of date."""
    if not Freshness(GRAPH, snapshot, as_of or clock.now()).is_stale(asset, day):
        return False
    was_run = snapshot.last_build(asset.name, day) is not None
    if as_of:
        say(f"At that time, {day} {'was stale' if was_run else 'had not been run'}.")
    elif was_run:
        say(f"{day} is stale: inputs, settings or the time have moved on. Run `bidscreen run {day}`.")
    else:
        say(f"{day} has not been run. Run `bidscreen run {day}`.")
    return True


def warn_if_unknown(lse: str | None, snapshot: Snapshot) -> None:
    if lse and lse_named(lse, snapshot) is None:
        near = nearest(lse, stored_lses(snapshot).values())
        say(f"Warning: no loaded file names an LSE {quoted(lse)}. {near or 'Check the spelling.'}".strip())


def say(message: str = "") -> None:
    """Print a message on standard error."""
    click.echo(row_formats.printable(message), err=True)


def print_rows(rows: pl.DataFrame, row_format: str) -> None:
    """Print rows, which must be in public names and units, on standard output."""
    click.echo(row_formats.render(rows, row_format), nl=False)
