"""Pricing points: those built in, and those loaded from `locations` files."""

import re
from collections import defaultdict
from functools import cached_property

import polars as pl

from intake.faults import CellError, nearest, quoted
from intake.names import find_zone
from market.zones import ZONES
from warehouse.schema import LINE, LOCATION, ZONE, Column, Table, Type
from warehouse.store import Snapshot

LOCATIONS = Table(
    "locations",
    "One row per pricing point loaded from a file",
    key=("location",),
    replaces=("location",),
    columns=(LOCATION, Column("location_name", Type.TEXT, "Its name", nullable=True), ZONE, LINE),
    kind="locations",
)


# Most load is bid at these. PJM's pnode feed leaves their zone blank.
_RESIDUAL_AGGREGATES = {
    "AECO": {"AECO": 116472927, "VINELAND": 1441662202},
    "AEP": {"AEPOHIO": 1269364670, "AEPKY": 1269364671, "AEPAPCO": 1269364672, "AEPIM": 1269364674},
    "APS": {"APS": 116472931},
    "ATSI": {"PENNPOWER": 126769999, "FEOHIO": 1258625176},
    "BGE": {"BGE": 116472933},
    "COMED": {"COMED": 116472935},
    "DAY": {"DAY": 116472937},
    "DEOK": {"DEOK": 1069452904},
    "DOM": {"DOM": 116472939},
    "DPL": {"DPL": 116472941, "DPLEASTON": 1304468347},
    "DUQ": {"DUQ": 116472943},
    "EKPC": {"EKPC": 1127872598},
    "JCPL": {"JCPL": 116472945},
    "METED": {"METED": 116472947},
    "OVEC": {"OVEC": 1709726615},
    "PECO": {"PECO": 116472949},
    "PENELEC": {"PENELEC": 116472951},
    "PEPCO": {"SMECO": 1288248099},
    "PPL": {"PPL": 116472953, "UGI": 116472955},
    "PSEG": {"PSEG": 116472957},
    "RECO": {"RECO": 116472959},
}
# Id, name and zone.
_BUILT_IN = [(str(zone.pnode), zone.name, zone.name) for zone in ZONES.values()] + [
    (str(pnode), f"{name}_RESID_AGG", zone)
    for zone, aggregates in _RESIDUAL_AGGREGATES.items()
    for name, pnode in aggregates.items()
]
BUILT_IN_ZONES = {pnode: zone for pnode, _, zone in _BUILT_IN}


def _plain(name: str) -> str:
    """The name in upper case, without the runs of spaces that PJM pads it with."""
    return " ".join(name.upper().split())


_BUILT_IN_IDS = {_plain(name): pnode for pnode, name, _ in _BUILT_IN}


def zone_location(zone: str) -> str:
    return str(ZONES[zone].pnode) if zone in ZONES else zone


def known_zones(locations: pl.DataFrame) -> pl.DataFrame:
    """Each pricing point's `known_zone`. A file loaded before the list of points may contradict it."""
    built_in = pl.DataFrame({"location": [str(zone.pnode) for zone in ZONES.values()], "zone": list(ZONES)})
    known = pl.concat([built_in, locations.select("location", "zone")]).unique("location", keep="first")
    return known.rename({"zone": "known_zone"})


class Pnodes:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def built_in_location(self, text: str) -> str | None:
        """The pnode id for a number, a zone or a built-in name; None for anything else."""
        # Spreadsheets add decimals or thousands separators to ids, and round long ones.
        if number := re.fullmatch(r"([0-9]+|[0-9]{1,3}(?:[,. ][0-9]{3})+)(?:[.,]0{1,2})?", text):
            return re.sub(r"\D", "", number[1]).lstrip("0") or "0"
        if re.fullmatch(r"\d[.,]\d+E\+?\d+", text, re.IGNORECASE):
            raise CellError(
                f"{quoted(text)} is a pnode id that a spreadsheet has rounded",
                "Format the column as a whole number and save the file again.",
            )
        zone = find_zone(text, self._snapshot.settings)
        return zone_location(zone) if zone else _BUILT_IN_IDS.get(_plain(text))

    def location(self, text: str) -> str:
        """The pnode id where one is known, or else the text as given."""
        if found := self.built_in_location(text):
            return found
        ids = sorted(self._loaded_ids.get(_plain(text), ()))
        if len(ids) > 1:
            raise CellError(f"{quoted(text)} names several pnodes: {', '.join(ids[:5])}", "Give the id.")
        return ids[0] if ids else text

    def zone(self, location: str) -> str | None:
        if location in self._snapshot.settings.extra_zones:
            return location
        return BUILT_IN_ZONES.get(location) or self._loaded_zones.get(location)

    def unknown(self, location: str) -> CellError:
        names = BUILT_IN_ZONES if location.isdigit() else (*_BUILT_IN_IDS, *self._loaded_ids)
        return CellError(
            f"unknown location {quoted(location)}",
            nearest(location, names) + "If it is right, load a locations file first, or add a zone column.",
        )

    @cached_property
    def _loaded(self) -> list[tuple[str, str | None, str]]:
        rows = LOCATIONS.newest(self._snapshot.read(LOCATIONS))
        return rows.select("location", "location_name", "zone").rows()

    @cached_property
    def _loaded_zones(self) -> dict[str, str]:
        return {location: zone for location, _, zone in self._loaded}

    @cached_property
    def _loaded_ids(self) -> dict[str, set[str]]:
        ids = defaultdict(set)
        for location, name, _ in self._loaded:
            ids[_plain(name or location)].add(location)
            if not location.isdigit():
                ids[_plain(location)].add(location)
        return ids
