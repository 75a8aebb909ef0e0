"""Every kind of input. A declared input table that has no entry here is read from its declaration alone."""

from warehouse.intake.kinds.bids import BIDS
from warehouse.intake.kinds.forecasts import FORECAST
from warehouse.intake.kinds.kind import Kind
from warehouse.intake.kinds.load import LSE_LOAD, ZONE_LOAD
from warehouse.intake.kinds.prices import LOCATION_LIST, PRICES
from warehouse.intake.kinds.terms import CONTRACT_LIST, EXCEPTION_LIST, VOLUNTARY_LIMIT_LIST
from warehouse.tables import TABLES

_SPECIAL = {
    kind.table: kind
    for kind in (
        LSE_LOAD,
        ZONE_LOAD,
        FORECAST,
        BIDS,
        CONTRACT_LIST,
        VOLUNTARY_LIMIT_LIST,
        EXCEPTION_LIST,
        LOCATION_LIST,
        PRICES,
    )
}

KINDS = {table.kind: _SPECIAL.get(table) or Kind(table) for table in TABLES.values() if table.kind}

__all__ = ["KINDS", "Kind"]
