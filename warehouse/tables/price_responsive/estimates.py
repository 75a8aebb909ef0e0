"""What follows from PRD curves and prices: the response, emergencies and deviations."""

from warehouse.schema import (
    FILE_ID,
    HOUR_START,
    LINE,
    LOCATION,
    LSE,
    OPERATING_DAY,
    RULE_VERSION,
    ZONE,
    Column,
    Table,
    Type,
)
from warehouse.tables.inputs import RAW_LSE_LOAD, RAW_PRICES
from warehouse.tables.price_responsive.inputs import RAW_EMERGENCIES, RAW_PRD_LOAD
from warehouse.tables.price_responsive.verdicts import PRD_CURVES_IN_FORCE, PRD_REGISTRATION_RESULTS


def _from_both(column: Column, first: str, second: str) -> Column:
    return column.of(f"{first}.{column.name}", f"{second}.{column.name}")


def _curve_or_bid(*columns: Column) -> tuple[Column, ...]:
    return tuple(_from_both(column, "prd_curves_in_force", "accepted_bids") for column in columns)


def _gaps(name: str, grain: str, missing: tuple[str, ...], *sources: str) -> Table:
    columns = (
        OPERATING_DAY,
        LSE,
        ZONE,
        Column("registration", Type.TEXT, "The PRD registration, where one is concerned", nullable=True),
        LOCATION.optional("The pricing point, where one is concerned"),
        Column("missing", Type.TEXT, "What has not been loaded", choices=missing),
        Column("hours", Type.INTEGER, "How many hours lack it"),
        Column("first_hour_utc", Type.HOUR, "Start of the first of them"),
        Column("due_at", Type.TIME, "When its absence becomes a warning; null if never", nullable=True),
    )
    key = ("operating_day", "lse", "zone", "registration", "location", "missing")
    return Table(name, grain, key, (*(column.of(*sources) for column in columns), RULE_VERSION))


_LMP = "raw_prices.lmp_micros"
_ON_CURVE = (
    _LMP,
    *(f"prd_curves_in_force.{name}" for name in ("price_micros", "demand_kw", "min_kw", "max_kw")),
    "accepted_bids.price_micros",
    "accepted_bids.bid_kw",
)
_CURTAILED = (_LMP, "prd_curves_in_force.curtailment_price_micros", "raw_emergencies.emergency_action")
_MESL = "prd_registration_results.mesl_kw"
_LIMITED = (*_ON_CURVE, *_CURTAILED[1:], _MESL, "prd_curves_in_force.response_kw_per_minute")
_METERED = "raw_prd_load.metered_kw"

PRD_RESPONSE = Table(
    "prd_response",
    "One row per market, hour and PRD curve or bid marked for real time: a price-taker's estimate",
    key=("datetime_beginning_utc", "market", "registration", "lse", "zone", "location"),
    columns=(
        *_curve_or_bid(OPERATING_DAY, HOUR_START),
        *(
            column.optional(f"{column.meaning}; null for a price-sensitive Demand Bid")
            for column in PRD_REGISTRATION_RESULTS.carried("registration", "provider")
        ),
        *_curve_or_bid(LSE.meant("The serving LSE, to which all settlement goes"), ZONE, LOCATION),
        *RAW_PRICES.carried("market", "lmp_micros"),
        Column("curve_kw", Type.KW, "Demand on the curve at the LMP, within its minimum and maximum").of(
            *_ON_CURVE
        ),
        Column("expected_kw", Type.KW, "Estimated consumption", minimum=0).of(*_LIMITED),
        Column("reduction_kw", Type.KW, "Estimated reduction from the maximum").of(*_LIMITED),
        Column(
            "limited_by",
            Type.TEXT,
            "Why the estimate is off the curve",
            nullable=True,
            choices=("response_rate", "mesl"),
        ).of(*_LIMITED),
        *PRD_REGISTRATION_RESULTS.carried("is_csp_prd"),
        Column("may_set_lmp", Type.BOOLEAN, "Eligible to set LMP; not a finding that it is marginal").of(
            "prd_curves_in_force.available", "accepted_bids.price_micros"
        ),
        *_curve_or_bid(FILE_ID, LINE.meant("First line of the curve or bid in the source file")),
        RULE_VERSION,
    ),
)

PRD_EMERGENCY_RESPONSE = Table(
    "prd_emergency_response",
    "One row per committed PRD registration and hour of emergency",
    key=("datetime_beginning_utc", "registration"),
    columns=(
        *RAW_EMERGENCIES.carried("operating_day", "datetime_beginning_utc"),
        *PRD_REGISTRATION_RESULTS.carried("registration", "provider", "lse", "zone", "location"),
        Column("emergency_actions", Type.TEXT, "What PJM had loaded or begun, comma-separated").of(
            "raw_emergencies.emergency_action"
        ),
        RAW_PRICES["lmp_micros"].optional("Real-time LMP, $/MWh; null if not loaded").of(_LMP),
        *PRD_CURVES_IN_FORCE.carried("curtailment_price_micros"),
        Column(
            "must_curtail", Type.BOOLEAN, "LMP reached that price; null if either is unknown", nullable=True
        ).of(*_CURTAILED),
        *PRD_REGISTRATION_RESULTS.carried("mesl_kw"),
        RAW_PRD_LOAD["metered_kw"].optional("Metered load; null if not loaded").of(_METERED),
        Column("response_kw", Type.KW, "The curve's maximum less metered load", nullable=True).of(
            "prd_curves_in_force.max_kw", _METERED
        ),
        Column(
            "shortfall_kw",
            Type.KW,
            "Metered load above the MESL when it must curtail; null if unknown",
            True,
            0,
        ).of(*_CURTAILED, _MESL, _METERED),
        FILE_ID.meant("The file that declares the emergency").of("raw_emergencies.file_id"),
        *RAW_EMERGENCIES.carried("line"),
        Column("meter_file_id", Type.INTEGER, "The file of the meter reading", nullable=True).of(
            "raw_prd_load.file_id"
        ),
        Column("meter_line", Type.INTEGER, "The line in that file", nullable=True).of("raw_prd_load.line"),
        RULE_VERSION,
    ),
)

PRD_RESPONSE_GAPS = _gaps(
    "prd_response_gaps",
    "One row per day, curve or bid, and input whose absence leaves hours with no estimate",
    ("day_ahead_price", "real_time_price", "meter_reading"),
    "prd_curves_in_force.datetime_beginning_utc",
    "accepted_bids.datetime_beginning_utc",
    _LMP,
    _METERED,
)

_LOAD = "raw_lse_load.load_kw"
_FIXED = ("raw_awards.cleared_fixed_kw", "accepted_bids.bid_kw")
_SENSITIVE = (
    "raw_awards.cleared_price_sensitive_kw",
    "accepted_bids.bid_kw",
    "accepted_bids.price_micros",
    _LMP,
)
_DEVIATION = (_LOAD, _FIXED[0], *_SENSITIVE)
_PRD_PNODES = ("prd_curves_in_force.location", "prd_registration_results.location")

BOR_DEVIATIONS = Table(
    "bor_deviations",
    "One row per LSE, zone and hour: its Balancing Operating Reserve deviation, an estimate of PJM's",
    key=("datetime_beginning_utc", "lse", "zone"),
    columns=(
        *RAW_LSE_LOAD.carried("operating_day", "datetime_beginning_utc", "lse", "zone", "load_kw"),
        Column(
            "cleared_from",
            Type.TEXT,
            "Loaded awards, or a price-taker's estimate from the accepted bids",
            choices=("awards", "estimate"),
        ).of(*_FIXED),
        Column("cleared_fixed_kw", Type.KW, "Fixed demand cleared day-ahead").of(*_FIXED),
        Column("cleared_price_sensitive_kw", Type.KW, "Price-sensitive demand cleared day-ahead").of(
            *_SENSITIVE
        ),
        Column(
            "cleared_prd_kw",
            Type.KW,
            "Estimated day-ahead clearing of the LSE's own PRD curves, which the deviation does not count",
            nullable=True,
        ).of(*_ON_CURVE[:5]),
        Column("deviation_kw", Type.KW, "Estimated deviation, before the exemption", minimum=0).of(
            *_DEVIATION
        ),
        Column("has_prd", Type.BOOLEAN, "It serves PRD that is modelled in the hour").of(*_PRD_PNODES),
        Column(
            "real_time_is_higher",
            Type.BOOLEAN,
            "Real-time LMP is above day-ahead at all of its PRD pnodes; null with no PRD or a price missing",
            nullable=True,
        ).of(*_PRD_PNODES, _LMP),
        Column("exempt_kw", Type.KW, "Estimated exempt part; null if a missing price decides it", True, 0).of(
            *_DEVIATION, *_PRD_PNODES
        ),
        Column("net_deviation_kw", Type.KW, "Estimated deviation after the exemption", True, 0).of(
            *_DEVIATION, *_PRD_PNODES
        ),
        FILE_ID.meant("The file of the load reading").of("raw_lse_load.file_id"),
        *RAW_LSE_LOAD.carried("line"),
        Column("award_file_id", Type.INTEGER, "The file of the award", nullable=True).of(
            "raw_awards.file_id"
        ),
        Column("award_line", Type.INTEGER, "The line in that file", nullable=True).of("raw_awards.line"),
        RULE_VERSION,
    ),
)

BOR_GAPS = _gaps(
    "bor_gaps",
    "One row per day, LSE, zone and input whose absence leaves hours with no estimate",
    ("day_ahead_price", "real_time_price", "load", "award"),
    "accepted_bids.datetime_beginning_utc",
    "raw_awards.datetime_beginning_utc",
    _LMP,
    _LOAD,
)
