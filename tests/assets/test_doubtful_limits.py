"""The flags that cast doubt on a limit, on both sides of each boundary. They change no figure."""

import re
from pathlib import Path

import pytest

import sql
from intake import ReadOptions
from intake.loading import load_file
from market.calendar import shift
from market.flags import DOUBTFUL, MEANINGS, flag_in_words, is_usual
from tests.scenario import DAY, before, hour


@pytest.mark.parametrize(("lag", "newest", "flags"), [(3, 3, ""), (3, 4, "stale_load"), (4, 4, "")])
def test_a_window_that_ends_early_is_stale(market, lag, newest, flags):
    days = before(newest + 6, newest)
    market.settings(f"load_lag_days = {lag}").load("A", 100, days).load("B", 900, days).forecast(1000)
    limits = market.contract("NEW").table("demand_bid_limits")
    assert limits.select("flags", "newest_load_day").rows() == [(flags, days[-1])] * 3
    assert str(limits["limit_mw"][0]) == "130.000"


@pytest.mark.parametrize(
    ("mw", "settings", "flags"),
    [("999.999", "", ""), ("1000", "", "implausible_share"), ("1000", 'single_lse_zones = ["PECO"]', "")],
)
def test_only_the_lse_that_reaches_its_zone_is_flagged(market, mw, settings, flags):
    market.settings(settings).load("A", 100, but={hour(5, 6): mw}).load("B", 1).zone_load(1000)
    assert market.forecast(1000).table("demand_bid_limits")["flags"].to_list() == [flags, ""]


@pytest.mark.parametrize(("mw", "flags"), [("10000", ""), ("10000.001", "implausible_share")])
def test_a_zone_under_a_tenth_of_its_forecast_is_flagged(market, mw, flags):
    market.settings('single_lse_zones = ["PECO"]').load("A", 1000).contract("NEW").forecast(mw)
    assert market.table("demand_bid_limits")["flags"].to_list() == [flags, ""]


def test_only_load_areas_are_excused_by_areas_as_lses(market):
    warehouse = market.forecast(1000).store()
    for path in market.area_load("PE", 1000, zone="PECO").load("A", 1000).write():
        load_file(warehouse, path, ReadOptions(areas_as_lses=True))
    limits = market.table("demand_bid_limits")
    assert limits.select("lse", "flags").rows() == [("A", "implausible_share"), ("PE", "")]


@pytest.mark.parametrize(
    ("zone", "basis", "age", "usual", "words"),
    [
        ("PECO", "zone_load", 6, True, "which is usual"),
        ("OVEC", "zone_load", 4, True, "which is usual"),
        ("PECO", "zone_load", 7, False, "points to an outage"),
        ("PECO", "lse_sum", 4, False, "missing or incomplete"),
        ("DUQ", "zone_load", 4, False, "missing or incomplete"),
    ],
)
def test_stale_load_says_what_is_usual(zone, basis, age, usual, words):
    limit = {"operating_day": DAY, "zone": zone, "basis": basis, "newest_load_day": shift(DAY, -age)}
    assert (is_usual("stale_load", limit), is_usual("implausible_share", limit)) == (usual, False)
    assert words in flag_in_words("stale_load", limit)
    assert f"newest day of load is {shift(DAY, -age)}" in flag_in_words("stale_load", limit)


def test_every_flag_has_its_sentence():
    transforms = " ".join(path.read_text() for path in Path(sql.__file__).parent.glob("*/*.sql"))
    raised = re.findall(r"'(\w+)', (?:NULL\)|nullif\(flags)", transforms)
    assert {*raised, *DOUBTFUL} == set(MEANINGS)
