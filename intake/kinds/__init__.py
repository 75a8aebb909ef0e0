"""Every kind of input: its table, beside its reader. A plain `Kind` reads a table from its declaration."""

from intake.kinds import bids, demand_response, forecasts, load, price_responsive, prices, terms
from intake.kinds.kind import Kind

KINDS = {
    kind.name: kind
    for kind in (
        load.LSE_LOAD,
        load.ZONE_LOAD,
        forecasts.FORECAST,
        bids.BIDS,
        terms.CONTRACT_LIST,
        terms.VOLUNTARY_LIMIT_LIST,
        terms.EXCEPTION_LIST,
        prices.LOCATION_LIST,
        prices.PRICES,
        demand_response.DR_OFFERS,
        Kind(demand_response.RAW_DR_COMMITMENTS),
        Kind(price_responsive.RAW_AWARDS),
        Kind(price_responsive.RAW_EMERGENCIES),
        Kind(price_responsive.RAW_PRD_CURVES),
        price_responsive.PRD_LOAD,
        Kind(price_responsive.RAW_PRD_REGISTRATIONS),
        Kind(price_responsive.RAW_PROGRAM_CUSTOMERS),
    )
}

__all__ = ["KINDS", "Kind"]
