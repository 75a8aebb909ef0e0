"""Every check of Demand Bid Screening must be able to fail, and what fails an error is never published."""

from datetime import timedelta

import polars as pl
import pytest

from assets import GRAPH
from market.calendar import shift
from market.zones import ZONES
from tests.scenario import DAY, LONG_AFTER, Scenario, before, hour, when
from warehouse.engine import expectations, quality
from warehouse.engine.asset import Inputs
from warehouse.engine.quality import checks_of, examine
from warehouse.engine.sources import Preview

SCREENING_ASSETS = {name: a for name, a in GRAPH.assets.items() if a.group_name in ("limits", "screening")}
LOAD_DAY = shift(DAY, -3)


def failures(preview, asset_name, day=DAY, spoil=None):
    """The checks that fail on the asset's own result, after `spoil` has altered one of its tables."""
    asset = GRAPH.assets[asset_name]
    inputs = Inputs(asset, preview, [day], LONG_AFTER)
    tables = dict(asset.compute(inputs).tables)
    if spoil:
        table, change = GRAPH.tables[spoil[0]], spoil[1]
        rows = tables[table] if table in tables else inputs[table]
        spoiled = change(rows, tables) if callable(change) else rows.with_columns(**change)
        tables[table] = pl.concat([table.empty(), spoiled], how="diagonal_relaxed").cast(table.schema)
    findings = examine(asset, inputs.with_results(tables))
    assert all(findings["message"]) and all(findings["offending_rows"].str.starts_with("[{"))
    return set(findings["check_name"])


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    market = Scenario(tmp_path_factory.mktemp("sound")).tenth(before(1, 0)).bid(130)
    return Preview(GRAPH, market.zone_load(1000, before(10, 3)).store().snapshot(), LONG_AFTER)


def day_of(asset_name):
    return LOAD_DAY if asset_name == "daily_load_shares" else DAY


@pytest.mark.parametrize("name", SCREENING_ASSETS)
def test_sound_rows_pass_and_the_declared_checks_catch_broken_ones(sound, name):
    asset, day = GRAPH.assets[name], day_of(name)
    table = asset.tables[0]
    assert failures(sound, name, day) == set()

    ranged = next(column for column in table.columns if column.minimum is not None)

    def broken(rows, _):
        no_zone = rows.head(1).with_columns(zone=pl.lit(None, pl.String))
        too_low = rows.head(1).with_columns(pl.lit(ranged.minimum - 1, ranged.type.dtype).alias(ranged.name))
        return pl.concat([rows, no_zone, too_low])

    assert {"unique_keys", "no_nulls", "in_range"} <= failures(sound, name, day, (table.name, broken))


def flipped_receipt(_, tables):
    return tables[GRAPH.tables["screening_results"]].with_columns(status=pl.lit("rejected"))


def dropped(rows, _):
    return rows.clear()


def halved(name):
    return {name: pl.col(name) // 2}


REJECTED = {"status": pl.lit("rejected"), "reason": pl.lit("over_limit")}
TIMES_13 = pl.col("reference_point_kw") * 13

# These hold for any input, so only a fault in the code can break them.
SPOILED = {
    ("recent_load_shares", "share_hour_in_window"): ("recent_load_shares", {"share_hour": hour(1, 2)}),
    ("peak_load_forecasts", "issued_by_close"): (
        "peak_load_forecasts",
        {"forecast_issued_at": when(1, "11:01")},
    ),
    ("reference_points", "within_forecast"): ("reference_points", {"reference_point_kw": 1_000_001}),
    ("demand_bid_limits", "limit_covers_adder"): (
        "demand_bid_limits",
        {"limit_kw": pl.col("reference_point_kw") + 9_999},
    ),
    ("demand_bid_limits", "limit_matches_formula"): (
        "demand_bid_limits",
        {"multiplier_micros": 13_000_000, "limit_kw": TIMES_13, "multiplied_kw": TIMES_13},
    ),
    ("screening_results", "accepted_within_limit"): ("screening_results", {"peak_bid_kw": 130_001}),
    ("screening_results", "standing_within_limit"): ("accepted_bids", {"bid_kw": 130_001}),
    ("screening_results", "reason_matches_status"): ("screening_results", REJECTED),
    ("daily_load_shares", "zone_load_adds_up"): ("zone_hours", {"is_suspect": True}),
    ("daily_load_shares", "zone_days_match_load"): ("zone_days", {"is_available": False}),
    ("daily_load_shares", "share_is_highest"): ("daily_load_shares", {"share_hour": hour(2, 3)}),
    ("daily_load_shares", "share_matches_loads"): ("daily_load_shares", {"load_share": 0.5}),
    ("recent_load_shares", "window_is_most_recent"): ("share_windows", dropped),
    ("recent_load_shares", "share_is_highest"): ("recent_load_shares", halved("lse_load_kw")),
    ("peak_load_forecasts", "peak_is_highest"): ("peak_load_forecasts", halved("issued_peak_kw")),
    ("peak_load_forecasts", "peak_matches_issue"): ("peak_load_forecasts", halved("peak_forecast_kw")),
    ("reference_points", "zones_accounted_for"): ("zone_postings", dropped),
    ("reference_points", "every_holder_has_a_point"): ("reference_points", dropped),
    ("reference_points", "point_matches_formula"): ("reference_points", halved("reference_point_kw")),
    ("demand_bid_limits", "every_point_has_a_limit"): ("demand_bid_limits", dropped),
    ("screening_results", "every_submission_has_a_verdict"): ("screening_results", dropped),
    ("screening_results", "limit_was_in_force"): ("screening_results", {"limit_kw": 130_001}),
    ("screening_results", "totals_match_bids"): ("screening_results", halved("peak_bid_kw")),
    ("screening_results", "rejected_hours_match_bids"): ("screening_results", REJECTED),
    ("screening_results", "standing_bids_match_verdicts"): ("accepted_bids", dropped),
    ("screening_results", "receipts_hold"): ("receipts", flipped_receipt),
}


@pytest.mark.parametrize(("asset", "check"), SPOILED)
def test_an_invariant_fails_on_spoiled_rows(sound, asset, check):
    assert check in failures(sound, asset, day_of(asset), SPOILED[asset, check])


def apportioned(market):
    for zone in (zone.name for zone in ZONES.values() if zone.in_mid_atlantic):
        market.zone_load(900, before(3), zone)
    return market.settings("apportion_midatl = true").load("A", 1, before(3)).forecast(9000, area="MIDATL")


WARNED = {
    ("daily_load_shares", "load_above_zone"): lambda m: m.load("A", 11, before(3)).zone_load(10, before(3)),
    ("recent_load_shares", "short_window"): lambda m: m.load("A", 1, before(3)).load("B", 1, before(3)),
    ("recent_load_shares", "stale_load"): lambda m: m.load("A", 1, before(4)).load("B", 1, before(4)),
    ("recent_load_shares", "suspect_hours"): lambda m: m.load("A", 1, but={hour(1, 3): 0}).load("B", 1),
    ("recent_load_shares", "incomplete_zone"): lambda m: m.load("A", 1, zone="PEPCO").area_load("PEPCO", 9),
    ("recent_load_shares", "missing_part"): lambda m: m.load("A", 1, before(4)).load("B", 1),
    ("peak_load_forecasts", "undated_forecast"): lambda m: m.forecast(1000, issued=None),
    ("peak_load_forecasts", "late_forecast"): lambda m: m.forecast(1000, issued=(2, "17:00")),
    ("peak_load_forecasts", "incomplete_zone"): lambda m: m.forecast(1000, area="PPL/MIDATL"),
    ("peak_load_forecasts", "partial_forecast"): lambda m: m.forecast(1000, but={hour(18): None}),
    ("peak_load_forecasts", "apportioned_forecast"): apportioned,
    ("reference_points", "load_without_forecast"): lambda m: m.load("A", 1).load("B", 1),
    ("reference_points", "implausible_share"): lambda m: m.load("A", 1).load("B", 1).forecast(21),
    ("reference_points", "single_lse"): lambda m: m.load("A", 1).forecast(1000),
    ("demand_bid_limits", "limit_jump"): lambda m: m.tenth().forecast(666, before(1)),
    ("screening_results", "older_posting"): lambda m: m.tenth(before(1)).bid(1),
}


@pytest.mark.parametrize(("asset", "check"), WARNED)
def test_a_warning_is_raised_by_the_input_that_it_is_for(market, asset, check):
    preview = Preview(GRAPH, WARNED[asset, check](market).store().snapshot(), LONG_AFTER)
    assert check in failures(preview, asset, day_of(asset))


def test_a_submission_behind_a_receipt_is_reported(sound):
    def later_receipt(_, tables):
        verdicts = tables[GRAPH.tables["screening_results"]]
        tables[GRAPH.tables["screening_results"]] = later = verdicts.with_columns(
            pl.col("submitted_at") + timedelta(minutes=1)
        )
        return later

    assert "behind_the_record" in failures(sound, "screening_results", spoil=("receipts", later_receipt))


def test_no_check_is_without_a_test():
    tested = {*SPOILED, *WARNED, ("screening_results", "behind_the_record")}
    assert tested == {
        (name, check.name) for name, asset in SCREENING_ASSETS.items() for check in asset.checks
    }
    assert all(len(checks_of(asset)) == len(asset.checks) + 3 for asset in SCREENING_ASSETS.values())


def test_an_error_withholds_its_zone_and_day_and_fails_the_run(bidscreen, market):
    after = shift(DAY, 1)
    market.tenth([DAY, after]).tenth([DAY, after], "DUQ").store()
    market.forecast(0, area="DUQ").store()
    failed = bidscreen("run", DAY, after, exit_code=1).stderr
    assert f"in_range [peak_load_forecasts] DUQ on {DAY}" in failed
    published = "SELECT DISTINCT operating_day, zone FROM demand_bid_limits ORDER BY ALL"
    assert [tuple(row.values()) for row in bidscreen.sql(published)] == [
        (str(DAY), "PECO"),
        (str(after), "DUQ"),
        (str(after), "PECO"),
    ]
    (error,) = bidscreen.sql("FROM quality_results WHERE severity = 'error' AND NOT passed")
    assert (error["operating_day"], error["check_name"]) == (str(DAY), "in_range")
    assert '"peak_forecast_mw":0.000' in error["details"]

    bidscreen("run", DAY, exit_code=1)
    market.forecast(1000, area="DUQ").store()
    bidscreen("run")
    assert len(bidscreen.sql(published)) == 4


def test_gx_is_asked_once_for_an_asset_and_not_again_about_the_same_values(sound, monkeypatch):
    asked, validate = [], expectations.validate
    monkeypatch.setattr(quality, "_ANSWERS", {})
    monkeypatch.setattr(expectations, "validate", lambda *given: asked.append(given) or validate(*given))
    assert failures(sound, "screening_results") == failures(sound, "screening_results") == set()
    ((suite, _, columns, _),) = asked
    assert suite == "screening_results" and 130 in columns["limit_mw"]
