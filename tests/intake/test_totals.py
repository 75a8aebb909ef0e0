"""Totals among the rows, and what else a file's rows must not be taken for."""

from datetime import UTC, datetime

import pytest

from tests.intake.saving import BID_HEADER, CASES, LOAD_HEADER, lines


def market_of(**loads):
    rows = (
        f"2025-07-10,{hour},{lse.replace('_', ' ')},PECO,{mw}"
        for lse, hourly in loads.items()
        for hour, mw in enumerate(hourly, 1)
    )
    return lines(LOAD_HEADER, *rows)


def test_a_total_is_no_lse(bidscreen):
    said = bidscreen("load", CASES / "market/total/load.csv").stderr
    assert "'Total' is the sum of other rows, and was left out (line 4 and 23 more)" in said
    assert bidscreen.sql("SELECT lse FROM lse_names ORDER BY lse") == [{"lse": "Acme"}, {"lse": "Big"}]
    assert bidscreen.sql("SELECT sum(load_mw) AS mwh FROM lse_load") == [{"mwh": "24000.000"}]


def test_a_total_is_no_location(read):
    path = CASES / "market/total/location_total_bids.csv"
    assert read(path)["bid_kw"] == [60_000, 40_000]
    assert read(path, version="1")["bid_kw"] == [60_000, 40_000, 100_000]


@pytest.mark.parametrize("name", ["TOTAL", "Grand_Total", "PECO_Total", "All_LSEs", "Sum", "Total_retail"])
def test_names_of_totals(read, name):
    assert set(read(market_of(A=[1, 2], B=[3, 4], **{name: [4, 6]}))["lse"]) == {"A", "B"}


def test_a_rounded_total_with_one_odd_hour(read):
    found = read(market_of(A=[100.4, 100, 100], B=[900.4, 900, ""], Total=[1001, 1000, 1000]))
    assert set(found["lse"]) == {"A", "B"}


@pytest.mark.parametrize(
    "loads", [{"A": [1, 2], "B": [3, 4], "Total_Power": [4, 7]}, {"A": [5, 5], "Total_Power": [5, 5]}]
)
def test_an_lse_with_total_in_its_name_stays(read, loads):
    found = read(market_of(**loads))
    assert ("Total Power" in found["lse"], found.warnings) == (True, [])


def test_a_sum_with_another_name_stays(read):
    assert "C" in read(market_of(A=[1], B=[3], C=[4]))["lse"]


def test_a_total_that_does_not_add_up_is_kept_and_named(read):
    found = read(market_of(A=[1], B=[3], Total=[9]))
    assert "Total" in found["lse"]
    assert "not the sum of the other rows, and was kept (line 4)" in found.warnings[0]


def test_an_approval_above_the_request(read):
    path = CASES / "market/exc_too_much.csv"
    assert "20000.000 MW is more than the 200.000 MW that was asked for" in read.refusal(path)
    assert read(path.read_text().replace("20000", "200"))["approved_kw"] == [200_000]
    assert read(path, version="1")["approved_kw"] == [20_000_000]


def test_submitted_at_fills_in_only_a_missing_time(bidscreen, write, set_clock):
    set_clock(datetime(2025, 7, 14, 13, tzinfo=UTC))
    rows = ("2025-07-15,1,Acme,PECO,5,", "2025-07-15,2,Acme,PECO,5,2025-07-13 08:00")
    path = write("bids.csv", lines(f"{BID_HEADER},submitted_at", *rows))
    bidscreen("load", path, "--submitted-at", "now")
    bidscreen("load", path, "--submitted-at", "2025-07-14 08:30")
    times = bidscreen.sql("SELECT strftime(submitted_at AT TIME ZONE 'UTC', '%d %H:%M') AS t FROM raw_bids")
    assert sorted(row["t"] for row in times) == ["13 12:00", "13 12:00", "14 12:30", "14 13:00"]
    assert "Reproduced: 2" in bidscreen("verify").stderr
    assert "not a time" in bidscreen("load", path, "--submitted-at", "soon", exit_code=2).stderr


def test_only_some_kinds(read):
    plain = lines("date,he,lse,zone,mw", "2025-07-15,1,Acme,PECO,5")
    assert read(plain, only_kinds=("bids",)).kind == "bids"
    assert "it holds lse_load" in read.refusal(market_of(A=[1]), only_kinds=("bids",))
