"""How a table is declared. Its storage, intake, checks, views and data dictionary all derive from this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import polars as pl

from market.calendar import INSTANT
from market.units import public_name


class Type(Enum):
    """What a column holds: its description, its stored type and its type in a view."""

    TEXT = ("text", pl.String(), "VARCHAR")
    LSE = ("LSE name", pl.String(), "VARCHAR")
    ZONE = ("zone's LMP name", pl.String(), "VARCHAR")
    LOCATION = ("pnode id, or the name of a location that has none", pl.String(), "VARCHAR")
    TEXT_LIST = ("list of text", pl.List(pl.String), "VARCHAR[]")
    DAY = ("date", pl.Date(), "DATE")
    DAY_LIST = ("list of dates", pl.List(pl.Date), "DATE[]")
    HOUR = ("start of an hour, UTC", INSTANT, "TIMESTAMPTZ")
    TIME = ("instant, UTC", INSTANT, "TIMESTAMPTZ")
    KW = ("MW, to 0.001", pl.Int64(), "DECIMAL(18, 3)")
    MICROS = ("number, to 0.000001", pl.Int64(), "DECIMAL(18, 6)")
    INTEGER = ("whole number", pl.Int64(), "BIGINT")
    INTEGER_LIST = ("list of whole numbers", pl.List(pl.Int64), "BIGINT[]")
    BOOLEAN = ("true or false", pl.Boolean(), "BOOLEAN")
    RATIO = ("approximate ratio, for reading only", pl.Float64(), "DOUBLE")

    def __init__(self, label: str, dtype: pl.DataType, view_type: str) -> None:
        self.label = label
        self.dtype = dtype
        self.view_type = view_type


class Bound(NamedTuple):
    """One side of a column's range, or its choices, under the name that Great Expectations gives it."""

    name: str
    value: int | tuple[str, ...]
    holds: pl.Expr


@dataclass(frozen=True)
class Column:
    """Stored names carry the stored unit (`load_kw`, `price_micros`); people see `load_mw` and `price`."""

    name: str
    type: Type
    meaning: str
    nullable: bool = False
    # Inclusive, in the stored unit.
    minimum: int | None = None
    maximum: int | None = None
    choices: tuple[str, ...] = ()
    # What intake stores for a blank cell or an absent column.
    default: str | int | bool | None = None
    # Column lineage, as stored "table.column" names.
    sources: tuple[str, ...] = ()

    @property
    def public_name(self) -> str:
        return public_name(self.name)

    def of(self, *sources: str) -> "Column":
        return replace(self, sources=sources)

    def optional(self, meaning: str | None = None) -> "Column":
        return replace(self, nullable=True, meaning=meaning or self.meaning)

    def meant(self, meaning: str) -> "Column":
        return replace(self, meaning=meaning)

    def bounds(self) -> Iterator[Bound]:
        value = pl.col(self.name)
        if self.minimum is not None:
            yield Bound("min_value", self.minimum, value >= self.minimum)
        if self.maximum is not None:
            yield Bound("max_value", self.maximum, value <= self.maximum)
        if self.choices:
            yield Bound("value_set", self.choices, value.is_in(self.choices))

    def is_in_range(self) -> pl.Expr:
        """True too where the value is null."""
        return pl.all_horizontal(True, *(bound.holds for bound in self.bounds())).fill_null(True)


@dataclass(frozen=True, eq=False)
class Table:
    """A table with an `operating_day` column is stored by day; rows with a null day serve every day."""

    name: str
    grain: str
    # Unique among a result's rows, or among the rows of one input file.
    key: Sequence[str]
    columns: tuple[Column, ...] = field(repr=False)
    # Set on input tables: the `--kind` that fills it. Their last column is `line`.
    kind: str | None = None
    # Input tables: a later file replaces the rows that agree in these columns. Empty keeps every row.
    replaces: tuple[str, ...] = ()
    # The view of the newest rows. By default it has the table's name; None leaves that to a `View`.
    view: str | None = ""
    # Results that gain a revision with every submission: each is stored as its change from the one before.
    stores_deltas: bool = False

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in (FILE_ID, *self.columns)}[name]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.type.dtype for column in self.columns})

    @cached_property
    def is_daily(self) -> bool:
        return "operating_day" in self.names

    def empty(self) -> pl.DataFrame:
        return self._no_rows.clone()

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The declared columns alone, in their order and types."""
        if rows.schema == self.schema:
            return rows
        return rows.select(pl.col(name).cast(dtype) for name, dtype in self.schema.items())

    def is_valid(self) -> pl.Expr:
        """Whether a row has every value that it needs, each in its range."""
        required = (pl.col(column.name).is_not_null() for column in self.columns if not column.nullable)
        return pl.all_horizontal(*required, *(column.is_in_range() for column in self.columns))

    def carried(self, *names: str) -> tuple[Column, ...]:
        """Columns (all, if none is named) for a table that copies them from this one."""
        return tuple(self[name].of(f"{self.name}.{name}") for name in names or self.names)

    def newest(self, rows: pl.DataFrame) -> pl.DataFrame:
        """An input's rows without those that a later file replaced."""
        if not self.replaces:
            return rows
        return rows.filter(pl.col("file_id") == pl.col("file_id").max().over(self.replaces))


@dataclass(frozen=True, eq=False)
class View:
    """A view written by hand in `sql/views/<name>.sql`, in stored names and units."""

    name: str
    grain: str
    columns: tuple[Column, ...] = field(repr=False)


def nullable(name: str, type: Type, meaning: str) -> Column:
    return Column(name, type, meaning, nullable=True)


def has_flag(flag: str) -> pl.Expr:
    return pl.col(FLAGS.name).str.contains(flag, literal=True)


# One LSE in one zone on one day: the grain of limits, and of the bids that stand.
PAIR = ["operating_day", "lse", "zone"]

OPERATING_DAY = Column("operating_day", Type.DAY, "Operating Day, midnight to midnight Eastern")
HOUR_START = Column("datetime_beginning_utc", Type.HOUR, "Start of the hour")
LSE = Column("lse", Type.LSE, "Load Serving Entity")
ZONE = Column("zone", Type.ZONE, "Transmission zone")
ZONE_OR_TOTAL = ZONE.meant("Transmission zone, or MIDATL for the Mid-Atlantic total")
LOCATION = Column("location", Type.LOCATION, "Pricing point")
START_DAY = Column("start_day", Type.DAY, "First day in force")
END_DAY = Column("end_day", Type.DAY, "Last day in force; null if open-ended", nullable=True)
FLAGS = Column("flags", Type.TEXT, "What a person should know about the figure, comma-separated")
LINE = Column("line", Type.INTEGER, "Line (or spreadsheet row, or record) in the source file", minimum=1)
# Not stored with input rows: the store adds it as they are read.
FILE_ID = Column("file_id", Type.INTEGER, "The source file, as listed in `files`")
RULE_VERSION = Column("rule_version", Type.TEXT, "Version of the rule that computed the row")
