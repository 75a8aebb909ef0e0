"""A day whose answers were worked by hand. Each LSE has a tenth of 1,000 MW, so a limit of 130 MW."""

import csv
from xml.etree import ElementTree

import pytest

from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, before, hour, when

PAST_DAYS = before(3)


@pytest.fixture(scope="module")
def cli(tmp_path_factory):
    market = Scenario(tmp_path_factory.mktemp("backtest"))
    market.zone_load(1000, PAST_DAYS).zone_load(1000, [DAY], but={hour(18): 1152})
    market.forecast(1000, issued=(3, "12:00")).forecast(900).forecast(3000, issued=(2, "16:01"))
    for lse, peak in {
        "AT": 100,
        "WITHIN": 130,
        "=1+1": 130.001,
        "AGAIN": 100,
        "LATE": 100,
        "GAP": None,
    }.items():
        market.load(lse, 100, PAST_DAYS).load(lse, 100, [DAY], but={hour(18): peak})
    market.bid(130, lse="AT").bid(130.001, lse="WITHIN").bid(135, lse="=1+1").bid(140, lse="GAP")
    market.bid(5, at=(1, "11:01"), lse="LATE").bid(5, lse="STRANGER")
    market.bid(20, "S1", (1, "08:00"), "AGAIN", price=50).bid(200, "S2", (1, "09:00"), "AGAIN")
    market.bid(400, "S3", (1, "09:10"), "AGAIN").bid(70, "S3", (1, "09:10"), "AGAIN", hours=[19], price=49.99)
    market.bid(105, "S4", (1, "10:00"), "AGAIN").bid(999, "S5", (1, "11:30"), "AGAIN")
    for number in (18, 19):
        place = {"datetime_beginning_utc": hour(number), "pnode_id": 51297}
        market.add("day_ahead", **place, total_lmp_da=50).add("real_time", **place, total_lmp_rt=20.5)
    market.store()
    return Bidscreen(market.home)


def table(cli, name, *arguments):
    return cli.rows("backtest", DAY, DAY, "--table", name, *arguments)


def test_each_lse_counts_once_by_its_last_verdict_in_time(cli):
    assert cli.rows("backtest", DAY, DAY) == [
        {
            "operating_day": str(DAY), "total": "7", "accepted": "2", "rejected_load_within": "1",
            "rejected_load_over": "1", "no_basis": "1", "rejected_load_unknown": "1", "rejected_other": "1",
            "bids": "loaded",
        }
    ]  # fmt: skip
    assert {row["lse"]: row["category"] for row in table(cli, "rejections")} == {
        "WITHIN": "rejected_load_within",
        "'=1+1": "rejected_load_over",
        "STRANGER": "no_basis",
        "GAP": "rejected_load_unknown",
        "LATE": "rejected_other",
    }


def test_shortfall_is_of_the_newest_forecast_at_the_posting(cli):
    (row,) = table(cli, "shortfall")
    assert (row["forecast_peak_mw"], row["actual_peak_mw"], row["shortfall_percent"]) == (
        "900.000",
        "1152.000",
        "28.00",
    )
    beyond = [
        table(cli, "zones", "--multiplier", figure)[0]["days_beyond_multiplier"]
        for figure in ("1.28", "1.279")
    ]
    assert beyond == ["0", "1"]


def test_the_sweep_sets_wrong_rejections_against_what_is_let_through(cli):
    rows = cli.rows("backtest", DAY, DAY, "--multiplier", "1.4,1", "--adder", "0")
    names = (
        "multiplier",
        "adder_mw",
        "accepted",
        "rejected_load_over",
        "let_through_mwh",
        "load_over_limit",
        "room_mw",
    )
    assert [tuple(row[name] for name in names) for row in rows] == [
        ("1", "0", "0", "2", "0.000", "2", "0.000"),
        # AT's 30 MWh and AGAIN's 25; AT, AGAIN and LATE each have 30 MW of room.
        ("1.3", "10", "2", "1", "55.000", "1", "90.000"),
        ("1.4", "0", "5", "0", "60.000", "0", "139.999"),
    ]


def test_exposure_is_of_the_largest_stopped_bid_as_it_would_have_cleared(cli):
    rows = {
        row["lse"]: (row["submission_id"], row["excess_mwh"], row["estimated_exposure_usd"])
        for row in table(cli, "exposure")
    }
    assert rows == {
        # 400 MW fixed and 20 MW standing at the LMP, less 100 MW of load, at $29.50.
        # The bid at $49.99 does not clear.
        "AGAIN": ("S3", "320.000", "9440.00"),
        "'=1+1": ("S1", "4.999", "147.47"),
        "WITHIN": ("S1", "0.001", "0.03"),
        "GAP": ("S1", "", ""),
        "STRANGER": ("S1", "", ""),
    }
    said = cli("backtest", DAY, DAY).stderr
    assert "$9,587.50 of losses and $0.00 of gains" in said
    assert "No exposure is estimated for 2 LSE-days" in said


def test_one_lse_or_zone_can_be_picked(cli):
    assert [row["lse"] for row in table(cli, "rejections", "--lse", "within", "--zone", "pe")] == ["WITHIN"]
    assert table(cli, "days", "--zone", "DUQ") == table(cli, "zones", "--zone", "DUQ") == []


def test_out_gets_every_table_and_chart_and_the_warehouse_nothing(cli, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in cli.home.rglob("*") if path.is_file()}

    cli("files")
    stored = contents()
    cli(
        "backtest",
        DAY,
        DAY,
        "--multiplier",
        "1.2,1.4",
        "--adder",
        "5",
        "--adder",
        "50",
        "--out",
        tmp_path / "out",
    )
    assert contents() == stored
    with (tmp_path / "out" / "sweep.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 5
    assert "'=1+1" in (tmp_path / "out" / "exposure.csv").read_text()
    for name, label in {"days": "Load over the limit", "shortfall": "PECO", "sweep": "Adder 50 MW"}.items():
        assert label in "".join(ElementTree.parse(tmp_path / "out" / f"{name}.svg").getroot().itertext())


def test_with_no_bids_each_lse_bids_its_load_as_last_restated(market, bidscreen):
    market.tenth().load("A", 100, [DAY]).load("B", 900, [DAY], but={hour(1): -5}).store()
    market.add("lse_load", datetime_beginning_utc=hour(18), lse="A", zone="PECO", load_mw=131).store()
    (day,) = bidscreen.rows("backtest", DAY, DAY)
    assert (day["bids"], day["total"], day["accepted"], day["rejected_load_over"]) == (
        "actual_load",
        "2",
        "1",
        "1",
    )
    assert table(bidscreen, "exposure") == []


def test_an_lses_own_load_is_never_taken_for_the_zones_peak(market, bidscreen, tmp_path):
    market.zone_load(1000).load("A", 10, [*PAST_DAYS, DAY]).load("B", 10, [DAY]).forecast(1000)
    market.load("A", 10, [DAY], "DUQ").forecast(1000, area="DUQ").store()
    assert table(bidscreen, "shortfall", "--out", tmp_path / "out") == []


def test_a_lone_bid_is_still_judged_on_its_segments_and_rescreened(market, bidscreen):
    market.settings("bid_price_cap = 100").tenth([*before(1), DAY]).forecast(
        2000, before(1), issued=(2, "15:30")
    )
    market.bid(200, at=(2, "09:00")).load("A", 100, [DAY])
    market.bid(50, lse="B").bid(1, lse="B", hours=[19], price=101).store()
    assert [row["reason"] for row in table(bidscreen, "rejections")] == ["limit_lowered", "invalid_bid"]
    assert [row["let_through_mwh"] for row in table(bidscreen, "sweep", "--multiplier", "1.3,2")] == [
        "0.000",
        "100.000",
    ]


def test_a_range_in_several_batches_equals_one(market, bidscreen, monkeypatch):
    days = before(2, 0)
    market.tenth(days).exception(150, when(3, "12:00"))
    for day in days:
        market.load("A", 135, [day]).bid(140, day=day)
    market.store()
    arguments = ("backtest", days[0], DAY, "--multiplier", "1.3,1.4")
    whole = bidscreen.rows(*arguments)
    assert [row["rejected_load_over"] for row in whole] == ["2", "0"]
    monkeypatch.setattr("replay.backtest.runner._CHUNK_DAYS", 1)
    assert bidscreen.rows(*arguments) == whole
    monkeypatch.setattr("replay.backtest.runner._BATCH_ROWS", 0)
    assert bidscreen.rows(*arguments) == whole


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((DAY, DAY, "--multiplier", "0.9"), "numbers from 1 to 100"),
        ((DAY, DAY, "--multiplier", "nan"), "numbers from 1 to 100"),
        ((DAY, DAY, "--adder", "1,ten"), "numbers from 0 to"),
        ((DAY, DAY, "--adder", "0.0001"), "at most three"),
        ((DAY, DAY, "--lse", "AGAINN"), "Did you mean AGAIN"),
        ((DAY, "2025-06-01"), "Swap them"),
        (("2020-01-01", "2020-12-31"), "No bids and no load are loaded"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    assert message in cli("backtest", *arguments, exit_code=2).stderr
