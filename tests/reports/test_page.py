import html
import re
from html.parser import HTMLParser

import pytest

from intake.loading import load_file
from reports.page import page as page_module
from tests.conftest import Bidscreen
from tests.reports.helpers import HOSTILE_NAMES, compute
from tests.scenario import DAY, Scenario, before, hour, when, write_rows


class Page(HTMLParser):
    def __init__(self, cli, folder, *arguments):
        super().__init__()
        cli("report", *arguments, "--out", folder / "report.html")
        self.source = (folder / "report.html").read_text(encoding="utf-8")
        self.tags, self.links, self.texts = [], [], []
        self.feed(self.source)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("href", "src", "xlink:href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def cli(tmp_path_factory):
    """Every name of another LSE, and every file's, has RIVAL in it."""
    market = Scenario(tmp_path_factory.mktemp("page"))
    days = before(4, 3)
    market.load("A", 100, [*days, DAY]).load("RIVAL-1", 777.777, days, but={hour(3, 3): 0})
    market.load("RIVAL-2", 333.333, before(4)).load("RIVAL-3", 11.111, days).forecast(1000)
    market.load("A", 100, days, "DUQ").load("RIVAL-1", 654.321, days, "DUQ").forecast(1000, area="DUQ")
    market.zone_load(50, days, "BGE").load("A", 1, days, "BGE").load("RIVAL-1", 55.555, days, "BGE")
    market.forecast(50, [*before(1), DAY], "BGE").forecast(900, area="BGE", issued=(2, "15:30"))
    market.bid(4000).bid(90, "S2", (1, "10:00")).bid(5000, "RIVAL-BID", lse="RIVAL-1")
    market.exception(150, when(2, "12:00")).rows["exceptions"][0]["explanation"] = "Bought RIVAL-2"
    for name in HOSTILE_NAMES:
        market.load(name, 1, days, "APS").bid(50, name, lse=name, place="APS")
    for kind, rows in market.forecast(5, area="APS").rows.items():
        write_rows(market.folder / f"RIVAL-{kind}.csv", rows)
    market.rows.clear()
    warehouse = market.store()
    for path in sorted(market.folder.glob("*.csv")):
        load_file(warehouse, path)
    compute(warehouse, checked=True)
    return Bidscreen(market.home)


@pytest.fixture(scope="module")
def whole(cli, tmp_path_factory):
    return Page(cli, tmp_path_factory.mktemp("whole"), DAY)


def test_rejections_come_first_each_with_its_charts_and_working(whole):
    assert "7 rejected 1 accepted" in whole.text
    assert whole.tags.count("article") == whole.text.count("MW by hour ending") == 7
    order = ["RIVAL-1 in PECO over_limit", "A in PECO over_limit", "Quality findings", "Computed limits"]
    assert sorted(order, key=whole.text.index) == order
    for text in ("Actual load", "Bid 2, accepted", "Highest share of each day", "Hours over: 1", "SHA-256"):
        assert text in whole.text


def test_the_page_needs_nothing_but_itself(whole):
    assert all(link.startswith("#") for link in whole.links)
    assert not re.search(r"https?:|@import|url\((?!#)", whole.source)


def test_any_name_stays_text(whole):
    assert "script" not in whole.tags
    for name in HOSTILE_NAMES:
        assert f"{name} in APS over_limit Submission {name} was rejected" in whole.text


def test_an_lses_own_page_has_nothing_of_the_others(cli, whole, tmp_path):
    own = Page(cli, tmp_path, DAY, "--lse", "a")
    for secret in ("RIVAL", *HOSTILE_NAMES, "APS", "777.777", "5,000.000"):
        assert secret in whole.text
        assert secret not in html.unescape(own.source)
    # DUQ has one other LSE, whose load would follow from the zone's.
    assert "754.321" in cli("explain", DAY, "A", "DUQ").stdout
    assert "754.321" not in own.text
    for text in (
        "1 rejected 1 accepted 3 limits",
        "a part of the zone, with at least 10% of the day's energy",
        "A large part of the zone has no load",
        "Recent Load Share: left out",
        "Source: file ",
    ):
        assert text in own.text
    assert "limit_jump" in whole.text
    assert "The limit of A moved" in own.text


@pytest.mark.parametrize("name", ["", "RIVAL"])
def test_a_name_that_is_no_lses_writes_nothing(cli, tmp_path, name):
    refusal = cli("report", DAY, "--lse", name, "--out", tmp_path / "report.html", exit_code=2)
    assert "No loaded file names an LSE" in refusal.stderr
    assert not (tmp_path / "report.html").exists()


def test_a_day_that_was_not_run_says_so(cli, tmp_path):
    assert "has not been run" in Page(cli, tmp_path, "2025-06-21").text
    assert "no limits and no Demand Bids" in Page(cli, tmp_path, "2024-01-01").text


def test_the_demo_has_all_three_kinds_of_bid(demo, tmp_path):
    text = Page(demo, tmp_path, "2025-03-11").text
    for part in ("It reached 659.000 MW against 16.216 MW", "Fictional Smelter", "Imaginary Thermostats"):
        assert part in text
    own = Page(demo, tmp_path, "2025-03-11", "--lse", "BIRCH").source
    assert "Imaginary Thermostats" in own
    assert not re.search("ALDER|CEDAR|ELM|HAZEL|Fictional|Pretend|Sample|\\.csv", own)


def test_a_full_market_all_rejected_stays_small_and_says_what_it_leaves_out(
    market, bidscreen, tmp_path, monkeypatch
):
    for number in range(1300):
        name = f"Retail Energy Supplier Number {number}"
        market.contract(name).bid(20 + number, lse=name, hours=range(1, 25) if number > 1297 else [18])
    compute(market.load("A", 1, before(3)).load("B", 1, before(3)).forecast(9).store())
    most_cards = page_module.MOST_CARDS
    monkeypatch.setattr(page_module, "MOST_CARDS", 2)
    page = Page(bidscreen, tmp_path, DAY)
    assert "the first 2 of the 1,300 LSE-zone pairs with a rejection" in page.text
    assert "Number 1299 in PECO" in page.text
    assert page.text.count("over_limit") >= 2 * 1300
    card = re.search("<article.*?</article>", page.source, re.DOTALL)[0]
    assert len(page.source.encode()) + most_cards * len(card.encode()) < 2_500_000
