"""The many spellings of zones and load areas, and the one spelling of each LSE."""

import re
import unicodedata

import polars as pl

from intake.faults import CellError, nearest, quoted
from market.settings import Settings
from market.zones import MID_ATLANTIC, SECOND_FORECAST_AREA, ZONES
from warehouse.schema import LINE, LSE, Table
from warehouse.store import Snapshot

LSE_NAMES = Table(
    "lse_names",
    "One row per LSE, spelled as it was first loaded",
    key=("lse",),
    columns=(LSE, LINE),
    kind="",
)


# The placeholder zone of every total except the Mid-Atlantic one. Its rows are dropped.
TOTAL = "RTO"


def squashed(text: str) -> str:
    """Letters and digits alone, so that case, spaces and punctuation make no difference."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


_FEED_SPELLINGS = {"BG&E": "BGE", "DAYTON": "DAY", "DOMINION": "DOM", "DUQUESNE": "DUQ", "NI": "COMED"}
_ZONE_SPELLINGS = {squashed(spelling): zone for spelling, zone in _FEED_SPELLINGS.items()} | {
    squashed(spelling + region): zone.name
    for zone in ZONES.values()
    for spelling in (zone.name, zone.metered_name)
    for region in ("", "/MIDATL" if zone.in_mid_atlantic else "")
}
_TOTALS = dict.fromkeys(("midatl", "midatlantic", "midatlanticregion"), MID_ATLANTIC) | dict.fromkeys(
    ("rto", "rtocombined", "pjm", "pjmrto", "westernregion", "southernregion", "midatlaps"), TOTAL
)
_TELEMETRY_SPELLINGS = {"fe": "ATSI", "ug": "UGI", "pjmmidatlanticregion": MID_ATLANTIC} | dict.fromkeys(
    ("pjme", "pjmw", "pjmwesternregion", "pjmsouthernregion"), TOTAL
)
_TOTAL_WORDS = ("total", "totals", "subtotal", "grandtotal", "sum", "all", "combined", "overall", "tot")
_OF_WHAT = re.findall(
    r"\w+",
    "grand sub of the for net daily day hourly system zone zones zonal area areas lse lses supplier "
    "suppliers location locations account accounts class classes load demand bid bids mw mwh kw kwh",
)
_AREA_ZONES = {squashed(area): zone.name for zone in ZONES.values() for area in zone.load_areas}
_SECOND_AREAS = {
    squashed(area + region): area for area in SECOND_FORECAST_AREA.values() for region in ("", "/MIDATL")
}


def find_zone(text: str, settings: Settings) -> str | None:
    spelling = squashed(text)
    own = {zone: zone for zone in settings.extra_zones} | settings.zone_aliases
    found = next((zone for alias, zone in own.items() if squashed(alias) == spelling), None)
    return found or _ZONE_SPELLINGS.get(spelling) or _ZONE_SPELLINGS.get(spelling.removesuffix("zone"))


def zone_named(text: str, settings: Settings) -> str:
    """The zone's LMP name."""
    if zone := find_zone(text, settings):
        return zone
    if find_total(text):
        raise CellError(f"{quoted(text)} is a total of several zones", "Name one zone.")
    if zone := zone_of_area(text):
        raise CellError(f"{quoted(text)} is a load area, only a part of zone {zone}", "Name the zone.")
    raise CellError(
        f"unknown zone {quoted(text)}",
        nearest(text, (*ZONES, *settings.extra_zones, *settings.zone_aliases))
        + "If it is right, add it to extra_zones or zone_aliases in bidscreen.toml.",
    )


def find_total(text: str) -> str | None:
    return _TOTALS.get(squashed(text))


def is_total_name(text: str) -> bool:
    """Whether the name says "total" and nothing of its own, as "Grand Total" and "All LSEs" do."""
    words = set(re.findall(r"[^\W_]+", text.casefold()))
    return not words.isdisjoint(_TOTAL_WORDS) and words <= {*_TOTAL_WORDS, *_OF_WHAT, *_ZONE_SPELLINGS}


def says_total(text: str) -> bool:
    """Whether it is a total even where no sum can show it. "All" is not: it may mean each hour or zone."""
    words = set(re.findall(r"[^\W_]+", text.casefold()))
    return is_total_name(text) and words.isdisjoint(("all", *_ZONE_SPELLINGS))


def respelled(text: str) -> str:
    """The usual name of an area that PJM's estimated and instantaneous load feeds spell their own way."""
    return _TELEMETRY_SPELLINGS.get(squashed(text), text)


def zone_of_area(text: str) -> str | None:
    """The zone of a metered load area that PJM is known to publish."""
    return _AREA_ZONES.get(squashed(text))


def second_forecast_area(text: str) -> str | None:
    return _SECOND_AREAS.get(squashed(text))


def is_place(text: str, settings: Settings) -> bool:
    """Whether it names a zone, a part of one, or a total."""
    found = find_zone(text, settings) or find_total(text) or zone_of_area(text) or second_forecast_area(text)
    return found is not None


def lse_key(text: str) -> str:
    """A key that is the same for all spellings of one LSE."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def stored_lses(snapshot: Snapshot) -> dict[str, str]:
    """Each LSE's first spelling, by key. Retracted files count, since later files may use their names."""
    names = snapshot.read(LSE_NAMES, retracted=True)["lse"].to_list()
    return {lse_key(name): name for name in reversed(names)}


def lse_named(text: str, snapshot: Snapshot) -> str | None:
    """The LSE as it is stored, if any file has named it."""
    return stored_lses(snapshot).get(lse_key(text))


def narrowed(rows: pl.DataFrame, snapshot: Snapshot, lse: str | None, zone: str | None) -> pl.DataFrame:
    """The rows of one LSE and zone, however they are spelled."""
    if zone:
        rows = rows.filter(pl.col("zone") == zone_named(zone, snapshot.settings))
    return rows.filter(pl.col("lse") == (lse_named(lse, snapshot) or lse)) if lse else rows
