"""Dagster's web server, with one fix. It plots the last 120 partitions, but counts them back from today even
when they end earlier, so a warehouse of past days would have empty plots.
"""

from typing import Any

import dagster as dg

_paginate = dg.TimeWindowPartitionsDefinition.get_paginated_partition_keys


def paginate_within_end(
    self: dg.TimeWindowPartitionsDefinition, context: Any, *more: Any, **named: Any
) -> Any:
    if self.end and self.end < context.effective_dt:
        context = context.updated(effective_dt=self.end, dynamic_partitions_store=None)
    return _paginate(self, context, *more, **named)


if __name__ == "__main__":
    from dagster_webserver.cli import main

    dg.TimeWindowPartitionsDefinition.get_paginated_partition_keys = paginate_within_end  # type: ignore[method-assign]
    main()  # type: ignore[no-untyped-call]
