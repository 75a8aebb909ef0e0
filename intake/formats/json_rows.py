"""JSON: an array of records, Data Miner's envelope around one, or several of either in a row."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import polars as pl

from intake import bounds
from intake.faults import Problems, quoted
from intake.formats.grid import (
    BATCH_ROWS,
    Grid,
    Request,
    numbered,
    require_known_header,
    require_small_document,
    text_schema,
)

_NEXT = re.compile(r"[^\s\ufeff]")
_FIX = "Give an array of objects, one for each row."


class _Object(NamedTuple):
    """A JSON object. It is far smaller than a dict, and keeps a key that was given twice."""

    keys: tuple[str, ...]
    values: tuple[Any, ...]

    def get(self, key: str) -> Any:
        return self.values[self.keys.index(key)] if key in self.keys else None


def json_grid(path: Path, request: Request) -> Grid:
    problems = request.problems
    require_small_document(path.stat().st_size, problems)
    documents = list(_documents(path.read_bytes().decode(), problems))
    records = [record for document in documents for record in _records(document, problems)]
    if not records:
        problems.refuse("it has no rows to load", "Check the export.")
    total = documents[0].get("totalRows") if isinstance(documents[0], _Object) else None
    if isinstance(total, str) and total.isdecimal() and len(total) < 18 and int(total) > len(records):
        problems.warn(
            f"It holds {len(records):,} of the query's {int(total):,} rows; load the other pages too"
        )
    shapes = dict.fromkeys(record.keys for record in records)
    keys = list(dict.fromkeys(key for shape in shapes for key in shape))
    header = _as_text(keys, problems).str.strip_chars().to_list()
    require_known_header(header, None, request)
    for shape in shapes:
        if twice := next((key for key in shape if shape.count(key) > 1), None):
            number = next(number for number, record in enumerate(records, 1) if record.keys == shape)
            problems.refuse(f"record {number} gives {quoted(twice)} twice", "Keep one of the two.")

    def batches(problems: Problems) -> Iterator[pl.DataFrame]:
        every = tuple(keys)
        for start in range(0, len(records), BATCH_ROWS):
            some = records[start : start + BATCH_ROWS]
            rows = (row.values if row.keys == every else map(row.get, every) for row in some)
            columns = [_as_text(column, problems) for column in zip(*rows, strict=True)]
            yield numbered(pl.DataFrame(columns, text_schema(len(keys)), orient="col"), start + 1)

    return Grid(header, None, batches, line_noun="record", has_margins=False)


def _documents(text: str, problems: Problems) -> Iterator[Any]:
    """Yield each JSON document in the text. Numbers stay as text, so that no float rounds them."""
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
            _refuse_nesting(problems)
        except json.JSONDecodeError as error:
            cause = f"it is not valid JSON: {error.msg.removesuffix(' at')} at character {error.colno}"
            problems.refuse(cause, "Fix it. If the file was cut off, get it again.", error.lineno)
        yield document


def _records(document: Any, problems: Problems) -> Sequence[_Object]:
    if isinstance(document, _Object):
        if isinstance(document.get("errors"), list) and not document.get("items"):
            problems.refuse("it is an error reply from Data Miner, not data", "Download it again.")
        arrays = [key for key in document.keys if key in ("items", "data", "rows", "records")]
        if len(arrays) > 1:
            problems.refuse(f"it has both {arrays[0]!r} and {arrays[1]!r}", _FIX)
        if arrays:
            about = zip(document.keys, document.values, strict=True)
            beside = (pair for pair in about if pair[0] not in (*arrays, "links", "searchSpecification"))
            problems.notes += [(f"{key}: {_spelled(value, problems)}", None) for key, value in beside]
        document = (document.get(arrays[0]) or []) if arrays else [document]
    if not isinstance(document, list) or not all(isinstance(record, _Object) for record in document):
        problems.refuse_as_no_table("it is JSON, but not a list of records", _FIX)
    return document


def _as_text(column: Sequence[Any], problems: Problems) -> pl.Series:
    if not set(map(type, column)) <= {str, type(None)}:
        column = [cell if cell is None or type(cell) is str else _spelled(cell, problems) for cell in column]
    try:
        return pl.Series(column, dtype=pl.String, strict=True)
    except (UnicodeError, TypeError):
        problems.refuse("it holds a \\u escape that is half of a character", "Export it again.")


def _spelled(value: Any, problems: Problems, depth: int = 3) -> str:
    if depth > bounds.NESTING:
        _refuse_nesting(problems)
    if isinstance(value, _Object):
        pairs = zip(value.keys, value.values, strict=True)
        return "{" + ", ".join(f"{key}: {_spelled(item, problems, depth + 1)}" for key, item in pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_spelled(item, problems, depth + 1) for item in value) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def _refuse_nesting(problems: Problems) -> NoReturn:
    problems.refuse(f"it is nested over {bounds.NESTING} levels deep", _FIX)
