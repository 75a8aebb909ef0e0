"""A revision as its change from the one before, so that a live day is not stored anew for every bid."""

import polars as pl

from warehouse.schema import Table

# Where a row goes in; or, as -1 - position, where a row comes out. The rows are in the order to apply them.
POSITION = "_position"


def schema(table: Table) -> pl.Schema:
    return pl.Schema({**table.schema, POSITION: pl.Int64()})


def between(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame | None:
    """The rows that went and came. None where that would be no smaller, or could not be undone exactly."""
    before, after = old.hash_rows(), new.hash_rows()
    # The views tell rows apart by their values.
    if before.n_unique() < old.height or after.n_unique() < new.height:
        return None
    stayed, were_there = before.is_in(after.implode()), after.is_in(before.implode())
    went, came = (~stayed).arg_true().reverse().cast(pl.Int64), (~were_there).arg_true().cast(pl.Int64)
    if len(went) + len(came) >= new.height or not old.filter(stayed).equals(new.filter(were_there)):
        return None
    return pl.concat(
        [old[went].with_columns((-1 - went).alias(POSITION)), new[came].with_columns(came.alias(POSITION))]
    )


def applied(base: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """`changes` are the rows of one delta, or of several in their order."""
    order = list(range(base.height))
    for row, position in enumerate(changes[POSITION], base.height):
        if position < 0:
            del order[-1 - position]
        else:
            order.insert(position, row)
    return pl.concat([base, changes.drop(POSITION)], rechunk=True)[order]
