"""What an evidence file holds. Rows are in stored names and units, so MW are whole kW."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import msgspec
import polars as pl
from msgspec import Struct

from assets.daily_load_shares import ZONE_DAYS, ZONE_HOURS
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from intake.kinds.bids import RAW_BIDS
from intake.kinds.forecasts import RAW_FORECASTS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from intake.pnodes import LOCATIONS
from warehouse.schema import PAIR, Table

Row = dict[str, Any]

# Stands for all other LSEs, or all other zones, where it matters only that there are some.
OTHERS = "(others)"
# Only these columns ever leave the warehouse.
SHOWN: dict[Table, Sequence[str]] = {
    RAW_LSE_LOAD: (*RAW_LSE_LOAD.names, "file_id"),
    RAW_ZONE_LOAD: (*RAW_ZONE_LOAD.names, "file_id"),
    ZONE_HOURS: ("operating_day", "datetime_beginning_utc", "zone", "basis", "load_kw", "is_suspect"),
    ZONE_DAYS: ("operating_day", "zone", "basis", "is_available"),
    RAW_FORECASTS: (*RAW_FORECASTS.names, "file_id"),
    CONTRACTS: ("lse", "zone", "start_day", "end_day", "line", "file_id"),
    EXCEPTIONS: (
        *PAIR,
        "request_id",
        "requested_kw",
        "status",
        "approved_kw",
        "decided_at",
        "line",
        "file_id",
    ),
    VOLUNTARY_LIMITS: (*VOLUNTARY_LIMITS.names, "file_id"),
    RAW_BIDS: (*RAW_BIDS.names, "file_id", "is_retracted"),
    LOCATIONS: (*LOCATIONS.names, "file_id"),
    DEMAND_BID_LIMITS: (*PAIR, "limit_kw", "posting_time"),
    POSTED_LIMITS: (*PAIR, "limit_kw", "posting_time", "posted_at", "repost_reason", "revision"),
}
LIMIT_FIGURES = (
    "lse_load_kw",
    "zone_load_kw",
    "share_hour",
    "peak_forecast_kw",
    "reference_point_kw",
    "limit_kw",
)
_ADDED = {"file_id": pl.Int64(), "is_retracted": pl.Boolean(), "revision": pl.Int64()}


class Computation(Struct, kw_only=True):
    """One commit's calculation, with what it read."""

    operating_day: date
    commit: int
    rule_version: str
    as_of: datetime
    settings: dict[str, Any]
    # For each table, the places of its rows in `Evidence.rows`, as runs from first to last.
    inputs: dict[str, list[tuple[int, int]]]


class Limit(Computation, kw_only=True):
    figures: Row


class Screening(Computation, kw_only=True):
    # How many verdicts were final before it. It gave those after them, up to and including `last_verdict`.
    final_before: int
    last_verdict: int
    # A quality check kept its verdicts from being published.
    is_withheld: bool


class File(Struct, kw_only=True):
    file_id: int
    sha256: str
    kind: str
    # Null where they name another LSE.
    name: str | None
    options: dict[str, Any] | None
    arrived_live: bool
    intake_version: str


class Evidence(Struct, kw_only=True):
    operating_day: date
    lse: str
    zone: str
    made_at: datetime
    # The day's limit, if it has one, and whether that is final.
    limit_kw: int | None
    is_posted: bool
    # In order. A final one has `receipted_at`.
    verdicts: list[Row]
    limits: list[Limit]
    screenings: list[Screening]
    files: list[File]
    rows: dict[str, list[Row]]

    def inputs_of(self, computation: Computation) -> dict[Table, pl.DataFrame]:
        return {
            table: frame(table, (self.rows[table.name][n] for a, b in runs for n in range(a, b + 1)))
            for table in SHOWN
            if (runs := computation.inputs.get(table.name))
        }

    def verdict_rows(self) -> pl.DataFrame:
        return frame(RECEIPTS, self.verdicts)


def plain(rows: pl.DataFrame) -> list[Row]:
    converted: list[Row] = msgspec.to_builtins(rows.to_dicts())
    return converted


def frame(table: Table, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """The table from plain rows. A column that is not shown is null, or an empty list."""
    schema = {**table.schema, **{name: _ADDED[name] for name in SHOWN.get(table, ()) if name in _ADDED}}
    rows = list(rows)
    return pl.DataFrame(
        [_series(name, dtype, [row.get(name) for row in rows]) for name, dtype in schema.items()]
    )


def _series(name: str, dtype: pl.DataType, values: list[Any]) -> pl.Series:
    if dtype.is_temporal():
        parse = date.fromisoformat if dtype == pl.Date else datetime.fromisoformat
        values = [value and parse(value) for value in values]
    elif dtype.is_nested():
        values = [value or [] for value in values]
    return pl.Series(name, values, dtype)
