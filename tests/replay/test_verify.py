import json
import shutil

import duckdb
import polars as pl
import pytest

from assets import demand_bid_limits as limits
from assets.screening_results.asset import screening_results
from intake.loading import retract
from market.calendar import shift
from market_day.outbox import deliver
from replay.verify.digest import digest
from tests.conftest import Bidscreen
from tests.replay.forging import forget_index
from tests.scenario import DAY, compute, when

KINDS = {
    "archive/*/*": "the archived",
    "tables/raw_lse_load/*/*.parquet": "the raw_lse_load rows",
    "tables/[pd]*_limits/*/*.parquet": "revision 1 of",
    "tables/[sr]*[lp]ts/*/*.parquet": "revision 1 of",
    "log/*.json": "log/0",
}


def alter(first, _):
    content = bytearray(first.read_bytes())
    content[len(content) // 2] ^= 1
    first.write_bytes(content)


def delete(first, _):
    first.unlink()


def swap(first, second):
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])


@pytest.mark.parametrize("harm", [alter, delete, swap])
@pytest.mark.parametrize("pattern", KINDS)
def test_verify_names_what_was_harmed(bidscreen, home, pattern, harm):
    files = sorted(home.glob(pattern))[-2:]
    harm(*files)
    failure = bidscreen("verify", exit_code=1)
    assert failure.stdout == "" and KINDS[pattern] in failure.stderr
    assert any(path.name in failure.stderr for path in files)
    assert ("deleted" if harm is delete else "altered") in failure.stderr


def test_the_last_commit_cannot_go_unnoticed(bidscreen, home):
    max(home.glob("log/*.json")).unlink()
    assert "was deleted" in bidscreen("verify", exit_code=1).stderr


def test_an_index_that_disagrees_with_the_log_is_caught(bidscreen, home):
    index = home / "log/index.parquet"
    pl.read_parquet(index).filter(pl.col("table_name").ne_missing("posted_limits")).write_parquet(index)
    assert "index.parquet was altered" in bidscreen("verify", exit_code=1).stderr


@pytest.mark.parametrize("command", ["limits", "results"])
def test_an_altered_result_is_never_shown(bidscreen, home, command):
    for part in (
        *home.glob("tables/posted_limits/*/*.parquet"),
        *home.glob("tables/screening_results/*/*.parquet"),
    ):
        pl.read_parquet(part, hive_partitioning=False).with_columns(
            limit_kw=pl.lit(1, pl.Int64)
        ).write_parquet(part)
    refusal = bidscreen(command, DAY, exit_code=1)
    assert refusal.stdout == "" and "was altered" in refusal.stderr


def test_a_result_that_is_intact_but_wrong_does_not_reproduce(bidscreen, market, monkeypatch):
    honest = limits.with_limits
    with monkeypatch.context() as patch:
        patch.setattr(limits, "with_limits", lambda *given: honest(*given).with_columns(added_kw=0))
        compute(market.tenth().store(), [DAY], [limits.demand_bid_limits])
    assert f"demand_bid_limits for {DAY} does not reproduce" in bidscreen("verify", exit_code=1).stderr


def test_results_are_recomputed_under_the_settings_of_their_time(bidscreen, market, home, sound):
    market.settings("load_lag_days = 5")
    assert bidscreen("verify").stdout == Bidscreen(sound)("verify").stdout


def test_the_digest_covers_its_days_and_can_be_had_again(bidscreen, market, home):
    first = bidscreen("verify", DAY)
    again = first.stderr.split("bidscreen ")[-1].split()
    market.bid(1, "late", (0, "09:00")).store()
    assert len(first.stdout.strip()) == 64
    assert bidscreen("verify", DAY).stdout != first.stdout == bidscreen(*again).stdout


def test_the_digest_changes_when_an_earlier_days_input_is_retracted(market, home):
    warehouse = market.load("A", 1, [shift(DAY, 1)]).store()
    before = warehouse.snapshot()
    retract(warehouse, before.number, "No day in the range reads it")
    assert digest(warehouse.snapshot(), DAY, DAY) == digest(before, DAY, DAY)
    retract(warehouse, 1, "The load of the week before")
    assert digest(warehouse.snapshot(), DAY, DAY) != digest(before, DAY, DAY)


def roll_back(home, count):
    for path in sorted(home.glob("log/*.json"))[-count:]:
        path.unlink()
    forget_index(home)


def test_the_outbox_betrays_a_rollback(bidscreen, home):
    roll_back(home, 1)
    assert "rolled back" in bidscreen("verify", exit_code=1).stderr
    for name in ("outbox.delivered", "outbox.journal"):
        (home / name).unlink()
        assert "rolled back" in bidscreen("verify", exit_code=1).stderr
    shutil.rmtree(home / "outbox")
    assert "tables/receipts" in bidscreen("verify", "--strict", exit_code=1).stderr


def test_a_log_that_went_back_and_on_fails_until_it_owns_up(bidscreen, home):
    roll_back(home, 1)
    retract(bidscreen.warehouse, 1, "Takes the number of the lost commit")
    assert "is not the one that was delivered" in bidscreen("verify", exit_code=1).stderr
    deliver(bidscreen.warehouse)
    owned_up = bidscreen("verify", "--strict", exit_code=1).stderr
    assert "Stale" in owned_up and "Rolled back: commit" in owned_up


def test_a_result_whose_file_left_the_log_betrays_a_rollback(bidscreen, market, home):
    before = bidscreen.warehouse.snapshot().number
    after = compute(market.bid(1, "late", (0, "09:00")).store(), [DAY], [screening_results]).snapshot().number
    roll_back(home, after - before)
    assert f"computed from file {before + 1}" in bidscreen("verify", exit_code=1).stderr


def test_a_part_cannot_be_slipped_into_the_views_under_a_committed_name(bidscreen, home):
    part = next(home.glob("tables/posted_limits/operating_day=2*/*.parquet"))
    other_day = part.parent.with_name("operating_day=2025-01-01")
    other_day.mkdir()
    shutil.copy(part, other_day)
    assert "the views would show it" in bidscreen("verify", exit_code=1).stderr


@pytest.mark.slow
def test_an_altered_view_is_caught(bidscreen, home, database_file):
    bidscreen("files")
    with duckdb.connect(home / "bidscreen.duckdb") as database:
        database.execute("CREATE OR REPLACE VIEW screening_results AS SELECT 'accepted' AS status")
    assert "bidscreen.duckdb was altered (main.screening_results)" in bidscreen("verify", exit_code=1).stderr


def test_history_shows_what_was_known_at_a_time(bidscreen, market, set_clock):
    set_clock(when(2, "17:00"))
    compute(market.tenth().bid(200, at=(2, "16:30")).store(), [DAY], [screening_results])
    set_clock(when(2, "18:00"))
    compute(market.forecast(2000).store(), [DAY], [screening_results])

    def known(clock):
        as_of = ("--as-of", f"2025-06-18T{clock}")
        return (
            [row["limit_mw"] for row in bidscreen.rows("limits", DAY, "--lse", "A", *as_of)],
            [row["status"] for row in bidscreen.rows("results", DAY, *as_of)],
            json.loads(
                bidscreen("sql", "SELECT count(*) AS n FROM files", "--format", "json", *as_of).stdout
            ),
        )

    assert known("16:59") == ([], [], [{"n": 0}])
    assert known("17:59") == (["130.000"], ["rejected"], [{"n": 3}])
    assert known("18:00") == (["260.000"], ["accepted"], [{"n": 4}])
    assert {row["change"] for row in bidscreen.rows("diff") if "forecast.csv" in row["cause"]} == {
        "limit",
        "verdict",
    }
