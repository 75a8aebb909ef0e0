"""JSON: an array of records, Data Miner's envelope around one, or several of either in a row."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import polars as pl

from intake import bounds
from intake.faults import Findings, quoted
from intake.formats.grid import (
    BATCH_ROWS,
    Grid,
    Request,
    check_header,
    numbered,
    require_small_document,
    text_schema,
)

_NEXT = re.compile(r"[^\s\ufeff]")
_MEND = "Give an array of objects, one for each row."


class _Object(NamedTuple):
    """Far smaller than a dict, and it shows a key that was given twice."""

    keys: tuple[str, ...]
    values: tuple[Any, ...]

    def get(self, key: str) -> Any:
        return self.values[self.keys.index(key)] if key in self.keys else None


def json_grid(path: Path, request: Request) -> Grid:
    findings = request.findings
    require_small_document(path.stat().st_size, findings)
    documents = list(_documents(path.read_bytes().decode(), findings))
    records = [record for document in documents for record in _records(document, findings)]
    if not records:
        findings.refuse("it has no rows to load", "Check the export.")
    total = documents[0].get("totalRows") if isinstance(documents[0], _Object) else None
    if isinstance(total, str) and total.isdecimal() and len(total) < 18 and int(total) > len(records):
        findings.warn(
            f"It holds {len(records):,} of the query's {int(total):,} rows; load the other pages too"
        )
    shapes = dict.fromkeys(record.keys for record in records)
    keys = list(dict.fromkeys(key for shape in shapes for key in shape))
    header = _as_text(keys, findings).str.strip_chars().to_list()
    check_header(header, None, request)
    for shape in shapes:
        if twice := next((key for key in shape if shape.count(key) > 1), None):
            number = next(number for number, record in enumerate(records, 1) if record.keys == shape)
            findings.refuse(f"record {number} gives {quoted(twice)} twice", "Keep one of the two.")

    def batches(findings: Findings) -> Iterator[pl.DataFrame]:
        every = tuple(keys)
        for start in range(0, len(records), BATCH_ROWS):
            some = records[start : start + BATCH_ROWS]
            rows = (row.values if row.keys == every else map(row.get, every) for row in some)
            columns = [_as_text(column, findings) for column in zip(*rows, strict=True)]
            yield numbered(pl.DataFrame(columns, text_schema(len(keys)), orient="col"), start + 1)

    return Grid(header, None, batches, counts="record", has_margins=False)


def _documents(text: str, findings: Findings) -> Iterator[Any]:
    """Numbers stay as they are spelled, so that no float comes between the file and the stored value."""
    shapes: dict[tuple[str, ...], tuple[str, ...]] = {}

    def compact(pairs: list[tuple[str, Any]]) -> _Object:
        keys, values = zip(*pairs, strict=True) if pairs else ((), ())
        return _Object(shapes.setdefault(keys, keys), values)

    decoder = json.JSONDecoder(
        object_pairs_hook=compact,
        parse_float=str,
        parse_int=str,
        parse_constant=lambda name: None if name == "NaN" else name,
    )
    end = 0
    while start := _NEXT.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.start())
        except RecursionError:
            _refuse_nesting(findings)
        except json.JSONDecodeError as error:
            cause = f"it is not valid JSON: {error.msg.removesuffix(' at')} at character {error.colno}"
            findings.refuse(cause, "Mend it. If the file was cut off, get it again.", error.lineno)
        yield document


def _records(document: Any, findings: Findings) -> Sequence[_Object]:
    if isinstance(document, _Object):
        if isinstance(document.get("errors"), list) and not document.get("items"):
            findings.refuse("it is an error reply from Data Miner, not data", "Download it again.")
        arrays = [key for key in document.keys if key in ("items", "data", "rows", "records")]
        if len(arrays) > 1:
            findings.refuse(f"it has both {arrays[0]!r} and {arrays[1]!r}", _MEND)
        document = (document.get(arrays[0]) or []) if arrays else [document]
    if not isinstance(document, list) or not all(isinstance(record, _Object) for record in document):
        findings.refuse_as_no_table("it is JSON, but not a list of records", _MEND)
    return document


def _as_text(column: Sequence[Any], findings: Findings) -> pl.Series:
    if not set(map(type, column)) <= {str, type(None)}:
        column = [cell if cell is None or type(cell) is str else _spelled(cell, findings) for cell in column]
    try:
        return pl.Series(column, dtype=pl.String, strict=True)
    except (UnicodeError, TypeError):
        findings.refuse("it holds a \\u escape that is half of a character", "Export it again.")


def _spelled(value: Any, findings: Findings, depth: int = 3) -> str:
    if depth > bounds.NESTING:
        _refuse_nesting(findings)
    if isinstance(value, _Object):
        pairs = zip(value.keys, value.values, strict=True)
        return "{" + ", ".join(f"{key}: {_spelled(item, findings, depth + 1)}" for key, item in pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_spelled(item, findings, depth + 1) for item in value) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def _refuse_nesting(findings: Findings) -> NoReturn:
    findings.refuse(f"it is nested over {bounds.NESTING} levels deep", _MEND)
