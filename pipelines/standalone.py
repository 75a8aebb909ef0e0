"""The code location that `bidscreen ui` loads, in processes that are bidscreen's alone."""

from warehouse import tuning

# Before the imports below, since Polars reads its allocator's setting as it is imported.
tuning.tune()

import dagster as dg  # noqa: E402

from pipelines.wiring import build_definitions  # noqa: E402
from warehouse.store.home import home_folder  # noqa: E402

defs = build_definitions(home_folder(), executor=dg.in_process_executor)
