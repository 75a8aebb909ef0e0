"""Price Responsive Demand's assets and their checks."""

from assets.declaration import Asset
from warehouse.stages.price_responsive import STAGES

ASSETS = tuple(Asset(stage, "price_responsive_demand") for stage in STAGES)
