"""One partition for each Operating Day, from the warehouse's first."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import dagster as dg

from assets.posted_limits import POSTED_LIMITS
from market import parameters
from market.calendar import EASTERN_NAME, FIRST_DAY, shift
from market.deadlines import POSTING_LEAD_DAYS, last_open_day, posting_time
from market.errors import BidscreenError
from market.settings import Settings
from pipelines.summaries import Extents, steps_in_order
from warehouse import clock
from warehouse.store import Warehouse

# A warehouse with nothing this recent holds past days alone.
_LIVE_DAYS = 14


@dataclass(frozen=True)
class Span:
    """The days that have partitions."""

    first: date
    last: date
    # A live warehouse gains a partition each day. One of past days ends with its data.
    is_live: bool
    posted: tuple[date, date] | None

    @classmethod
    def of(cls, home: Path, settings: Settings, including: Iterable[date] = ()) -> "Span":
        tables = {}
        # The alerts are in the same Definitions, so a damaged warehouse must not stop those from loading.
        with contextlib.suppress(BidscreenError):
            tables = Extents.of(Warehouse(home).snapshot()).tables
        today, horizon = clock.today(), last_open_day(clock.now(), settings)
        days = [*including, *_extremes(tables, settings)] or [today]
        is_live = max(days) >= shift(today, -_LIVE_DAYS)
        last = horizon if is_live else max(FIRST_DAY, *days)
        return cls(max(FIRST_DAY, min(today, *days)), last, is_live, tables.get(POSTED_LIMITS.name))

    def operating_days(self) -> dg.DailyPartitionsDefinition:
        if self._follows_the_clock:
            # Dagster leaves out the day under way.
            ahead = (self.last - clock.today()).days + 1
            return dg.DailyPartitionsDefinition(str(self.first), timezone=EASTERN_NAME, end_offset=ahead)
        return _fixed(self.first, self.last)

    def posted_days(self, settings: Settings) -> dg.DailyPartitionsDefinition:
        """From the first posting to the last that is due, so that a missing partition is a missed posting."""
        next_due = shift(clock.today(), POSTING_LEAD_DAYS)
        next_due = shift(next_due, posting_time(next_due, settings) <= clock.now())
        first, last = self.posted or (next_due, shift(next_due, -1))
        if not (self._follows_the_clock and self.posted):
            return _fixed(first, last)
        # A partition that begins at the posting time appears as its posting falls due.
        due = settings.value(parameters.POSTING_TIME, next_due)
        return dg.DailyPartitionsDefinition(
            str(first),
            timezone=EASTERN_NAME,
            hour_offset=due.hour,
            minute_offset=due.minute,
            end_offset=POSTING_LEAD_DAYS + 1,
        )

    @property
    def _follows_the_clock(self) -> bool:
        return self.is_live and not clock.is_simulated()


def _fixed(first: date, last: date) -> dg.DailyPartitionsDefinition:
    # The offset lets the last day lie in the future.
    ahead = max(0, (last - date.today()).days + 2)
    return dg.DailyPartitionsDefinition(
        str(first), str(shift(last, 1)), timezone=EASTERN_NAME, end_offset=ahead
    )


def _extremes(tables: dict[str, tuple[date, date]], settings: Settings) -> Iterator[date]:
    """The first and last day of each table, and of the days that its rows give something to compute."""
    reached = {name: list(extent) for name, extent in tables.items()}
    for asset in steps_in_order(settings):
        triggers = (dep for dep in asset.deps(settings) if dep.triggers)
        days = [
            shift(day, -end)
            for dep in triggers
            for day in reached.get(dep.table.name, ())
            for end in dep.window
        ]
        reached |= {table.name: [min(days), max(days)] for table in asset.tables if days}
    for extent in (*tables.values(), *reached.values()):
        yield from extent


def window_mapping(first: int, last: int) -> dg.TimeWindowPartitionMapping:
    # The first days look back to days that have no partition.
    return dg.TimeWindowPartitionMapping(first, last, allow_nonexistent_upstream_partitions=True)


def range_tags(first: date, last: date) -> dict[str, str]:
    if first == last:
        return {"dagster/partition": str(first)}
    return {"dagster/asset_partition_range_start": str(first), "dagster/asset_partition_range_end": str(last)}
