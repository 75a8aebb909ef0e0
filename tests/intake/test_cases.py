"""Each file of tests/cases/files with its right result, and where each refusal's advice leads."""

import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest

from tests.intake.saving import CASES, lines

FILES = CASES / "files"
LOAD = "--kind lse_load"
SETTLEMENT = f"{LOAD} --lse Larch --zone AEP"


def run_of(day, hour, values):
    """Figures for consecutive UTC hours."""
    first = datetime(2025, 7, day, hour, tzinfo=UTC)
    return ", ".join(f"{first + timedelta(hours=at):%d %H}h {value}" for at, value in enumerate(values))


THOUSANDTHS = run_of(15, 4, (f"{41 + hour / 1000:g}" for hour in range(1, 25)))
IN_ORDER = run_of(2, 4, range(101, 126))
SPRING = "09 05h 101, 09 06h 102, 09 07h 104"

# The file, its options, and its figures: UTC day and hour, and MW.
RIGHT = [
    ("areas_with_weather.csv", "--column temperature=", "15 20h 2410, 15 20h 19050"),
    ("block_bid.csv", "", run_of(15, 11, [100] * 16)),
    (
        "datetime_zone_mw.csv",
        "--column Datetime=datetime_ending_ept",
        "15 04h 1401, 15 05h 1402, 16 03h 1424",
    ),
    ("day_heading_dayton.csv", "", "15 20h 3000"),
    ("day_lowercase.csv", "", "15 20h 21000, 15 20h 8000, 15 20h 3100, 15 20h 19000, 15 20h 50000"),
    ("ending_autumn.csv", "", run_of(2, 4, [1301, 1302, 1322, 1303])),
    ("ending_spring.csv", "", run_of(9, 5, [1301, 1302, 1304])),
    ("equal_rows_two_accounts.csv", "--add-up account", "15 20h 120"),
    ("estimated_feed.csv", "", "15 20h 2410, 15 20h 11020"),
    ("estimated_feed.csv", "--zone ATSI", "15 20h 2410, 15 20h 11020"),
    ("filtered_frame.parquet", "", "15 18h 2400, 15 20h 2500, 15 21h 2480"),
    ("he25_in_sequence.csv", f"{LOAD} --hours-in-order", f"{run_of(1, 4, range(101, 125))}, {IN_ORDER}"),
    ("he25_rows.csv", "--hours-in-order", IN_ORDER),
    ("hour_column_is_beginning.csv", "", run_of(15, 4, [100, 101, 102])),
    ("hour_ending_hhmm.csv", "", "15 04h 101, 16 03h 102"),
    ("hour_ending_stamp.csv", "", "15 20h 101, 16 03h 102"),
    ("inst_load_names.csv", "", "15 20h 7400, 15 20h 6100, 15 20h 180, 15 20h 50200"),
    ("kwh_footer.csv", "--unit kwh", "15 20h 41.25"),
    ("kwh_heading.csv", "", "15 20h 41.25"),
    ("kwh_heading.csv", "--column load_kwh=load_mw", "15 20h 41.25"),
    ("kwh_hours_across.csv", f"{LOAD} --unit kwh", THOUSANDTHS),
    ("kwh_plain.csv", LOAD, "15 20h 41.25"),
    ("kwh_title.csv", f"{LOAD} --unit kwh", THOUSANDTHS),
    ("kwh_unit_column.csv", "", "15 20h 41.25, 15 21h 40.1"),
    ("load_by_class.csv", "--add-up rate_class", "15 20h 91.75"),
    ("not_available.csv", "", "15 19h 100, 15 21h 102"),
    ("own_load.csv", "--lse Larch --zone PECO", "10 20h 100, 10 21h 101"),
    ("prices_no_market.csv", "--market day_ahead", run_of(2, 4, [31.5, 30.5, 29.5, 28.5])),
    ("quarter_hour.csv", LOAD, "15 20h 100"),
    ("quarter_hour_numbered.csv", f"{LOAD} --add-up interval", "15 20h 100"),
    (
        "settlement_two_statuses.csv",
        f'{SETTLEMENT} --where "Status=Load without Losses"',
        run_of(15, 4, range(101, 125)),
    ),
    ("spring_blank_row.csv", "", SPRING),
    ("spring_zero_row.csv", "", SPRING),
    ("time_zone_column.csv", "", "15 20h 101, 15 21h 102"),
    ("with_virtual_bid.xml", "--lse Larch", "15 20h 80, 15 20h 500"),
]


@pytest.mark.parametrize(
    ("name", "flags", "figures"), RIGHT, ids=[f"{name} {flags}" for name, flags, _ in RIGHT]
)
def test_the_right_figures(read, name, flags, figures):
    assert read.given(FILES / name, flags).figures == figures


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("day_heading_dayton.csv", "zone", ["DAY"]),
        ("day_lowercase.csv", "zone", ["AEP", "APS", "DAY", "DOM", "MIDATL"]),
        ("estimated_feed.csv", "zone", ["DUQ", "ATSI"]),
        ("header_outscored.csv", "location", ["900001", "51297"]),
        ("inst_load_names.csv", "zone", ["PECO", "PPL", "PPL", "MIDATL"]),
        ("inst_load_names.csv", "load_area", [None, "PLCO", "UGI", None]),
    ],
)
def test_the_right_places(read, name, column, values):
    assert read(FILES / name)[column] == values


def test_a_virtual_bid_is_stored_as_one(read):
    assert read(FILES / "with_virtual_bid.xml", lse="Larch")["bid_type"] == ["fixed", "decrement"]


@pytest.mark.parametrize(
    ("name", "flags", "warning"),
    [
        ("he25_in_sequence.csv", LOAD, "--hours-in-order"),
        ("not_available.csv", "", "a missing hour, never zero (line 3)"),
        ("own_load.csv", "--zone PECO", "taken as the whole load of zone PECO"),
    ],
)
def test_the_warning(read, name, flags, warning):
    (said,) = read.given(FILES / name, flags).warnings
    assert warning in said


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("areas_with_weather.csv", "", "--column temperature="),
        ("datetime_zone_mw.csv", "", "whether its times begin or end their hours"),
        ("equal_rows_two_accounts.csv", "", "--add-up account"),
        ("he25_rows.csv", "", "--hours-in-order"),
        ("kwh_footer.csv", "", "--unit kwh"),
        ("kwh_hours_across.csv", LOAD, "--unit kwh"),
        ("kwh_title.csv", LOAD, "--unit kwh"),
        ("load_by_class.csv", "", "may be parts"),
        ("metered_no_area.csv", "", "may be parts"),
        ("own_load.csv", "", "whose load it is"),
        ("prices_no_market.csv", "--kind prices", "--market"),
        ("quarter_hour_numbered.csv", LOAD, "--add-up interval"),
        ("quarter_hour_top_only.csv", LOAD, "An incomplete hour was taken as a missing hour"),
        ("settlement_two_statuses.csv", SETTLEMENT, '--where "Status=Load without Losses"'),
    ],
)
def test_the_refusal(read, name, flags, cause):
    assert cause in read.answer(FILES / name, flags)


# What the sender knows, to fill in the blanks of advice.
_KNOWN = {"NAME": "Larch", "ZONE": "PECO"}
_OPTION = r"""--[a-z-]+(?: (?:"[^"]*"|'[^']*'|(?!or\b|if\b|--)[\w=/!-]+))?"""
_QUARTERS = [f"2025-07-15,17,{number},Larch,PECO,100" for number in (1, 2, 3, 4)]

# The file, what its sender means, and the figures that each answer must give. Where a question has several
# true answers, the key is part of the answer; "" serves every other path.
ADVISED = {
    "areas_with_weather.csv": (
        "",
        {"": "15 20h 2410, 15 20h 19050", "=PECO": "15 20h 2410, 15 20h 19050, 15 20h 91"},
    ),
    "datetime_zone_mw.csv": (
        "",
        {
            "ending": "15 04h 1401, 15 05h 1402, 16 03h 1424",
            "beginning": "15 05h 1401, 15 06h 1402, 16 04h 1424",
        },
    ),
    "equal_rows_two_accounts.csv": ("", {"": "15 20h 120"}),
    "he25_rows.csv": ("", {"": IN_ORDER}),
    "kwh_footer.csv": ("", {"kwh": "15 20h 41.25", "unit mw": "15 20h 41250"}),
    "kwh_plain.csv": (LOAD, {"": "15 20h 41.25"}),
    "kwh_title.csv": (LOAD, {"kwh": THOUSANDTHS, "unit mw": run_of(15, 4, range(41001, 41025))}),
    "kwh_hours_across.csv": (LOAD, {"kwh": THOUSANDTHS, "unit mw": run_of(15, 4, range(41001, 41025))}),
    "load_by_class.csv": ("", {"": "15 20h 91.75"}),
    "metered_no_area.csv": ("", {}),
    "own_load.csv": ("", {"": "10 20h 100, 10 21h 101"}),
    "prices_no_market.csv": (
        "--kind prices --market day_ahead",
        {"": run_of(2, 4, [31.5, 30.5, 29.5, 28.5])},
    ),
    "quarter_hour.csv": (LOAD, {"": "15 20h 100"}),
    "quarter_hour_numbered.csv": (LOAD, {"": "15 20h 100"}),
    "quarter_hour_top_only.csv": (LOAD, {}),
    "settlement_two_statuses.csv": (
        SETTLEMENT,
        {"without": run_of(15, 4, range(101, 125)), "with Losses": run_of(15, 4, range(104, 128))},
    ),
    "with_virtual_bid.xml": ("--lse Larch", {"": "15 20h 80, 15 20h 500"}),
    lines("date,he,interval,lse,zone,load_mw", *_QUARTERS): ("", {"": "15 20h 100"}),
    lines("date,he,interval,lse,zone,load", *_QUARTERS): (
        "",
        {"mwh": "15 20h 400", "kwh": "15 20h 0.4", "unit mw": "15 20h 100", "unit kw": "15 20h 0.1"},
    ),
    lines("date,he,lse,zone,Loads kWh", "2025-07-15,17,Larch,PECO,500"): (LOAD, {"": "15 20h 0.5"}),
    lines("date,hour,lse,zone,load_mw", "2025-07-15,0,Larch,PECO,5"): ("", {"": "15 04h 5"}),
    lines("date,hour_begining,lse,zone,load_mw", "2025-07-15,3,Larch,PECO,5"): ("", {"": "15 07h 5"}),
    lines("datetime_ending_local,lse,zone,load_mw", "2025-07-15 17:00,Larch,PECO,5"): ("", {"": "15 20h 5"}),
    lines("Timestamp (CDT),lse,zone,load_mw", "2025-07-15 15:00,Larch,PECO,5"): (
        "",
        {"beginning": "15 20h 5", "ending": "15 19h 5"},
    ),
    lines("time,tz,lse,zone,load_mw", "2025-07-15 20:00,UTC,Larch,PECO,5"): (
        "",
        {"beginning": "15 20h 5", "ending": "15 19h 5"},
    ),
    lines("date,time,lse,zone,load_mw", "2025-07-15,16:00,Larch,PECO,5"): (
        "",
        {"beginning": "15 20h 5", "ending": "15 19h 5"},
    ),
    lines("All times in UTC", "start,lse,zone,load_mw", "2025-07-15 20:00,Larch,PECO,5"): (
        "",
        {"UTC": "15 20h 5", "EPT": "16 00h 5"},
    ),
    lines("start,area,mw", "2025-07-15 16:00,DUQ,5", "2025-07-15 16:00,WEST,900"): (
        "--zone DUQ",
        {"": "15 20h 5"},
    ),
    lines("date,he,dst,lse,zone,load_mw", "2025-11-02,2,Y,Larch,PECO,5"): (
        "",
        {"duplicate": "02 06h 5", "is_dst": "02 05h 5"},
    ),
    lines("date,he,lse,zone,load_mw,uom", "2025-07-15,17,Larch,PECO,500,kWh"): (
        "",
        {"unit k": "15 20h 0.5", "unit m": "15 20h 500"},
    ),
    lines("date,he,supplier,zone,load_mw", "2025-07-15,17,Larch,PECO,5"): ("", {"": "15 20h 5"}),
}


def offers(message):
    """Each run of options that a message offers, with its blanks filled in."""
    found = re.findall(rf"{_OPTION}(?: {_OPTION})*", message)
    return [
        re.sub("|".join(_KNOWN), lambda blank: _KNOWN[blank[0]], offer)
        for offer in found
        if "OLD=" not in offer
    ]


def endings(read, content, flags, depth=0):
    """The figures at the end of every path through the advice. A path may also end in a question."""
    answer = read.answer(content, flags)
    if not isinstance(answer, str):
        yield flags, answer.figures
    elif depth < 3:
        for offer in offers(answer):
            if offer not in flags and (len(shlex.split(offer)) > 1 or offer == "--hours-in-order"):
                yield from endings(read, content, f"{flags} {offer}", depth + 1)


@pytest.mark.parametrize("case", ADVISED, ids=lambda case: case.splitlines()[0])
def test_every_option_that_is_offered_ends_in_the_right_figures_or_a_question(read, case):
    flags, right = ADVISED[case]
    reached = set()
    for path, figures in endings(read, case if "\n" in case else FILES / case, flags):
        answer = next((answer for answer in right if answer and answer in path), "")
        assert figures == right[answer], path
        reached.add(answer)
    assert reached == set(right)


def test_no_file_is_left_untried(read):
    assert {path.name for path in FILES.iterdir()} - {name for name, _, _ in RIGHT} == {
        "header_outscored.csv", "metered_no_area.csv", "quarter_hour_top_only.csv"
    }  # fmt: skip
    refused = {path.name for path in FILES.iterdir() if isinstance(read.answer(path), str)}
    assert refused - set(ADVISED) == {"he25_in_sequence.csv"}


@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [
        ("block_bid.csv", {}, "15 11h 100"),
        ("equal_rows_two_accounts.csv", {}, "15 20h 60"),
        ("kwh_footer.csv", {}, "15 20h 41250"),
        ("kwh_heading.csv", {"columns": ("load_kwh=load_mw",)}, "15 20h 41250"),
        ("kwh_unit_column.csv", {}, "15 20h 41250, 15 21h 40100"),
        ("quarter_hour_top_only.csv", {"kind": "lse_load"}, "15 20h 25"),
        ("time_zone_column.csv", {}, "16 00h 101, 16 01h 102"),
        (
            "estimated_feed.csv",
            {"zone": "ATSI", "columns": ("estimated_load_hourly=load_mw",)},
            "15 20h 2410, 15 20h 11020, 15 20h 50200, 15 20h 8150",
        ),
    ],
)
def test_version_1_reads_as_it_did(read, name, options, figures):
    assert read(FILES / name, version="1", **options).figures == figures


def test_the_options_are_recorded_and_replayed(bidscreen):
    for name, flags, _ in RIGHT:
        if re.search("--(add-up|where|unit|market|hours)", flags):
            bidscreen("load", FILES / name, *shlex.split(flags))
    assert "Reproduced: 10 " in bidscreen("verify").stderr
    assert {row["row_count"] for row in bidscreen.rows("files") if "class" in row["name"]} == {"1"}
