"""How a stage is declared to Dagster, beside the checks that its rows must pass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

from warehouse.schema import Table
from warehouse.stages.stage import Inputs, Stage


class Evidence:
    """What a check may look at: the tables that the stage just computed, and those that it read."""

    def __init__(self, inputs: Inputs, computed: Mapping[Table, pl.DataFrame]) -> None:
        self.inputs = inputs
        self.days = inputs.days
        self.settings = inputs.settings
        self._computed = computed

    def __getitem__(self, table: Table) -> pl.DataFrame:
        return self._computed[table] if table in self._computed else self.inputs[table]


@dataclass(frozen=True, eq=False)
class Check:
    """An error withholds the offending row's zone and day, and fails the run at its end."""

    name: str
    severity: Literal["error", "warning"]
    # What is true when the check passes.
    description: str
    # The rows to judge, which have `operating_day` and `zone`.
    rows: Table | Callable[[Evidence], pl.DataFrame]
    # True on each good row. A null passes.
    holds: pl.Expr
    # One sentence on what is wrong and what to do; an expression is worked out on the first offending row.
    message: str | pl.Expr


def flag_check(flag: str, table: Table, description: str, message: str | pl.Expr) -> Check:
    """A warning on each row whose `flags` has the flag."""
    return Check(
        flag, "warning", description, table, ~pl.col("flags").str.contains(flag, literal=True), message
    )


@dataclass(frozen=True, eq=False)
class Asset:
    """Checks of keys, nulls and ranges come from the stage's table declarations; `checks` adds to them."""

    stage: Stage
    group: str
    checks: tuple[Check, ...] = ()
