"""What an asset is: its tables, what it reads, a pure function between them, and its checks.

The words are Dagster's, but nothing here imports it, so the commands that only compute stay quick.
"""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal, Protocol, TypeVar

import polars as pl

from market.settings import Settings
from warehouse.schema import RULE_VERSION, Table

Severity = Literal["error", "warning"]
T = TypeVar("T")


@dataclass(frozen=True)
class Dep:
    """A table that an asset reads."""

    table: Table
    # The first and last day read, counted from the day being computed.
    window: tuple[int, int] = (0, 0)
    # A day is computed only if some triggering table has rows for it.
    triggers: bool = False
    # For rows with no day: picks those that affect one day, so that other changes leave the day fresh.
    relevant: Callable[[pl.DataFrame, date], pl.DataFrame] | None = None
    # Read in place of `table` on the days that it has, as posted limits replace computed ones.
    pinned_by: Table | None = None
    # Read every revision of a result, not only the newest, each with its `revision`.
    every_revision: bool = False
    # Also read retracted files, marked `is_retracted`.
    with_retracted: bool = False
    # False for a copy of the asset's own result, whose arrival changes nothing.
    makes_stale: bool = True
    # For the asset that checks an input table: every row, the replaced and the failed ones too.
    unchecked: bool = False

    def days_for(self, days: Iterable[date]) -> list[date]:
        first, last = self.window
        numbers = set[int]().union(*(range(n + first, n + last + 1) for n in map(date.toordinal, days)))
        return list(map(date.fromordinal, sorted(numbers)))


class Source(Protocol):
    @property
    def settings(self) -> Settings: ...

    def rows(self, dep: Dep, days: Sequence[date]) -> pl.DataFrame: ...

    def files_with(self, option: str, file_ids: Iterable[int], kind: str | None = None) -> list[int]: ...


class Inputs:
    """What one computation may read: its asset's deps, over their windows, and nothing else."""

    def __init__(self, asset: "Asset", source: Source, days: Sequence[date], as_of: datetime) -> None:
        self.days = sorted(days)
        self.settings = source.settings
        self.as_of = as_of
        self._source = source
        self._deps = {dep.table: dep for dep in asset.deps(source.settings)}
        self._read: dict[Table, pl.DataFrame] = {}
        self._worked_out: dict[Callable[[Inputs], Any], Any] = {}

    def __getitem__(self, table: Table) -> pl.DataFrame:
        """An input table comes with `file_id`, and without the rows that a later file replaced."""
        if table not in self._read:
            dep = self._deps[table]
            self._read[table] = self._source.rows(dep, dep.days_for(self.days))
        return self._read[table]

    def files_with(self, option: str, file_ids: Iterable[int], kind: str | None = None) -> list[int]:
        """Those of the files, of one kind if given, that were loaded with an option such as `arrival`."""
        return self._source.files_with(option, file_ids, kind)

    def shared(self, work: Callable[["Inputs"], T]) -> T:
        """What `work` gives for these inputs, worked out once however many checks ask."""
        if work not in self._worked_out:
            self._worked_out[work] = work(self)
        found: T = self._worked_out[work]
        return found

    def with_results(self, computed: Mapping[Table, pl.DataFrame]) -> "Inputs":
        """What a check may read: these inputs, and the tables just computed from them."""
        both = copy.copy(self)
        both._read = {**self._read, **computed}
        both._worked_out = {}
        return both


@dataclass(frozen=True)
class Outcome:
    """What a rule returns when it fills several tables, or is waiting for something."""

    tables: Mapping[Table, pl.DataFrame]
    # For days on which something has yet to happen: the instant that it falls due.
    valid_until: Mapping[date, datetime] = field(default_factory=dict)


Rule = Callable[[Inputs], pl.DataFrame | Outcome]
# From the rows of the asset's first table, and all else that it read or computed, to the offending rows.
Offenders = Callable[[pl.DataFrame, Inputs], pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Check:
    """A function that returns the offending rows, each with its `operating_day` and usually its `zone`."""

    name: str
    severity: Severity
    # What is true when the check passes.
    description: str
    offenders: Offenders
    # What is wrong and what to do. An expression is evaluated on the first offending row.
    message: pl.Expr


@dataclass(frozen=True, eq=False)
class Asset:
    """A day's rows must not depend on which other days are computed with it."""

    name: str
    description: str
    tables: tuple[Table, ...]
    deps: Callable[[Settings], Sequence[Dep]]
    rule: Rule
    group_name: str
    # Raise it with any change that can alter a result: stored days then go stale, and `verify` says why.
    code_version: str
    # What each version after the first changed, for the docs and for `verify`.
    changes: Mapping[str, str] = field(default_factory=dict)
    # Further tables that Dagster shows under their own names, though they commit with the first.
    also_shown: tuple[Table, ...] = ()
    # Checks of keys, nulls and ranges come from the tables' declarations; these add to them.
    checks: list[Check] = field(default_factory=list)
    # False for an input whose absence would itself change results, as hiding a contract would reject a bid.
    # It is checked along with its readers, and an error fails the run but hides nothing from them.
    withholds: bool = True

    @property
    def is_raw(self) -> bool:
        """Whether its table is loaded from files, and only checked here."""
        return self.tables[0].kind is not None

    @property
    def shown_tables(self) -> dict[str, Table]:
        """Its asset keys in Dagster, each with its table."""
        return {table.name: table for table in (self.tables[0], *self.also_shown)}

    def compute(self, inputs: Inputs) -> Outcome:
        """The rule's tables, as declared. Rows of a day come in the order that the rule gave them."""
        if self.is_raw:
            return Outcome({})
        result = self.rule(inputs)
        outcome = result if isinstance(result, Outcome) else Outcome({self.tables[0]: result})
        version = pl.lit(self.code_version).alias(RULE_VERSION.name)
        tables = {table: table.conform(outcome.tables[table].with_columns(version)) for table in self.tables}
        return Outcome(tables, outcome.valid_until)

    def error(self, message: str | pl.Expr) -> Callable[[Offenders], Offenders]:
        """Adds a check that withholds each offending row's zone and day, and fails the run at its end."""
        return self._check("error", message)

    def warning(self, message: str | pl.Expr) -> Callable[[Offenders], Offenders]:
        """Adds a check that is reported and withholds nothing."""
        return self._check("warning", message)

    def _check(self, severity: Severity, message: str | pl.Expr) -> Callable[[Offenders], Offenders]:
        def add(offenders: Offenders) -> Offenders:
            text = pl.lit(message) if isinstance(message, str) else message
            self.checks.append(Check(offenders.__name__, severity, _summary(offenders), offenders, text))
            return offenders

        return add


def daily_asset(
    *tables: Table,
    deps: Sequence[Dep] | Callable[[Settings], Sequence[Dep]],
    group_name: str,
    code_version: str,
    changes: Mapping[str, str] | None = None,
    also_shown: tuple[Table, ...] = (),
) -> Callable[[Rule], Asset]:
    """Turns a rule into the asset that fills the tables. It takes the name of the first."""
    deps_under = deps if callable(deps) else lambda _: deps
    return lambda rule: Asset(
        tables[0].name,
        _summary(rule),
        tables,
        deps_under,
        rule,
        group_name,
        code_version,
        changes or {},
        also_shown,
    )


def raw_asset(table: Table, description: str, group_name: str = "inputs", *, withholds: bool = True) -> Asset:
    """The asset that checks an input table day by day."""
    deps = [Dep(table, triggers=True, unchecked=True)]
    return Asset(
        table.name,
        description,
        (table,),
        lambda _: deps,
        lambda inputs: inputs[table],
        group_name,
        "1",
        withholds=withholds,
    )


def _summary(function: Callable[..., object]) -> str:
    """The first paragraph of the docstring."""
    return " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
