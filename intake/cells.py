"""A batch of a file's rows as text under field names, and its conversion to declared columns."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from intake import values
from intake.amounts import amounts
from intake.dates import Dates
from intake.distinct import map_distinct
from intake.faults import CellError, Problems, quoted
from intake.names import TOTAL, find_zone, lse_key, respelled, says_total, squashed, zone_named
from intake.numbers import PLACES, Numbers
from intake.options import ReadOptions
from intake.pnodes import Pnodes, zone_location
from intake.time_zones import TimeZones
from intake.totals import NAME_COLUMNS, may_be_total
from intake.units import Units
from market.settings import Settings
from warehouse.schema import Column, Type

# The apostrophe that stops a spreadsheet from running text as a formula. It is stripped on reading.
_FORMULA_GUARD = re.compile(r"^'(?=\s*[=+\-@]|[\t\r\n])")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC|ERROR)!|#+)")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
# Columns that rows are joined on, where an invisible character would split one name into two.
MATCHED_BY = ("csp", "resource", "registration", "provider", "customer", "submission_id", "contract_id")


@dataclass(frozen=True)
class Cells:
    """One batch of a file's rows, in `text`. The other fields are the same for every batch of the file."""

    text: pl.DataFrame
    # The file's own heading for each field, and all of its headings.
    headings: dict[str, str]
    header: Sequence[str]
    options: ReadOptions
    settings: Settings
    problems: Problems
    dates: Dates
    numbers: Numbers
    pnodes: Pnodes
    # The stored spelling of each LSE by key, and the first line of each LSE that is new in this file.
    lses: Callable[[], dict[str, str]]
    new_lses: dict[str, int]
    # The fields in which some name may stand for a total.
    totalled: set[str]
    is_version_1: bool
    units: Units
    time_zones: TimeZones
    # The file's own headings, and the position of each field.
    written: Sequence[str]
    positions: dict[str, int]
    # Whether rows will be added up, so that numbers also need their finer places and their unit.
    is_fine: bool
    # Whether "n/a" in place of a volume or price is a missing hour.
    is_measured: bool

    def has(self, field: str) -> bool:
        return field in self.text.columns

    def heading(self, field: str) -> str | None:
        return self.headings.get(field)

    def renamed_heading(self, field: str) -> str:
        return self.header[self.positions[field]]

    def mentions(self, *beginnings: str) -> bool:
        return any(squashed(heading).startswith(beginnings) for heading in self.header)

    def without(self, *fields: str) -> "Cells":
        return replace(self, text=self.text.drop(fields, strict=False))

    def renamed(self, field: str, new: str) -> "Cells":
        headings = self.headings | {new: self.headings[field]}
        positions = self.positions | {new: self.positions[field]}
        text = self.text.with_columns(pl.col(field).alias(new))
        return replace(self, text=text, headings=headings, positions=positions)

    def area_name(self, text: str) -> str:
        return text if self.is_version_1 or find_zone(text, self.settings) else respelled(text)

    def zone_name(self, text: str) -> str:
        """The usual spelling of what stands in place of a zone, which may be a total."""
        return TOTAL if says_total(text) and not find_zone(text, self.settings) else self.area_name(text)

    def filtered(self, kept: pl.Series) -> "Cells":
        return replace(self, text=self.text.filter(kept))

    def blanked(self, field: str, is_moot: pl.Series) -> "Cells":
        return replace(self, text=self.text.with_columns(self.text[field].set(is_moot, None)))

    def column(self, field: str) -> pl.Series:
        return (
            self.text[field] if self.has(field) else pl.Series(field, dtype=pl.String).clear(len(self.text))
        )

    def is_blank(self, field: str) -> pl.Series:
        text = self.column(field)
        if text.null_count() == len(text):
            return text.is_null()
        return text.str.strip_chars().str.to_lowercase().is_in(["", *values.NOTHING]).fill_null(True)

    def mapped(
        self, fields: Sequence[str], convert: Callable[..., Sequence[Any]], schema: dict[str, pl.DataType]
    ) -> pl.DataFrame:
        """Apply `convert(line, *texts)` to each row. Texts are trimmed, and None if blank or absent."""
        present = [field for field in fields if self.has(field)] or [fields[0]]

        named = [field for field in present if field in NAME_COLUMNS]

        def trimmed(line: int, *texts: str | None) -> Sequence[Any]:
            given = dict(zip(present, map(_trimmed, texts), strict=True))
            for field in named:
                if may_be_total(given[field] or ""):
                    self.totalled.add(field)
            return convert(line, *map(given.get, fields))

        label = " and ".join(self.headings[field] for field in present if field in self.headings)
        columns = [self.column(field) for field in present]
        return map_distinct(columns, self.text["line"], trimmed, schema, self.problems, label or None)

    def flag(self, field: str) -> pl.Series:
        return self._converted(Column(field, Type.BOOLEAN, "", nullable=True), is_optional=True).to_series()

    def read(
        self, columns: Sequence[Column], derived: Collection[str] = (), droppable: Column | None = None
    ) -> pl.DataFrame:
        """Convert the columns. `line` is kept, as are converted columns, which start with an underscore."""
        names = {column.name for column in columns}
        optional = {*derived, *(("zone", "location") if {"zone", "location"} <= names else ())}
        optional |= {droppable.name} if droppable else set()
        converted = {
            series.name: series
            for column in columns
            for series in (amounts if column.type in PLACES else Cells._converted)(
                self, column, is_optional=column.name in optional
            )
        }
        return self.text.select("line", "^_.*$").with_columns(**converted)

    def located(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Fill in a missing zone or location from the other, and report rows where they disagree."""

        def place(line: int, zone: str | None, location: str | None) -> tuple[str | None, str | None]:
            known = self.pnodes.zone(location) if location else None
            if zone and known and zone != known:
                raise CellError(f"location {location} is in zone {known}, not {zone}", "Correct one of them.")
            if found := zone or known:
                return found, location or zone_location(found)
            if location and says_total(location):
                return TOTAL, location
            if location:
                raise self.pnodes.unknown(location)
            return None, None

        label = self.heading("location") or self.heading("zone")
        schema: dict[str, pl.DataType] = dict.fromkeys(("zone", "location"), pl.String())
        places = [rows["zone"], rows["location"]]
        if all(given.has_nulls() for given in places):
            # A cell that is null because it was unreadable has already been reported.
            is_blank = [(self.column(name).str.strip_chars() == "").fill_null(True) for name in schema]
            unplaced = rows.filter(*is_blank, *(given.is_null() for given in places))
            self.problems.fault_rows(unplaced, "there is no zone or location", "Give one of them.", label)
        return rows.with_columns(map_distinct(places, rows["line"], place, schema, self.problems, label))

    def lse_spelling(self, text: str, line: int) -> str:
        if lse_key(_require_visible(text)) not in self.lses():
            self.lses()[lse_key(text)] = text
            self.new_lses[text] = line
        return self.lses()[lse_key(text)]

    def _converted(self, column: Column, *, is_optional: bool) -> pl.DataFrame:
        field = column.public_name
        may_be_blank = column.nullable or column.default is not None
        given = (
            getattr(self.options, field) if field in self.options.filled() and not self.has(field) else None
        )
        if field == "location" and not self.has(field) and not is_optional:
            given = self.options.zone

        def convert(line: int, text: str | None, text_utc: str | None, zone: str | None = None) -> tuple[Any]:
            text = text or (given or "").strip()
            if may_be_blank and column.type.dtype != pl.String and text.lower() in values.NOTHING:
                text = ""
            if text or text_utc:
                return (self._value(column, text, text_utc or "", zone, line),)
            if may_be_blank or is_optional:
                return (column.default,)
            raise CellError("the cell is blank", f"Give every row its {field}.")

        fields = (field, f"{field}_utc", *["time_zone"] * (column.type is Type.TIME and self.has(field)))
        return self.mapped(fields, convert, {column.name: column.type.dtype})

    def _value(self, column: Column, text: str, text_utc: str, zone: str | None, line: int) -> Any:
        match column.type:
            case Type.LSE:
                return self.lse_spelling(text, line)
            case Type.ZONE:
                is_total = says_total(text) and self.zone_name(text) == TOTAL
                return TOTAL if is_total else zone_named(self.area_name(text), self.settings)
            case Type.LOCATION:
                return self.pnodes.location(text)
            case Type.DAY:
                return values.day(text, column, self.dates)
            case Type.TIME | Type.HOUR:
                if not any(mark in text + text_utc for mark in ":.,") and " " not in text + text_utc:
                    self.problems.warn(f"A {column.name} with no time of day was read as midnight", line)
                return values.instant(
                    text, text_utc, self.dates, lambda: self.time_zones.of(column.name, zone)
                )
            case Type.BOOLEAN:
                return values.flag(text)
            case Type.INTEGER:
                return values.whole_number(text, column)
        if column.choices:
            return values.choice(text, column)
        if column.name in MATCHED_BY and _ROUNDED.fullmatch(text):
            raise CellError(
                f"{quoted(text)} is a long number that a spreadsheet has rounded",
                "Format the column as text, and enter it again.",
            )
        return _require_visible(text) if column.name in MATCHED_BY else text


def _trimmed(text: str | None) -> str | None:
    if not text:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
    text = _FORMULA_GUARD.sub("", text.strip()).strip()
    if text.startswith('="') and text.count('"') == 2 and text.endswith('"'):
        # How exports keep a spreadsheet from dropping leading zeros.
        text = text[2:-1].strip()
    if text.startswith("#") and _SPREADSHEET_ERROR.fullmatch(text):
        raise CellError(f"the cell holds the spreadsheet error {text}", "Fix its formula.")
    return text or None


def _require_visible(name: str) -> str:
    if not name.isprintable():
        raise CellError(f"the name {quoted(name)} holds a character that cannot be seen", "Remove it.")
    return name
