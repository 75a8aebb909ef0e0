"""What the checks of the three stages share."""

from collections.abc import Callable

import polars as pl

from assets.declaration import Check, Evidence
from market.price_responsive.terms import (
    DAY,
    HOUR_START,
    MISSING_INPUTS,
)
from warehouse.schema import Table

WHO = [DAY, "zone", "registration"]
# For a check whose rows are the offenders themselves.
NEVER = pl.col(DAY).is_null()
HOURS = pl.col(HOUR_START).n_unique().cast(pl.Int64).alias("hours")


def _overdue(gaps: Table) -> Callable[[Evidence], pl.DataFrame]:
    return lambda evidence: evidence[gaps].filter(pl.col("due_at") <= evidence.inputs.as_of)


def inputs_loaded(gaps: Table) -> Check:
    return Check(
        "inputs_loaded",
        "warning",
        "Every input that an hour needs has been loaded, or is not yet due.",
        _overdue(gaps),
        NEVER,
        pl.format(
            f"{{}} has no figure for {{}} h: load {{}}{{}}. See the view {gaps.name}.",
            pl.coalesce("registration", "lse"),
            "hours",
            pl.col("missing").replace(MISSING_INPUTS),
            pl.format(" at {}", "location").fill_null(""),
        ),
    )
