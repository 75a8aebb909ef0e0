"""A warehouse that release 1.0.0 made, with rows in every table, in today's hands."""

import json
import re
from unittest.mock import Mock

import dagster as dg
import pytest

from assets import GRAPH
from intake.loading import retract
from pipelines.instance.storage import instance_of
from pipelines.running import run_job
from replay.verify import integrity
from tests.compatibility import describing, released
from tests.scenario import DAY, compute, when
from warehouse import clock
from warehouse.engine.freshness import Freshness
from warehouse.store import log

DIGESTS = released.WAREHOUSE["digests"]
# Every rule of the release had version 1.
CHANGED = {asset for asset in GRAPH.assets.values() if asset.code_version != "1"}


@pytest.mark.parametrize("command", DIGESTS)
def test_it_verifies_with_the_digest_that_the_release_printed(stored, command):
    result = stored(*command.split())
    assert result.stdout.split() == [DIGESTS[command]]
    passed_over = re.findall(r"not recomputed.* made by (.+) rule version", result.stderr)
    assert set(passed_over) <= {asset.name for asset in CHANGED}


def test_only_changed_rules_and_the_assets_after_them_are_stale(stored):
    snapshot = stored.warehouse.snapshot()
    stale = Freshness(GRAPH, snapshot, clock.now()).outstanding()
    assert set(stale) >= CHANGED
    assert all(GRAPH.with_upstream(asset, snapshot.settings) & CHANGED for asset in stale)


@pytest.mark.slow
def test_once_up_to_date_its_days_stand_as_they_did(stored):
    stale = Freshness(GRAPH, stored.warehouse.snapshot(), clock.now()).outstanding()
    compute(stored.warehouse, set().union(*stale.values()), stale)
    days = json.loads(stored("status", "--format", "json").stdout)["days"]
    for today, then in zip(days, released.WAREHOUSE["days"], strict=True):
        assert today.items() >= then.items()


@pytest.mark.slow
def test_every_released_view_gives_the_same_rows(stored, database_file):
    # The stored views name the folder that the warehouse was made in, so they must be written again.
    stored("status")
    rows = released.WAREHOUSE["rows"]
    columns = {view: names for view, names in released.columns().items() if view in rows}
    assert describing.fingerprints(stored.home, columns) == rows


def test_its_limits_and_verdicts_are_shown_and_explained(stored):
    limits = [(row["lse"], row["limit_mw"], row["is_posted"]) for row in stored.rows("limits", DAY)]
    assert limits[:2] == [("ALDER", "114.400", "true"), ("BIRCH", "936.000", "true")]
    assert "over_limit" in {row["reason"] for row in stored.rows("results", DAY, "--lse", "BIRCH")}
    assert "114.400 MW" in stored("explain", DAY, "ALDER", "PECO").stdout


def test_its_run_history_is_readable(stored):
    with instance_of(stored.home) as instance:
        runs = instance.get_runs(ascending=True)
        assert [run.job_name for run in runs] == released.WAREHOUSE["runs"]
        assert all(run.is_success and instance.all_logs(run.run_id) for run in runs)
        assert str(DAY) in instance.get_materialized_partitions(dg.AssetKey("posted_limits"))


@pytest.mark.slow
def test_restated_load_changes_neither_postings_nor_old_digests(stored, market, set_clock, tmp_path):
    """The clock here is also behind the stored commits, as after a step back."""
    set_clock(when(0, "12:00"))

    def final_rows():
        return [stored.sql(f"FROM {view} ORDER BY ALL") for view in ("posted_limits", "receipts")]

    before = final_rows()
    compute(market.load("ALDER", 200).store(), [DAY])
    query = f"SELECT limit_mw FROM computed_limits WHERE operating_day = '{DAY}' AND lse = 'ALDER'"
    assert stored.sql(query) == [{"limit_mw": "208.000"}]
    assert final_rows() == before
    as_of = next(command for command in DIGESTS if "--as-of" in command)
    assert stored(*as_of.split()).stdout.split() == [DIGESTS[as_of]]


@pytest.mark.slow
def test_it_takes_a_new_market_day_and_delivers_nothing_twice(stored, market, set_clock):
    day = DAY.replace(day=23)
    before = {path: path.stat().st_mtime_ns for path in stored.home.glob("outbox/*/*")}
    configuration = (stored.home / "dagster/dagster.yaml").read_text()
    set_clock(when(2, "15:30", day))
    market.forecast(1000, [day]).store()
    set_clock(when(2, "16:00", day))
    stored("post", day)
    set_clock(when(1, "09:00", day))
    market.bid(500, None, None, "ALDER", day=day).write(stored.home / "inbox/ALDER")
    assert run_job(stored.warehouse, "inbox_arrivals") is None

    assert {path: path.stat().st_mtime_ns for path in before} == before
    new = set(stored.home.glob("outbox/ALDER/*")) - set(before)
    assert sorted(path.suffix for path in new) == [".csv", ".json", ".txt"]
    assert [row["reason"] for row in stored.rows("results", day)] == ["over_limit"]
    assert (stored.home / "dagster/dagster.yaml").read_text() == configuration
    stored("verify", day)


def test_it_becomes_format_2_just_before_its_first_new_commit(stored, monkeypatch):
    def format_version():
        return json.loads((stored.home / "format.json").read_text())["format_version"]

    stored("files")
    assert format_version() == 1
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(log, "encode", Mock(side_effect=KeyboardInterrupt))
        retract(stored.warehouse, 1, "Cut short")
    assert format_version() == 2 and not stored.warehouse.snapshot().files[1].retracted_at
    stored("retract", 1)
    assert integrity.intact_log(stored.warehouse.layout).files[1].retracted_at
