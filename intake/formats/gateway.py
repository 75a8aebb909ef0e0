"""Reads Markets Gateway bids. A DOCTYPE is refused, so no entity is ever expanded or fetched."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax import ContentHandler, SAXParseException

import polars as pl

from intake import bounds
from intake.faults import quoted
from intake.formats.grid import BATCH_ROWS, Grid, Request, require_small_document, text_schema

_HEADER = [
    "operating_day", "location", "hour_ending", "is_duplicate_hour", "bid_type", "segment", "bid_mw", "price"
]  # fmt: skip
# The children that each part of a bid may have, and its attributes. Anything else could hide volume.
_CHILDREN = {
    "DemandBid": ("DemandBidHourly",),
    "DemandBidHourly": ("FixedDemand", "PriceSensitiveDemand"),
    "PriceSensitiveDemand": ("BidSegment",),
    "BidSegment": ("MW", "Price"),
    "VirtualBid": ("Increment", "Decrement"),
    "Increment": ("VirtualBidHourly",),
    "Decrement": ("VirtualBidHourly",),
    "VirtualBidHourly": ("BidSegment",),
    "FixedDemand": (),
    "MW": (),
    "Price": (),
}
_BIDS, _HOURS = ("DemandBid", "VirtualBid"), ("DemandBidHourly", "VirtualBidHourly")
_REQUIRED = {
    **dict.fromkeys(_BIDS, ("location", "day")),
    **dict.fromkeys(_HOURS, ("hour",)),
    "BidSegment": ("id",),
}
_OPTIONAL = dict.fromkeys(_HOURS, ("isDuplicateHour",))
_BID_TYPES = {"PriceSensitiveDemand": "price_sensitive", "Increment": "increment", "Decrement": "decrement"}


@dataclass
class _Element:
    name: str
    line: int
    is_in_bid: bool
    # Its own attributes and those of the elements around it; later, its MW and Price.
    values: dict[str, str]
    rows_before: int
    text: list[str] = field(default_factory=list)


def gateway_grid(path: Path, request: Request) -> Grid:
    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    problems = request.problems
    require_small_document(path.stat().st_size, problems)
    parser = create_parser(forbid_dtd=True)
    with path.open(encoding="utf-8-sig") as file:
        start = file.read(4096)
        if start.lstrip().lower().startswith(("<!doctype html", "<html")):
            problems.refuse_as_no_table("it is a web page", "Download the file itself, or save it as CSV.")
        # Nothing may stand before an XML declaration, but blank lines often do.
        bids = _Bids(parser, start[: -len(start.lstrip())].count("\n"), request)
        parser.setContentHandler(bids)
        try:
            parser.feed(start.lstrip())
            while block := file.read(bounds.MEGABYTE):
                parser.feed(block)
            parser.close()
        except DefusedXmlException:
            problems.refuse("it declares a document type or entities", "Remove the <!DOCTYPE>.")
        except SAXParseException as error:
            problems.refuse(
                f"it is not well-formed XML: {error.getMessage()}",
                "Fix it. If the file was cut off, get it again.",
                (error.getLineNumber() or 1) + bids.lines_skipped,
            )
    if not bids.count and not problems.has_faults:
        problems.refuse_as_no_table("it is XML with no DemandBid in it", "Give other tables as CSV.")
    if not (request.options.lse or "").strip():
        problems.fault("a gateway message does not name its LSE", "Give it with --lse.")
    problems.refuse_if_faulty()
    frames = bids.frames()
    return Grid(_HEADER, None, lambda problems: iter(frames), has_margins=False)


class _Bids(ContentHandler):
    def __init__(self, parser: Any, lines_skipped: int, request: Request) -> None:
        super().__init__()
        self.lines_skipped = lines_skipped
        self.count = 0
        self._parser = parser
        self._problems = request.problems
        self._bids = _BIDS[:1] if request.is_version_1 else _BIDS
        self._open = [_Element("", 0, False, {}, 0)]
        self._rows: list[tuple[str | int | None, ...]] = []
        self._frames: list[pl.DataFrame] = []

    def frames(self) -> list[pl.DataFrame]:
        if self._rows:
            schema = text_schema(len(_HEADER)) | {"line": pl.Int64()}
            self._frames.append(pl.DataFrame(self._rows, schema, orient="row"))
            self._rows = []
        return self._frames

    def startElement(self, name: str, attrs: Any) -> None:
        name, parent = name.rpartition(":")[2], self._open[-1]
        line = self._parser.getLineNumber() + self.lines_skipped
        if len(self._open) > bounds.NESTING:
            self._problems.refuse(f"it is nested over {bounds.NESTING} levels deep", "Flatten it.", line)
        is_in_bid = parent.is_in_bid or (name in self._bids and (name == "DemandBid" or len(attrs) > 0))
        holds_volume = name in _CHILDREN and not name.startswith(("Virtual", "Increment", "Decrement"))
        if name not in _CHILDREN[parent.name] if parent.is_in_bid else holds_volume and not is_in_bid:
            self._misplaced(name, parent, line)
        elif parent.name == "SubmitRequest" and not is_in_bid:
            self._problems.warn(f"{quoted(name)} is not a DemandBid and was left out", line)
        values = parent.values | self._attributes(name, attrs, line) if is_in_bid else {}
        if is_in_bid and name in _BID_TYPES:
            values["bid_type"] = _BID_TYPES[name]
        self._open.append(_Element(name, line, is_in_bid, values, self.count))

    def characters(self, content: str) -> None:
        element = self._open[-1]
        if element.is_in_bid and not _CHILDREN[element.name]:
            element.text.append(content)
        elif element.is_in_bid and content.strip():
            cause = f"<{element.name}> holds the text {quoted(content.strip())}"
            self._problems.refuse(cause, "Put it in the element that it belongs to.", element.line)

    def endElement(self, name: str) -> None:
        element, parent = self._open.pop(), self._open[-1]
        name, text = element.name, "".join(element.text).strip()
        if not element.is_in_bid:
            return
        if name in ("MW", "Price"):
            if name in parent.values:
                self._problems.fault(f"a BidSegment has two of <{name}>", "Keep one.", element.line)
            parent.values[name] = text
        elif name == "FixedDemand":
            self._add(element, "fixed", text)
        elif name == "BidSegment":
            if "MW" not in element.values:
                self._problems.fault(
                    "<BidSegment> has no MW", "Add it; 0 withdraws the segment.", element.line
                )
            self._add(element, element.values["bid_type"], element.values.get("MW"))
        elif self.count == element.rows_before:
            self._problems.warn(f"An empty <{name}> was taken as no bid, not a withdrawal", element.line)

    def _add(self, element: _Element, bid_type: str, megawatts: str | None) -> None:
        value = element.values.get
        hour = (value("day"), value("location"), value("hour"), value("isDuplicateHour", "false"))
        self._rows.append(
            (*hour, bid_type, value("id"), megawatts or None, value("Price") or None, element.line)
        )
        self.count += 1
        if len(self._rows) >= BATCH_ROWS:
            self.frames()

    def _attributes(self, name: str, attrs: Any, line: int) -> dict[str, str]:
        given = {key: value for key, value in attrs.items() if not key.startswith(("xmlns", "xsi:"))}
        known = (*_REQUIRED.get(name, ()), *_OPTIONAL.get(name, ()))
        for key in _REQUIRED.get(name, ()):
            if not given.get(key, "").strip():
                self._problems.fault(f"<{name}> has no {key}", f'Add {key}="...".', line)
        for key in given.keys() - known:
            fix = f"It takes {' and '.join(known) or 'none'}."
            self._problems.fault(f"<{name}> has the unknown attribute {quoted(key)}", fix, line)
        if self._problems.is_full:
            self._problems.refuse_if_faulty()
        return given

    def _misplaced(self, name: str, parent: _Element, line: int) -> None:
        fix = "Only DemandBid and VirtualBid are read, each with its location and day. Remove other parts."
        if parent.is_in_bid:
            fix = f"Use {' or '.join(_CHILDREN[parent.name]) or 'a number'} there."
        self._problems.refuse(
            f"{quoted(name)} does not belong in <{parent.name or 'the document'}>",
            fix,
            line,
        )
