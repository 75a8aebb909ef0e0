"""`load`, `files` and `retract`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import polars as pl
from tqdm import tqdm

from assets import GRAPH
from bidscreen.cli.common import (
    chosen_home,
    format_option,
    given_home,
    home_option,
    open_warehouse,
    print_rows,
    say,
)
from bidscreen.cli.reading import reading_options
from intake import ReadOptions, loading
from intake.finding import files_to_load
from intake.kinds import KINDS
from intake.loading import Loaded
from intake.options import sending_time
from market.errors import InputError
from market_day import outbox
from market_day.folders import make_folders
from reports.wording import day_spans
from warehouse import views
from warehouse.store import Warehouse

_LARGE_BYTES = 50 << 20
_TABLE_COLUMNS = (
    "file_id",
    "name",
    "part",
    "kind",
    "row_count",
    "first_day",
    "last_day",
    "loaded_at",
    "retracted_at",
    "is_simulated",
)

areas_option = click.option(
    "--areas-as-lses", is_flag=True, help="Also take metered load areas as LSEs, to try it on public data."
)


@click.command("load")
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@reading_options
@areas_option
@click.option("--submitted-at", metavar="TIME", help="When a file with no time was sent; `now` is allowed.")
@home_option
def load_command(paths: tuple[Path, ...], submitted_at: str | None, home: str | None, **choices: Any) -> None:
    """Take in files or folders, each file whole or not at all.

    Reads CSV, TSV, Excel, Parquet, JSON and Markets Gateway XML, plain or in a gzip or zip, and tells the
    kind of input from the columns. A folder is loaded in order of name. A file that is refused does not
    stop the others, and the exit code is then 2. See docs/inputs.md.
    """
    options = ReadOptions(**choices, submitted_at=sending_time(submitted_at))
    files, problems = files_to_load(paths, chosen_home(home))
    if not files:
        raise InputError("\n".join(problems))
    for problem in problems:
        say(problem)
    warehouse, loaded, refused = open_warehouse(home, create=True, with_views=False), list[Loaded](), 0
    with views.refreshing(GRAPH, warehouse):
        for path in files:
            try:
                tables = _load(warehouse, path, options)
            except InputError as error:
                say(str(error))
                refused += 1
                continue
            for table in tables:
                say_loaded(table)
            loaded += tables
    if refused and len(files) > 1:
        say(f"{refused} of {len(files)} files {'was' if refused == 1 else 'were'} refused.")
    make_folders(warehouse.snapshot())
    outbox.deliver(warehouse)
    say_next_step(loaded, home)
    click.get_current_context().exit(2 if refused or problems else 0)


@click.command("files")
@click.option(
    "--kind", type=click.Choice(list(KINDS), case_sensitive=False), metavar="KIND", help="Only this kind."
)
@format_option
@home_option
def files_command(kind: str | None, row_format: str, home: str | None) -> None:
    """List what was loaded. CSV and JSON add each file's options, warnings and SHA-256."""
    from warehouse.query import query

    snapshot = open_warehouse(home).snapshot()
    rows = query(GRAPH, snapshot, "FROM files ORDER BY file_id")
    details = [snapshot.files[file_id].detail for file_id in rows["file_id"]]
    parts = [ReadOptions.from_log(detail["options"]).label("").strip() or None for detail in details]
    rows = rows.with_columns(
        part=pl.Series(parts, dtype=pl.String),
        warnings=pl.Series(
            [" ".join(detail.get("warnings", ())) or None for detail in details], dtype=pl.String
        ),
    )
    people = ("loaded_by", "retracted_by", "is_simulated")
    rows = rows.select(pl.exclude(people), *people)
    rows = rows.filter(kind=kind) if kind else rows
    if rows.is_empty():
        say(f"No {kind or 'input'} file has been loaded. Use `bidscreen load`.")
    if row_format == "table":
        rows = rows.with_columns(is_simulated=pl.when("is_simulated").then(True))
        rows = rows.select(name for name in _TABLE_COLUMNS if rows[name].is_not_null().any())
    print_rows(rows, row_format)


@click.command("retract")
@click.argument("file")
@click.option("--reason", default="", help="Why it is withdrawn; recorded in the log.")
@home_option
def retract_command(file: str, reason: str, home: str | None) -> None:
    """Withdraw a file that was loaded by mistake, by its id or name in `bidscreen files`.

    It stays in the archive, whatever it replaced counts again, and its days go stale. Posted limits and
    verdicts given in a receipt do not change.
    """
    warehouse = open_warehouse(home)
    source = loading.file_named(warehouse.snapshot(), file)
    days = loading.retract(warehouse, source.file_id, reason)
    covered = f", with its rows for {day_spans(days)}" if days else ""
    say(f"Retracted file {source.file_id}, {source.name}{covered}. It stays in the archive.")
    say(f"Next: {_command('run', home)}")


def say_loaded(loaded: Loaded) -> None:
    say("\n".join([loaded.summary, *(f"  Warning: {warning}" for warning in loaded.warnings)]))


def say_next_step(loaded: Sequence[Loaded], home: str | None) -> None:
    if any(file.is_new for file in loaded):
        say(f"Next: load any other inputs, then {_command('run', home)}")


def _command(name: str, home: str | None) -> str:
    folder = given_home(home)
    shown = f'"{folder}"' if folder and " " in folder else folder
    return f"`bidscreen {name}{f' --home {shown}' if folder else ''}`"


def _load(warehouse: Warehouse, path: Path, options: ReadOptions) -> list[Loaded]:
    if path.stat().st_size > _LARGE_BYTES:
        say(f"Reading {path.name} ({path.stat().st_size >> 20:,} MB) ...")
    with tqdm(desc="Reading", unit=" rows", unit_scale=True, delay=1, leave=False, disable=None) as progress:
        return loading.load_all(warehouse, path, options, on_rows=progress.update)
