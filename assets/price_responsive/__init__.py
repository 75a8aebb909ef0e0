"""Price Responsive Demand. An invalid curve is a verdict, so errors here are faults in our own results."""

from assets.declaration import Asset
from assets.price_responsive import curves, deviations, response
from warehouse.stages.price_responsive import CURVES, DEVIATIONS, RESPONSE

_GROUP = "price_responsive_demand"

ASSETS = (
    Asset(CURVES, _GROUP, curves.CHECKS),
    Asset(RESPONSE, _GROUP, response.CHECKS),
    Asset(DEVIATIONS, _GROUP, deviations.CHECKS),
)
