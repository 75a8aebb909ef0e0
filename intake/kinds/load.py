"""LSE load, and zone load as PJM's metered and preliminary feeds give it."""

from collections.abc import Collection

import polars as pl

from intake.cells import Cells
from intake.faults import CellError, quoted
from intake.kinds.kind import MISSING_HOUR, Kind
from intake.names import TOTAL, find_total, find_zone, zone_named, zone_of_area
from market.settings import Settings
from market.units import LARGEST_ZONE_KW
from market.zones import MID_ATLANTIC, ZONES
from warehouse.schema import HOUR_START, LINE, LSE, OPERATING_DAY, ZONE, ZONE_OR_TOTAL, Column, Table, Type

# Load can be negative where generation behind the meter exceeds it.
_LOAD = Column("load_kw", Type.KW, "Average load over the hour", False, -LARGEST_ZONE_KW, LARGEST_ZONE_KW)

_STANDING = Column(
    "standing",
    Type.TEXT,
    "How settled the reading is; `metered` where the file does not say",
    choices=("preliminary", "unverified", "metered", "verified"),
    default="metered",
)

RAW_LSE_LOAD = Table(
    "raw_lse_load",
    "One row per file, LSE, zone and hour",
    key=("lse", "zone", "datetime_beginning_utc"),
    columns=(OPERATING_DAY, HOUR_START, LSE, ZONE, _LOAD, _STANDING, LINE),
    kind="lse_load",
)

RAW_ZONE_LOAD = Table(
    "raw_zone_load",
    "One row per file, zone, load area and hour",
    key=("zone", "load_area", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        ZONE_OR_TOTAL,
        Column("load_area", Type.TEXT, "Metered load area; null for a whole-zone figure", nullable=True),
        _LOAD,
        _STANDING,
        LINE,
    ),
    kind="zone_load",
)

_VOLUMES = "demand_mw demand_mwh metered_mw metered_load_mw"
_PRELIMINARY = ("prelimloadavghourly", "loadavghourly")


class _Load(Kind):
    def rows(self, cells: Cells) -> pl.DataFrame:
        rows = super().rows(cells)
        if cells.has("is_verified"):
            is_verified = cells.flag("is_verified")
            said = pl.when(is_verified).then(pl.lit("verified")).when(~is_verified).then(pl.lit("unverified"))
            return rows.with_columns(standing=said.otherwise("standing"))
        return rows.with_columns(standing=pl.lit("preliminary")) if cells.mentions(*_PRELIMINARY) else rows


class _ZoneLoad(_Load):
    def missing(self, given: Collection[str]) -> list[str]:
        return super().missing(given) + ["zone"] * {"zone", "load_area"}.isdisjoint(given)

    def rows(self, cells: Cells) -> pl.DataFrame:
        settings, is_preliminary = cells.settings, cells.mentions(*_PRELIMINARY)

        def place(line: int, zone: str | None, area: str | None) -> tuple[str, str | None, str | None]:
            area = area.upper() if area else None
            zone = _zone_of(zone, area, cells.options.zone, settings)
            if zone in (TOTAL, MID_ATLANTIC):
                return zone, None, None
            is_part = area in (ZONES[zone].load_areas if zone in ZONES else ()) and not is_preliminary
            if area and not is_part and find_zone(area, settings) == zone:
                return zone, None, cells.lse_spelling(area, line) if cells.options.areas_as_lses else None
            return zone, area, cells.lse_spelling(area or zone, line) if cells.options.areas_as_lses else None

        places = cells.mapped(
            ("zone", "load_area"), place, dict.fromkeys(("zone", "load_area", "lse"), pl.String())
        )
        # The RTO's total may exceed the largest zone load. Its rows are dropped, so it is not read.
        cells = cells.blanked("load_mw", places["zone"].eq_missing(TOTAL))
        return super().rows(cells.without("zone", "load_area")).with_columns(places)


def _zone_of(zone: str | None, area: str | None, given: str | None, settings: Settings) -> str:
    """The zone or total of a row, from its own zone, or else from its load area, or else from --zone."""
    if total := find_total(area or "") or find_total(zone or ""):
        if area and not find_total(area):
            raise CellError(f"{quoted(zone or '')} is a total, not the zone of {area}", "Name the zone.")
        return total
    implied = (zone_of_area(area) or find_zone(area, settings)) if area else None
    named = zone_named(zone, settings) if zone else None
    if named and implied and named != implied:
        raise CellError(f"load area {area} is in zone {implied}, not {named}", "Correct one of them.")
    if found := named or implied or (given and zone_named(given, settings)):
        return found
    cause = f"the zone of load area {quoted(area)} is not known" if area else "the zone is blank"
    raise CellError(cause, "Give the row a zone, or use --zone.")


LSE_LOAD = _Load(RAW_LSE_LOAD, {"load_mw": _VOLUMES, "is_verified": ""}, blank_means=MISSING_HOUR)
ZONE_LOAD = _ZoneLoad(
    RAW_ZONE_LOAD,
    {"load_mw": f"{_VOLUMES} prelim_load_avg_hourly", "load_area": "area", "is_verified": ""},
    derived=("zone",),
    blank_means=MISSING_HOUR,
)
