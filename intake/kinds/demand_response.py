"""Economic Demand Response: offers, and the commitments that PJM really made."""

from collections.abc import Collection

import polars as pl

from intake.faults import Problems
from intake.hours import STAMPS
from intake.kinds.kind import Kind
from market.reasons import MARKETS
from market.units import LARGEST_ZONE_KW
from warehouse.schema import HOUR_START, LINE, LOCATION, OPERATING_DAY, ZONE, Column, Table, Type, nullable

_RESOURCE = Column("resource", Type.TEXT, "Demand Resource: a registration or a dispatch group")
_MARKET = Column("market", Type.TEXT, "Energy market", choices=MARKETS)

# No column has a range here: an invalid offer must load, so that it can be given a verdict.
RAW_DR_OFFERS = Table(
    "raw_dr_offers",
    "One row per file, submission, resource, market, day or hour, and segment",
    key=(
        *("operating_day", "csp", "resource", "zone", "location", "market"),
        *("submitted_at", "hour_ending", "is_duplicate_hour", "segment"),
    ),
    columns=(
        OPERATING_DAY.optional("Operating Day; null for a standing offer"),
        Column("csp", Type.TEXT, "Curtailment Service Provider"),
        _RESOURCE,
        ZONE,
        LOCATION,
        Column("market", Type.TEXT, "The market or markets offered into", choices=(*MARKETS, "both")),
        nullable("hour_ending", Type.INTEGER, "The hour that is updated; null for the daily offer"),
        Column("is_duplicate_hour", Type.BOOLEAN, "The second hour ending 2 of an autumn day", default=False),
        nullable("segment", Type.INTEGER, "Segment number; null on a row of parameters alone"),
        nullable("offer_kw", Type.KW, "Load reduction, cumulative up to this segment"),
        nullable("price_micros", Type.MICROS, "Offer price, $/MWh"),
        nullable("verified_cost_micros", Type.MICROS, "Incremental cost that the CSP verified, $/MWh"),
        nullable("available", Type.BOOLEAN, "Whether the resource may be committed"),
        nullable("available_kw", Type.KW, "The most that may be committed"),
        nullable("economic_min_kw", Type.KW, "The least that may be dispatched in real time"),
        nullable("economic_max_kw", Type.KW, "The most that may be dispatched in real time"),
        nullable("shutdown_cost_micros", Type.MICROS, "Fixed cost of each commitment, $"),
        nullable("min_down_hours", Type.INTEGER, "Fewest continuous hours of a commitment"),
        nullable("max_down_hours", Type.INTEGER, "Most continuous hours of a commitment"),
        nullable("min_release_hours", Type.INTEGER, "Fewest hours from a release to the next commitment"),
        nullable("loss_factor_micros", Type.MICROS, "Grosses retail MW up for line losses, such as 1.05"),
        nullable("submitted_at", Type.TIME, "When it was submitted; null is taken as on time"),
        LINE,
    ),
    kind="dr_offers",
)

RAW_DR_COMMITMENTS = Table(
    "raw_dr_commitments",
    "One row per resource, market and hour that PJM committed or dispatched",
    key=("resource", "market", "datetime_beginning_utc"),
    replaces=("resource", "market", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        _RESOURCE,
        ZONE,
        _MARKET,
        Column("committed_kw", Type.KW, "Load reduction; 0 is no commitment", False, 0, LARGEST_ZONE_KW),
        nullable("committed_at", Type.TIME, "When the resource received the commitment, if known"),
        LINE,
    ),
    kind="dr_commitments",
    view="dr_commitments",
)


class _Offers(Kind):
    def missing(self, given: Collection[str]) -> list[str]:
        # A day may be blank, but were its column optional, a misnamed one would make every offer stand.
        has_day = not {"operating_day", *STAMPS}.isdisjoint(given)
        return ([] if has_day else ["operating_day"]) + super().missing(given)

    def settled(self, rows: pl.DataFrame, given: Collection[str], problems: Problems) -> pl.DataFrame:
        problems.fault_rows(
            rows.filter(pl.col("operating_day").is_null(), pl.col("hour_ending").is_not_null()),
            "the update for hour ending {hour_ending} has no day, and only a daily offer can stand",
            "Fill in the day: hourly updates never carry over.",
            "operating_day",
        )
        return rows


DR_OFFERS = _Offers(RAW_DR_OFFERS)
