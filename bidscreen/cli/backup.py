"""`backup`."""

from pathlib import Path

import click

from assets import GRAPH
from bidscreen.cli.common import home_option, open_warehouse, say
from reports.wording import count
from warehouse import views
from warehouse.backup import back_up

# In the order that the market day takes them.
_MARKET_LOCKS = ("market_day", "outbox")


@click.command("backup")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@home_option
def backup_command(folder: Path, home: str | None) -> None:
    """Copy the warehouse into FOLDER, or bring an earlier backup there up to date. The market may be running.

    The copy is a warehouse. To restore, put it in the original's place.
    """
    copy = back_up(GRAPH, open_warehouse(home), folder.expanduser().resolve(), _MARKET_LOCKS)
    views.refresh(GRAPH, copy)
    say(f"Backed up {count(copy.snapshot().number, 'commit')} to {copy.home}.")
    if any(copy.home.glob("keys/signing*")):
        say("It holds the private signing key, so guard it as you do the warehouse.")
