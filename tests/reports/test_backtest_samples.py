"""The backtest beside a real run, and on PJM's own load."""

import shutil
from collections import Counter

from tests.conftest import Bidscreen
from tests.reports.conftest import EXAMPLE_DAYS
from tests.reports.helpers import compute

RANGE = ("backtest", EXAMPLE_DAYS[0], EXAMPLE_DAYS[-1])
AMENDED = """
parameters = [
    { name = "limit_multiplier", since = 2011-01-01, value = 1.15, citation = "A trial" },
    { name = "limit_adder_mw", since = 2011-01-01, value = 25, citation = "A trial" },
]
"""
LAST_VERDICTS = """
SELECT operating_day, lse, zone, submission_id, reason, peak_bid_mw, limit_mw FROM screening_results
QUALIFY row_number() OVER (
    PARTITION BY operating_day, lse, zone ORDER BY reason IS DISTINCT FROM 'late' DESC, sequence DESC
) = 1
ORDER BY ALL
"""
LET_THROUGH = """
SELECT sum(greatest(bid_mw - load_mw, 0)) AS mwh
FROM (SELECT lse, zone, datetime_beginning_utc, sum(bid_mw) AS bid_mw FROM accepted_bids GROUP BY ALL)
JOIN lse_load USING (lse, zone, datetime_beginning_utc)
"""


def assert_agrees(run, unrun, formula):
    last = run.sql(LAST_VERDICTS)
    chosen = ("--multiplier", formula[0], "--adder", formula[1])
    rejected, found = (
        [row for row in last if row["reason"]],
        unrun.rows(*RANGE, *chosen, "--table", "rejections"),
    )
    assert len(found) == len(rejected) > 0
    for ours, theirs in zip(found, rejected, strict=True):
        shared = theirs.keys() - (
            set() if theirs["reason"] in ("over_limit", "limit_lowered") else {"limit_mw"}
        )
        assert {name: ours[name] for name in shared} == {name: theirs[name] for name in shared}
    totals = {row["operating_day"]: int(row["total"]) for row in unrun.rows(*RANGE, *chosen)}
    assert totals == Counter(row["operating_day"] for row in last)

    # In a sweep, most bids are judged under another formula and their verdicts carried over.
    sweep = unrun.rows(*RANGE, "--multiplier", "1,1.15,1.3,2", "--adder", "0,10,25")
    (row,) = (row for row in sweep if (row["multiplier"], row["adder_mw"]) == formula)
    assert int(row["accepted"]) == len(last) - len(rejected)
    assert row["let_through_mwh"] == run.sql(LET_THROUGH)[0]["mwh"]
    assert [row] == unrun.rows(*RANGE, *chosen, "--table", "sweep")


def test_the_tariffs_formula_give_the_runs_verdicts(example, unrun_example):
    assert_agrees(example, unrun_example, ("1.3", "10"))


def test_other_formula_give_the_verdicts_of_a_run_under_them(example, unrun_example, tmp_path):
    amended = Bidscreen(shutil.copytree(unrun_example.home, tmp_path / "home"))
    (amended.home / "bidscreen.toml").write_text(AMENDED)
    compute(amended.warehouse, EXAMPLE_DAYS)
    assert amended.sql(LAST_VERDICTS) != example.sql(LAST_VERDICTS)
    assert_agrees(amended, example, ("1.15", "25"))


def test_aeps_load_never_exceeds_its_limits(bidscreen, samples):
    folder = samples / "pjm" / "aep-2018"
    bidscreen("load", folder / "hrl_load_metered.csv", "--areas-as-lses")
    bidscreen("load", folder / "forecast_undated.csv", "--zone", "AEP")
    said = bidscreen("backtest", "2018-07-05", "2018-10-04").stderr
    assert "Actual load was over the limit on 0 of 356 LSE-days" in said
    assert "356 of 356 LSE-days accepted" in said
