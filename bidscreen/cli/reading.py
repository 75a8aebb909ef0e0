"""The options for reading a file, which `load` and `check` share. Each is a field of `ReadOptions`."""

from collections.abc import Callable
from typing import Any

import click

from intake.headers import split_rename
from intake.kinds import KINDS
from intake.selection import split_condition
from intake.time_zones import time_zone_named
from intake.units import OPTION_UNITS
from market.reasons import MARKETS


def _checked(parse: Callable[[str], object]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    """A callback that finds a bad value before any file is read."""

    def check(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        for text in [value] if isinstance(value, str) else value or ():
            parse(text)
        return value

    return check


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
        "--market",
        type=click.Choice(MARKETS, case_sensitive=False),
        help="The market, for a file with no such column.",
    ),
    click.option(
        "--unit",
        type=click.Choice(OPTION_UNITS, case_sensitive=False),
        help="The unit of the volumes, where the file does not settle it.",
    ),
    click.option(
        "--time-zone",
        metavar="TZ",
        callback=_checked(time_zone_named),
        help="Of times that give none. Default: Eastern.",
    ),
    click.option(
        "--hours-in-order", is_flag=True, help="Hours are numbered 1 to 23 or 25 on a clock change."
    ),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_checked(split_condition),
        help="Keep only those rows; != leaves them out. Repeat for more.",
    ),
    click.option(
        "--add-up",
        metavar="COLUMN",
        multiple=True,
        help="Add rows that differ only in that column, such as accounts. Repeat for more.",
    ),
    click.option(
        "--column",
        "columns",
        metavar="OLD=NEW",
        multiple=True,
        callback=_checked(split_rename),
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
