"""From files to views, explanations and checks, through the command line."""

import csv
from datetime import date, datetime
from decimal import Decimal

import pytest

from bidscreen.demo.demand_response import write_inputs
from market.calendar import EASTERN, days_between, hours_of
from reports import demand_response as reports
from reports.tree import render
from tests.conftest import Bidscreen

DAYS = days_between(date(2025, 3, 9), date(2025, 3, 11))
SPRING, EVENTFUL, LAST = DAYS


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """The demo's files, with LMPs of $200 in hours ending 8 and 9 and $30 otherwise; DUQ has none."""
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder, DAYS)
    for suffix in ("da", "rt"):
        lines = [
            f"{hour:%Y-%m-%dT%H:%M:%S},{pnode},{200 if hour.astimezone(EASTERN).hour in (7, 8) else 30}"
            for day in DAYS
            for hour in hours_of(day)
            for pnode in (51297, 51298)
        ]
        header = f"datetime_beginning_utc,pnode_id,total_lmp_{suffix}"
        (folder / f"{suffix}_hrl_lmps.csv").write_text("\n".join([header, *lines]))
    bidscreen = Bidscreen(tmp_path_factory.mktemp("home"))
    with pytest.MonkeyPatch.context() as environment:
        environment.delenv("BIDSCREEN_NOW", raising=False)
        environment.delenv("DAGSTER_HOME", raising=False)
        bidscreen("load", folder)
        bidscreen("run")
    return bidscreen


def values(bidscreen, query):
    return [tuple(row.values()) for row in bidscreen.sql(query)]


def test_mistakes_are_verdicts_and_warnings(market):
    assert values(
        market, "SELECT resource, reason FROM dr_offer_results WHERE status = 'rejected' ORDER BY 1"
    ) == [
        ("Fictional Smelter", "bad_increment,unverified_cost"),
        ("Pretend Cold Store", "late"),
    ]
    assert values(market, "SELECT resource, breach FROM dr_audit") == [("Imaginary Paper Mill", "max_down")]
    assert values(
        market, "SELECT DISTINCT check_name, severity FROM quality_results WHERE NOT passed ORDER BY 1"
    ) == [
        ("commitments_within_offers", "warning"),
        ("prices_loaded", "warning"),
    ]


def test_only_a_day_with_commitments_is_audited(market):
    audited = values(market, "SELECT DISTINCT operating_day FROM quality_results WHERE asset = 'dr_audit'")
    assert audited == [(str(LAST),)]


def test_the_schedule_is_in_public_units(market):
    query = f"SELECT resource, market, reduction_mw, margin FROM dr_schedule WHERE operating_day = '{SPRING}'"
    assert values(market, f"{query} ORDER BY 1") == [
        *[("Imaginary Paper Mill", "day_ahead", "5.000", "280.000000")] * 2,
        *[("Pretend Cold Store", "real_time", "1.200", "140.000000")] * 2,
    ]


@pytest.mark.parametrize(
    ("day", "name", "expected"),
    [
        (
            SPRING,
            "imaginary paper MILL",
            "($200.00 - $90.00) x 2.000 MW + ($200.00 - $180.00) x 3.000 MW = $280.00",
        ),
        (SPRING, "Imaginary Paper Mill", "margins $560.00 - shutdown costs $400.00 = $160.00"),
        (SPRING, "Imaginary Paper Mill", "Source: dr_offers.csv, lines 2-4"),
        (SPRING, "Imaginary Paper Mill", "Result: dr_schedule for 2025-03-09, revision 1"),
        (SPRING, "Pretend Cold Store", "Up to 1.600 MW at $140.00/MWh (retail 1.500 MW x 1.07"),
        (EVENTFUL, "Example Curtailment", "2025-03-10 16:55 EDT  [Manual 11, 10.3 (deadlines)]"),
        (EVENTFUL, "Example Curtailment", "HE 07, day-ahead and real-time: unavailable"),
        (EVENTFUL, "Sample Flex", "No day-ahead estimate"),
        (EVENTFUL, "Sample Flex", "$2,300.00/MWh; verified cost $2,350.00; may not set LMP"),
        (LAST, "Imaginary Paper Mill", "Breach in HE 10, max_down: Committed for 5 h"),
    ],
)
def test_an_explanation_shows_the_working(market, day, name, expected):
    step = reports.explain(market.warehouse.snapshot(), day, name, None)
    assert expected in render(step, "text")
    assert '"resource"' in render(step, "json")


def test_nothing_is_said_where_there_is_nothing(market):
    snapshot, quiet = market.warehouse.snapshot(), date(2025, 1, 1)
    assert reports.explain(snapshot, SPRING, "Nobody", None) is None
    assert reports.explain(snapshot, SPRING, "Sample Flex", "PECO") is None
    assert reports.section(snapshot, quiet, None) is None
    assert reports.section(snapshot, SPRING, "Nobody") is None
    assert reports.headline(snapshot, [quiet]) == []


def test_a_party_sees_only_its_own_resources(market):
    section = reports.section(market.warehouse.snapshot(), LAST, "sample flex")
    assert [exhibit.rows["resource"].to_list() for exhibit in section.exhibits] == [["Fictional Smelter"]] * 2
    assert len(reports.section(market.warehouse.snapshot(), LAST, None).exhibits) == 4


def test_the_headline_adds_up(market):
    assert reports.headline(market.warehouse.snapshot(), DAYS) == [
        "Economic DR: 11 offers and updates accepted, 2 rejected "
        "(1 bad_increment, 1 late, 1 unverified_cost).",
        "  Estimated reductions: 37.200 MWh, for a surplus of $1,320.00. Missing prices leave 3 "
        "resource-days without a full estimate. The audit of commitments found 1 breach.",
    ]


def offers_file(folder, *rows):
    lines = (f"Example Curtailment,Pretend Cold Store,PEPCO,51298,real_time,15,{row}\n" for row in rows)
    header = "csp,resource,zone,location,market,hour_ending,operating_day,economic_min_mw,submitted_at"
    (folder / "offers.csv").write_text(f"{header}\n{''.join(lines)}")
    return folder / "offers.csv"


def test_a_check_judges_against_what_stands_and_stores_nothing(market, tmp_path):
    path = offers_file(tmp_path, f"{LAST},1.3,", f"{LAST},1,{LAST} 12:55", f"{LAST},1,{LAST} 12:56")
    before = market.warehouse.snapshot().number
    assert [row["reason"] for row in market.rows("check", path, exit_code=1)] == ["min_above_max", "", "late"]
    assert market.warehouse.snapshot().number == before


def test_a_check_does_not_pass_a_day_that_has_no_rules(market, tmp_path):
    assert "2011-01-01" in market("check", offers_file(tmp_path, "2010-12-31,1,"), exit_code=2).output


def test_everything_reproduces_from_the_archive(market):
    assert "Reproduced" in market("verify").output


def test_the_command_explains_a_resource(market):
    assert "Breach in HE 10, max_down" in market("explain", LAST, "Imaginary Paper Mill", "PECO").output


def test_real_prices(samples, bidscreen, tmp_path):
    """With no costs or times, the best schedule is each hour whose LMP reaches the offer, day-ahead first."""
    days, folder = days_between(date(2019, 11, 1), date(2019, 11, 7)), samples / "pjm" / "pepco-2019"
    offers = tmp_path / "offers.csv"
    offers.write_text(
        "csp,resource,zone,location,operating_day,market,segment,offer_mw,price\n"
        + "".join(f"Acme,Mill,PEPCO,51298,{day},both,1,2,28\n" for day in days)
    )
    # The store's cost is by the day, so the year's file is cut down.
    week = tuple(f"11/{day}/" for day in range(1, 9))
    header, *lines = (folder / "da_hrl_lmps.csv").read_text().splitlines()
    day_ahead = tmp_path / "da_hrl_lmps.csv"
    day_ahead.write_text("\n".join([header, *(line for line in lines if line.startswith(week))]))
    bidscreen("load", offers, day_ahead, folder / "rt_hrl_lmps.csv")
    bidscreen("run")

    expected, hours = {}, {f"{hour:%Y-%m-%d %H}" for day in days for hour in hours_of(day)}
    for path, name, column, form in (
        (folder / "rt_hrl_lmps.csv", "real_time", "total_lmp_rt", "%m/%d/%Y %I:%M:%S %p"),
        (day_ahead, "day_ahead", "total_lmp_da", "%m/%d/%Y %H:%M"),
    ):
        for row in csv.DictReader(path.read_text().splitlines()):
            hour = f"{datetime.strptime(row['datetime_beginning_utc'], form):%Y-%m-%d %H}"
            if hour in hours and Decimal(row[column]) >= 28:
                expected[hour] = (name, 2 * (Decimal(row[column]) - 28))
    named = "strftime(datetime_beginning_utc AT TIME ZONE 'UTC', '%Y-%m-%d %H')"
    query = f"SELECT {named}, market, margin FROM dr_schedule"
    assert {hour: (name, Decimal(margin)) for hour, name, margin in values(bidscreen, query)} == expected
    assert {name for name, _ in expected.values()} == {"day_ahead", "real_time"}
