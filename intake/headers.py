"""What a column's heading means, however it is spelled."""

import re
from collections.abc import Sequence
from datetime import timedelta
from functools import cache

from intake.faults import CellError, quoted
from intake.hours import time_of_day
from intake.names import is_place, is_total_name, respelled, squashed
from intake.time_zones import without_time_zone
from intake.units import with_unit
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
# Headings that version 1 did not know. It left such a column out, and must still do so.
LATER_ALIASES = {
    "datetime_beginning_ept": "start start_time start_datetime begin begin_time from from_time period_start "
    "interval_beginning interval_begin interval_start_time hour_start hb time_beginning block_start",
    "datetime_ending_ept": "end end_time end_datetime to to_time until period_end interval_ending "
    "interval_end_time datetime_ending time_ending block_end stop stop_time interval_stop",
    "operating_day": "start_date start_day trade_date delivery_date flow_date",
    "hour_ending": "first_hour_ending he_start he_from start_he from_he first_he",
    "last_hour_ending": "he_end he_to end_he end_hour_ending to_he last_he end_hour to_hour hour_to "
    "last_hour through_hour until_hour",
    "last_day": "end_date end_day to_date through_date",
    "duration": "duration_minutes duration_min duration_hours interval_minutes interval_length minutes hours "
    "resolution length_minutes interval_length_minutes block_hours",
    "is_duplicate_hour": "repeated_hour is_repeated_hour repeated_hour_flag duplicate_hour_flag fold",
    "is_daylight_time": "is_dst",
    "dst_flag": "dst",
    "time_zone": "tz utc_offset",
    "unit": "units uom unit_of_measure unit_of_measurement",
    "price_unit": "price_units price_uom",
    "load_mw": "estimated_load_hourly instantaneous_load usage_mw consumption_mw energy_mw hourly_load_mw",
    "metered_mw": "usage_mw consumption_mw",
    "bid_mw": "bid_quantity_mw bid_volume_mw",
}
# A column that numbers the intervals of an hour.
INTERVAL_HEADING = re.compile(r"interval|period|quarter|minute|\bqh\b|slot|sub.?hour")
# Headings accepted for the MW column of a table that has only one.
PLAIN_VOLUMES = ("mw", "mwh")
# PJM's and gridstatus's columns that say nothing needed here.
_UNUSED = (
    "nerc_region mkt_region voltage voltage_level equipment type pnode_type pnode_subtype version_nbr "
    "effective_date termination_date system_energy_price_da system_energy_price_rt congestion_price_da "
    "congestion_price_rt marginal_loss_price_da marginal_loss_price_rt time energy congestion loss "
    "location_type location_short_name total index"
)
_UNUSED_SPELLINGS = frozenset(map(squashed, _UNUSED.split()))

_HOUR_HEADING = re.compile(
    r"(?:ept[ _]*)?(?:he|hour[ _]?ending|hour|hr|h)?[ _]*(\d\d?)(?::00)?\s*(\*|x|[._][12]|_?dst|_?dup\w*)?",
    re.IGNORECASE | re.ASCII,
)
_TIME_ACROSS = re.compile(r"(?:h[be][ _]*)?\d\d?:?\d\d(?::00)?|hb[ _]*\d\d?", re.IGNORECASE | re.ASCII)
_INDEX = re.compile(r"(unnamed|indexlevel|level)\d*|index|row(n[or]|num|number|id)?|")
_TIME_HEADING = re.compile(r"(local|interval|read(ing)?)?(datetime|timestamp|time)(local)?|(start|from)hour")
_AREA_HEADING = re.compile(r"(?:loadavghourly)?(.+?)(?:load|forecast)?(?:mwh?)?")


def renamed(header: Sequence[str], renames: Sequence[str]) -> list[str]:
    """The headings after applying each `--column OLD=NEW`."""
    new_names = dict(map(split_rename, renames))
    names = (name_of(header, at) for at in range(len(header)))
    return [
        new_names.get(squashed(name) or name, heading) for name, heading in zip(names, header, strict=True)
    ]


def name_of(header: Sequence[str], at: int) -> str:
    """What options call a column, even one with no heading."""
    return header[at] or f"column {at + 1}"


def is_index(heading: str) -> bool:
    """Whether it is what data frames and databases call their row numbers."""
    return bool(_INDEX.fullmatch(squashed(heading)))


def is_unused(heading: str, *, is_version_1: bool) -> bool:
    spelling = squashed(heading)
    if not spelling or spelling in _UNUSED_SPELLINGS or spelling.startswith("unnamed"):
        return True
    return not is_version_1 and (is_index(heading) or is_total_name(heading))


def is_time_heading(heading: str) -> bool:
    """Whether it heads times without saying whether they begin or end their hours."""
    return bool(_TIME_HEADING.fullmatch(squashed(without_time_zone(heading))))


@cache
def split_rename(rename: str) -> tuple[str, str]:
    old, sign, new = rename.rpartition("=")
    if not (sign and old.strip()):
        raise CellError(f"--column {quoted(rename)} is not OLD=NEW", "Write it like --column Demand=load_mw.")
    return squashed(old) or old.strip(), new.strip()


def hour_headings(
    header: Sequence[str], *, are_in_order: bool, is_version_1: bool
) -> dict[int, dict[str, str]]:
    """The time cells that each column stands for, by position, if there is a column per hour or interval."""
    if not is_version_1:
        header = [
            re.sub(r"^[\W_]+|[ _]*[(\[]?[ _]*[)\]]?$", "", with_unit(heading, "")) for heading in header
        ]
        if times := _times_across(header):
            return times
    hours: dict[int, str] = {}
    for position, heading in enumerate(header):
        if match := _HOUR_HEADING.fullmatch(heading):
            number = int(match[1])
            is_repeat = bool(match[2]) or (number == 2 and "2" in hours.values())
            hours[position] = "2*" if number == 25 and not are_in_order else f"{number}{'*' * is_repeat}"
    labelled = sum(not header[position].isdigit() for position in hours)
    if labelled <= 1 and len(set(hours.values())) < 23:
        return {}
    if are_in_order:
        return {at: {"hour_ending": hour} for at, hour in hours.items()}
    return {at: {"hour_ending": hour, "is_duplicate_hour": str(hour == "2*")} for at, hour in hours.items()}


def _times_across(header: Sequence[str]) -> dict[int, dict[str, str]]:
    """Columns headed by times of day, or by hours from 0, unless they are plain hours ending."""
    plain = [re.sub(r"(?i)^(hour[ _]?beginning|hour|hr|h(?![be]))[ _]*", "", heading) for heading in header]
    times = {at: time for at, text in enumerate(plain) if (time := time_of_day(text)) is not None}
    is_plain = all(_HOUR_HEADING.fullmatch(header[at]) and time for at, time in times.items())
    clocks = sum(bool(_TIME_ACROSS.fullmatch(header[at])) and not header[at].isdigit() for at in times)
    if is_plain or (clocks <= 1 and len(set(times.values())) < 23) or max(times.values()).days > 1:
        return {}
    first = min(times)
    if not times[first] or re.match(r"(?i)hb|hour[ _]?beg", header[first]):
        return {at: {"datetime_beginning_ept": plain[at]} for at in times}
    return {at: {"hour_ending": plain[at] if time != timedelta(0) else "24"} for at, time in times.items()}


def area_heading(heading: str, settings: Settings, *, is_version_1: bool) -> str | None:
    """The zone, load area or total that a heading names, in a file with one column per area."""
    spell = str if is_version_1 else respelled
    if is_place(spell(heading), settings):
        return spell(heading)
    match = _AREA_HEADING.fullmatch(squashed(heading if is_version_1 else with_unit(heading, "mw")))
    return spell(match[1]).upper() if match and is_place(spell(match[1]), settings) else None
