"""A kind of input: the fields that its table's declaration calls for, and how its rows are filled."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from intake.cells import Cells
from intake.faults import Problems
from intake.headers import COMMON_ALIASES, LATER_ALIASES, PLAIN_VOLUMES
from intake.hours import HOUR_FIELDS, QUALIFIERS, STAMPS
from intake.names import squashed
from market.units import LARGEST_BID_KW
from warehouse.schema import Column, Table, Type

MISSING_HOUR = "a missing hour, never zero"


@dataclass(frozen=True, eq=False)
class Kind:
    """Reads any table from its declaration. Subclasses handle the oddities of PJM's feeds."""

    table: Table
    # More headings for a field, separated by spaces. A field that is not a column is read by the subclass.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Columns that the subclass fills where the file does not.
    derived: tuple[str, ...] = ()
    # If set, a row with a blank volume or price is dropped, and the warning says that it was taken as this.
    blank_means: str = ""

    @property
    def name(self) -> str:
        return self.table.kind or ""

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that are read from one cell each, which leaves out the hour and the line."""
        skipped = ("line", *(HOUR_FIELDS if self.has_hours else ()))
        return [column for column in self.table.columns if column.name not in skipped]

    @cached_property
    def is_hourly(self) -> bool:
        return "datetime_beginning_utc" in self.table.names

    @cached_property
    def has_hours(self) -> bool:
        return self.is_hourly or {"operating_day", "hour_ending"} <= set(self.table.names)

    @cached_property
    def measure(self) -> Column | None:
        """The one volume, or else the one price, that every row must have."""
        for measured in (Type.KW, Type.MICROS):
            if found := [c for c in self.columns if c.type is measured and _is_required(c)]:
                return found[0] if len(found) == 1 else None
        return None

    @cached_property
    def volumes(self) -> list[Column]:
        return [column for column in self.columns if column.type is Type.KW]

    @property
    def is_measured(self) -> bool:
        """Whether its rows are readings, which may be shorter than an hour, or absent."""
        return self.blank_means == MISSING_HOUR

    @property
    def adds_up(self) -> bool:
        """Whether two rows for one hour can be parts of a whole."""
        return self.is_hourly and bool(self.volumes)

    @cached_property
    def fields(self) -> dict[str, str]:
        """The field that each squashed heading means."""
        names = [*dict.fromkeys(self.first_fields.values()), *QUALIFIERS * self.has_hours]
        types = {column.type for column in self.columns}
        names += ["unit"] * (Type.KW in types) + ["price_unit"] * (Type.MICROS in types)
        names += ["time_zone"] * (Type.TIME in types)
        later = {alias: name for name in names for alias in (name, *LATER_ALIASES.get(name, "").split())}
        if not self.is_hourly:
            # The day on which a curve starts is not the one day that it updates.
            later = {
                alias: name for alias, name in later.items() if name not in ("operating_day", "last_day")
            }
        if self.measure and self.measure.type is Type.KW:
            later |= dict.fromkeys(("volume_mw", "quantity_mw", "value_mw"), self.measure.public_name)
        return {squashed(alias): name for alias, name in later.items()} | self.first_fields

    @cached_property
    def first_fields(self) -> dict[str, str]:
        """Those of `fields` that version 1 knew. A field's own name outranks another's alias."""
        names = [
            *(HOUR_FIELDS if self.has_hours else ()),
            *(c.public_name for c in self.columns),
            *self.aliases,
        ]
        times = [column.name for column in self.columns if column.type is Type.TIME]
        names += [f"{name}_utc" for name in times]
        aliases = {f"{name}_ept": name for name in times}
        if self.measure and self.measure.type is Type.KW:
            volume = self.measure.public_name
            aliases |= dict.fromkeys((*PLAIN_VOLUMES, f"{volume}h", volume.removesuffix("_mw")), volume)
        for name in names:
            others = f"{COMMON_ALIASES.get(name, '')} {self.aliases.get(name, '')}"
            aliases |= dict.fromkeys(others.split(), name)
        return {squashed(alias): name for alias, name in (aliases | {name: name for name in names}).items()}

    def missing(self, given: Collection[str]) -> list[str]:
        """The fields that a file with these still needs."""
        known = {name.removesuffix("_utc") for name in given} | set(self.derived)
        if known & {"zone", "location"} and {"zone", "location"} <= set(self.table.names):
            known |= {"zone", "location"}
        needed = [c.public_name for c in self.columns if _is_required(c) and c.public_name not in known]
        if not self.has_hours or not set(STAMPS).isdisjoint(given):
            return needed
        if self.is_hourly:
            return needed if {"operating_day", "hour_ending"} <= known else ["hour", *needed]
        time_columns = (self.table["operating_day"], self.table["hour_ending"])
        return [c.name for c in time_columns if _is_required(c) and c.name not in known] + needed

    def is_suggested_by(self, headings: Collection[str]) -> bool:
        """Whether a file with these squashed headings may be taken for this kind without being told."""
        return True

    def rows(self, cells: Cells) -> pl.DataFrame:
        """Convert a batch to stored names and units. Unreadable cells are reported and become null."""
        rows = cells.read(self.columns, self.derived, self.measure if self.blank_means else None)
        if {"zone", "location"} <= set(self.table.names):
            rows = cells.located(rows)
        if {"start_day", "end_day"} <= set(self.table.names):
            cells.problems.fault_rows(
                rows.filter(pl.col("end_day") < pl.col("start_day")),
                "end_day {end_day} is before start_day {start_day}",
                "Correct one of them.",
            )
        return rows

    def series_key(self, given: Collection[str]) -> list[str]:
        """The key columns other than the hour, which identify one hourly series."""
        return [name for name in self.table.key if name not in HOUR_FIELDS]

    def with_parts_named(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A day's rows, where one row shows that another is only a part. By default none does."""
        return rows

    def settled(self, rows: pl.DataFrame, given: Collection[str], problems: Problems) -> pl.DataFrame:
        """Apply any step that needs all of a day's rows at once. By default there is none."""
        return rows


def details(rows: pl.DataFrame) -> list[str]:
    """The columns that tell an hour's rows apart until they are added up or averaged."""
    return [name for name in rows.columns if name in ("minute", "interval") or name.startswith("part_")]


def _is_required(column: Column) -> bool:
    return not column.nullable and column.default is None


def bid_volume(name: str, meaning: str) -> Column:
    return Column(name, Type.KW, meaning, minimum=0, maximum=LARGEST_BID_KW)
