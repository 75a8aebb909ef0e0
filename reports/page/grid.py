"""A table as the page shows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from reports.rows import cell_text, printable
from reports.section import Exhibit
from reports.wording import eastern

_LONGEST_TEXT = 400
_WORDS = {
    "lse": "LSE",
    "lses": "LSEs",
    "csp": "CSP",
    "mw": "MW",
    "mwh": "MWh",
    "lmp": "LMP",
    "mesl": "MESL",
    "id": "ID",
    "prd": "PRD",
}


@dataclass(frozen=True)
class Grid:
    title: str
    note: str
    # Each column's heading, and whether it holds numbers.
    columns: list[tuple[str, bool]]
    cells: list[list[str]]
    rows_left_out: int
    # Where each row's first cell leads, on a page that is served.
    links: Sequence[str] = ()


def grid(exhibit: Exhibit, most_rows: int) -> Grid:
    rows = exhibit.rows
    return Grid(
        exhibit.title,
        exhibit.note,
        [(_heading(name), dtype.is_numeric()) for name, dtype in rows.schema.items()],
        [[_cell(*cell) for cell in row.items()] for row in rows.head(most_rows).iter_rows(named=True)],
        max(rows.height - most_rows, 0),
    )


def shortened(text: str) -> str:
    """Return the text made printable, and cut short if it would swamp the page."""
    text = printable(text)
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} [cut short]"


def _heading(name: str) -> str:
    text = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    return text[0].upper() + text[1:]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, Decimal):
        # What is not MW or MWh is dollars, shown to the cent.
        return f"{value:,f}" if "_mw" in name else f"{value:,.2f}"
    if isinstance(value, datetime):
        return eastern(value)
    if name in ("reason", "flags") and value:
        return str(value).replace(",", ", ")
    return shortened(cell_text(name, value))
