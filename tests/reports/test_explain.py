"""One small market, with a zone or an LSE for each thing that `explain` must say."""

import csv
import hashlib
import subprocess
import sys
from datetime import datetime
from decimal import Decimal

import pytest

from tests.conftest import Bidscreen
from tests.reports.helpers import HOSTILE_NAMES, compute, explained, find, texts, walk
from tests.scenario import DAY, Scenario, before, hour, when


@pytest.fixture(scope="module")
def cli(tmp_path_factory):
    market = Scenario(tmp_path_factory.mktemp("explain")).settings("bid_price_cap = 1000")
    market.load("A", 100, but={hour(18, 5): 200}).load("B", 700, but={hour(3, 4): 0})
    market.forecast(1000, but={hour(17): 1200}).forecast(5000, issued=(2, "16:01"))
    market.bid(300, "S1").bid(46.667, "S2", (1, "09:10"), price=50).bid(40, "S3", (1, "09:20"), price=50)
    market.bid(500, "S4", (1, "09:30"), hours=[7]).bid(9, "S5", (1, "11:01")).bid(
        1, "S6", (1, "10:00"), price=1001
    )
    market.bid(900, "V", bid_type="decrement")
    market.exception(600, when(1, "09:25")).exception(700, None, "pending")

    market.area_load("PLCO", 900, before(8, 3), "PPL", but={hour(2, 6): None})
    market.area_load("UGI", 100, before(8, 3), "PPL", but={hour(2, 6): None})
    market.load("A", 10, zone="PPL").forecast(950, area="PPL").forecast(50, area="UGI")
    market.contract("NEW", zone="PPL").contract("A", end="2025-01-31", zone="PPL").voluntary(
        5, lse="NEW", zone="PPL"
    )
    market.bid(6, lse="NEW", place="PPL").bid(1, place="PPL")

    market.tenth([*before(1), DAY], "BGE").forecast(2000, before(1), "BGE", issued=(2, "15:30"))
    market.bid(200, "EARLY", (2, "09:00"), place="BGE")

    market.load("A", 1, zone="DUQ").load("B", 1, zone="DUQ").forecast(9, area="DUQ", issued=(1, "11:01"))
    market.load("A", 1, zone="DOM").forecast(9, area="DOM").forecast(9, area="DAY")
    market.load("A", 1, zone="AEP").load("B", 1, zone="AEP").forecast(0, area="AEP")
    market.load("A", 1, zone="RECO").zone_load(4, zone="RECO")
    for name in HOSTILE_NAMES:
        market.load(name, 1, zone="APS")
    market.forecast(5, area="APS")
    compute(market.store(), checked=True)
    return Bidscreen(market.home)


def source_rows(cli, step):
    """The rows that the step's sources point at, read from the files themselves."""
    rows = []
    for source in (child["facts"] for child in step["steps"] if "sha256" in child["facts"]):
        content = (cli.home.parent / source["file"]).read_bytes()
        assert hashlib.sha256(content).hexdigest() == source["sha256"]
        lines = content.decode().splitlines()
        rows += csv.DictReader([lines[0], *(lines[number - 1] for number in source["lines"])])
    return rows


def test_a_calculator_can_follow_the_limit(cli):
    limit = find(explained(cli, DAY, "A", "PECO"), "Demand Bid Limit")
    assert limit["text"] == f"Demand Bid Limit for {DAY}: 346.666 MW"
    for line in (
        "The greater: 266.666666... MW x 1.3 = 346.666666... MW, rounded down to 346.666 MW",
        "The other: 266.666666... MW + 10.000 MW = 276.666666... MW, rounded down to 276.666 MW",
        "200.000 MW / 900.000 MW x 1,200.000 MW = 266.666666... MW",
        "2025-06-15 HE 18: 200.000 MW / 900.000 MW = 0.222222...  <- highest",
        "2025-06-17 HE 01: 100.000 MW / 800.000 MW = 0.125\n",
        "2025-06-16 HE 03: B, with at least 10% of the day's energy, reads zero or is absent",
        "Peak Daily Load Forecast: 1,200.000 MW, for HE 17, issued 2025-06-18 15:00 EDT",
    ):
        assert line in texts(limit)
    assert find(limit, "Recent Load Share")["citation"] == "Tariff 1.10.1B(b)(2)"


def test_every_input_is_on_the_line_that_is_named(cli):
    tree = explained(cli, DAY, "A", "PECO")
    (own,) = source_rows(cli, find(tree, "Load of A"))
    assert (own["lse"], own["load_mw"]) == ("A", "200")
    assert datetime.fromisoformat(own["datetime_beginning_utc"]) == hour(18, 5)
    assert [row["load_mw"] for row in source_rows(cli, find(tree, "Load of PECO"))] == ["200", "700"]
    assert [row["load_mw"] for row in source_rows(cli, find(tree, "2025-06-16 HE 03"))] == ["0"]
    assert [row["forecast_load_mw"] for row in source_rows(cli, find(tree, "Peak Daily"))] == ["1200"]
    assert [row["bid_mw"] for row in source_rows(cli, find(tree, "2. Submission S2"))] == ["46.667"]
    assert [row["bid_type"] for row in source_rows(cli, find(tree, "Not counted"))] == ["decrement"]


def test_each_result_names_its_revision_and_run(cli):
    results = [
        step["facts"] for step in walk(explained(cli, DAY, "A", "PECO")) if "revision" in step["facts"]
    ]
    assert {(result["revision"], result["run_id"]) for result in results} == {(1, "test-run")}
    assert {result["table"] for result in results} == {
        "screening_results",
        "demand_bid_limits",
        "reference_points",
        "recent_load_shares",
        "peak_load_forecasts",
    }


def test_a_total_includes_what_stands_from_earlier_submissions(cli):
    verdict = find(explained(cli, DAY, "A", "PECO"), "2. Submission S2: rejected (over_limit)")
    assert "HE 18: 346.667 MW - 346.666 MW = 0.001 MW over" in texts(verdict)
    peak = find(verdict, "Highest hourly total")
    assert "300.000 MW fixed at location 51297, standing from S1" in texts(peak)
    assert [row["submission_id"] for row in source_rows(cli, peak)] == ["S1"]


def test_an_exception_counts_only_from_its_approval(cli):
    tree = explained(cli, DAY, "A", "PECO")
    assert "that came too late for this verdict" in texts(find(tree, "3. Submission S3: accepted"))
    later = texts(find(tree, "4. Submission S4: accepted"))
    assert "Limit in force: 600.000 MW, by an approved exception" in later
    assert "700.000 MW asked, pending; it changes nothing" in later


@pytest.mark.parametrize(
    ("lse", "zone", "verdict", "grounds"),
    [
        (
            "A",
            "PECO",
            "5. Submission S6: rejected (invalid_bid)",
            "1 segment priced above bid_price_cap, $1,000",
        ),
        ("A", "PECO", "6. Submission S5: rejected (late)", "11:01 EDT; bids close 2025-06-19 11:00 EDT"),
        ("A", "PPL", "1. Submission S1: rejected (no_contract)", "Contract from 2025-01-01 to 2025-01-31"),
        ("NEW", "PPL", "1. Submission S1: rejected (over_voluntary", "6.000 MW - 5.000 MW = 1.000 MW over"),
        ("A", "BGE", "2. Rescreening: rejected (limit_lowered)", "200.000 MW - 130.000 MW = 70.000 MW over"),
    ],
)
def test_a_rejection_gives_its_grounds(cli, lse, zone, verdict, grounds):
    assert grounds in texts(find(explained(cli, DAY, lse, zone), verdict))


def test_an_early_bid_shows_the_earlier_days_working(cli):
    tree = explained(cli, DAY, "A", "BGE")
    earlier = find(tree, "Demand Bid Limit for 2025-06-19, as met by verdict 1: 260.000 MW")
    assert [row["forecast_load_mw"] for row in source_rows(cli, find(earlier, "Peak Daily"))] == ["2000"]
    assert find(tree, f"Demand Bid Limit for {DAY}, as met by verdict 2")["facts"]["limit_mw"] == Decimal(130)


def test_areas_add_up_and_days_passed_over_are_named(cli):
    tree = explained(cli, DAY, "a", "pl")
    assert [row["mw"] for row in source_rows(cli, find(tree, "Load of PPL"))] == ["900", "100"]
    for line in (
        "Forecast areas: PPL 950.000 MW + UGI 50.000 MW",
        "the 5 most recent available days, where the rule asks for 7",
        "2025-06-14: the zone has load for only 23 of 24 hours",
        "2025-06-04 to 2025-06-11: the zone has no metered load",
        "Warning short_window",
    ):
        assert line in texts(tree)


def test_a_contract_alone_gives_the_adder(cli):
    tree = explained(cli, DAY, "NEW", "PPL")
    assert "The greater: 0.000 MW + 10.000 MW = 10.000 MW" in texts(tree)
    assert [row["lse"] for row in source_rows(cli, find(tree, "Contract from"))] == ["NEW"]


@pytest.mark.parametrize(
    ("day", "lse", "zone", "reason", "evidence"),
    [
        (DAY, "A", "DUQ", "no_forecast", "was issued 2025-06-19 11:01 EDT; bids close 2025-06-19 11:00 EDT"),
        (DAY, "A", "RECO", "no_forecast", "No forecast of RECO"),
        (DAY, "A", "DOM", "single_lse", "The window is 2025-06-11 to 2025-06-17"),
        (DAY, "A", "DAY", "no_load", "The look-back days are 2025-06-04 to 2025-06-17"),
        (DAY, "NEW", "PECO", "no_load_or_contract", "It has no contract in PECO"),
        (DAY, "A", "AEP", "withheld", "Error in_range in peak_load_forecasts"),
        (DAY, "A", "EKPC", "no_inputs", "The look-back days are"),
        ("2025-06-21", "A", "PECO", "not_run", "Run `bidscreen run 2025-06-21`"),
    ],
)
def test_an_absent_limit_is_explained(cli, day, lse, zone, reason, evidence):
    limit = find(explained(cli, day, lse, zone), "Demand Bid Limit")
    assert (limit["facts"]["limit_mw"], limit["facts"]["no_limit_reason"]) == (None, reason)
    assert evidence in texts(limit)


def test_an_apportioned_forecast_shows_both_loads(market, bidscreen):
    market.settings("apportion_midatl = true").load("A", 100, before(3)).zone_load(1000, before(3))
    market.zone_load(3000, before(3), "MIDATL", but={hour(9, 3): 7000}).forecast(8000, area="MIDATL")
    compute(market.store(), assets=["demand_bid_limits"])
    forecast = find(explained(bidscreen, DAY, "A", "PECO"), "Peak Daily")
    assert "8,000.000 MW x 1,000.000 MW / 7,000.000 MW = 1,142.857142... MW" in forecast["text"]
    assert [row["load_mw"] for row in source_rows(bidscreen, find(forecast, "Mid-Atlantic load"))] == ["7000"]


def test_an_unknown_name_gets_the_nearest(cli):
    assert "Did you mean O'Neil" in cli("explain", DAY, "ONeill", "APS", exit_code=2).stderr
    assert "Did you mean PECO" in cli("explain", DAY, "A", "PEKO", exit_code=2).stderr


@pytest.mark.parametrize("name", HOSTILE_NAMES)
def test_any_name_stays_text(cli, name):
    assert cli("explain", DAY, name, "APS").stdout.startswith(
        f"{name} in APS on {DAY}: computed limit 11.000 MW"
    )


def test_the_tree_fits_a_terminal_and_loses_no_word(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    printed = cli("explain", DAY, "A", "PECO", "--format", "table").stdout
    assert max(map(len, printed.splitlines())) <= 100
    steps = walk(explained(cli, DAY, "A", "PECO"))
    words = " ".join(f"{step['text']} [{step['citation']}]".removesuffix("[]") for step in steps).split()
    assert [word for word in printed.split() if word.strip("│├└─")] == words


def test_explain_imports_nothing_slow(cli):
    program = (
        "import sys; from bidscreen.cli import cli; cli(sys.argv[1:], standalone_mode=False); "
        "sys.exit(' '.join({'dagster', 'great_expectations', 'matplotlib'} & sys.modules.keys()) or 0)"
    )
    command = [
        sys.executable,
        "-X",
        "utf8",
        "-c",
        program,
        "--home",
        str(cli.home),
        "explain",
        str(DAY),
        "A",
        "PECO",
    ]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr


def test_a_resource_or_a_registration_can_stand_for_the_lse(demo):
    assert "Daily offer" in demo("explain", "2025-03-11", "fictional smelter", "DUQ").stdout
    assert "MESL" in demo("explain", "2025-03-11", "Imaginary Thermostats", "PECO").stdout
    assert (
        "is in DUQ, not in PECO"
        in demo("explain", "2025-03-11", "Fictional Smelter", "PECO", exit_code=2).stderr
    )
    assert (
        "Did you mean Fictional Smelter"
        in demo("explain", "2025-03-11", "Fictional Smelt", "DUQ", exit_code=2).stderr
    )
