"""Every stage, each after those that it reads from."""

from market.settings import Settings
from warehouse.stages import demand_response, limits, price_responsive, screening, shares
from warehouse.stages.stage import Input, Stage

STAGES = {
    stage.name: stage
    for module in (shares, limits, screening, demand_response, price_responsive)
    for stage in module.STAGES
}

PRODUCERS = {table: stage for stage in STAGES.values() for table in (*stage.outputs, stage.inspects) if table}


def producer(wanted: Input) -> Stage | None:
    """The stage that must be up to date before this input is read."""
    return None if wanted.unchecked else PRODUCERS.get(wanted.table)


def with_upstream(stage: Stage, settings: Settings) -> set[Stage]:
    earlier = (producer(wanted) for wanted in stage.inputs(settings))
    return {stage}.union(*(with_upstream(upstream, settings) for upstream in earlier if upstream))
