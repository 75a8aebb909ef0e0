"""format-1.zip is a synthetic warehouse as release 1.0.0 stored it. It must never be made again."""

import shutil
from pathlib import Path

import pytest

from tests.scenario import DAY, compute

DIGEST = "526b30605d193fde50c585f955628be57f9f23f5599db0b90efc2b85fae566a7"
VERIFY = ("verify", "2025-06-11", "2025-07-15", "--as-of", "2025-07-20T16:00:00+00:00")


@pytest.fixture
def stored(bidscreen):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), bidscreen.home)
    return bidscreen


def assert_holds_its_record(bidscreen):
    assert bidscreen(*VERIFY).stdout.split() == [DIGEST]
    limits = [(row["lse"], row["limit_mw"], row["is_posted"]) for row in bidscreen.rows("limits", DAY)]
    assert limits == [("A", "130.000", "true"), ("B", "1170.000", "true")]
    verdicts = [(row["submission_id"], row["reason"]) for row in bidscreen.rows("results", DAY)]
    assert verdicts == [("at", ""), ("over", "over_limit"), ("excepted", "")]


def test_format_1_opens_and_verifies(stored):
    assert_holds_its_record(stored)
    assert "1,300.000 MW" in stored("explain", DAY, "B", "PECO").stdout


def test_format_1_takes_new_work_and_keeps_its_record(stored, market):
    """The clock here is also behind the stored commits, as after a step back."""
    compute(market.load("A", 200).store(), [DAY])
    computed = stored.sql(f"SELECT limit_mw FROM computed_limits WHERE operating_day = '{DAY}' AND lse = 'A'")
    assert computed == [{"limit_mw": "236.363"}]
    assert_holds_its_record(stored)
    stored("verify", DAY)
