"""The synthetic DR and PRD market of tests/cases/market, as a user meets it. Acme's limit is 130 MW."""

import json
import re
import shutil
from pathlib import Path

import pytest

from assets import GRAPH
from intake.loading import load_file
from market.calendar import shift
from tests.assets.demand_response.cases import DAY, EVE, LONG_AFTER, at
from tests.conftest import Bidscreen
from tests.scenario import compute
from warehouse.engine.freshness import Freshness
from warehouse.store import Warehouse

CASES = Path(__file__).parents[1] / "cases" / "market"
OFFERS = (
    "csp,resource,zone,location,operating_day,market,hour_ending,offer_mw,price,economic_min_mw,submitted_at"
)


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    bidscreen = Bidscreen(tmp_path_factory.mktemp("home"))
    warehouse = Warehouse.create(bidscreen.home)
    with pytest.MonkeyPatch.context() as environment:
        environment.setenv("BIDSCREEN_NOW", at("08:00", EVE).isoformat())
        for path in (path for name in ("base", "prd", "dr") for path in sorted((CASES / name).iterdir())):
            load_file(warehouse, path)
        environment.setenv("BIDSCREEN_NOW", at("11:30", EVE).isoformat())
        compute(warehouse, [DAY])
    return bidscreen


@pytest.fixture
def check(ran, tmp_path, set_clock):
    """The reasons that `check` gives a file, or these lines, at a time; and all that it says."""

    def checked(now, *lines):
        set_clock(now)
        path = CASES / lines[0]
        if len(lines) > 1:
            (path := tmp_path / "sent.csv").write_text("\n".join(lines))
        result = ran("check", path, "--format", "json", exit_code=(0, 1))
        return [row["reason"] for row in json.loads(result.stdout)], " ".join(result.stderr.split())

    return checked


def test_an_lse_on_schedule_does_not_deviate_and_its_response_is_exempt(ran):
    rows = ran.sql("SELECT deviation_mw, exempt_mw FROM bor_deviations ORDER BY datetime_beginning_utc")
    expected = [("6.000", "6.000") if hour == 18 else ("0.000", "0.000") for hour in range(1, 25)]
    assert [tuple(row.values()) for row in rows] == expected


def test_check_warns_as_a_run_does(ran, check):
    _, said = check(at("09:00", EVE), "prd/2_curves.csv")
    found = {row["check_name"]: row["message"] for row in ran.sql("FROM findings")}
    assert "Big could clear more than its limit of 1170.000 MW in PECO" in found["prd_over_limit"]
    assert "NeverMesl" in found["committed_reaches_mesl"]
    for name in ("prd_over_limit", "committed_reaches_mesl", "committed_has_curve"):
        assert f"{found[name]} ({name}, 2025-07-15)" in said
    assert not ran.sql("FROM findings WHERE severity = 'error'")


@pytest.mark.parametrize(("mw", "warns"), [("120", False), ("120.001", True)])
def test_bids_are_warned_of_where_they_and_own_prd_exceed_the_limit(check, mw, warns):
    header = "operating_day,hour_ending,lse,zone,bid_mw"
    reasons, said = check(at("09:00", EVE), header, f"{DAY},1,Acme,PECO,{mw}")
    assert (reasons, "prd_over_limit" in said, "Big" in said) == ([None], warns, False)


@pytest.mark.parametrize(("mw", "warns"), [("40", False), ("40.001", True)])
def test_a_curve_is_warned_of_where_it_and_the_loaded_bids_exceed_the_limit(check, mw, warns):
    header = "registration,operating_day,segment,price,demand_mw,min_mw,max_mw"
    reasons, said = check(at("09:00", EVE), header, f"Homes,{DAY},1,200,4,4,{mw}")
    assert (reasons, "prd_over_limit" in said) == ([None], warns)


def test_each_verdict_and_flag_is_a_sentence(check):
    offers = check(at("12:55"), "dr_update_now.csv")[1]
    assert "HE 15 of Mill on 2025-07-15 (line 2): accepted for the real-time market only." in offers
    assert "(line 3): rejected. It changes the shutdown cost of an hour already committed" in offers
    curves = check(at("09:00", EVE), "prd/2_curves.csv")[1]
    assert "Dear on 2025-07-15 (line 5): rejected, because a price is above the energy offer cap" in curves
    assert "(line 4): accepted, in force for 24 hours. It is CSP-PRD" in curves


@pytest.mark.parametrize(
    ("name", "now", "expected"),
    [
        ("dr_update_now.csv", at("14:30"), ["late", "committed_hour"]),
        ("dr_update_now.csv", at("12:55"), [None, "committed_hour"]),
        ("dr_update_now.csv", LONG_AFTER, [None, None]),
        ("prd_late_update.csv", at("14:30"), ["late"]),
        ("prd_late_update.csv", at("11:00", EVE), [None]),
        ("prd_late_update.csv", LONG_AFTER, [None]),
    ],
)
def test_a_file_is_judged_as_sent_now_unless_its_day_is_over(check, name, now, expected):
    assert check(now, name)[0] == expected


def test_an_earlier_time_does_not_make_a_file_on_time_nor_merge_its_submissions(check):
    rows = [f"Flex,Kiln,PECO,51297,{DAY},day_ahead,,5,{hour}0,,{EVE} 0{hour}:00" for hour in (7, 8)]
    assert check(at("11:00", EVE), OFFERS, *rows)[0] == [None, None]
    assert check(at("11:01", EVE), OFFERS, *rows)[0] == ["late", "late"]


def test_before_the_close_loaded_offers_with_no_time_already_stand(check):
    row = f"Flex,Stuck,PECO,51297,{DAY},real_time,8,,,10,"
    assert check(at("09:00", EVE), OFFERS, row)[0] == ["min_above_max"]


def test_a_standing_offer_is_checked_even_where_the_next_day_has_its_own(check):
    rows = [f"Flex,{name},PECO,51297,,both,,{mw},50,," for name, mw in (("Mill", 5), ("New", 0.15))]
    assert check(at("09:00", EVE), OFFERS, *rows)[0] == [None, "bad_increment"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Stuck", "24 real-time hours: its economic minimum of 8.000 MW exceeds its curve, which ends at 5"),
        ("Mill", "the estimate does not use HE 18, day-ahead: 5.000 MW Source: 3_commitments.csv, line 2"),
        ("Kiln", "accepted, then replaced by the later offer at line 2 of 2_kiln_real_time.csv"),
    ],
)
def test_explain_gives_the_true_cause(ran, name, said):
    text = " ".join(re.sub("[│├└─]", "", ran("explain", DAY, name, "PECO").stdout).split())
    assert said in text
    assert "cover its costs" not in text
    assert text.count("replaced") == (name == "Kiln")


def test_a_standing_offer_loads_and_serves_only_later_days(ran, bidscreen, tmp_path, set_clock):
    shutil.copytree(ran.home, bidscreen.home)
    set_clock(now := at("11:45", EVE))
    path, later = tmp_path / "standing.csv", shift(DAY, 3)
    path.write_text(f"{OFFERS}\nFlex,New,PECO,51297,,both,8,5,50,,")
    assert "hourly updates never carry over" in " ".join(bidscreen("load", path, exit_code=2).output.split())
    path.write_text(f"{OFFERS.replace('operating_day,', '')}\nFlex,New,PECO,51297,both,,5,50,,")
    assert "operating_day" in bidscreen("load", path, "--kind", "dr_offers", exit_code=2).output
    path.write_text(f"{OFFERS}\nFlex,New,PECO,51297,,both,,5,50,,{shift(DAY, 1)} 09:00")
    bidscreen("load", path)
    asset, snapshot = GRAPH.assets["dr_offer_results"], bidscreen.warehouse.snapshot()
    assert Freshness(GRAPH, snapshot, now).is_stale(asset, later)
    before = snapshot.newest(asset.tables[0], DAY)
    set_clock(LONG_AFTER)
    compute(bidscreen.warehouse, [DAY, later], [asset])
    assert bidscreen.warehouse.snapshot().newest(asset.tables[0], DAY) == before
    assert bidscreen.sql("SELECT operating_day, status FROM dr_offer_results WHERE is_standing") == [
        {"operating_day": str(later), "status": "accepted"}
    ]
