"""Real PJM files, and a synthetic market whose answers were worked out apart from this code."""

import csv
from datetime import date
from decimal import Decimal


def expected(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def assert_same(found, expected):
    def comparable(rows):
        return sorted(
            tuple(Decimal(text) if name.endswith(("_mw", "mwh")) else text for name, text in row.items())
            for row in rows
        )

    assert expected
    assert comparable(found) == comparable(expected)


LIMITS = "SELECT operating_day, lse, zone, limit_mw FROM demand_bid_limits"


def test_the_example_gives_its_three_files(bidscreen, samples):
    folder = samples / "example"
    bidscreen("load", folder / "inputs")
    bidscreen("run", "2025-10-24", "2025-11-05")
    assert_same(bidscreen.sql(LIMITS), expected(folder / "expected_limits.csv"))
    results = "SELECT operating_day, lse, zone, submission_id, status, reason FROM screening_results"
    assert_same(bidscreen.sql(results), expected(folder / "expected_results.csv"))
    energy = "SELECT operating_day, lse, zone, sum(bid_mw) AS mwh FROM accepted_bids GROUP BY ALL"
    assert_same(bidscreen.sql(energy), expected(folder / "expected_accepted_mwh.csv"))
    bidscreen("verify")


def test_aep_in_the_summer_of_2018(bidscreen, samples):
    folder = samples / "pjm/aep-2018"
    bidscreen("load", folder / "hrl_load_metered.csv", "--areas-as-lses")
    bidscreen("load", folder / "forecast_undated.csv", "--zone", "AEP")
    assert "undated_forecast" in bidscreen("run", "2018-07-05", "2018-10-04").stderr
    assert_same(bidscreen.sql(LIMITS), expected(folder / "expected_limits.csv"))


def test_pepco_in_november_2019(bidscreen, samples):
    folder = samples / "pjm/pepco-2019"
    bidscreen("load", folder / "hrl_load_metered.csv", "--areas-as-lses")
    bidscreen("load", *sorted(folder.glob("load_frcstd*")))
    assert "no usable forecast" in bidscreen("run", "2019-11-15", "2019-11-27").stderr
    assert_same(bidscreen.sql(LIMITS), expected(folder / "expected_limits.csv"))


def test_a_second_download_restates_posted_limits_without_changing_them(bidscreen, market, samples):
    folder, day = samples / "pjm/restated-2025", date(2025, 11, 11)
    bidscreen("load", folder / "hrl_load_metered_1111.csv", "--areas-as-lses")
    for zone in ("AEP", "AECO", "DPL", "PEPCO", "PPL", "ATSI", "DOM"):
        market.forecast(10_000, [day], zone)
    market.store()
    bidscreen("post", day)
    posted = bidscreen.rows("limits", day)

    bidscreen("load", folder / "hrl_load_metered_1122.csv", "--areas-as-lses")
    changes = bidscreen.rows("diff", day)
    bidscreen("run", day)
    assert bidscreen.rows("limits", day) == posted
    restated = bidscreen.sql(
        "SELECT lse, zone, now.limit_mw FROM computed_limits AS now "
        "LEFT JOIN posted_limits AS was USING (operating_day, lse, zone) "
        f"WHERE operating_day = '{day}' AND now.limit_mw IS DISTINCT FROM was.limit_mw"
    )
    assert_same(
        [{"lse": r["lse"], "zone": r["zone"], "limit_mw": r["restated_limit_mw"]} for r in changes], restated
    )
    assert all("hrl_load_metered_1122.csv" in row["cause"] for row in changes)
