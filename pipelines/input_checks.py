"""The checks of the inputs that Dagster shows as external assets."""

from collections.abc import Iterator

import dagster as dg

from assets import GRAPH
from market.settings import Settings
from pipelines.materializing import check_results
from warehouse.engine.quality import checks_of
from warehouse.store import Warehouse


def input_checks(settings: Settings) -> dg.AssetChecksDefinition:
    """They run with the assets that read the inputs. This step reports what they found on every day."""
    inputs = [asset for asset in GRAPH.assets.values() if not asset.withholds]
    specs = [
        dg.AssetCheckSpec(check.name, asset=asset.name, description=check.description)
        for asset in inputs
        for check in checks_of(asset, settings)
    ]

    @dg.multi_asset_check(name="input_checks", specs=specs, can_subset=True)
    def report(
        context: dg.AssetCheckExecutionContext, warehouse: dg.ResourceParam[Warehouse]
    ) -> Iterator[dg.AssetCheckResult]:
        snapshot = warehouse.snapshot()
        for asset in inputs:
            days = snapshot.index.filter(stage=asset.name)["day"].drop_nulls().unique().to_list()
            for result in check_results(snapshot, asset, days):
                key = dg.AssetCheckKey(dg.AssetKey(asset.name), str(result.check_name))
                if key in context.selected_asset_check_keys:
                    yield result

    return report
