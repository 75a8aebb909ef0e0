"""The days that a run is for."""

from datetime import date

from assets import GRAPH
from market.calendar import days_between
from market.deadlines import last_open_day
from market.errors import InputError
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import Snapshot


def days_to_run(snapshot: Snapshot, first: date | None, last: date | None) -> list[date]:
    """The days from `first` to `last`; with neither, all that are missing or stale."""
    if not (first := first or last):
        outstanding = Freshness(GRAPH, snapshot, clock.now()).outstanding()
        return sorted(set().union(*outstanding.values(), snapshot.days_with_errors()))
    if (last := last or first) < first:
        raise InputError(f"The last day, {last}, is before the first, {first}. Swap them.")
    if last > (horizon := last_open_day(clock.now(), snapshot.settings)):
        raise InputError(f"{last} is too far ahead: today, days can be run up to {horizon}.")
    return days_between(first, last)
