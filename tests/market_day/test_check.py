"""The LSE's side: `check`, `--fit` and the Python API, on its own load and the public feeds."""

import random
from decimal import Decimal

import polars as pl
import pytest

import bidscreen as api
from assets.screening_results import asset as screening
from tests.scenario import DAY, before, compute, hour, when


@pytest.fixture(autouse=True)
def market(market, set_clock):
    set_clock(when(1, "09:30"))
    market.load("A", 100).zone_load(1000).forecast(1000).store()
    return market


def test_check_names_each_hour_over_and_stores_nothing(bidscreen, market):
    (path,) = market.bid(130, hours=(1,)).bid("130.001", hours=(2,)).bid(150, hours=(18,)).write()
    files = sorted(market.home.rglob("*.*"))
    printed = bidscreen("check", path, exit_code=1)
    assert "HE 02: 130.001 MW is 0.001 MW over 130.000 MW" in printed.stderr
    assert "HE 18: 150.000 MW is 20.000 MW over" in printed.stderr and "HE 01" not in printed.stderr
    assert bidscreen.rows("check", path, exit_code=1)[0]["headroom_mw"] == "-20.000"
    assert sorted(market.home.rglob("*.*")) == files


def test_check_counts_what_already_stands(bidscreen, market):
    market.bid(100, place="PECO_RESID_AGG").store()
    (verdict,) = bidscreen.rows("check", *market.bid(30, "S2", None).write())
    assert (verdict["status"], verdict["headroom_mw"]) == ("accepted", "0.000")
    bidscreen("check", *market.bid("30.001", "S2", None).write(), exit_code=1)


def test_check_says_why_there_is_no_limit(bidscreen, market):
    market.load("A", 1, zone="DUQ").zone_load(9, zone="DUQ").store()
    assert "no usable forecast" in bidscreen("check", *market.bid(1, place="DUQ").write(), exit_code=1).stderr


@pytest.mark.parametrize(("mw", "is_warned"), [("1.0", False), ("1.001", True)])
def test_check_warns_of_a_bid_that_only_the_adder_lets_through(bidscreen, market, mw, is_warned):
    market.load("SMALL", "0.5").store()
    assert ("far above" in bidscreen("check", *market.bid(mw, lse="SMALL").write()).stderr) == is_warned


def test_check_warns_of_bids_that_the_days_own_posting_would_cancel(bidscreen, market, set_clock):
    set_clock(when(2, "15:30"))
    market.forecast(2000, before(1)).store()
    assert "fall at its posting" in bidscreen("check", *market.bid(200, at=None).write()).stderr


@pytest.mark.parametrize("suffix", [".csv", ".xml"])
def test_fit_takes_the_lowest_prices_first_and_fixed_demand_last(bidscreen, market, tmp_path, suffix):
    market.bid(100, at=None).bid(20, at=None, price=80, segment=1).bid(15, at=None, price=30, segment=2)
    market.bid(12, at=None, price=50, segment=3).bid(200, at=None, hours=(19,)).bid(7, at=None, hours=(20,))
    out = tmp_path / f"fitted{suffix}"
    assert "It passes" in bidscreen("check", *market.write(), "--fit", out, exit_code=1).stderr
    bidscreen("check", out, "--lse", "A")
    bidscreen("load", out, "--lse", "A")
    standing = market.table("accepted_bids").sort("datetime_beginning_utc", "price")
    assert standing.select("price", "bid_mw").rows() == [
        (None, 100),
        (50, 10),
        (80, 20),
        (None, 130),
        (None, 7),
    ]


def test_fit_leaves_its_input_alone_and_says_what_no_cut_mends(bidscreen, market, tmp_path):
    (path,) = market.bid(1, at=(1, "12:00")).write()
    assert "would overwrite" in bidscreen("check", path, "--fit", path, exit_code=2).stderr
    assert (
        ".csv, .xlsx or .xml" in bidscreen("check", path, "--fit", tmp_path / "out.txt", exit_code=2).stderr
    )
    assert "No cut fixes late" in bidscreen("check", path, "--fit", tmp_path / "out.csv", exit_code=1).stderr


@pytest.mark.parametrize("seed", range(2))
def test_a_fit_passes_and_leaves_less_than_a_step_unused(market, seed):
    rng, limit = random.Random(seed), Decimal("77.777")
    market.voluntary(limit).store()
    rows = [
        {
            "datetime_beginning_utc": hour(number),
            "bid_type": "price_sensitive" if segment else "fixed",
            "segment": segment or 1,
            "price": rng.randrange(99) if segment else None,
            "bid_mw": rng.randrange(45_000) / 1000,
        }
        for number in range(1, 25)
        for segment in range(rng.randint(1, 6))
    ]
    asked = pl.DataFrame(rows)
    fitted = api.fit(asked, lse="A", zone="PECO", home=market.home)
    assert api.check(fitted, home=market.home).passed
    both = asked.with_columns(left=fitted["bid_mw"].cast(pl.Float64), price=pl.col("price").fill_null(999))
    for _, bids in both.group_by("datetime_beginning_utc"):
        cut, kept = bids.filter(pl.col("left") < pl.col("bid_mw")), bids.filter(pl.col("left") > 0)
        assert (bids["left"] <= bids["bid_mw"]).all()
        assert cut.is_empty() == (bids["bid_mw"].sum() <= limit)
        if cut.height:
            assert limit - Decimal("0.1") < bids["left"].sum()
            assert cut["price"].max() <= kept["price"].min()


def test_the_api_gives_frames_and_warns_of_a_day_that_was_not_run(market):
    (path,) = market.bid(131).write()
    result = api.check(path, home=market.home)
    assert not result.passed and result.hours_over["excess_mw"].to_list() == [1]
    with pytest.warns(api.StaleDayWarning):
        assert api.limits(DAY, home=market.home).is_empty()
    compute(market.bid(131).store(), [DAY])
    assert api.limits(str(DAY), lse="a", home=market.home)["limit_mw"].to_list() == [Decimal("130.000")]
    assert api.results("tomorrow", home=market.home)["reason"].to_list() == ["over_limit"]
    with pytest.raises(api.InputError, match="no such file"):
        api.check("absent.csv", home=market.home)


def test_fit_screens_no_more_often_for_more_rejections(bidscreen, market, tmp_path, monkeypatch):
    for number in range(1, 21):
        place = ("PECO", "PECO_RESID_AGG")[number % 2]
        market.bid(100 + number, f"S{number}", place=place, hours=(1 + number % 3,), price="31.5")
    screenings, screen = [], screening.screen
    monkeypatch.setattr(screening, "screen", lambda *given: screenings.append(1) or screen(*given))
    out = tmp_path / "fitted.csv"
    said = bidscreen("check", *market.write(), "--fit", out, exit_code=1).stderr
    assert "It passes" in said and "was chosen" not in said
    # The file as it is, then for the cut, and the result of the cut.
    assert len(screenings) == 3
    assert ",31.50," in out.read_text()


def test_fit_says_when_it_chose_a_location(bidscreen, market, tmp_path):
    (path,) = market.add("bids", lse="A", zone="PECO", operating_day=DAY, hour_ending=1, bid_mw=200).write()
    said = bidscreen("check", path, "--fit", tmp_path / "fitted.xml", exit_code=1).stderr
    assert "was chosen: 51297 for PECO" in said


@pytest.mark.parametrize("command", [("limits", DAY), ("results", DAY), ("exception", "list"), ("diff",)])
def test_an_unknown_lse_gets_the_nearest_names(bidscreen, market, command):
    market.load("Birch Power", 1, before(3)).store()
    assert "Did you mean Birch Power?" in bidscreen(*command, "--lse", "Brich Power").stderr
    assert "Warning" not in bidscreen(*command, "--lse", "birch power").stderr
