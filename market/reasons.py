"""The reason for a rejection, and the other names that the rules for bids, DR and PRD share."""

from typing import NamedTuple

import polars as pl

DAY_AHEAD, REAL_TIME = "day_ahead", "real_time"
MARKETS = (DAY_AHEAD, REAL_TIME)
HOUR_KEY = "datetime_beginning_utc"
IS_ACCEPTED = pl.col("status") == "accepted"


class Reason(NamedTuple):
    meaning: str
    citation: str
