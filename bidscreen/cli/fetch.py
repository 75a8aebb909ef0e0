"""`fetch`."""

import os
from datetime import date

import click

from bidscreen.cli.common import DAY, day_range, home_option, open_warehouse, say
from bidscreen.cli.intake import areas_option, say_loaded, say_next_step
from intake.feeds import data_miner
from intake.feeds.client import valid_key
from intake.feeds.queries import feed_named
from market.errors import InputError
from market_day.fetching import FORECAST_FEED, note_forecast
from reports.wording import day_spans
from warehouse import clock


@click.command("fetch")
@click.argument("feed")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@click.option(
    "--pnode",
    "pnodes",
    type=click.IntRange(min=1),
    metavar="ID",
    multiple=True,
    help="Prices at this pnode; repeat for more. Default: the zones and their residual aggregates.",
)
@areas_option
@home_option
def fetch_command(
    feed: str,
    first: date | None,
    last: date | None,
    pnodes: tuple[int, ...],
    areas_as_lses: bool,
    home: str | None,
) -> None:
    """Load a feed from PJM's Data Miner 2, with the key in $PJM_API_KEY.

    \b
    hrl_load_metered, hrl_load_prelim   zone load
    load_frcstd_7_day                   the current forecast; needs no days
    load_frcstd_hist                    past forecasts
    da_hrl_lmps, rt_hrl_lmps            prices
    pnode                               pricing points; needs no days
    """
    source = feed_named(feed)
    if source.time_field and not first:
        raise InputError(f"Give the days, as in `bidscreen fetch {feed} 2025-03-01 2025-03-14`.")
    if pnodes and source.kind != "prices":
        raise InputError("--pnode is for da_hrl_lmps and rt_hrl_lmps. Leave it out.")
    days = day_range(first or clock.today(), last)
    key = valid_key(os.environ.get("PJM_API_KEY", ""))
    warehouse = open_warehouse(home, create=True)
    say(f"Asking Data Miner for {feed} ...")
    loaded = data_miner.fetch(
        warehouse,
        feed,
        days[0],
        days[-1],
        key,
        pnodes=list(map(str, pnodes)),
        areas_as_lses=areas_as_lses,
        on_note=say,
        on_loaded=say_loaded,
    )
    if feed == FORECAST_FEED:
        note_forecast(warehouse, is_empty=not loaded)
    absent = set(days).difference(*(file.days for file in loaded))
    if absent and source.kind != "locations":
        hint = "" if source.time_field else " It holds only the week ahead; load_frcstd_hist has past days."
        say(f"{feed} has nothing for {day_spans(absent)}.{hint}")
    say_next_step(loaded, home)
