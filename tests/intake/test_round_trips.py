"""Whatever is written in any container, or by our own writers, is read back to the kilowatt."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intake import bounds, spill
from intake.formats import delimited
from intake.kinds.bids import RAW_BIDS
from market.calendar import EASTERN, hour_ending, hours_of, operating_day
from market.zones import ZONES
from reports.bid_files import as_bid_csv, as_gateway_xml
from tests.intake.saving import CONTAINERS, as_text, lines

DAYS = (date(2025, 3, 9), date(2025, 7, 15), date(2025, 11, 2))
HOURS = [start for day in DAYS for start in (*hours_of(day)[:4], hours_of(day)[-1])]
NAMES = (
    "Acme",
    "O'Neil",
    "=1+1",
    "-x",
    "@home",
    'Say "hi", Inc.',
    "a;b|c",
    "Énergie 电力",
    "NA",
    "<b>",
    "#1 Power",
)
TIME_FORMS = {
    ("datetime_beginning_utc",): lambda start: [f"{start:%m/%d/%Y %I:%M:%S %p}"],
    ("operating_day", "hour_ending", "is_duplicate_hour"): lambda start: [
        str(part) for part in (operating_day(start), *hour_ending(start))
    ],
    ("Interval Start",): lambda start: [f"{start.astimezone(EASTERN):%d %b %Y %H:%M %Z}"],
}

loads = st.dictionaries(
    st.tuples(st.sampled_from(HOURS), st.sampled_from(NAMES), st.sampled_from(list(ZONES))),
    st.integers(-5_000, 100_000_000),
    min_size=1,
    max_size=30,
)
bids = st.dictionaries(
    st.tuples(st.sampled_from(HOURS), st.sampled_from(list(ZONES)), st.integers(0, 3)),
    st.tuples(st.integers(0, 10**7), st.integers(-(10**9), 10**10)),
    min_size=1,
    max_size=30,
)


def stored_loads(found):
    rows = found.rows.select("datetime_beginning_utc", "lse", "zone", "load_kw").rows()
    assert len({row[:3] for row in rows}) == len(rows)
    return {row[:3]: row[3] for row in rows}


def load_rows(readings, form):
    return [
        [*form, "lse", "zone", "load_mw"],
        *(
            [*TIME_FORMS[form](start), lse, zone, str(Decimal(kilowatts).scaleb(-3))]
            for (start, lse, zone), kilowatts in readings.items()
        ),
    ]


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=12)
@given(readings=loads, form=st.sampled_from(list(TIME_FORMS)))
def test_load(read, container, readings, form):
    assert stored_loads(read(CONTAINERS[container](load_rows(readings, form)))) == readings


@pytest.mark.parametrize("write", [as_bid_csv, as_gateway_xml])
@settings(max_examples=20)
@given(offered=bids, lse=st.sampled_from(NAMES))
def test_our_own_bid_files(read, write, offered, lse):
    rows = [
        {
            "operating_day": operating_day(start),
            "datetime_beginning_utc": start,
            "lse": lse,
            "zone": zone,
            "location": str(ZONES[zone].pnode),
            "bid_type": "price_sensitive" if segment else "fixed",
            "segment": segment or 1,
            "price_micros": micros if segment else None,
            "bid_kw": tenths * 100,
            "real_time": False,
        }
        for (start, zone, segment), (tenths, micros) in offered.items()
    ]
    written = pl.DataFrame(rows, RAW_BIDS.schema)
    found = read(write(written), lse=lse if write is as_gateway_xml else None)
    assert found.content == ("bids", sorted(written.drop("line").rows(), key=repr))


@pytest.mark.parametrize("bytes_in_memory", [0, 100_000, 10**9])
def test_a_file_of_many_blocks(read, monkeypatch, bytes_in_memory):
    """Days out of order, with autumn's hours told apart by order alone, in and out of memory."""
    monkeypatch.setattr(bounds, "LINE_BYTES", 100)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 50_000)
    monkeypatch.setattr(spill, "BYTES_IN_MEMORY", bytes_in_memory)
    keys = [(start, f"LSE {n}", "PECO") for n in range(50) for day in DAYS[::-1] for start in hours_of(day)]
    readings = {key: number for number, key in enumerate(keys)}
    rows = [
        f"{start.astimezone(EASTERN):%Y-%m-%d %H:%M},{lse},PECO,{kw / 1000}"
        for (start, lse, _), kw in readings.items()
    ]
    found = read(lines("datetime_beginning_ept,lse,zone,load_mw", *rows))
    assert stored_loads(found) == readings
    assert found["line"] == [kilowatts + 2 for kilowatts in found["load_kw"]]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_quoted_line_breaks_across_blocks(read, monkeypatch, line_end):
    monkeypatch.setattr(bounds, "LINE_BYTES", 100)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 200)
    reasons = [f'Reason {number},\nover "two" lines{"!" * number}' for number in range(20)]
    header = ["lse", "zone", "operating_day", "requested_mw", "explanation", "documents"]
    rows = (["Acme", "PECO", "2025-07-15", "5", reason, "a.pdf"] for reason in reasons)
    found = read(as_text([header, *rows]).replace("\n", line_end))
    assert (found["explanation"], found["line"]) == (reasons, list(range(2, 42, 2)))
