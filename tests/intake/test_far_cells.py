"""A stray cell far from the table is refused, and costs neither the process nor its memory."""

import io
import struct
import zipfile

import pytest

from market_day.timeline import Timeline
from tests.intake.saving import as_workbook, as_zip, cells_of, load
from tests.scenario import when

ROWS = cells_of(load(1, 2))
_OFFICE = "urn:oasis:names:tc:opendocument:xmlns"
_MIME = "application/vnd.oasis.opendocument.spreadsheet"


def xlsx_with(row):
    with zipfile.ZipFile(io.BytesIO(as_workbook({"Load": ROWS}))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return as_zip(parts | {sheet: parts[sheet].replace(b"</sheetData>", row.encode() + b"</sheetData>")})


def ods_with(empty_rows, empty_columns):
    def row(cells, before=""):
        texts = (
            f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
            for cell in cells
        )
        return f"<table:table-row>{before}{''.join(texts)}</table:table-row>"

    gap = f'<table:table-row table:number-rows-repeated="{empty_rows}"><table:table-cell/></table:table-row>'
    stray = row(["end of report"], f'<table:table-cell table:number-columns-repeated="{empty_columns}"/>')
    spaces = " ".join(f'xmlns:{name}="{_OFFICE}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Load">'
        f"{''.join(map(row, ROWS))}{gap}{stray}</table:table></office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    return as_zip({"mimetype": _MIME, "content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


def xls_with(row, column):
    """The least that passes for an Excel 97 workbook: a number at A1, and one more."""

    def entry(code, body=b""):
        return struct.pack("<HH", code, len(body)) + body

    def start(sort):
        return entry(0x809, struct.pack("<HH", 0x600, sort) + bytes(12))

    def number(row, column):
        return entry(0x203, struct.pack("<HHHd", row, column, 0, 1))

    stream = start(5) + entry(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"S") + entry(0xA)
    stream = (stream + start(0x10) + number(0, 0) + number(row, column) + entry(0xA)).ljust(4096, b"\0")

    def directory(name, sort, child, first, size):
        spelled = f"{name}\0".encode("utf-16-le")
        links = struct.pack("<HBBiii", len(spelled), sort, 1, -1, -1, child)
        return spelled.ljust(64, b"\0") + links + bytes(36) + struct.pack("<iQ", first, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16) + struct.pack("<5H6x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10i", 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    entries = directory("Root Entry", 5, 1, -2, 0) + directory("Workbook", 2, -1, 2, 4096)
    return header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + entries.ljust(512, b"\0") + stream


FAR = {
    "xlsx, last cell, r not first": lambda: xlsx_with('<row><c t="n" r="XFD1048576"><v>1</v></c></row>'),
    "xlsx, under the old limit": lambda: xlsx_with('<row r="1000000"><c r="AM1000000"><v>1</v></c></row>'),
    "xlsx, last row": lambda: xlsx_with('<row r="1048576"><c r="A1048576"><v>1</v></c></row>'),
    "ods, repeated rows": lambda: ods_with(1_000_000, 90),
    "xls": lambda: xls_with(65_535, 16_000),
}


@pytest.mark.parametrize("case", FAR)
def test_a_far_cell_is_refused(read, case):
    assert "Delete the stray cells" in read.refusal(FAR[case]())


def test_near_cells_and_far_formatting_do_no_harm(read):
    assert read(ods_with(1_000, 90))["load_kw"] == [1_000, 2_000]
    assert read(xlsx_with('<row r="1048576"><c r="XFD1048576" s="0"/></row>'))["load_kw"] == [1_000, 2_000]
    assert "no header" in read.refusal(xls_with(5, 5))


def test_the_inbox_goes_on(market, set_clock):
    set_clock(when(1, "09:00"))
    market.settings("inbox_quiet_seconds = 0").tenth().store()
    market.bid(1).write(folder := market.home / "inbox" / "A")
    (folder / "far.xlsx").write_bytes(FAR["xlsx, last cell, r not first"]())
    events = Timeline(market.store()).answer_arrivals()
    assert (len(events.loaded), len(events.refusals)) == (1, 1)
    assert "Delete the stray cells" in str(events.refusals[0])
