"""Whatever a file says about its own values is used, or stops the load."""

import json
from datetime import timedelta

import pytest

from intake import bounds
from tests.intake.saving import CONTAINERS, EXAMPLES, as_workbook, cells_of, lines, load
from tests.scenario import DAY, compute

WHO = "Larch,PECO"


def table(header, *rows):
    """Rows of one LSE in one zone."""
    return lines(f"lse,zone,{header}", *(f"{WHO},{row}" for row in rows))


def quarters(heading, *values):
    return table(
        f"start,{heading}", *(f"2025-07-15 {TIMES[64 + at]},{value}" for at, value in enumerate(values))
    )


def block(start, end, volume="bid_mw"):
    return table(f"start,end,{volume}", f"{start},{end},7")


def across(headings, values, day="2025-07-15"):
    return table(f"date,{','.join(headings)}", f"{day},{','.join(map(str, values))}")


TIMES = [f"{minute // 60:02d}:{minute % 60:02d}" for minute in range(0, 1441, 15)]
LOAD = "--kind lse_load"
AUTUMN = "02 04h 1, 02 05h 2, 02 06h 3, 02 07h 4"

# The file, its options, and how its figures begin.
READ = {
    "unit in brackets": (table("date,he,Load (kW)", "2025-07-15,17,1500"), "", "15 20h 1.5"),
    "unit first": (table("date,he,kWh Load", "2025-07-15,17,1500"), "", "15 20h 1.5"),
    "unit in camel case": (table("date,he,UsageKWh", "2025-07-15,17,1500"), "", "15 20h 1.5"),
    "gigawatts": (table("date,he,load_gw", "2025-07-15,17,1.000001"), "", "15 20h 1000.001"),
    "kilowatts past the largest MW": (table("date,he,bid_kw", "2025-07-15,17,20000000"), "", "15 20h 20000"),
    "a unit for each row": (
        table("date,he,load,Measure", "2025-07-15,17,1500,kWh", "2025-07-15,18,2,MWh"),
        "",
        "15 20h 1.5, 15 21h 2",
    ),
    "units of areas": (lines("start,DUQ (kW),DOM_MW", "2025-07-15 16:00,1500,2"), "", "15 20h 1.5, 15 20h 2"),
    "units of hours": (across(["HE1 kWh", "HE2 (kWh)"], [1500, 2000]), LOAD, "15 04h 1.5, 15 05h 2"),
    "a forecast in kW": (lines("start,zone,forecast_kw", "2025-07-15 16:00,DUQ,1500"), "", "15 20h 1.5"),
    "a price per kWh": (
        lines("start,market,zone,price ($/kWh)", "2025-07-15 16:00,da,DUQ,0.085"),
        "",
        "15 20h 85",
    ),
    "cents": (lines("start,market,zone,lmp,uom", "2025-07-15 16:00,da,DUQ,8.5,c/kWh"), "", "15 20h 85"),
    "a title that agrees": ("In kWh\n" + table("date,he,load_kw", "2025-07-15,17,1500"), "", "15 20h 1.5"),
    "a title against the heading": ("In kWh\n" + load(1500), "--unit kwh", "15 04h 1.5"),
    "another column's unit": (table("date,he,load_mw,peak_kw", "2025-07-15,17,2,9"), "", "15 20h 2"),
    "a dateline": ("Generated 2025-08-01 09:00 UTC\n" + load(2), "", "15 04h 2"),
    "power is averaged": (quarters("load_mw", 1, 2, 3, 6), "", "15 20h 3"),
    "a sum is rounded once": (quarters("load_kwh", *[10.4] * 4), "", "15 20h 0.042"),
    "an incomplete hour": (quarters("load_mw", 1, "n/a", 3, 6, 1, 1, 1, 1), "", "15 21h 1"),
    "unequal intervals": (
        table(
            "start,minutes,load_mw", "2025-07-15 16:00,30,2", "2025-07-15 16:30,15,4", "2025-07-15 16:45,15,8"
        ),
        "",
        "15 20h 4",
    ),
    "half hours by their ends": (
        table("end,load_mwh", "2025-07-15 23:30,1", "2025-07-16 00:00,2"),
        "",
        "16 03h 3",
    ),
    "an inclusive end": (
        table("start,end,load_mw", "2025-07-15 16:00,2025-07-15 16:59:59,2"),
        "",
        "15 20h 2",
    ),
    "five-minute prices": (
        lines(
            "start,market,zone,lmp",
            *(f"2025-07-15 16:{5 * at:02d},REAL_TIME_5_MIN,DUQ,{at}" for at in range(12)),
        ),
        "",
        "15 20h 5.5",
    ),
    "quarters across, ending": (across(TIMES[1:], range(96)), f"{LOAD} --unit mwh", "15 04h 6, 15 05h 22"),
    "quarters across, beginning": (
        across(TIMES[:-1], range(96)),
        f"{LOAD} --unit mw",
        "15 04h 1.5, 15 05h 5.5",
    ),
    "hours across from 0": (across(map(str, range(24)), range(1, 25)), LOAD, "15 04h 1, 15 05h 2"),
    "hours across as 0100": (across([f"{h:02d}00" for h in range(1, 25)], range(1, 25)), LOAD, "15 04h 1"),
    "spring hours in order": (
        across([f"HE{hour}" for hour in range(1, 25)], [*range(1, 24), ""], "2025-03-09"),
        f"{LOAD} --hours-in-order",
        "09 05h 1, 09 06h 2, 09 07h 3",
    ),
    "ends as the clock showed them": (
        table("end,load_mw", *(f"2025-11-02 0{hour}:00,{at}" for at, hour in enumerate("1123", 1))),
        "",
        AUTUMN,
    ),
    "spring ends as the clock showed them": (
        table("end,load_mw", "2025-03-09 01:00,1", "2025-03-09 03:00,2", "2025-03-09 04:00,3"),
        "",
        "09 05h 1, 09 06h 2, 09 07h 3",
    ),
    "a blank first autumn hour": (
        table("date,he,load_mw", "2025-11-02,2,", "2025-11-02,2,3"),
        "",
        "02 06h 3",
    ),
    "EST and EDT": (
        table("date,he,tz,load_mw", "2025-11-02,2,EST,3", "2025-11-02,2,EDT,2"),
        "",
        "02 05h 2, 02 06h 3",
    ),
    "hours ending in UTC": (table("date,Hour Ending (UTC),load_mw", "2025-07-16,1,3"), "", "16 00h 3"),
    "Central time": (table("start,Region,load_mw", "2025-07-15 15:00,America/Chicago,3"), "", "15 20h 3"),
    "an autumn block": (block("2025-11-02 00:00", "2025-11-02 02:00"), "", "02 04h 7, 02 05h 7, 02 06h 7"),
    "a spring block": (block("2025-03-09 01:00", "2025-03-09 04:00"), "", "09 06h 7, 09 07h 7"),
    "a block to midnight": (
        table("date,start,end,bid_mw", "2025-07-15,22:00,00:00,7"),
        "",
        "16 02h 7, 16 03h 7",
    ),
    "a block by hours ending": (
        table("date,he_from,he_to,bid_mw", "2025-07-15,8,9,7"),
        "",
        "15 11h 7, 15 12h 7",
    ),
    "a block in one cell": (table("date,he,bid_mw", "2025-07-15,8-9,7"), "", "15 11h 7, 15 12h 7"),
    "a block by its length": (table("date,he,hours,bid_mw", "2025-07-15,8,2,7"), "", "15 11h 7, 15 12h 7"),
    "a total among the accounts": (
        table("date,he,account,load_mw", "2025-07-15,17,A,1", "2025-07-15,17,B,2", "2025-07-15,17,Total,3"),
        "--add-up account",
        "15 20h 3",
    ),
    "an account with no reading": (
        table("date,he,account,load_mw", "2025-07-15,17,A,1", "2025-07-15,17,B,NaN", "2025-07-15,18,A,1"),
        "--add-up account",
        "15 21h 1",
    ),
    "usage with its unit": (table("date,he,usage,uom", "2025-07-15,17,1500,kWh"), "", "15 20h 1.5"),
    "a unit in words": (table("date,he,Load in kWh", "2025-07-15,17,1500"), "", "15 20h 1.5"),
    "an offset column": (table("start,offset,load_mw", "2025-07-15 15:00,-05:00,3"), "", "15 20h 3"),
    "a frame's day and hour": (table("start,day,hour,load_mw", "2025-07-15 16:00,15,16,3"), "", "15 20h 3"),
    "a day of the month is not Dayton": (lines("start,day,DUQ", "2025-07-15 16:00,15,2"), "", "15 20h 2"),
    "a total of zones": (
        lines("date,he,zone,mw", "2025-07-15,1,Total,2", "2025-07-15,1,PE,2"),
        "",
        "15 04h 2",
    ),
    "gridstatus's five-minute load": (
        lines(
            "Interval Start,Load,PE,PJM RTO", *(f"2025-07-15 16:{5 * at:02d},9,{at},9" for at in range(12))
        ),
        "",
        "15 20h 5.5",
    ),
    "loose headings of names": (
        table("date,he,To,Unit,bid_mw", "2025-07-15,17,Desk,Chiller 2,3"),
        "",
        "15 20h 3",
    ),
    "a day's total": (table("date,he,load_mw", "2025-07-15,Total,9", "2025-07-16,1,2"), "", "16 04h 2"),
    "a repeat under another index": (
        lines(",lse,zone,date,he,load_mw", f"0,{WHO},2025-07-15,17,2", f"1,{WHO},2025-07-15,17,2"),
        "",
        "15 20h 2",
    ),
}


@pytest.mark.parametrize("case", READ)
def test_it_is_used(read, case):
    content, flags, figures = READ[case]
    found = read.given(content, flags).figures
    assert found.startswith(figures) if "across" in case or "in order" in case else found == figures


STOPPED = {
    "an unknown unit": (
        table("date,he,load,uom", "2025-07-15,17,1,therms"),
        "",
        "'therms' is not a known unit",
    ),
    "--unit against the heading": (load(1), "--unit kw", "gives 'load_mw' in MW, and --unit says kW"),
    "a unit in a comment": (load(1) + "# all in kW\n", "", "--unit kw"),
    "a unit in a last line with no end": (load(1) + "All values in kWh", "", "--unit kwh"),
    "a price's unit in a title": ("Prices in $/kWh\n" + EXAMPLES["bids"], "", "gives prices a unit"),
    "quarters of no unit": (quarters("load", 1, 1, 1, 1), "", "is energy, which adds up, or power"),
    "quarters of a bid": (quarters("bid_mw", 1, 1, 1, 1), "", "bids takes only whole hours"),
    "an hour and its quarters": (
        table("start,minutes,load_mw", "2025-07-15 16:00,60,2", "2025-07-15 16:15,15,4"),
        "",
        "overlaps",
    ),
    "a day's load": (block("2025-07-15 00:00", "2025-07-16 00:00", "load_mwh"), "", "covers 24 hours"),
    "a block's energy": (
        block("2025-07-15 07:00", "2025-07-15 09:00", "bid_mwh"),
        "",
        "of each hour or of all",
    ),
    "a block backwards": (block("2025-07-15 09:00", "2025-07-15 07:00"), "", "does not end after it begins"),
    "a block of a year": (block("2025-07-15 09:00", "2026-07-15 07:00"), "", "over 745 hours"),
    "equal blocks that overlap": (
        block("2025-07-15 07:00", "2025-07-15 09:00") + f"{WHO},2025-07-15 08:00,2025-07-15 10:00,7\n",
        "",
        "line 3: conflicts with line 2: their times overlap",
    ),
    "a bid over several days": (
        table("date,end_date,he,bid_mw", "2025-07-15,2025-07-17,1,7"),
        "",
        "several days",
    ),
    "a zone against the heading": (
        table("datetime_beginning_ept,tz,load_mw", "2025-07-15 16:00,UTC,1"),
        "",
        "the heading says Eastern and the row says UTC",
    ),
    "an unknown time zone": (table("start,tz,load_mw", "2025-07-15 16:00,Mars,1"), "", "unknown time zone"),
    "load in the skipped hour": (load(1, 1, 1, day="2025-03-09"), "", "--hours-in-order"),
    "hour 25 in July": (table("date,he,load_mw", "2025-07-15,25,1"), "--hours-in-order", "has only 24 hours"),
    "n/a for a bid": (table("date,he,bid_mw", "2025-07-15,1,n/a"), "", "is not a number"),
    "a total that is no sum": (
        table("date,he,account,load_mw", "2025-07-15,17,A,1", "2025-07-15,17,Total,3"),
        "--add-up account",
        "not the sum of the others",
    ),
    "two versions of an account": (
        table("date,he,account,version,load_mw", "2025-07-15,17,A,1,5", "2025-07-15,17,A,2,5"),
        "--add-up account",
        "--where version=1 or --where version=2",
    ),
    "watt-hours renamed": (
        table("date,he,load_wh", "2025-07-15,1,5"),
        "--column load_wh=load_mw",
        "'wh' is not",
    ),
    "a unit in a remark": (table("date,he,load,note", "2025-07-15,1,5,all in kWh"), "", "--unit kwh"),
    "a line of units": (lines("date,he,zone,load", ",,,(kW)", "2025-07-15,1,PE,5"), "", "--unit kw"),
    "a block's last hour": (table("date,he,thru,bid_mw", "2025-07-15,8,23,5"), "", "thru=last_hour_ending"),
    "a block's length": (table("date,he,num_hours,bid_mw", "2025-07-15,8,2,5"), "", "num_hours=duration"),
    "hours beginning in a title": (
        "Hours beginning\n" + load(1).replace("hour_ending", "hour"),
        "",
        "=hour_beginning",
    ),
    "two quarters by their minutes": (
        table("date,he,minute,load_mw", "2025-07-15,17,0,1", "2025-07-15,17,15,1"),
        "--add-up minute",
        "An incomplete hour",
    ),
    "one numbered quarter": (
        table("date,he,interval,load_mwh", "2025-07-15,17,1,25"),
        "",
        "--add-up interval",
    ),
    "no such column": (load(1), "--where stat=1", "the column 'stat', which the file lacks"),
    "no such value": (load(1), "--where lse=Birch", "--where keeps no row. Correct it: lse has 'Acme'"),
    "prices added up": (EXAMPLES["prices"], "--add-up pnode_name", "cannot be added up"),
    "accounts with no LSE": (
        lines("date,he,zone,account,load_mw", "2025-07-15,17,PECO,A,1"),
        "--add-up account",
        "whose load it is",
    ),
    "a unit in an envelope": (
        json.dumps({"unit": "kWh", "data": [{"start": "2025-07-15 16:00", "zone": "DUQ", "load": 5}]}),
        "",
        "--unit kwh",
    ),
    "a unit on a sheet of notes": (
        as_workbook({"Load": cells_of(load(1)), "Notes": [["In kWh"]]}),
        "",
        "--unit kwh",
    ),
}


@pytest.mark.parametrize("case", STOPPED)
def test_it_stops_the_load(read, case):
    content, flags, cause = STOPPED[case]
    assert cause in read.answer(content, flags)


def test_every_volume_of_every_kind_takes_a_unit(read):
    for kind, example in EXAMPLES.items():
        header, rows = example.split("\n", 1)
        in_mw, in_kw = (
            read(example, kind=kind).rows,
            read(f"{header.replace('mw', 'kw')}\n{rows}", kind=kind).rows,
        )
        for name in (name for name in in_mw.columns if "_kw" in name):
            expected = [None if kw is None else round(kw / 1000) for kw in in_mw[name]]
            assert in_kw[name].to_list() == expected, (kind, name)


@pytest.mark.parametrize("container", ["json", "parquet", "workbook"])
def test_intervals_in_other_formats(read, container):
    assert read(CONTAINERS[container](cells_of(quarters("load_kwh", 1, 2, 3, 4)))).figures == "15 20h 0.01"


def test_a_block_over_midnight_is_filed_under_both_days(read):
    assert [day.day for day in read(block("2025-07-15 23:00", "2025-07-16 01:00"))["operating_day"]] == [
        15,
        16,
    ]


def test_blocks_fill_only_so_many_hours(read, monkeypatch):
    monkeypatch.setattr(bounds, "FILLED_HOURS", 2)
    assert read(block("2025-07-15 07:00", "2025-07-15 10:00")).rows.height == 3
    assert "fill over 2 hours" in read.refusal(block("2025-07-15 07:00", "2025-07-15 11:00"))


def test_accounts_bids_are_added_price_by_price(read):
    rows = ("2025-07-15,17,A,50,1", "2025-07-15,17,B,50,2", "2025-07-15,17,B,90,4")
    found = read(table("date,he,account,price,bid_mw", *rows), add_up=("account",))
    assert found.rows.select("segment", "bid_kw").sort("segment").rows() == [(1, 4_000), (2, 3_000)]


def test_a_time_zone_column_covers_the_time_of_submission(read):
    found = read(table("start,submitted_at,tz,bid_mw", "2025-07-15 20:00,2025-07-14 13:00,UTC,1"))
    assert found["submitted_at"][0].hour == 13


def test_load_that_is_negative_all_day(read):
    assert "negative all day" in read(load(-1, -2)).warnings[0]
    assert read(load(-1, 2)).warnings == []


@pytest.mark.slow
def test_explain_cites_every_line_behind_an_hour(bidscreen, market, write):
    rows = (
        f"{DAY - timedelta(days=5)} {time},{lse},PECO,{energy + (time.startswith('16') and lse == 'Acme')}"
        for time in TIMES[:-1]
        for lse, energy in (("Acme", 25), ("Big", 225))
    )
    bidscreen("load", write("quarters.csv", lines("start,lse,zone,load_mwh", *rows)))
    compute(market.forecast(1000, [DAY]).store(), [DAY])
    said = " ".join(bidscreen("explain", DAY, "Acme", "PECO").stdout.split())
    assert "104.000 MW" in said
    assert "quarters.csv, lines 130, 132, 134, 136;" in said
    assert "(quarters.csv, lines 131, 133, 135, 137)" in said
