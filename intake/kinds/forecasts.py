"""PJM's seven-day forecast and its archive of forecasts."""

from collections.abc import Collection

import polars as pl

from intake.cells import Cells
from intake.faults import CellError, Problems
from intake.kinds.kind import MISSING_HOUR, Kind, details
from intake.names import TOTAL, find_total, find_zone, second_forecast_area, zone_named, zone_of_area
from market.calendar import hours_of
from market.units import LARGEST_ZONE_KW
from warehouse.schema import HOUR_START, LINE, OPERATING_DAY, ZONE_OR_TOTAL, Column, Table, Type

RAW_FORECASTS = Table(
    "raw_forecasts",
    "One row per file, forecast area, issue time and hour",
    key=("zone", "forecast_area", "issued_at", "datetime_beginning_utc"),
    replaces=("zone", "forecast_area", "issued_at", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        ZONE_OR_TOTAL,
        Column("forecast_area", Type.TEXT, "The zone's name again, or UGI for that part of PPL"),
        Column("issued_at", Type.TIME, "When PJM issued the forecast; null if unknown", nullable=True),
        Column("forecast_kw", Type.KW, "Forecast load", minimum=0, maximum=LARGEST_ZONE_KW),
        LINE,
    ),
    kind="forecast",
)

_MARKS = ("forecast", "evaluated", "publish", "issued")


class _Forecast(Kind):
    def missing(self, given: Collection[str]) -> list[str]:
        return super().missing(given) + ["zone"] * {"zone", "forecast_area"}.isdisjoint(given)

    def is_suggested_by(self, headings: Collection[str]) -> bool:
        return any(mark in heading for heading in headings for mark in _MARKS)

    def rows(self, cells: Cells) -> pl.DataFrame:
        def area_of(text: str) -> tuple[str | None, str]:
            text = cells.zone_name(text)
            if not find_zone(text, cells.settings) and (area := second_forecast_area(text)):
                return zone_of_area(area), area
            zone = find_total(text) or zone_named(text, cells.settings)
            return zone, zone

        def place(line: int, zone: str | None, area: str | None) -> tuple[str | None, str]:
            given = None if cells.has("zone") or cells.has("forecast_area") else cells.options.zone
            if not (text := area or zone or given):
                raise CellError("the forecast area is blank", "Fill it in.")
            if zone and area and area_of(zone)[0] != area_of(area)[0]:
                raise CellError(f"forecast area {area} is not in zone {zone}", "Correct one of them.")
            return area_of(text)

        fields = ("zone", "forecast_area")
        places = cells.mapped(fields, place, dict.fromkeys(fields, pl.String()))
        cells = cells.blanked("forecast_mw", places["zone"].eq_missing(TOTAL))
        return super().rows(cells.without(*fields)).with_columns(places)

    def settled(self, rows: pl.DataFrame, given: Collection[str], problems: Problems) -> pl.DataFrame:
        """Keep the higher forecast where a file pads the spring day to 24 rows with a second 01:00."""
        hours = hours_of(rows["operating_day"][0])
        if len(hours) != 23:
            return rows
        is_lower = (pl.col("datetime_beginning_utc") == hours[1]) & (
            pl.col("forecast_kw") < pl.col("forecast_kw").max().over(*self.table.key, *details(rows))
        )
        problems.warn_rows(
            rows.filter(is_lower),
            "01:00 is repeated on the spring clock change; the higher forecast was kept",
        )
        return rows.filter(~is_lower)


FORECAST = _Forecast(
    RAW_FORECASTS,
    {
        "forecast_mw": "forecast_load_mw load_forecast load_forecast_mw load_mw",
        "forecast_area": "area",
        "issued_at": (
            "evaluated_at_ept evaluated_at_datetime_ept evaluated_at publish_time publish_time_local"
        ),
        "issued_at_utc": "evaluated_at_utc evaluated_at_datetime_utc publish_time_utc",
    },
    derived=("zone", "forecast_area"),
    blank_means=MISSING_HOUR,
)
