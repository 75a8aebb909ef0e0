"""`load`, `files` and `retract`."""

from pathlib import Path

import click

from market.errors import InputError
from pipelines.cli.common import home_option, open_warehouse, say
from warehouse.intake import ReadOptions
from warehouse.loading import load_file


@click.command("load")
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--kind")
@click.option("--zone")
@click.option("--lse")
@click.option("--areas-as-lses", is_flag=True)
@home_option
def load_command(
    paths: tuple[Path, ...],
    kind: str | None,
    zone: str | None,
    lse: str | None,
    areas_as_lses: bool,
    home: str | None,
) -> None:
    """Take in files or folders."""
    warehouse, failed = open_warehouse(home, create=True), False
    options = ReadOptions(kind=kind, zone=zone, lse=lse, areas_as_lses=areas_as_lses)
    for path in (file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])):
        try:
            loaded = load_file(warehouse, path, options)
        except InputError as error:
            say(str(error))
            failed = True
        else:
            say("\n  ".join([loaded.summary, *loaded.warnings]))
    click.get_current_context().exit(2 if failed else 0)
