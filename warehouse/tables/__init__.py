"""Every table and hand-written view, gathered from the modules that declare them."""

from warehouse.schema import Table, View
from warehouse.tables import demand_response, inputs, limits, price_responsive, quality, resolved, screening

_DECLARED = [
    declared
    for module in (inputs, resolved, limits, screening, demand_response, price_responsive, quality)
    for declared in vars(module).values()
]

TABLES = {table.name: table for table in _DECLARED if isinstance(table, Table)}
VIEWS = {view.name: view for view in _DECLARED if isinstance(view, View)}
