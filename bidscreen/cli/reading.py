"""The options for reading a file, which `load` and `check` share. Each is a field of `ReadOptions`."""

from collections.abc import Callable

import click

from intake.kinds import KINDS

_OPTIONS = (
    click.option(
        "--kind",
        type=click.Choice(list(KINDS), case_sensitive=False),
        metavar="KIND",
        help=f"Where the columns do not settle it: {', '.join(KINDS)}.",
    ),
    click.option("--zone", help="The zone, for a file with no such column."),
    click.option("--lse", help="The LSE, for a file with no such column, and for gateway XML."),
    click.option(
        "--column",
        "columns",
        metavar="OLD=NEW",
        multiple=True,
        help="Read the column OLD as NEW; OLD= leaves it out. Repeat for more.",
    ),
    click.option("--sheet", help="Only this sheet of a workbook."),
    click.option("--member", help="Only this file of a zip."),
    click.option("--encoding", help="For text that is neither Unicode nor Windows-1252, such as cp1250."),
    click.option(
        "--date-order", type=click.Choice(["month-first", "day-first"]), help="What 01/02/2025 means."
    ),
    click.option("--decimal-mark", type=click.Choice(["point", "comma"]), help="What 1.234 and 1,234 mean."),
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
