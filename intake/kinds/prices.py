"""PJM's price feeds, and its list of pricing points."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from intake.cells import Cells
from intake.faults import CellError
from intake.kinds.kind import MISSING_HOUR, Kind
from intake.names import find_zone, zone_named
from intake.pnodes import BUILT_IN_ZONES, LOCATIONS
from market.reasons import DAY_AHEAD, MARKETS, REAL_TIME
from warehouse.schema import HOUR_START, LINE, LOCATION, OPERATING_DAY, Column, Table, Type

RAW_PRICES = Table(
    "raw_prices",
    "One row per market, pricing point and hour",
    key=("market", "location", "datetime_beginning_utc"),
    replaces=("market", "location", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        Column("market", Type.TEXT, "Which market's price", choices=MARKETS),
        LOCATION,
        Column("lmp_micros", Type.MICROS, "Total locational marginal price, $/MWh"),
        LINE,
    ),
    kind="prices",
    view="prices",
)

_LMP_COLUMNS = {"total_lmp_da": DAY_AHEAD, "total_lmp_rt": REAL_TIME}
_PLACES = ("location", "location_name", "zone")


class _Prices(Kind):
    def missing(self, given: Collection[str]) -> list[str]:
        implied = ["market", "lmp"] * (not _LMP_COLUMNS.keys().isdisjoint(given))
        return super().missing([*given, *implied, *["location"] * any(name in given for name in _PLACES)])

    def rows(self, cells: Cells) -> pl.DataFrame:
        if cells.has("row_is_current"):
            is_current = cells.flag("row_is_current").fill_null(True)
            cells.problems.warn_rows(cells.filtered(~is_current).text, "Superseded prices were left out")
            cells = cells.filtered(is_current)
        # In PJM's feeds `zone` is where a pnode lies, so it names the pricing point only as a last resort.
        if place := next((name for name in _PLACES if cells.has(name)), None):
            cells = cells.renamed(place, "location")
        markets = [
            Kind.rows(
                self, replace(cells, text=cells.text.with_columns(market=pl.lit(market))).renamed(name, "lmp")
            )
            for name, market in _LMP_COLUMNS.items()
            if cells.has(name)
        ]
        return pl.concat(markets).sort("line", maintain_order=True) if markets else super().rows(cells)


class _Locations(Kind):
    def missing(self, given: Collection[str]) -> list[str]:
        return [name for name in ("location", "zone") if name not in given]

    def is_suggested_by(self, headings: Collection[str]) -> bool:
        """Rule out files with volumes, prices or hours, since most have a location and a zone too."""
        return not any(mark in heading for heading in headings for mark in ("mw", "lmp", "price", "hour"))

    def rows(self, cells: Cells) -> pl.DataFrame:
        is_feed = cells.mentions("pnodetype", "pnodesubtype", "effectivedate")

        def place(line: int, text: str | None, zone: str | None) -> tuple[str, str | None]:
            if not text:
                raise CellError("the location is blank", "Fill it in.", cells.heading("location"))
            location = cells.pnodes.built_in_location(text) or text
            built_in = BUILT_IN_ZONES.get(location)
            zone = zone if cells.has("zone") else cells.options.zone
            if is_feed or not zone:
                return location, built_in or find_zone(zone or "", cells.settings)
            zone = zone_named(zone, cells.settings)
            if built_in and zone != built_in:
                raise CellError(f"location {text} is in zone {built_in}, not {zone}", "Correct one of them.")
            return location, zone

        places = cells.mapped(("location", "zone"), place, dict.fromkeys(("location", "zone"), pl.String()))
        rows = cells.read([self.table["location_name"]]).with_columns(places)
        cells.problems.warn_rows(
            rows.filter(pl.col("zone").is_null()),
            "Pricing points in no PJM zone, such as hubs and interfaces, were left out",
        )
        return rows.drop_nulls("zone")


PRICES = _Prices(
    RAW_PRICES,
    {
        "lmp": "total_lmp price",
        "location_name": "pnode_name",
        "zone": "",
        "row_is_current": "",
        **dict.fromkeys(_LMP_COLUMNS, ""),
    },
    blank_means=MISSING_HOUR,
)
LOCATION_LIST = _Locations(LOCATIONS, {"location_name": "pnode_name name"})
