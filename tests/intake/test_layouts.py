"""Times, numbers, names and layouts as files really have them."""

from datetime import UTC, datetime

import pytest

from intake.kinds import KINDS
from market.zones import ZONES
from tests.intake.saving import BID_HEADER, LOAD_HEADER, lines, load

STAMPED = "datetime_beginning_ept,lse,zone,load_mw"
ACROSS = ["HE 01", "HE 02", "HE 02*", *(f"HE {hour:02d}" for hour in range(3, 25))]


@pytest.mark.parametrize(
    "text",
    [
        "2025-07-15T16:00:00.000",
        "2025-07-15 20:00Z",
        "2025-07-15 16:00:00-04:00",
        "2025-07-16T01:30:00+05:30",
        "7/15/2025 4:00:00 PM",
        "15/07/2025 16:00",
        "15.07.25 16:00",
        "15-Jul-2025 16:00",
        "45853.6667",
    ],
)
def test_spellings_of_one_hour(read, text):
    assert read(lines(STAMPED, f"{text},Acme,PECO,1")).hours == ["07-15 20"]


@pytest.mark.parametrize("step", [1, -1])
def test_row_order_tells_the_autumn_hours_apart(read, step):
    rows = [f"2025-11-02 {hour}:00,Acme,PECO,{mw}" for hour, mw in ((0, 1), (1, 2), (1, 3), (2, 4))]
    found = read(lines(STAMPED, *rows[::step]))
    assert sorted(zip(found.hours, found["load_kw"], strict=True)) == [
        ("11-02 04", 1_000), ("11-02 05", 2_000), ("11-02 06", 3_000), ("11-02 07", 4_000)
    ]  # fmt: skip


def test_a_lone_autumn_hour_is_the_first(read):
    assert read(lines(STAMPED, "2025-11-02 01:00,Acme,PECO,1")).hours == ["11-02 05"]


def test_one_decisive_date_settles_the_order_of_all(read):
    found = read(lines(LOAD_HEADER, "01/07/2025,1,Acme,PECO,1", "13/07/2025,1,Acme,PECO,1"))
    assert found.hours == ["07-01 04", "07-13 04"]


def test_date_order_can_be_given(read):
    assert read(load(1, day="01/07/2025"), date_order="day-first").hours == ["07-01 04"]
    assert "read month first" in read(load(1, day="01/07/2025")).warnings[0]


@pytest.mark.parametrize(
    ("text", "kilowatts"),
    [
        ("0.30000000000000004", 300),
        ("33.332999999999998", 33_333),
        ('"1,234.5"', 1_234_500),
        ("1 234.5", 1_234_500),
        ("1.5E+03", 1_500_000),
        ("(2.5)", -2_500),
        ("'-2.5", -2_500),
        (" +7 ", 7_000),
    ],
)
def test_spellings_of_numbers(read, text, kilowatts):
    assert read(load(text))["load_kw"] == [kilowatts]


@pytest.mark.parametrize(("mark", "kilowatts"), [("point", 1_234_000), ("comma", 1_234)])
def test_decimal_mark_can_be_given(read, mark, kilowatts):
    assert read(load('"1,234"'), decimal_mark=mark)["load_kw"] == [kilowatts]


def test_a_blank_load_is_a_missing_hour(read):
    found = read(load(1, "", " ", 0))
    assert (found.hours, found["load_kw"]) == (["07-15 04", "07-15 07"], [1_000, 0])
    assert found.warnings == ["A blank load_mw was taken as a missing hour, never zero (line 3 and 1 more)."]


def test_an_exact_repeat_counts_once(read):
    found = read(lines(BID_HEADER, *["2025-07-15,1,Acme,PECO,5"] * 2))
    assert found["bid_kw"] == [5_000]
    assert "counted once (line 3)" in found.warnings[0]


def test_files_pasted_together_keep_all_their_rows(read):
    assert read(load(1) + "\n\ufeff" + load(2, day="2025-07-16"))["line"] == [2, 5]


@pytest.mark.parametrize(
    ("day", "blank", "first_hours", "first_loads"),
    [
        ("07/15/2025", {"HE 02*"}, ["07-15 04", "07-15 05", "07-15 06"], [0, 1, 3]),
        ("11/02/2025", set(), ["11-02 04", "11-02 05", "11-02 06"], [0, 1, 2]),
        ("03/09/2025", {"HE 02*", "HE 03"}, ["03-09 05", "03-09 06", "03-09 07"], [0, 1, 4]),
    ],
)
def test_a_settlement_report_has_hours_across(read, day, blank, first_hours, first_loads):
    cells = ("" if name in blank else str(at) for at, name in enumerate(ACROSS))
    report = lines(
        "Load report", f"Date,Zone,{','.join(ACROSS)}", f"{day},PECO,{','.join(cells)}", "End of Report"
    )
    found = read(report, kind="lse_load", lse="Acme")
    assert found.rows.height == 25 - len(blank)
    assert (found.hours[:3], found["load_kw"][:3]) == (first_hours, [mw * 1000 for mw in first_loads])


def test_a_twenty_fifth_column_is_the_repeated_hour(read):
    hours = range(1, 26)
    header, row = ",".join(f"HE{hour:02d}" for hour in hours), ",".join(map(str, hours))
    found = read(lines(f"date,lse,zone,{header}", f"2025-11-02,Acme,PECO,{row}"), kind="bids")
    assert found.rows.sort("datetime_beginning_utc")["bid_kw"].to_list()[:4] == [1_000, 2_000, 25_000, 3_000]


def test_settlement_rows_name_the_hours_end(read):
    rows = ["11/02/2025 02,11/02/2025 06,1", "11/02/2025 02,11/02/2025 07,2", "11/20/2025 24,11/21/2025 05,3"]
    found = read(lines("EPT Hour Ending,GMT Hour Ending,load_mw", *rows), lse="Acme", zone="PECO")
    assert found.hours == ["11-02 05", "11-02 06", "11-21 04"]


def test_areas_across(read):
    found = read(lines("datetime_beginning_ept,PEPCO,SMECO,DAY,RTO", "2025-07-15 16:00,1,2,3,150000"))
    assert found.rows.select("zone", "load_area", "load_kw").rows() == [
        ("PEPCO", "PEPCO", 1_000), ("PEPCO", "SMECO", 2_000), ("DAY", None, 3_000)
    ]  # fmt: skip


def test_gridstatus_frames(read):
    hour = "2025-07-15 16:00:00-04:00,2025-07-15 17:00:00-04:00"
    metered = read(
        lines(
            ",Interval Start,Interval End,NERC Region,Mkt Region,Zone,Load Area,MW,Is Verified",
            f"0,{hour},RFC,MIDATL,PE,PE,7000.5,True",
        )
    )
    assert (metered.hours, metered["zone"], metered["load_kw"]) == (["07-15 20"], ["PECO"], [7_000_500])
    forecast = read(
        lines(
            "Interval Start,Interval End,Publish Time,Load Forecast,AE/MIDATL,UGI/MIDATL,RTO_COMBINED",
            f"{hour},2025-07-13 11:45:00-04:00,150000,2100,190,150000",
        )
    )
    assert forecast.rows.select("zone", "forecast_area", "forecast_kw").rows() == [
        ("AECO", "AECO", 2_100_000), ("PPL", "UGI", 190_000)
    ]  # fmt: skip
    assert set(forecast["issued_at"]) == {datetime(2025, 7, 13, 15, 45, tzinfo=UTC)}
    prices = read(
        lines(
            "Interval Start,Interval End,Market,Location Id,Location Name,Location "
            "Type,LMP,Energy,Congestion,Loss",
            f"{hour},REAL_TIME_HOURLY,51297,PECO,ZONE,41.5,40,1,0.5",
        )
    )
    assert prices.rows.select("market", "location", "lmp_micros").rows() == [
        ("real_time", "51297", 41_500_000)
    ]


def test_every_spelling_of_a_zone(read):
    spellings = {
        "BG&E/MIDATL": "BGE",
        "DP&L/MIDATL": "DPL",
        "NI": "COMED",
        "dominion": "DOM",
        "PSE&G": "PSEG",
    }
    spellings |= {name: zone.name for zone in ZONES.values() for name in (zone.name, zone.metered_name)}
    rows = (f"2025-07-15,1,LSE {number},{name},1" for number, name in enumerate(spellings))
    assert read(lines(LOAD_HEADER, *rows))["zone"] == list(spellings.values())


def test_built_in_locations_give_the_zone(read):
    rows = (
        f"2025-07-15,1,Acme,{place},1" for place in ("51292", "1258625176", "smeco_resid_agg", "51\xa0297")
    )
    found = read(lines("operating_day,hour_ending,lse,location,bid_mw", *rows))
    assert found["zone"] == ["BGE", "ATSI", "PEPCO", "PECO"]


def test_a_new_load_area_in_a_known_zone_loads(read):
    found = read(lines("datetime_beginning_ept,zone,load_area,mw", "2025-07-15 16:00,DOM,NEWCOOP,5"))
    assert found.rows.select("zone", "load_area").rows() == [("DOM", "NEWCOOP")]


def test_spellings_of_one_lse(read):
    names = ("Café Power", " CAFÉ POWER ", "Cafe\u0301 Power", "Café\xa0Power", "Café Power.")
    found = read(
        lines(LOAD_HEADER, *(f"2025-07-15,{hour},{name},PECO,1" for hour, name in enumerate(names, 1)))
    )
    assert found["lse"] == [*["Café Power"] * 4, "Café Power."]
    assert found.warnings == ["'Café Power.' was taken as another LSE than 'Café Power' (line 6)."]


def test_a_code_page_is_shown_or_given(read):
    guessed = read(load(1, lse="Café").encode("cp1252"))
    assert guessed["lse"] == ["Café"]
    assert "Windows-1252" in guessed.warnings[0]
    assert read(load(1, lse="Łódź").encode("cp1250"), encoding="cp1250")["lse"] == ["Łódź"]


def test_options_never_override_a_column(read):
    found = read(load(1), zone="BGE", lse="Birch")
    assert (found["zone"], found["lse"]) == (["PECO"], ["Acme"])
    assert [warning.split(" was")[0] for warning in found.warnings] == ["--zone BGE", "--lse Birch"]


@pytest.mark.parametrize("kind", ["lse_load", "bids"])
def test_an_lses_zones_across_are_never_taken_for_zone_load(read, kind):
    table = lines("datetime_beginning_ept,PECO,BGE", "2025-07-15 16:00,1,2")
    assert "could be lse_load or bids" in read.refusal(table, lse="Acme")
    found = read(table, lse="Acme", kind=kind)
    assert (found["zone"], found[KINDS[kind].measure.name]) == (["PECO", "BGE"], [1_000, 2_000])


def test_an_lse_named_like_a_footer_is_a_row(read):
    rows = ("Source Power,51297,45853,1,5", "Total Energy,51297,45853,1,6", "Total,,,,11")
    found = read(lines("lse,location,operating_day,hour_ending,bid_mw", *rows))
    assert found["lse"] == ["Source Power", "Total Energy"]
    assert found.warnings == ["The footer 'Total' was left out (line 4)."]


def test_text_that_an_export_shields_from_a_spreadsheet(read):
    assert read(load(1, lse='="007"'))["lse"] == ["007"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (load(1, day="25-07-15"), "Dates such as '25-07-15' were read as day, month, year (line 2)."),
        (
            load(1.125).replace(",", ";").replace(".", ","),
            "The comma in '1,125' was read as the decimal mark",
        ),
        (load('"1,125"', 2.5), "The comma in '1,125' was read as marking thousands"),
        (lines(STAMPED, "2025-07-15,Acme,PECO,1", "2025-07-16,Acme,PECO,1"), "Every row is for midnight"),
    ],
)
def test_a_likely_reading_is_never_silent(read, text, warning):
    assert read(text).warnings[0].startswith(warning)
