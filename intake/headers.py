"""What a column's heading means, however it is spelled."""

import re
from collections.abc import Sequence
from functools import cache

from intake.faults import CellError, quoted
from intake.names import is_place, squashed
from market.settings import Settings

# Other names for a field, in any kind of file that has the field.
COMMON_ALIASES = {
    "datetime_beginning_utc": "forecast_hour_beginning_utc forecast_datetime_beginning_utc "
    "hour_beginning_utc interval_start_utc datetime_beginning_gmt",
    "datetime_beginning_ept": "forecast_hour_beginning_ept forecast_datetime_beginning_ept "
    "hour_beginning_ept interval_start interval_start_local datetime_beginning hour_beginning",
    "datetime_ending_utc": "forecast_datetime_ending_utc interval_end_utc gmt_hour_ending",
    "datetime_ending_ept": "forecast_datetime_ending_ept interval_end interval_end_local",
    "operating_day": "operating_date date day market_day",
    "hour_ending": "hour_end he hour",
    "is_duplicate_hour": "duplicate_hour",
    "lse": "lse_name load_serving_entity",
    "zone": "zone_name transmission_zone",
    "location": "pnode_id pnode location_id",
    "start_day": "start_date",
    "end_day": "end_date",
    "price": "price_mwh price_usd price_usd_mwh price_per_mwh",
}
# Headings accepted for the MW column of a table that has only one.
PLAIN_VOLUMES = ("mw", "mwh")
# PJM's and gridstatus's columns that say nothing needed here.
_UNUSED = (
    "nerc_region mkt_region voltage voltage_level equipment type pnode_type pnode_subtype version_nbr "
    "effective_date termination_date system_energy_price_da system_energy_price_rt congestion_price_da "
    "congestion_price_rt marginal_loss_price_da marginal_loss_price_rt time energy congestion loss "
    "location_type location_short_name total index"
)
UNUSED = frozenset(map(squashed, _UNUSED.split()))

_HOUR_HEADING = re.compile(
    r"(?:ept[ _]*)?(?:he|hour[ _]?ending|hour|hr|h)?[ _]*(\d\d?)(?::00)?\s*(\*|x|[._][12]|_?dst|_?dup\w*)?",
    re.IGNORECASE | re.ASCII,
)
_AREA_HEADING = re.compile(r"(?:loadavghourly)?(.+?)(?:load|forecast)?(?:mwh?)?")


def renamed(header: Sequence[str], renames: Sequence[str]) -> list[str]:
    """The headings after applying each `--column OLD=NEW`."""
    new_names = dict(map(split_rename, renames))
    return [new_names.get(squashed(heading) or heading, heading) for heading in header]


@cache
def split_rename(rename: str) -> tuple[str, str]:
    old, sign, new = rename.rpartition("=")
    if not (sign and old.strip()):
        raise CellError(f"--column {quoted(rename)} is not OLD=NEW", "Write it like --column Demand=load_mw.")
    return squashed(old) or old.strip(), new.strip()


def hour_headings(header: Sequence[str]) -> dict[int, str]:
    """The hour ending of each column, by position, if there is a column per hour. `2*` is the repeat."""
    hours: dict[int, str] = {}
    for position, heading in enumerate(header):
        if match := _HOUR_HEADING.fullmatch(heading):
            number = int(match[1])
            is_repeat = bool(match[2]) or (number == 2 and "2" in hours.values())
            hours[position] = "2*" if number == 25 else f"{number}{'*' * is_repeat}"
    labelled = sum(not header[position].isdigit() for position in hours)
    return hours if labelled > 1 or len(set(hours.values())) >= 23 else {}


def area_heading(heading: str, settings: Settings) -> str | None:
    """The zone, load area or total that a heading names, in a file with one column per area."""
    if is_place(heading, settings):
        return heading
    match = _AREA_HEADING.fullmatch(squashed(heading))
    return match[1].upper() if match and is_place(match[1], settings) else None
