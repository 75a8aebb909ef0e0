"""What is particular to JSON, XML, workbooks, Parquet and packed files."""

import gzip
import io
import json
from datetime import UTC, datetime, time
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from tests.intake.saving import (
    CONTAINERS,
    GATEWAY_EXAMPLE,
    LOAD_HEADER,
    as_parquet,
    as_workbook,
    as_zip,
    cells_of,
    load,
)

HEADER = LOAD_HEADER.split(",")
RECORD = {"operating_day": "2025-07-15", "hour_ending": 1, "lse": "Acme", "zone": "PECO", "load_mw": 1.234}


def sheet_with(*row):
    return as_workbook({"Load": [HEADER, ["2025-07-15", 1, "Acme", "PECO", 1.234], row]})


def with_formula(result):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, HEADER)
        sheet.write_row(3, 1, ["2025-07-15", 1, "Acme", "PECO"])
        sheet.write_formula(3, 5, "=Z1*2", None, result)
    return content.getvalue()


@pytest.mark.parametrize("container", ["workbook", "parquet", "json", "json envelope", "gzip", "zip"])
def test_a_file_that_is_cut_off_is_refused(read, container):
    whole = CONTAINERS[container](cells_of(load(*range(1, 9))))
    for length in (len(whole) // 2, len(whole) - 1):
        assert "cut off" in read.refusal(whole[:length])


@pytest.mark.parametrize("container", ["workbook", "parquet", "json"])
def test_a_formats_own_numbers_ignore_the_decimal_mark(read, container):
    assert read(CONTAINERS[container](cells_of(load(1.234))), decimal_mark="comma")["load_kw"] == [1_234]


def test_json_numbers_never_pass_through_a_float(read):
    assert read(json.dumps([RECORD]).replace("1.234", "1.00050000000000000001"))["load_kw"] == [1_001]


def test_json_keys_may_differ_from_record_to_record(read):
    other = dict(reversed((RECORD | {"hour_ending": 2, "load_mw": 2, "is_verified": True}).items()))
    found = read(json.dumps([RECORD, other]))
    assert (found["load_kw"], found["standing"]) == ([1_234, 2_000], ["metered", "verified"])


def test_one_page_of_several_says_so(read):
    assert (
        "1 of the query's 60,000 rows"
        in read(json.dumps({"items": [RECORD], "totalRows": 60_000})).warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (json.dumps([RECORD, RECORD | {"load_mw": [5]}]), "record 2, column load_mw: '[5]' is not a number"),
        (json.dumps([RECORD | {"load_mw": True}]), "'true' is not a number"),
        (json.dumps([RECORD]).replace("}", ', "load_mw": 9}'), "record 1 gives 'load_mw' twice"),
        (json.dumps([RECORD | {"lse": "\ud800"}]), "half of a character"),
        (json.dumps([RECORD | {"\ud800": 1}]), "half of a character"),
        ("// note\n" + json.dumps([RECORD]), "line 1: it is not valid JSON"),
        ('{"errors": [{"field": "rowCount"}]}', "an error reply from Data Miner"),
        ('{"items": [], "totalRows": 0}', "it has no rows to load"),
        ("[[1, 2]]", "not a list of records"),
    ],
)
def test_json_refusals(read, text, expected):
    assert expected in read.refusal(text)


def test_a_gateway_message_with_prefixes_a_header_and_the_repeated_hour(read):
    message = """
<?xml version="1.0" encoding="UTF-16"?>
<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:m="http://emkt.pjm.com/emkt/xml">
<s:Header/><s:Body><m:SubmitRequest><m:DemandBid location="51292" day="2025-11-02">
<m:DemandBidHourly hour="2" isDuplicateHour="true"><m:FixedDemand> 2.5 </m:FixedDemand></m:DemandBidHourly>
<m:DemandBidHourly hour="2"><m:FixedDemand>1.5</m:FixedDemand></m:DemandBidHourly>
<m:DemandBidHourly hour="3"/>
</m:DemandBid><m:VirtualBid/></m:SubmitRequest></s:Body></s:Envelope>"""
    found = read(message.encode("utf-16"), lse="Acme")
    assert (found.hours, found["bid_kw"], found["line"]) == (["11-02 06", "11-02 05"], [2_500, 1_500], [5, 6])
    assert found.warnings == [
        "An empty <DemandBidHourly> was taken as no bid, not a withdrawal (line 7).",
        "'VirtualBid' is not a DemandBid and was left out (line 8).",
    ]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "<SubmitRequest",
            '<!DOCTYPE r [<!ENTITY a "1">]><SubmitRequest',
            "declares a document type or entities",
        ),
        ("<SubmitRequest", '<!DOCTYPE r SYSTEM "absent.dtd"><SubmitRequest', "declares a document type"),
        ("</SubmitRequest>", "", "it is not well-formed XML"),
        ("FixedDemand", "Fixed", "line 4: 'Fixed' does not belong in <DemandBidHourly>"),
        ('hour="17"', 'hour="2" isduplicatehour="true"', "unknown attribute 'isduplicatehour'"),
        (' id="1"', "", "line 6: <BidSegment> has no id"),
        ("<MW>60</MW>", "<MW>60</MW><MW>70</MW>", "has two of <MW>"),
        ("<MW>60</MW>", "60", "holds the text '60'"),
        ("<MW>60</MW>", "", "line 6: <BidSegment> has no MW"),
        ("<Price>85.25</Price>", "", "has no price"),
        ("1150.5", "-1", "line 4, column bid_mw: '-1' is negative"),
        ("1150.5", "1,150", "Say which mark is decimal"),
        ("DemandBid ", "Bid ", "'DemandBidHourly' does not belong in <Bid>"),
        (GATEWAY_EXAMPLE, "<a><b/></a>", "XML with no DemandBid"),
    ],
)
def test_gateway_refusals(read, old, new, expected):
    assert expected in read.refusal(GATEWAY_EXAMPLE.replace(old, new), lse="Acme")


def test_a_gateway_message_needs_its_lse(read):
    assert "Give it with --lse" in read.refusal(GATEWAY_EXAMPLE)


def test_a_formula_gives_its_result_and_its_own_row_number(read):
    found = read(with_formula(12.5))
    assert (found["load_kw"], found["line"]) == ([12_500], [4])


def test_an_error_cell_is_not_a_blank(read):
    assert "row 4, column load_mw: '#ERROR!' is not a number" in read.refusal(with_formula("#N/A"))


def test_a_formula_that_was_never_calculated_is_not_zero(read):
    assert "formulas have not been calculated" in read.refusal(with_formula(0))


def test_a_time_of_day_serves_as_an_hour_ending(read):
    assert read(sheet_with("2025-07-15", time(17), "Acme", "PECO", 2)).hours == ["07-15 04", "07-15 20"]


def test_a_typed_comma_never_turns_a_sheets_own_number_into_thousands(read):
    mixed = sheet_with("2025-07-15", 2, "Acme", "PECO", "1.000,5")
    assert "'1.234' is not a number" in read.refusal(mixed, decimal_mark="comma")


def test_one_table_is_found_among_notes(read):
    book = as_workbook({"Notes": [["Sent on Monday"]], "Load": cells_of(load(1))})
    assert read(as_zip({"readme.txt": "See the workbook.", "load.xlsx": book}))["load_kw"] == [1_000]


def test_one_of_several_tables_must_be_chosen(read):
    book = as_workbook({"June": cells_of(load(1)), "July": cells_of(load(2))})
    assert "such as 'June' and 'July'. Choose one with --sheet" in read.refusal(book)
    assert "Its sheets are 'June', 'July'" in read.refusal(book, sheet="May")
    assert read(book, sheet="july")["load_kw"] == [2_000]
    packed = as_zip({"a.csv": load(1), "b.csv.gz": gzip.compress(load(2).encode())})
    assert "Choose one with --member" in read.refusal(packed)
    assert "Did you mean b.csv.gz" in read.refusal(packed, member="b.csv.g")
    assert read(packed, member="b.csv.gz")["load_kw"] == [2_000]


def test_a_zip_that_needs_a_password_is_refused(read):
    packed = bytearray(as_zip({"a.csv": load(1)}))
    packed[packed.index(b"PK\x01\x02") + 8] |= 1
    assert "it needs a password" in read.refusal(bytes(packed))


@pytest.mark.parametrize(
    "megawatts",
    [
        pl.Series([0.1, float("nan")], dtype=pl.Float32),
        pl.Series([Decimal("0.1"), None]),
        pl.Series(["0.1", ""]),
    ],
    ids=lambda series: str(series.dtype),
)
def test_parquet_column_types(read, megawatts):
    starts = pl.Series([datetime(2025, 11, 2, hour, tzinfo=UTC) for hour in (6, 7)])
    frame = pl.DataFrame(
        {
            "Interval Start": starts.dt.convert_time_zone("America/New_York").dt.cast_time_unit("ns"),
            "zone": pl.Series(["PE", "PE"], dtype=pl.Categorical),
            "load_mw": megawatts,
            "tags": [["a"], []],
        }
    )
    found = read(as_parquet(frame))
    assert (found.hours, found["load_kw"]) == (["11-02 06"], [100])
    assert "a missing hour, never zero (record 2)" in found.warnings[-1]
