"""Each limit, from both sides. Large ones are lowered for the test."""

import gzip
import json
import zipfile

import polars as pl
import pytest

from intake import bounds
from tests.intake.saving import (
    CONTAINERS,
    GATEWAY_EXAMPLE,
    LOAD_HEADER,
    MANUAL,
    as_parquet,
    as_workbook,
    as_zip,
    cells_of,
    lines,
    load,
)

ROWS = cells_of(load(1, 2))


def test_the_manual_states_each_limit():
    stated = MANUAL.partition("## Limits")[2]
    sizes = (bounds.FILE_BYTES, bounds.DOCUMENT_BYTES, bounds.ANY_RATIO_BYTES, bounds.LINE_BYTES)
    counts = (bounds.PACKING_RATIO, bounds.MEMBERS, bounds.COLUMNS, bounds.MARGIN_LINES, bounds.NESTING)
    figures = [
        *map(bounds.size_in_words, sizes),
        *(f"{n:,}" for n in (*counts, bounds.ROWS, bounds.SHEET_CELLS)),
    ]
    assert [figure for figure in figures if f" {figure} " not in stated] == []


def test_file_size(read, monkeypatch):
    monkeypatch.setattr(bounds, "FILE_BYTES", len(load(1)))
    assert read(load(1))["load_kw"] == [1_000]
    assert "it is over" in read.refusal(load(10))


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: as_zip({"a.csv": content})], ids=["gzip", "zip"]
)
def test_unpacked_size_and_growth(read, monkeypatch, pack):
    packed = pack((load(1) + "\n" * 100_000).encode())
    assert read(packed)["load_kw"] == [1_000]
    monkeypatch.setattr(bounds, "ANY_RATIO_BYTES", 1_000)
    assert "over 200 times its size" in read.refusal(packed)
    monkeypatch.setattr(bounds, "FILE_BYTES", 100_000)
    assert "it unpacks to over 0 MB" in read.refusal(packed)


@pytest.mark.parametrize(
    "content",
    [CONTAINERS["json"](ROWS), CONTAINERS["workbook"](ROWS), GATEWAY_EXAMPLE],
    ids=["json", "workbook", "xml"],
)
def test_document_size(read, monkeypatch, content):
    monkeypatch.setattr(bounds, "DOCUMENT_BYTES", 100)
    assert "the limit for JSON, XML and workbooks" in read.refusal(content, lse="Acme")


def test_packing_depth(read):
    zipped, gzipped = CONTAINERS["zip"](ROWS), CONTAINERS["gzip"](ROWS)
    assert (
        read(gzip.compress(zipped)).content == read(as_zip({"a.gz": gzipped})).content == read(zipped).content
    )
    assert "a zip inside a zip" in read.refusal(as_zip({"inner.zip": zipped}))
    assert "a gzip inside a gzip" in read.refusal(gzip.compress(gzipped))


def test_members(read):
    members = {f"{number}.csv": load(1) for number in range(bounds.MEMBERS)}
    assert read(as_zip(members, zipfile.ZIP_STORED), member="7.csv")["load_kw"] == [1_000]
    assert "over 1,000 files" in read.refusal(as_zip(members | {"more.csv": ""}, zipfile.ZIP_STORED))


def test_line_length(read):
    def padded(size):
        return lines(f"{LOAD_HEADER},note", f"2025-07-15,1,Acme,PECO,1,{'x' * size}")

    assert read(padded(bounds.LINE_BYTES - 100))["load_kw"] == [1_000]
    assert "a line is longer than 1 MB" in read.refusal(padded(bounds.LINE_BYTES))


def test_columns(read):
    def widened(width):
        return lines(*(",".join(row) + "," * (width - len(row)) for row in ROWS))

    assert read(widened(bounds.COLUMNS))["load_kw"] == [1_000, 2_000]
    assert "over 500 columns" in read.refusal(widened(bounds.COLUMNS + 1))


def test_title_lines(read):
    assert read("A title\n" * bounds.MARGIN_LINES + load(1))["line"] == [52]
    assert "no header" in read.refusal("A title\n" * (bounds.MARGIN_LINES + 1) + load(1))


@pytest.mark.parametrize("depth", [bounds.NESTING, 100_000])
def test_nesting(read, depth):
    record = json.dumps(dict(zip(*ROWS[:2], strict=True)) | {"note": None})
    assert read(f"[{record.replace('null', '[[1]]')}]")["load_kw"] == [1_000]
    assert "nested over 16 levels" in read.refusal(f"[{record.replace('null', '[' * depth + ']' * depth)}]")
    assert "nested over 16 levels" in read.refusal("<a>" * depth + GATEWAY_EXAMPLE + "</a>" * depth)


def test_parquet_rows(read, monkeypatch):
    content = as_parquet(pl.DataFrame(ROWS[1:], ROWS[0], orient="row"))
    monkeypatch.setattr(bounds, "ROWS", 2)
    assert read(content)["load_kw"] == [1_000, 2_000]
    monkeypatch.setattr(bounds, "ROWS", 1)
    assert "it unpacks to over 1 rows" in read.refusal(content)


def test_a_stray_cell_far_down_a_sheet(read):
    book = as_workbook({"Load": ROWS}, corner=(1_000_000, 16_000))
    assert "a sheet spans over 2,000,000 cells" in read.refusal(book)
