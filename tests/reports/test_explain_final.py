"""What was posted or given in a receipt is explained as it was then."""

import shutil
from decimal import Decimal

import pytest

from market_day import postings, receipts
from tests.conftest import Bidscreen
from tests.reports.helpers import compute, explained, find, texts, walk
from tests.scenario import DAY, Scenario, before, hour, when

DAYS = [*before(3)]


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """A's load in PECO is restated up after the posting, and then DUQ's late forecast is posted."""
    market = Scenario(tmp_path_factory.mktemp("final"))
    with pytest.MonkeyPatch.context() as patch:

        def it_is(days_before, clock):
            patch.setenv("BIDSCREEN_NOW", when(days_before, clock).isoformat())

        it_is(2, "16:00")
        for zone in ("PECO", "DUQ"):
            market.load("A", 100, DAYS, zone).load("B", 900, DAYS, zone)
        warehouse = compute(market.forecast(1000).store())
        postings.post(warehouse, DAY, "the desk", "posting")

        it_is(1, "09:05")
        market.add("lse_load", datetime_beginning_utc=hour(5, 3), lse="A", zone="PECO", load_mw=225)
        market.forecast(2000, area="DUQ", issued=(1, "08:00")).bid(150).bid(20, lse="B")
        compute(market.store())
        postings.post(warehouse, DAY, "the night desk", "posting")
        receipts.issue(compute(warehouse), [DAY], [DAY], "receipts")

        it_is(1, "10:00")
        market.exception(500, when(1, "08:00")).bid(140, "S2", (1, "09:30"), hours=[7])
        market.add("lse_load", datetime_beginning_utc=hour(5, 3), lse="A", zone="DUQ", load_mw=300)
        compute(market.store())
    return Bidscreen(market.home)


def files_named(step):
    return {each["facts"]["file"] for each in walk(step) if "sha256" in each["facts"]}


def test_a_posted_limit_keeps_the_inputs_of_its_time(story):
    limit = find(explained(story, DAY, "A", "PECO"), f"Demand Bid Limit for {DAY}: 130.000 MW")
    assert "Posted 2025-06-18 16:00 EDT by the desk" in texts(limit)
    assert "Recent Load Share: 100.000 MW / 1,000.000 MW" in texts(limit)
    assert files_named(limit) == {"01-lse_load.csv", "02-forecast.csv"}
    assert find(limit, "Result: demand_bid_limits")["facts"]["revision"] == 1
    assert find(limit, "Restated")["facts"] == {"restated_limit_mw": Decimal(260)}


def test_a_zone_posted_later_has_the_working_of_its_own_posting(story):
    limit = find(explained(story, DAY, "A", "DUQ"), f"Demand Bid Limit for {DAY}: 260.000 MW")
    assert "by the night desk" in texts(limit)
    assert find(limit, "Result: demand_bid_limits")["facts"]["revision"] == 2
    assert find(limit, "Restated")["facts"] == {"restated_limit_mw": Decimal(650)}


def test_a_receipt_ignores_what_was_loaded_after_it(story):
    tree = explained(story, DAY, "A", "PECO")
    given = find(tree, "1. Submission S1: rejected (over_limit)")
    assert given["facts"]["is_final"]
    assert "Exception" not in texts(given)
    assert find(given, "Result")["facts"]["revision"] == 1
    assert "would accept it. The original is final" in find(given, "Restated")["text"]
    later = find(tree, "2. Submission S2: accepted")
    assert not later["facts"]["is_final"]
    assert "it sets the limit" in texts(later)


def test_nothing_is_said_of_a_restatement_that_changes_nothing(story):
    assert "Restated" not in texts(explained(story, DAY, "B", "PECO"))


def test_as_of_shows_what_was_known_then(story):
    then = explained(story, DAY, "A", "DUQ", "--as-of", "2025-06-18T17:00")
    assert find(then, "Demand Bid Limit")["facts"]["no_limit_reason"] == "no_forecast"
    assert "Restated" not in texts(then)
    refusal = story("explain", DAY, "A", "DUQ", "--as-of", "2025-06-01", exit_code=2)
    assert "had been loaded by then" in refusal.stderr


def test_a_retracted_file_still_explains_its_receipt(story, tmp_path):
    copy = Bidscreen(shutil.copytree(story.home, tmp_path / "home"))
    (file,) = copy.sql("SELECT min(file_id) AS id FROM files WHERE kind = 'bids'")
    copy("retract", file["id"], "--reason", "Loaded by mistake")
    given = find(explained(copy, DAY, "A", "PECO"), "1. Submission S1")
    assert "HE 18: 150.000 MW - 130.000 MW = 20.000 MW over" in texts(given)
    assert "would give no such verdict" in texts(given)


def test_the_report_shows_the_record_and_says_that_it_is_restated(story, tmp_path):
    story("report", DAY, "--lse", "A", "--out", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "would change 2 limits" in page
    assert '<td>PECO</td><td class="n">100.000</td><td class="n">130.000</td>' in page


def test_a_stale_day_is_shown_as_it_was_run(market, bidscreen):
    compute(market.load("A", 100, DAYS).load("B", 900, DAYS).forecast(1000).bid(150).store())
    market.load("A", 225, DAYS).bid(1, "S2", (1, "10:00")).store()
    market.settings(
        '[[parameters]]\nname = "limit_multiplier"\nsince = 2025-01-01\nvalue = 2\ncitation = "New"'
    )
    tree = explained(bidscreen, DAY, "A", "PECO")
    limit = find(tree, f"Demand Bid Limit for {DAY}: 130.000 MW")
    assert find(limit, "The greater: 100.000 MW x 1.3")["citation"] == "Tariff 1.10.1B(b)"
    assert files_named(limit) == {"01-lse_load.csv", "02-forecast.csv"}
    assert f"would give 400.000 MW. Run `bidscreen run {DAY}`" in texts(limit)
    assert "Not judged: S2, as the day has not been run since" in texts(tree)
