"""One partition for each Operating Day."""

from datetime import date

import dagster as dg

from market.calendar import EASTERN_NAME, FIRST_DAY, shift
from market.deadlines import last_open_day
from market.settings import Settings
from warehouse import clock


def operating_days(settings: Settings) -> dg.DailyPartitionsDefinition:
    last = last_open_day(clock.now(), settings)
    # Dagster counts from the real clock and leaves out the day under way.
    if clock.is_simulated():
        return dg.DailyPartitionsDefinition(str(FIRST_DAY), str(shift(last, 1)), timezone=EASTERN_NAME)
    return dg.DailyPartitionsDefinition(
        str(FIRST_DAY), timezone=EASTERN_NAME, end_offset=(last - clock.today()).days + 1
    )


def window_mapping(first: int, last: int) -> dg.TimeWindowPartitionMapping:
    # The first days of 2011 look back to days that have no partition.
    return dg.TimeWindowPartitionMapping(first, last, allow_nonexistent_upstream_partitions=True)


def range_tags(first: date, last: date) -> dict[str, str]:
    if first == last:
        return {"dagster/partition": str(first)}
    return {"dagster/asset_partition_range_start": str(first), "dagster/asset_partition_range_end": str(last)}
