"""Why a submission is rejected, in the order in which the reasons are tried."""

from market.reasons import Reason

RESCREEN = "rescreen"
DEMAND_BID_TYPES = ("fixed", "price_sensitive")

REASONS = {
    "late": Reason("it was made after bids closed", "Tariff 1.10.1B(c)"),
    "too_early": Reason("it was made before bidding for the day opened", "our reading"),
    "invalid_bid": Reason("it breaks the price cap or has too many segments", "this warehouse's settings"),
    "no_contract": Reason("the LSE has no load contract in force in the zone", "PJM's slides of 2014-09-03"),
    "no_basis": Reason("the LSE has no Demand Bid Limit in the zone", "Tariff 1.10.1B(b)"),
    "over_limit": Reason("an hour's total exceeds the Demand Bid Limit", "Tariff 1.10.1B(a)"),
    "over_voluntary_limit": Reason(
        "an hour's total exceeds the member's own limit", "PJM's slides of 2014-09-03"
    ),
    "limit_lowered": Reason(
        "the day's own posting is below bids that stood, so all of them fall",
        "our reading of Tariff 1.10.1B(b)",
    ),
}
