"""The tables of Price Responsive Demand (Manual 11, section 12)."""

from warehouse.tables.price_responsive.estimates import (
    BOR_DEVIATIONS,
    BOR_GAPS,
    PRD_EMERGENCY_RESPONSE,
    PRD_RESPONSE,
    PRD_RESPONSE_GAPS,
)
from warehouse.tables.price_responsive.inputs import (
    RAW_AWARDS,
    RAW_EMERGENCIES,
    RAW_PRD_CURVES,
    RAW_PRD_LOAD,
    RAW_PRD_REGISTRATIONS,
    RAW_PROGRAM_CUSTOMERS,
)
from warehouse.tables.price_responsive.verdicts import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
)

__all__ = [
    "BOR_DEVIATIONS",
    "BOR_GAPS",
    "PRD_CURVES_IN_FORCE",
    "PRD_CURVE_RESULTS",
    "PRD_EMERGENCY_RESPONSE",
    "PRD_REGISTRATION_RESULTS",
    "PRD_RESPONSE",
    "PRD_RESPONSE_GAPS",
    "RAW_AWARDS",
    "RAW_EMERGENCIES",
    "RAW_PRD_CURVES",
    "RAW_PRD_LOAD",
    "RAW_PRD_REGISTRATIONS",
    "RAW_PROGRAM_CUSTOMERS",
]
