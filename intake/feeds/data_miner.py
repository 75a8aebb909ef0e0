"""Loads feeds from PJM's Data Miner 2. The replies to one query are archived together as one file."""

from collections.abc import Callable, Sequence
from datetime import date

import httpx

from intake import ReadOptions
from intake.feeds.client import Client
from intake.feeds.queries import feed_named, queries
from intake.loading import Loaded, load_file
from market.errors import InputError
from warehouse import clock
from warehouse.store import Warehouse


def fetch(
    warehouse: Warehouse,
    feed: str,
    first: date,
    last: date,
    api_key: str,
    *,
    pnodes: Sequence[str] = (),
    areas_as_lses: bool = False,
    on_note: Callable[[str], object] = lambda note: None,
    on_loaded: Callable[[Loaded], object] = lambda loaded: None,
) -> list[Loaded]:
    """Load a feed for the days, and return its files. If a query fails, the earlier ones stay loaded."""
    source = feed_named(feed)
    if last < first:
        raise InputError(f"The last day, {last}, is before the first, {first}. Swap them.")
    options, found = ReadOptions(kind=source.kind, areas_as_lses=areas_as_lses), []
    with httpx.Client() as http:
        client = Client(http, warehouse.snapshot().settings, api_key, on_note)
        for query in queries(source, first, last, clock.today(), pnodes):
            with warehouse.layout.scratch() as path:
                with path.open("wb") as file:
                    file.writelines(page + b"\n" for page in client.pages(feed, query.parameters))
                if path.stat().st_size:
                    found.append(load_file(warehouse, path, options, name=f"{query.name}.json"))
                    on_loaded(found[-1])
                else:
                    on_note(f"{query.name}: Data Miner has no rows.")
    return found
