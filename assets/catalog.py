"""Every asset, in the order of the stages."""

from assets import demand_response, forecasts, limits, price_responsive, screening, shares

ASSETS = {
    asset.stage.name: asset
    for module in (shares, forecasts, limits, screening, demand_response, price_responsive)
    for asset in module.ASSETS
}
