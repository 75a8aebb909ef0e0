"""What a stage is: the tables and days it reads, the tables it gives, and a pure function between them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Protocol

import polars as pl

from market.calendar import shift
from market.settings import Settings
from warehouse.schema import RULE_VERSION, Table


@dataclass(frozen=True)
class Input:
    table: Table
    # The first and last day read, counted from the day being computed.
    window: tuple[int, int] = (0, 0)
    # A day is computed only where some driving input has rows.
    drives: bool = False
    # For rows with no day: what in them bears on one day, so that other changes leave the day fresh.
    bearing: Callable[[pl.DataFrame, date], pl.DataFrame] | None = None
    # Where this table has the day, it is read instead: the record outranks later results.
    pinned_by: Table | None = None
    # Also read retracted files, marked `is_retracted`.
    with_retracted: bool = False
    # False for a copy of the stage's own result, whose arrival changes nothing.
    makes_stale: bool = True
    # For the stage that checks an input table: every row, the replaced and the failed ones too.
    unchecked: bool = False

    def days_for(self, days: Iterable[date]) -> list[date]:
        first, last = self.window
        return sorted({shift(day, offset) for day in days for offset in range(first, last + 1)})


def in_force(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """The rows whose `start_day` and `end_day` cover the day."""
    return rows.filter(pl.col("start_day") <= day, pl.col("end_day").fill_null(day) >= day)


class Source(Protocol):
    @property
    def settings(self) -> Settings: ...

    def rows(self, wanted: Input, days: Sequence[date]) -> pl.DataFrame: ...


class Inputs:
    """What one computation may read: its stage's declared inputs, over their windows, and nothing else."""

    def __init__(self, stage: "Stage", source: Source, days: Sequence[date], as_of: datetime) -> None:
        self.days = sorted(days)
        self.settings = source.settings
        self.as_of = as_of
        self._source = source
        self._declared = {wanted.table: wanted for wanted in stage.inputs(source.settings)}
        self._read: dict[Table, pl.DataFrame] = {}

    def __getitem__(self, table: Table) -> pl.DataFrame:
        """An input table comes with `file_id`, less the rows that `Table.replaces` retires."""
        if table not in self._read:
            wanted = self._declared[table]
            self._read[table] = self._source.rows(wanted, wanted.days_for(self.days))
        return self._read[table]


@dataclass(frozen=True)
class Outcome:
    tables: Mapping[Table, pl.DataFrame]
    # For days on which something has yet to happen: the instant that it falls due.
    valid_until: Mapping[date, datetime] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Stage:
    """A day's rows must not depend on which other days are computed with it."""

    name: str
    description: str
    # Raise it with any change that can alter a result: stored days then go stale, and `verify` says why.
    version: str
    inputs: Callable[[Settings], tuple[Input, ...]]
    outputs: tuple[Table, ...]
    rule: Callable[[Inputs], Outcome]
    # The files under sql/ that the rule runs, for links from Dagster's UI.
    sql_files: tuple[str, ...] = ()
    # Set on a stage that computes nothing and only has this input table checked.
    inspects: Table | None = None

    def compute(self, inputs: Inputs) -> Outcome:
        """The rule's tables, as declared. Rows of a day come in the order that the rule gave them."""
        outcome = self.rule(inputs)
        version = pl.lit(self.version).alias(RULE_VERSION.name)
        tables = {table: table.conform(outcome.tables[table].with_columns(version)) for table in self.outputs}
        return Outcome(tables, outcome.valid_until)


def inspection(table: Table, description: str) -> Stage:
    """The stage that checks an input table day by day. What fails is hidden from the stages after it."""
    wanted = (Input(table, drives=True, unchecked=True),)
    return Stage(table.name, description, "1", lambda _: wanted, (), lambda _: Outcome({}), inspects=table)
