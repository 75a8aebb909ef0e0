"""`verify`."""

from datetime import date, datetime

import click
from tqdm import tqdm

from bidscreen.cli.common import DAY, as_of_option, chosen_home, day_range, home_option, say
from replay.verify.integrity import VerificationError
from replay.verify.whole import verify_warehouse
from reports import verification
from warehouse import clock
from warehouse.store import Warehouse


@click.command("verify")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@click.option(
    "--strict", is_flag=True, help="Also exit 1 if an earlier rule version's rows do not reproduce."
)
@as_of_option
@home_option
def verify_command(
    first: date | None, last: date | None, strict: bool, as_of: datetime | None, home: str | None
) -> None:
    """Verify every stored byte, recompute the days' results from the archived files, and print a digest.

    Exit 1 names the first thing that was altered or deleted, or does not reproduce.
    """
    days = (first, day_range(first, last)[-1]) if first else None
    with tqdm(leave=False, disable=None) as bar:

        def progress(step: str, done: int, total: int) -> None:
            if not done:
                bar.set_description(step)
                bar.reset(total)
            bar.update()

        result = verify_warehouse(Warehouse(chosen_home(home)), days, as_of, progress)
    for line in verification.summary(result, as_of or clock.now(), with_every_row=strict):
        say(line)
    if strict and not result.is_beyond_doubt:
        raise VerificationError(
            "--strict allows nothing that is not reproduced, backdated or likely rolled back"
        )
    click.echo(result.digest)
