"""The manual's examples, and the ways in which a table gets saved."""

import csv
import gzip
import io
import json
import re
import zipfile
from datetime import datetime
from pathlib import Path

import polars as pl
import xlsxwriter

MANUAL = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"### `(\w+)`\n(?:(?!###).)*?```csv\n(.*?)```", MANUAL, re.DOTALL))
GATEWAY_EXAMPLE = re.search(r"```xml\n(.*?)```", MANUAL, re.DOTALL)[1]

CASES = Path(__file__).parents[1] / "cases"

LOAD_HEADER = "operating_day,hour_ending,lse,zone,load_mw"
BID_HEADER = "operating_day,hour_ending,lse,zone,bid_mw"


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def load(*megawatts, lse="Acme", day="2025-07-15"):
    """Load in PECO from hour ending 1 on."""
    return lines(LOAD_HEADER, *(f"{day},{hour},{lse},PECO,{mw}" for hour, mw in enumerate(megawatts, 1)))


def cells_of(text):
    return list(csv.reader(io.StringIO(text)))


def typed(cell):
    """As a spreadsheet would hold it."""
    if cell.lower() in ("", "true", "false"):
        return {"true": True, "false": False}.get(cell.lower())
    if re.fullmatch(r"-?\d+(\.\d+)?", cell):
        return float(cell)
    for parse in (datetime.fromisoformat, lambda text: datetime.strptime(text, "%m/%d/%Y %I:%M:%S %p")):
        try:
            return parse(cell)
        except ValueError:
            continue
    return cell


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def as_workbook(sheets, *, hidden=(), corner=(0, 0)):
    content = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "m/d/yy h:mm", "strings_to_formulas": False}
    with xlsxwriter.Workbook(content, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def as_zip(members, compression=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", compression) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def as_parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


def typed_rows(rows):
    return [rows[0], *([typed(cell) for cell in row] for row in rows[1:])]


def _records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in typed_rows(rows)[1:]]


def _json(value):
    return json.dumps(value, default=lambda moment: moment.isoformat(timespec="milliseconds"))


def _respelled(rows, value_type, spell):
    def respell(cell):
        return spell(typed(cell)) if type(typed(cell)) is value_type else cell

    return [rows[0], *([respell(cell) for cell in row] for row in rows[1:])]


def _short_date(moment):
    return f"{moment.month}/{moment.day}/{moment:%y} {moment.hour}:{moment:%M}"


def _serial(moment):
    return f"{(moment - datetime(1899, 12, 30)).total_seconds() / 86_400:.8f}"


def _decimal_comma(number):
    return f"{number:,.15g}".translate({ord(","): "." * (number % 1 != 0), ord("."): ","})


def _float_noise(number):
    return repr(number * (1 + 3e-16)) if number % 1 else f"{number:.1f}"


CONTAINERS = {
    "csv": as_text,
    "tabs in UTF-16": lambda rows: as_text(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "workbook": lambda rows: as_workbook({"Data": typed_rows(rows)}, corner=(2, 1)),
    "parquet": lambda rows: as_parquet(pl.DataFrame(_records(rows), infer_schema_length=None)),
    "json": lambda rows: _json(_records(rows)),
    "json envelope": lambda rows: _json({"links": [], "items": _records(rows), "totalRows": len(rows) - 1}),
    "json lines": lambda rows: lines(*map(_json, _records(rows))),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "zip": lambda rows: as_zip({"export/data.csv": as_text(rows), "__MACOSX/._data.csv": "\0\5"}),
}
RESAVES = {
    "marked and quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "carriage returns": lambda rows: as_text(rows, lineterminator="\r"),
    "decimal commas": lambda rows: as_text(_respelled(rows, float, _decimal_comma), delimiter=";"),
    "thousands": lambda rows: as_text(_respelled(rows, float, lambda number: f"{number:,.15g}")),
    "float noise": lambda rows: as_text(_respelled(rows, float, _float_noise)),
    "title and footer": lambda rows: as_text([["Monthly export"], [], *rows, [], ["End of Report"]]),
    "trailing commas": lambda rows: as_text([*([*row, "", ""] for row in rows), [""] * (len(rows[0]) + 2)]),
    "headings in words": lambda rows: as_text(
        [[f" {h.replace('_', ' ').title()} " for h in rows[0]], *rows[1:]]
    ),
    "yes and no": lambda rows: as_text(_respelled(rows, bool, lambda flag: "Yes" if flag else "No")),
    "two-digit years": lambda rows: as_text(_respelled(rows, datetime, _short_date)),
    "serial numbers": lambda rows: as_text(_respelled(rows, datetime, _serial)),
    "reversed": lambda rows: as_text(row[::-1] for row in [rows[0], *rows[:0:-1]]),
}
