"""What cannot be read for certain is refused, with its place, its cause and its fix."""

import pytest

from tests.intake.saving import BID_HEADER, EXAMPLES, LOAD_HEADER, lines, load

BOTH_TIMES = "datetime_beginning_utc,datetime_beginning_ept,lse,zone,load_mw"
STAMPED = "datetime_beginning_ept,lse,zone,load_mw"

CASES = {
    "mixed date order": (
        lines(LOAD_HEADER, "07/13/2025,1,Acme,PECO,1", "14/07/2025,1,Acme,PECO,1"),
        "line 3, column operating_day: the dates mix day-first and month-first",
    ),
    "days or months": (
        lines(LOAD_HEADER, *(f"0{day}/07/2025,1,Acme,PECO,1" for day in (1, 2, 3))),
        "Say which with --date-order",
    ),
    "UTC against Eastern": (
        lines(BOTH_TIMES, "2025-07-15 21:00,2025-07-15 16:00,Acme,PECO,1"),
        "datetime_beginning_utc and datetime_beginning_ept disagree",
    ),
    "skipped clock time": (
        lines(STAMPED, "2025-03-09 02:00,Acme,PECO,1"),
        "'2025-03-09 02:00' does not exist",
    ),
    "skipped hour ending": (load(1, 1, 1, day="2025-03-09"), "line 4, column operating_day and hour_ending"),
    "no such date": (load(1, day="2025-02-30"), "no such date or time as '2025-02-30'"),
    "hour beginning": (lines(LOAD_HEADER, "2025-07-15,0,Acme,PECO,1"), "'0' is not an hour ending"),
    "odd minutes": (lines(STAMPED, "2025-07-15 16:07,Acme,PECO,1"), "is not on the hour"),
    "repeated hour in July": (lines(LOAD_HEADER, "2025-07-15,2*,Acme,PECO,1"), "is not the repeated hour"),
    "text in a number": (load(1, "12 MW"), "line 3, column load_mw: '12 MW' is not a number"),
    "not a number": (load("inf"), "'inf' is not a number"),
    "doubtful comma": (load('"1,234"'), "Say which mark is decimal"),
    "mixed decimal marks": (load(1.5, '"2,5"'), "line 3, column load_mw: '2,5' is not a number"),
    "unquoted comma": (load(1, "1,234.5"), "line 3: the row has 6 cells and the header has 5"),
    "kilowatts": (load(1_200_000), "is too large: the most is 100,000 MW. Check the unit"),
    "negative bid": (
        lines(BID_HEADER, "2025-07-15,1,Acme,PECO,-5"),
        "line 2, column bid_mw: '-5' is negative",
    ),
    "priceless segment": (
        EXAMPLES["bids"].replace("85.25", ""),
        "line 3, column price: a price-sensitive bid",
    ),
    "unknown bid type": (EXAMPLES["bids"].replace("fixed", "firm"), "'firm' is not a known bid_type"),
    "conflict": (
        load(1) + "2025-07-15,1,ACME,PE,2\n",
        "line 3: conflicts with line 2: load_mw is 2.000 here and 1.000 there",
    ),
    "cut between cells": (load(1) + "2025-07-15,2,Ac", "line 3: the file is cut off"),
    "cut in a number": (
        load(*["10.125"] * 12).removesuffix("25\n"),
        "line 13, column load_mw: the file seems cut off",
    ),
    "cut in a quotation": (load(1) + '2025-07-15,2,"Ac', "line 3: a quotation mark is never closed"),
    "stray quotation marks": (
        lines(LOAD_HEADER, '2025-07-15,1,"A,PECO,1', "2025-07-15,2,B,PECO,1", '2025-07-15,3,C",PECO,1'),
        "line 2: a quotation runs on over other rows",
    ),
    "unknown zone": (load(1).replace("PECO", "PECCO"), "unknown zone 'PECCO'. Did you mean PECO"),
    "area for a zone": (
        load(1).replace("PECO", "SMECO"),
        "'SMECO' is a load area, only a part of zone PEPCO",
    ),
    "unknown location": (
        lines("operating_day,hour_ending,lse,location,bid_mw", "2025-07-15,1,Acme,PECO_RESID,1"),
        "unknown location 'PECO_RESID'. Did you mean PECO_RESID_AGG",
    ),
    "location in another zone": (
        EXAMPLES["dr_offers"].replace("51297", "51292"),
        "51292 is in zone BGE, not PECO",
    ),
    "rounded pnode": (EXAMPLES["prices"].replace("51297", "1.71E+09"), "a spreadsheet has rounded"),
    "no place": (
        lines(BID_HEADER, "2025-07-15,1,Acme,,5"),
        "line 2, column zone: there is no zone or location",
    ),
    "blank name": (load(1, lse=" "), "line 2, column lse: the cell is blank"),
    "failed look-up": (load(1, lse="#N/A"), "line 2, column lse: the cell holds the spreadsheet error #N/A"),
    "invisible character": (EXAMPLES["prd_load"].replace("Campus", "Cam\u200bpus"), "cannot be seen"),
    "ends before it starts": (EXAMPLES["contracts"].replace("2026", "2024"), "is before start_day"),
    "neither true nor false": (
        EXAMPLES["prd_registrations"].replace("true,", "maybe,", 1),
        "neither true nor",
    ),
    "missing column": (
        lines("operating_day,hour_ending,zone,bid_mw", "2025-07-15,1,PECO,1"),
        "give it with --lse",
    ),
    "misspelt column": (EXAMPLES["bids"].replace("bid_type", "bid_typ"), '--column "bid_typ=bid_type"'),
    "column twice": (lines(f"{LOAD_HEADER},Load MW", "2025-07-15,1,Acme,PECO,1,2"), "both give load_mw"),
    "load or bids": (load(1).replace("load_mw", "mw"), "Say which with --kind"),
    "two tables": (EXAMPLES["contracts"] + EXAMPLES["awards"], "line 1: this is the header of one table"),
    "rounded account": (EXAMPLES["program_customers"].replace("A-2002", "1.23457E+17"), "has rounded"),
    "epoch time": (lines(STAMPED, "1752609600000,Acme,PECO,1"), "does not say its time zone"),
    "local time misspelt": (
        lines("datetime_beginning_local,zone,load_mw", "x,PE,1"),
        "=datetime_beginning_ept",
    ),
    "no header": ("2025-07-15,1,Acme,PECO,1\n", "no header with known columns was found"),
    "no rows": (load(), "it has no rows to load"),
    "empty": ("", "it is empty"),
    "two encodings": (load(1, lse="é").encode() + b"2025-07-15,2,\xe9,PECO,1\n", "mixes UTF-8 with another"),
    "zero bytes": (load(1).encode() + bytes(9), "it holds zero bytes"),
    "picture": (b"\x89PNG\r\n\x1a\n", "a picture"),
    "web page": ("<!DOCTYPE html><html><body>Sign in</body></html>", "it is a web page"),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal_names_the_cause(read, case):
    content, expected = CASES[case]
    assert expected in read.refusal(content)


def test_several_faults_are_listed_at_once_in_the_files_order(read):
    rows = ("2025-07-15,1,Acme,PECO,-5", "2025-07-15,25,Acme,PECO,5", "2025-07-15,3,Acme,Mars,5")
    title, *faults = read.refusal(lines(BID_HEADER, *rows)).splitlines()
    assert title == "input was refused:"
    assert [fault.split(":")[0].strip() for fault in faults] == [
        "line 2, column bid_mw", "line 3, column hour_ending", "line 4, column zone"
    ]  # fmt: skip


def test_faults_that_repeat_are_counted(read):
    assert "'x' is not a number that can be read (and 23 more like it)" in read.refusal(load(*"x" * 24))


def test_load_in_an_hour_that_the_day_lacks_is_not_dropped(read):
    header = ",".join(f"HE{hour:02d}" for hour in range(1, 25))
    spring = lines(f"date,lse,zone,{header}", "2025-03-09,Acme,PECO" + ",5" * 24)
    assert "that day has no hour ending 3" in read.refusal(spring, kind="lse_load")


def test_a_long_file_with_no_last_line_break_gets_a_warning(read):
    assert "check that it is whole" in read(load(*range(100, 112)).removesuffix("1\n")).warnings[0]
