"""The verdicts on PRD registrations and curves, and the curves that they leave in force."""

from warehouse.schema import FILE_ID, HOUR_START, LINE, OPERATING_DAY, RULE_VERSION, Column, Table, Type
from warehouse.tables.price_responsive.inputs import RAW_PRD_CURVES, RAW_PRD_REGISTRATIONS


def _registered(*names: str) -> tuple[str, ...]:
    return tuple(f"raw_prd_registrations.{name}" for name in names)


def _submitted(*names: str) -> tuple[str, ...]:
    return tuple(f"raw_prd_curves.{name}" for name in names)


def _verdict(*sources: str) -> tuple[Column, ...]:
    columns = (
        Column("status", Type.TEXT, "The verdict", choices=("accepted", "rejected")),
        Column("reason", Type.TEXT, "Every reason that applies, comma-separated", nullable=True),
        Column("citation", Type.TEXT, "The Manual's section for each reason", nullable=True),
    )
    return tuple(column.of(*sources) for column in columns)


_DAY = OPERATING_DAY.of(*_registered("start_day", "end_day"))
_CUSTOMERS = (*_registered("customer", "provider"), "raw_program_customers.customer")
_TIMING = _submitted("operating_day", "hour_ending", "submitted_at")
_SHAPE = _submitted("segment", "price_micros", "demand_kw", "min_kw", "max_kw", "response_kw_per_minute")
_CURVE_FILE = FILE_ID.of("raw_prd_curves.file_id")

PRD_REGISTRATION_RESULTS = Table(
    "prd_registration_results",
    "One row per day and PRD registration in force",
    key=("operating_day", "registration"),
    columns=(
        _DAY,
        *RAW_PRD_REGISTRATIONS.carried("registration", "provider", "lse", "zone", "location"),
        Column("is_csp_prd", Type.BOOLEAN, "The provider does not serve the load").of(
            *_registered("provider", "lse")
        ),
        *RAW_PRD_REGISTRATIONS.carried("mesl_kw", "committed", "automated"),
        Column("customers", Type.INTEGER, "How many customers it names").of(*_registered("customer")),
        *_verdict(*_CUSTOMERS, *_registered("committed", "automated", "mesl_kw", "location", "zone")),
        Column("conflicts", Type.TEXT, "Each customer that is also enrolled elsewhere", nullable=True).of(
            *_CUSTOMERS
        ),
        FILE_ID.of("raw_prd_registrations.file_id"),
        LINE.meant("First line of its terms in the source file").of(*_registered("line")),
        RULE_VERSION,
    ),
)

PRD_CURVE_RESULTS = Table(
    "prd_curve_results",
    "One row per day and submitted PRD curve; a default curve is judged for each day that it serves",
    key=("operating_day", "registration", "file_id", "line"),
    columns=(
        OPERATING_DAY.of("raw_prd_curves.operating_day", *_DAY.sources),
        *RAW_PRD_CURVES.carried("registration"),
        *(
            column.optional(f"{column.meaning}; null with no registration")
            for column in PRD_REGISTRATION_RESULTS.carried("provider", "lse", "zone", "is_csp_prd")
        ),
        Column("is_default", Type.BOOLEAN, "A default curve, not an update").of(*_submitted("operating_day")),
        *RAW_PRD_CURVES.carried("submitted_at"),
        Column("due_at", Type.TIME, "The day-ahead close").of(*_submitted("operating_day")),
        *_verdict(*_TIMING, *_SHAPE, "prd_registration_results.reason"),
        Column("hours_in_force", Type.INTEGER, "Hours of the day in which it is the curve in force").of(
            *_TIMING
        ),
        Column("offending_line", Type.INTEGER, "First line of its first faulty hour", nullable=True).of(
            *_SHAPE
        ),
        _CURVE_FILE,
        LINE.meant("The submission's first line in the source file").of(*_submitted("line")),
        RULE_VERSION,
    ),
)

PRD_CURVES_IN_FORCE = Table(
    "prd_curves_in_force",
    "One row per registration, hour and segment of the curve in force",
    key=("datetime_beginning_utc", "registration", "segment"),
    columns=(
        *PRD_CURVE_RESULTS.carried("operating_day"),
        HOUR_START.of(*_TIMING),
        *PRD_REGISTRATION_RESULTS.carried("registration", "lse", "zone", "location"),
        *PRD_CURVE_RESULTS.carried("is_default"),
        *RAW_PRD_CURVES.carried(
            "segment", "price_micros", "demand_kw", "min_kw", "max_kw", "response_kw_per_minute"
        ),
        RAW_PRD_CURVES["curtailment_price_micros"]
        .meant("As given, else the lowest price at which the curve reaches the MESL; null if it never does")
        .of(*_submitted("curtailment_price_micros", "price_micros", "demand_kw"), *_registered("mesl_kw")),
        Column("available", Type.BOOLEAN, "Availability flag").of(*_submitted("available")),
        _CURVE_FILE,
        *RAW_PRD_CURVES.carried("line"),
        RULE_VERSION,
    ),
)
