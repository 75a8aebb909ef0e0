"""Writes the pages of the docs that come from the declarations: `python -m reports.reference docs`."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from pathlib import Path

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS, POSTING_CHANGES
from market.parameters import PARAMETERS
from market.settings import Settings
from reports.rows import as_markdown
from warehouse.engine.quality import checks_of
from warehouse.schema import Column
from warehouse.views import public_views

_NOTICE = "<!-- Generated from the declarations by `make docs`. Do not edit. -->"
_DIAGRAMS = {
    "Demand Bids": ("limits", "screening"),
    "Economic Demand Response": ("demand_response",),
    "Price Responsive Demand": ("price_responsive_demand",),
}
_table = partial(as_markdown, is_markup=True)


def pages() -> dict[str, str]:
    made = {"data-dictionary.md": _dictionary(), "lineage.md": _lineage(), "parameters.md": _parameters()}
    return {name: "\n\n".join([_NOTICE, *blocks]) + "\n" for name, blocks in made.items()}


def _dictionary() -> Iterator[str]:
    yield "# Data dictionary"
    yield (
        "These views open with `bidscreen sql`, or in any DuckDB client from `bidscreen.duckdb`. Each "
        "stored table also has a view ending in `_history`. For a result it holds every revision, with "
        "`revision`, `is_current`, `committed_at` and `run_id`; for an input, every file's rows, with "
        "`file_id`, `loaded_at` and `is_retracted`. A `?` marks a column that can be null."
    )
    views = sorted(public_views(GRAPH).items())
    views = [(name, view) for name, view in views if not name.endswith("_history")]
    yield _table(("View", "Grain"), ((f"[`{name}`](#{name})", view.grain) for name, view in views))
    for name, view in views:
        yield f"## {name}"
        yield f"{view.grain}."
        yield _table(("Column", "Type", "Meaning", "From"), map(_column, view.columns))


def _column(column: Column) -> tuple[str, ...]:
    choices = f" ({', '.join(f'`{choice}`' for choice in column.choices)})" if column.choices else ""
    return (
        f"`{column.public_name}`",
        column.type.view_type + "?" * column.nullable,
        column.meaning + choices,
        ", ".join(f"{table.name}.{name}" for table, name in GRAPH.sources_of(column)),
    )


def _lineage() -> Iterator[str]:
    yield "# Lineage and quality checks"
    yield (
        "An arrow's label gives the days that are read, counted from the day D being computed, under the "
        "default settings. Rounded boxes are loaded or posted; square ones are computed. The "
        "[data dictionary](data-dictionary.md) traces each column."
    )
    for title, groups in _DIAGRAMS.items():
        yield f"## {title}"
        yield "\n".join(["```mermaid", "flowchart LR", *(f"    {line}" for line in _arrows(groups)), "```"])
    yield "## Rule versions"
    yield "Every asset starts at version 1. A later version makes the days that were stored before it stale."
    changes = [
        (f"`{name}`", *change) for name, asset in GRAPH.assets.items() for change in asset.changes.items()
    ]
    changes += [("`posted_limits`", *change) for change in POSTING_CHANGES.items()]
    yield _table(("Asset", "Version", "What changed"), changes)
    yield "## Checks"
    yield (
        "Each is a Great Expectations expectation, shown as a Dagster asset check and, day by day, in "
        "`quality_results`. An error withholds the offending zone and day, and fails the run once the rest "
        "is published. A warning withholds nothing. [Quality checks](quality.md) says how they work. "
        "These errors come from the tables' declarations:"
    )
    own = [(name, check) for name, asset in GRAPH.assets.items() for check in asset.checks]
    declared = {check for asset in GRAPH.assets.values() for check in checks_of(asset)}
    declared -= {(check.name, check.severity, check.description) for _, check in own}
    yield _table(
        ("Check", "Passes when"), ((f"`{check.name}`", check.description) for check in sorted(declared))
    )
    for name, checks in groupby(own, lambda pair: pair[0]):
        yield f"### {name}"
        rows = ((f"`{check.name}`", check.severity, check.description) for _, check in checks)
        yield _table(("Check", "Severity", "Passes when"), rows)


def _arrows(groups: Iterable[str]) -> Iterator[str]:
    settings = Settings()
    given = {table.name for table in (*GRAPH.external_tables(settings), POSTED_LIMITS)}
    given |= {name for name, asset in GRAPH.assets.items() if asset.is_raw}
    for asset in (asset for asset in GRAPH.assets.values() if asset.group_name in groups):
        for source, (first, last) in GRAPH.windows(asset, settings).items():
            label = f"|{_day(first)} to {_day(last)}|" if first or last else ""
            yield f"{source}{f'([{source}])' if source in given else ''} -->{label} {asset.name}"
        yield from (f"{asset.name} --- {name}" for name in asset.shown_tables if name != asset.name)
        if DEMAND_BID_LIMITS in asset.tables:
            yield f"{asset.name} -.->|post| {POSTED_LIMITS.name}"


def _day(offset: int) -> str:
    return f"D{offset:+}" if offset else "D"


def _parameters() -> Iterator[str]:
    yield "# Dated parameters"
    yield (
        "Each value holds from its Operating Day until the next value's. The first ones reach back to 2011, "
        "before the rules were adopted, so that past days can be replayed. [Settings](settings.md) can add "
        "values."
    )
    rows = (
        (f"`{name}`", parameter.meaning, str(dated.since), str(dated.value), dated.citation)
        for name, parameter in PARAMETERS.items()
        for dated in parameter.values
    )
    yield _table(("Name", "Meaning", "From", "Value", "Source"), rows)


if __name__ == "__main__":
    for page, text in pages().items():
        (Path(sys.argv[1]) / page).write_bytes(text.encode())
