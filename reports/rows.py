"""Renders rows as a terminal table, CSV, JSON or Markdown, escaping users' text in each."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec
import polars as pl
import polars.selectors as cs

from market.calendar import EASTERN
from reports.terminal import as_blocks, fit_columns, terminal_width

FORMATS = ("table", "csv", "json")

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def render(rows: pl.DataFrame, row_format: str) -> str:
    if row_format == "json":
        return as_json(rows.to_dicts())
    return as_csv(rows) if row_format == "csv" else as_table(rows)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def as_lines(lines: Iterable[str]) -> str:
    """A text in which no name can start a line of its own."""
    return "".join(printable(line).replace("\n", "\\n") + "\n" for line in lines)


def as_table(rows: pl.DataFrame) -> str:
    """Times are Eastern, except in columns named for UTC. On a terminal, no line is wider than it."""
    from tabulate import tabulate

    if rows.is_empty():
        return ""
    names = [printable(name) for name in rows.columns]
    cells = [[cell_text(name, value) for name, value in row.items()] for row in rows.iter_rows(named=True)]
    align = ["right" if dtype.is_numeric() else "left" for dtype in rows.dtypes]
    width = terminal_width()
    fitted = (
        fit_columns(names, cells, [dtype.is_numeric() for dtype in rows.dtypes], width)
        if width
        else (names, cells)
    )
    if fitted is None:
        return as_blocks(names, cells, width)
    return tabulate(fitted[1], fitted[0], disable_numparse=True, colalign=align) + "\n"


def as_csv(rows: pl.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    flat = rows.with_columns(
        pl.Series(
            name,
            [None if value is None else cell_text(name, value) for value in rows[name].to_list()],
            pl.String,
        )
        for name, dtype in rows.schema.items()
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration, pl.Categorical, pl.Enum)
    )
    safe = flat.with_columns(
        cs.string().str.replace(_FORMULA, "'${1}").replace("", None),
        cs.datetime(time_zone="*").dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z"),
    )
    text = safe.rename(lambda name: re.sub(_FORMULA, r"'\1", name)).write_csv()
    return _CONTROL.sub(lambda match: match[0] if match[0] in "\t\r" else printable(match[0]), text)


def as_markdown(headings: Sequence[str], rows: Iterable[Sequence[str]], *, is_markup: bool = False) -> str:
    """Write a compact Markdown table. Unless `is_markup`, no cell can become a link, an image or markup."""
    special = re.compile(r"\|" if is_markup else r"[\\`*_\[\]<>|!&~]")
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join(
        "| " + " | ".join(special.sub(r"\\\g<0>", cell) for cell in line) + " |" for line in lines
    )


def as_json(value: Any, *, indent: int = 2) -> str:
    """Decimals are written as numbers, digit for digit."""
    encoded = msgspec.json.Encoder(decimal_format="number", enc_hook=str).encode(value)
    text = msgspec.json.format(encoded, indent=indent).decode()
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text) + "\n"


def cell_text(name: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime) and value.tzinfo:
        local = value if name.endswith("_utc") else value.astimezone(EASTERN)
        return f"{local:%Y-%m-%d %H:%M:%S %Z}"
    if isinstance(value, float) and name.endswith("share"):
        return f"{value:.6f}"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list):
        return ", ".join(cell_text(name, item) for item in value)
    return printable(str(value)).replace("\n", "\\n")
