"""Real PJM files. Expected figures are worked out from each file with the standard library alone."""

import csv
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from assets import GRAPH
from assets.recent_load_shares import SHARE_WINDOWS
from intake.kinds.load import RAW_LSE_LOAD, RAW_ZONE_LOAD
from intake.pnodes import BUILT_IN_ZONES
from warehouse.engine.sources import Preview
from warehouse.store import Warehouse


@pytest.fixture
def pjm(samples):
    return samples / "pjm"


def rows_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def kilowatts(text):
    return round(Decimal(text) * 1000)


def assert_unbroken(rows, zone, hours):
    starts = rows["datetime_beginning_utc"].unique()
    assert (set(rows["zone"]), rows.height, len(starts)) == ({zone}, hours, hours)
    assert (starts.max() - starts.min()).total_seconds() == (hours - 1) * 3600


def window_flags(tmp_path, rows, day):
    """The flags on the day's shares, if the zone's load were also its one LSE's."""
    added = {RAW_ZONE_LOAD: rows, RAW_LSE_LOAD: RAW_LSE_LOAD.conform(rows.with_columns(lse=pl.lit("Acme")))}
    snapshot = Warehouse.create(tmp_path).snapshot()
    preview = Preview(GRAPH, snapshot, datetime(2026, 1, 1, tzinfo=UTC), added=added)
    return preview.result(SHARE_WINDOWS, [day])["flags"].item()


def test_all_zones_add_up_to_the_rto_row(read, pjm):
    path = pjm / "shapes/metered_all_zones_dec2022.csv"
    rows = read(path).rows
    assert (
        rows.group_by("zone").agg(pl.col("datetime_beginning_utc").n_unique()).to_series(1).to_list()
        == [744] * 21
    )
    totals = (
        rows.group_by("datetime_beginning_utc").agg(pl.col("load_kw").sum()).sort("datetime_beginning_utc")
    )
    assert totals["load_kw"].to_list() == [
        kilowatts(row["mw"]) for row in rows_in(path) if row["zone"] == "RTO"
    ]


@pytest.mark.parametrize(
    ("name", "column", "zone", "hours", "standing"),
    [
        ("metered_excel.csv", "mw", "DOM", 8_760, "verified"),
        ("hrl_load_prelim_aep.csv", "prelim_load_avg_hourly", "AEP", 9_528, "preliminary"),
    ],
)
def test_one_zones_hours(read, pjm, name, column, zone, hours, standing):
    found = read(pjm / "shapes" / name)
    assert_unbroken(found.rows, zone, hours)
    assert found["load_kw"] == [kilowatts(row[column]) for row in rows_in(pjm / "shapes" / name)]
    assert found["standing"][0] == standing


def test_eastern_times_alone_with_two_digit_years(read, pjm, tmp_path):
    path = pjm / "shapes/metered_excel_no_utc.csv"
    rows = read(path).rows
    assert_unbroken(rows, "AECO", 27_576)
    assert rows.sort("datetime_beginning_utc")["load_kw"].to_list() == [
        kilowatts(r["mw"]) for r in rows_in(path)
    ]
    assert "incomplete_zone" in window_flags(tmp_path, rows, date(2020, 2, 1))


def test_an_area_that_was_renamed_and_split(read, pjm, tmp_path):
    rows = read(pjm / "shapes/metered_area_renamed_2015.csv").rows
    assert_unbroken(rows, "PEPCO", 8_761)
    is_whole = pl.col("operating_day") <= date(2015, 5, 31)
    assert (set(rows.filter(is_whole)["load_area"]), set(rows.filter(~is_whole)["load_area"])) == (
        {None},
        {"PEPCO"},
    )
    assert "incomplete_zone" not in window_flags(tmp_path, rows, date(2015, 5, 20))
    assert "incomplete_zone" in window_flags(tmp_path, rows, date(2015, 7, 1))


def test_a_legacy_file_with_areas_across(read, pjm):
    path = pjm / "shapes/legacy_daily_load.csv"
    found = read(path)
    zones = ["MIDATL", "APS", "COMED", "AEP", "DAY", "DUQ", "DOM", "ATSI", "DEOK", "EKPC"]
    assert found["zone"] == zones * 24
    assert (found.hours[0], found.hours[-1]) == ("10-02 04", "10-03 03")
    table = list(csv.reader(path.read_text().splitlines()))[3:]
    assert found["load_kw"] == [kilowatts(cell) for row in table for cell in row[2:]]


def test_a_forecast_with_no_zone(read, pjm):
    path = pjm / "shapes/forecast_bom_trailing_commas_day.csv"
    assert "give it with --zone" in read.refusal(path)
    found, given = read(path, zone="DAY"), rows_in(path)
    # Its spring day repeats 01:00, and one of the two rows goes.
    assert (set(found["zone"]), found.rows.height) == ({"DAY"}, len(given) - 1)
    assert found["forecast_kw"] == [kilowatts(given[line - 2]["forecast_load_mw"]) for line in found["line"]]


def test_a_forecast_for_the_region_alone(read, pjm):
    found = read(pjm / "shapes/load_frcstd_7_day_region_only.csv")
    assert_unbroken(found.rows, "MIDATL", 168)
    assert "It holds no zone" in found.warnings[0]


@pytest.mark.parametrize("name", ["load_frcstd_7_day_api.json.gz", "metered_renamed_rto_only.csv"])
def test_rto_totals_alone(read, pjm, name):
    assert "it holds only RTO totals" in read.refusal(pjm / "shapes" / name)


def test_pnodes(read, pjm):
    path = pjm / "shapes/pnode.csv"
    zones = dict(read(path).rows.select("location", "zone").rows())
    given = rows_in(path)
    assert {row["pnode_id"] for row in given if row["zone"] == "PECO"} <= {
        p for p in zones if zones[p] == "PECO"
    }
    residual = {
        row["pnode_id"]: row["pnode_name"] for row in given if row["pnode_subtype"] == "RESIDUAL_METERED_EDC"
    }
    assert [name for pnode, name in residual.items() if pnode not in BUILT_IN_ZONES] == ["GORHAM_RESID_AGG"]
    assert BUILT_IN_ZONES.items() <= zones.items()


@pytest.mark.parametrize(("feed", "market"), [("da", "day_ahead"), ("rt", "real_time")])
def test_prices(read, pjm, feed, market):
    path = pjm / f"pepco-2019/{feed}_hrl_lmps.csv"
    found = read(path)
    assert set(found.rows.select("market", "location").rows()) == {(market, "51298")}
    current = (row for row in rows_in(path) if row["row_is_current"].lower() == "true")
    assert found["lmp_micros"] == [round(Decimal(row[f"total_lmp_{feed}"]) * 10**6) for row in current]


def test_a_restatement_wins_and_the_earlier_values_stay(bidscreen, pjm):
    paths = sorted((pjm / "restated-2025").iterdir())
    bidscreen("load", pjm / "restated-2025")
    earlier, later = (
        {(r["datetime_beginning_utc"], r["load_area"]): r for r in rows_in(path)} for path in paths
    )
    changed = Counter(key[1] == "RTO" for key in earlier if earlier[key]["mw"] != later[key]["mw"])
    assert changed.total() == 161
    [differing] = bidscreen.sql(
        "SELECT count(*) AS n FROM (FROM raw_zone_load SELECT zone, load_area, datetime_beginning_utc "
        "GROUP BY ALL HAVING count(DISTINCT load_mw) > 1)"
    )
    assert int(differing["n"]) == changed[False]
    [total] = bidscreen.sql("SELECT sum(load_mw) AS mw FROM zone_load")
    assert Decimal(total["mw"]) == sum(Decimal(row["mw"]) for key, row in later.items() if key[1] != "RTO")
