"""The shapes of the API's replies, for its description. A view's comes from its declared columns."""

from collections.abc import Iterable, Mapping
from typing import Any

from bidscreen.web.seen import OWN_COLUMNS
from intake.kinds.terms import EXCEPTIONS
from warehouse.schema import Column, Type

Schema = dict[str, Any]

_TYPES: dict[Type, Schema] = {
    **{kind: {"type": "string"} for kind in (Type.TEXT, Type.LSE, Type.ZONE, Type.LOCATION)},
    **{kind: {"type": "string", "format": "date-time"} for kind in (Type.TIME, Type.HOUR)},
    Type.DAY: {"type": "string", "format": "date"},
    Type.BOOLEAN: {"type": "boolean"},
    Type.INTEGER: {"type": "integer"},
    Type.INTEGER_LIST: {"type": "array"},
}


def _object(required: Iterable[str] = (), **properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required)}


def _of(kind: str, description: str) -> Schema:
    return {"type": kind, "description": description}


def _columns(columns: Iterable[Column], may_be_null: Iterable[str] = ()) -> dict[str, Schema]:
    described = {}
    for column in columns:
        schema = _TYPES.get(column.type, {"type": "number"}) | {"description": column.meaning}
        is_nullable = column.nullable or column.name in may_be_null
        described[column.public_name] = schema | ({"type": [schema["type"], "null"]} if is_nullable else {})
    return described


def array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def rows(view: str, columns: Iterable[Column]) -> Schema:
    """The columns that an LSE gets are the required ones."""
    return array(_object(OWN_COLUMNS[view], **_columns(columns)))


_VERDICTS = _of("array", "One for each zone and day: `status`, `reason`, `peak_bid_mw` and `limit_mw`")
_HOURS = _of("array", "Each hour over its limit: `bid_mw`, `limit_mw` and `excess_mw`")

RECEIPT = _object(
    ("lse", "submission_id", "submitted_at", "verdicts", "hours_over"),
    lse=_of("string", "Whose bids they are"),
    submission_id=_of("string", "The name given to this arrival"),
    submitted_at=_of("string", "When its last byte arrived"),
    receipted_at=_of("string", "When its verdicts became final"),
    files=_of("array", "The file's name and SHA-256, and the rows and hours that were read"),
    verdicts=_VERDICTS,
    hours_over=_HOURS,
    signature=_of("string", "Ed25519; `bidscreen verify --receipt` tests it"),
)
WAITING = _object(
    ("submission_id", "submitted_at", "detail"),
    submission_id=_of("string", "The name given to this arrival"),
    submitted_at=_of("string", "When its last byte arrived, which is what counts"),
    detail=_of("string", "What to do next"),
)
CHECK = _object(
    ("passed", "verdicts", "hours_over"),
    passed=_of("boolean", "Every verdict would be an acceptance"),
    verdicts=_VERDICTS,
    hours_over=_HOURS,
    warnings=_of("array", "What to look at again"),
    notes=_of("array", "What each verdict rests on"),
)
STEP = _object(
    ("text", "steps"),
    text=_of("string", "One step of the calculation"),
    citation=_of("string", "The section of the tariff, or “our reading”"),
    facts=_of("object", "The same, for programs"),
    steps=_of("array", "The steps that it rests on, each of this form"),
)
EXCEPTION = _object(
    ("request_id", "status", "attachments"),
    **_columns(
        (column for column in EXCEPTIONS.columns if column.name != "line"), ("explanation", "documents")
    ),
    attachments=_of("array", "The `name` and `sha256` of each document that can be downloaded"),
)
HEALTH = _object(("status",), status=_of("string", "`serving`"))
PROBLEM = _object(
    ("title", "status", "detail"),
    title=_of("string", "The status, in words"),
    status=_of("integer", "The status"),
    detail=_of("string", "What is wrong, and how to fix it"),
    faults=_of("array", "For a refused file: each fault, with its line and column"),
    refusal=_of("object", "For a refused submission: the signed refusal"),
)
FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
BID_FILE = {
    "requestBody": {
        "required": True,
        "description": "A bid file, in any format that `load` takes",
        "content": FILE,
    }
}


def replies(by_status: Mapping[int, tuple[str, Schema]]) -> dict[int | str, Any]:
    return {
        status: {
            "description": text,
            "content": FILE if schema is FILE else {"application/json": {"schema": schema}},
        }
        for status, (text, schema) in by_status.items()
    } | {
        kind: {"description": text, "content": {"application/problem+json": {"schema": PROBLEM}}}
        for kind, text in (("4XX", "The request was refused"), ("503", "The market day is not being served"))
    }
