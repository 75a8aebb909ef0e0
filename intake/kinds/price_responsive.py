"""What `load` stores for Price Responsive Demand. A faulty curve loads, and gets a verdict."""

from collections.abc import Collection

from intake.kinds.kind import MISSING_HOUR, Kind
from market.units import LARGEST_ZONE_KW
from warehouse.schema import (
    END_DAY,
    HOUR_START,
    LINE,
    LOCATION,
    LSE,
    OPERATING_DAY,
    START_DAY,
    ZONE,
    Column,
    Table,
    Type,
    nullable,
)


def _megawatts(name: str, meaning: str) -> Column:
    """An MW column that accepts negatives, for the rules to judge, but nothing larger than any zone."""
    return Column(name, Type.KW, meaning, minimum=-LARGEST_ZONE_KW, maximum=LARGEST_ZONE_KW)


def _cleared(name: str, meaning: str) -> Column:
    return Column(name, Type.KW, meaning, minimum=0, maximum=LARGEST_ZONE_KW)


_REGISTRATION = Column("registration", Type.TEXT, "Name of the PRD registration")
_CUSTOMER = Column("customer", Type.TEXT, "End-use customer, such as an account number")

RAW_PRD_REGISTRATIONS = Table(
    "raw_prd_registrations",
    "One row per PRD registration, term and customer",
    key=("registration", "start_day", "customer"),
    replaces=("registration", "start_day"),
    columns=(
        _REGISTRATION,
        Column("provider", Type.TEXT, "PRD Provider; if it is not the LSE, this is CSP-PRD"),
        LSE.meant("The LSE that serves the load"),
        ZONE,
        LOCATION,
        _megawatts("mesl_kw", "Maximum Emergency Service Level (MESL)"),
        Column("committed", Type.BOOLEAN, "Committed in RPM; false for Energy Only"),
        Column("automated", Type.BOOLEAN, "Responds to real-time LMP automatically"),
        START_DAY,
        END_DAY,
        _CUSTOMER.optional(),
        LINE,
    ),
    kind="prd_registrations",
    view="prd_registrations",
)

RAW_PRD_CURVES = Table(
    "raw_prd_curves",
    "One row per file, registration, submission, hour and segment",
    key=("registration", "operating_day", "submitted_at", "hour_ending", "is_duplicate_hour", "segment"),
    columns=(
        OPERATING_DAY.optional("The day that is updated; null for the default curve"),
        _REGISTRATION,
        nullable("hour_ending", Type.INTEGER, "Eastern hour ending; null for every hour"),
        Column("is_duplicate_hour", Type.BOOLEAN, "The second hour ending 2 of autumn", default=False),
        Column("segment", Type.INTEGER, "Segment number"),
        Column("price_micros", Type.MICROS, "Segment's price, $/MWh"),
        _megawatts("demand_kw", "The most that the load consumes once LMP reaches the price"),
        _megawatts("min_kw", "Least consumption"),
        _megawatts("max_kw", "Greatest consumption, as below the lowest price"),
        _megawatts("response_kw_per_minute", "Response rate; null if unlimited").optional(),
        nullable(
            "curtailment_price_micros",
            Type.MICROS,
            "LMP from which the load must fall to its MESL in an emergency, $/MWh",
        ),
        nullable("available", Type.BOOLEAN, "Availability flag; available unless false"),
        nullable("submitted_at", Type.TIME, "When it was submitted; null is taken as on time"),
        LINE,
    ),
    kind="prd_curves",
    view="prd_curves",
)

RAW_PROGRAM_CUSTOMERS = Table(
    "raw_program_customers",
    "One row per customer and term in a programme that excludes PRD",
    key=("customer", "program", "start_day"),
    replaces=("customer", "program", "start_day"),
    columns=(
        _CUSTOMER,
        Column(
            "program",
            Type.TEXT,
            "The Load Response programme, or the kind of RPM sell offer that rests on the customer",
            choices=("economic", "emergency", "demand_resource", "energy_efficiency"),
        ),
        START_DAY,
        END_DAY,
        LINE,
    ),
    kind="program_customers",
    view="program_customers",
)

RAW_EMERGENCIES = Table(
    "raw_emergencies",
    "One row per hour, zone and emergency action",
    key=("datetime_beginning_utc", "zone", "emergency_action"),
    replaces=("datetime_beginning_utc", "zone", "emergency_action"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        ZONE.optional("Transmission zone; null for all of PJM"),
        Column(
            "emergency_action",
            Type.TEXT,
            "What PJM had loaded or begun",
            choices=("max_emergency_generation", "emergency_purchases", "voltage_reduction"),
        ),
        LINE,
    ),
    kind="emergencies",
    view="emergencies",
)

RAW_PRD_LOAD = Table(
    "raw_prd_load",
    "One row per PRD registration and hour",
    key=("registration", "datetime_beginning_utc"),
    replaces=("registration", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        _REGISTRATION,
        _megawatts("metered_kw", "Average load over the hour"),
        LINE,
    ),
    kind="prd_load",
    view="prd_load",
)

RAW_AWARDS = Table(
    "raw_awards",
    "One row per LSE, zone and hour: the demand that cleared day-ahead",
    key=("lse", "zone", "datetime_beginning_utc"),
    replaces=("lse", "zone", "datetime_beginning_utc"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        LSE,
        ZONE,
        _cleared("cleared_fixed_kw", "Fixed demand that cleared"),
        _cleared("cleared_price_sensitive_kw", "Price-sensitive demand that cleared"),
        LINE,
    ),
    kind="awards",
    view="awards",
)


class _PrdLoad(Kind):
    def is_suggested_by(self, headings: Collection[str]) -> bool:
        """Rule out load that names no registration, so that it is asked whose it is."""
        return any("regist" in heading for heading in headings)


PRD_LOAD = _PrdLoad(RAW_PRD_LOAD, blank_means=MISSING_HOUR)
