"""Checks on the estimated deviations."""

import polars as pl

from assets.declaration import Check
from assets.price_responsive.shared import inputs_loaded
from warehouse.tables.price_responsive import (
    BOR_DEVIATIONS,
    BOR_GAPS,
)

_UNDER_CLEARED = pl.col("cleared_fixed_kw") + pl.col("cleared_price_sensitive_kw") - pl.col("load_kw")
_EXEMPT = pl.col("exempt_kw")
CHECKS = (
    Check(
        "deviation_adds_up",
        "error",
        "The deviation is the distance from load to cleared demand, and the sum of its exempt and net parts.",
        BOR_DEVIATIONS,
        (pl.col("deviation_kw") == _UNDER_CLEARED.abs())
        & (pl.col("deviation_kw") == _EXEMPT + pl.col("net_deviation_kw")),
        pl.format("The estimated deviation of {} does not add up.", "lse"),
    ),
    Check(
        "exemption_is_earned",
        "error",
        "Only an LSE with PRD is exempt, for load under what cleared, when real-time LMP is the higher.",
        BOR_DEVIATIONS,
        (_EXEMPT <= 0)
        | ((_EXEMPT <= _UNDER_CLEARED) & pl.col("has_prd") & pl.col("real_time_is_higher").fill_null(False))
        | _EXEMPT.is_null(),
        pl.format("{} has an exemption that it did not earn.", "lse"),
    ),
    inputs_loaded(BOR_GAPS),
)
