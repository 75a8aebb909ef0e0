"""The lineage. Each file or folder holds an asset's table, what it reads, its rule and its checks."""

from assets.raw import INPUTS
from intake.combining import ADDED_LINES
from intake.names import LSE_NAMES
from warehouse.engine.graph import Graph, declared_in

_LINEAGE = (
    "raw",
    "daily_load_shares",
    "recent_load_shares",
    "peak_load_forecasts",
    "reference_points",
    "demand_bid_limits",
    "posted_limits",
    "screening_results",
    "receipts",
    "cross_checks",
    "demand_response",
    "price_responsive",
)

GRAPH = Graph(
    [
        *(asset.tables[0] for asset in INPUTS),
        *INPUTS,
        LSE_NAMES,
        ADDED_LINES,
        *declared_in(__name__, _LINEAGE),
    ]
)
