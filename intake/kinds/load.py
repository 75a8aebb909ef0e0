"""LSE load, and zone load as PJM's metered and preliminary feeds give it."""

from collections.abc import Collection

import polars as pl

from intake.cells import Cells
from intake.faults import CellError, argument, quoted
from intake.kinds.kind import MISSING_HOUR, Kind
from intake.names import TOTAL, find_total, find_zone, is_total_name, squashed, zone_named, zone_of_area
from market.units import LARGEST_ZONE_KW
from market.zones import MID_ATLANTIC, SECOND_FORECAST_AREA, ZONES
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
_ESTIMATED = ("estimatedloadhourly", "instantaneousload")


class _Load(Kind):
    def rows(self, cells: Cells) -> pl.DataFrame:
        rows = super().rows(cells)
        if cells.has("is_verified"):
            is_verified = cells.flag("is_verified")
            said = pl.when(is_verified).then(pl.lit("verified")).when(~is_verified).then(pl.lit("unverified"))
            return rows.with_columns(standing=said.otherwise("standing"))
        is_preliminary = cells.mentions(*_PRELIMINARY, *() if cells.is_version_1 else _ESTIMATED)
        return rows.with_columns(standing=pl.lit("preliminary")) if is_preliminary else rows


class _ZoneLoad(_Load):
    def missing(self, given: Collection[str]) -> list[str]:
        return super().missing(given) + ["zone"] * {"zone", "load_area"}.isdisjoint(given)

    def rows(self, cells: Cells) -> pl.DataFrame:
        settings, is_preliminary = cells.settings, cells.mentions(*_PRELIMINARY)

        def place(line: int, zone: str | None, area: str | None) -> tuple[str, str | None, str | None]:
            area = cells.area_name(area).upper() if area else None
            zone = _zone_of(zone and cells.zone_name(zone), area, cells)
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

    def with_parts_named(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Beside UGI alone, PPL means the rest of that zone, as it does in PJM's forecasts."""
        area = pl.col("load_area")
        for zone, second in SECOND_FORECAST_AREA.items():
            if set(rows.filter(zone=zone)["load_area"].unique()) == {None, second}:
                (main,) = set(ZONES[zone].load_areas) - {second}
                rows = rows.with_columns(area.fill_null(pl.when(zone=zone).then(pl.lit(main))))
        return rows


def _zone_of(zone: str | None, area: str | None, cells: Cells) -> str:
    """The zone or total of a row, from its own zone, or else from its load area, or else from --zone."""
    settings, given = cells.settings, cells.options.zone
    if total := find_total(area or "") or find_total(zone or ""):
        if area and not find_total(area):
            raise CellError(f"{quoted(zone or '')} is a total, not the zone of {area}", "Name the zone.")
        return total
    implied = (zone_of_area(area) or find_zone(area, settings)) if area else None
    named = zone_named(zone, settings) if zone else None
    if named and implied and named != implied:
        raise CellError(f"load area {area} is in zone {implied}, not {named}", "Correct one of them.")
    if found := named or implied:
        return found
    # An unknown area may lie in another zone, or be a total of several, unless --where has picked it out.
    is_picked = any(squashed(condition).endswith(squashed(area or "")) for condition in cells.options.where)
    if given and (not area or is_picked or is_total_name(area) or cells.is_version_1):
        return zone_named(given, settings)
    if not area:
        raise CellError("the zone is blank", "Give the row a zone, or use --zone.")
    leave_out = argument(f"{cells.heading('load_area')}!={area}")
    raise CellError(
        f"the zone of load area {quoted(area)} is not known",
        f"If it is part of a zone, give its rows a zone column. If it is a total, add --where {leave_out}.",
    )


LSE_LOAD = _Load(RAW_LSE_LOAD, {"load_mw": _VOLUMES, "is_verified": ""}, blank_means=MISSING_HOUR)
ZONE_LOAD = _ZoneLoad(
    RAW_ZONE_LOAD,
    {"load_mw": f"{_VOLUMES} prelim_load_avg_hourly", "load_area": "area", "is_verified": ""},
    derived=("zone",),
    blank_means=MISSING_HOUR,
)
