"""In one file, so that they share one clean day. `make soak` raises the rounds of kills."""

import os
import random
import shutil
import signal

import duckdb
import pytest

from market.calendar import shift
from tests.conftest import Bidscreen
from tests.scenario import DAY
from tests.warehouse.conftest import DAYS, contents
from tests.warehouse.processes import Command, Fault, at_once, succeed

COMMANDS = ("load", "run", "post")

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(int(os.environ.get("BIDSCREEN_KILL_ROUNDS", "4"))))
def test_a_kill_loses_nothing_and_shows_nothing_partial(clean_day, seed):
    chance, step = random.Random(seed), clean_day[COMMANDS[(seed + 1) % 3]]
    step.start_over()
    # Most of a first load's steps write the views, so half of the kills aim at the last quarter.
    point = chance.randint(chance.choice([1, step.steps * 3 // 4]), step.steps)
    fault = Fault(kill_at=point, kill_delay=chance.choice([0, chance.uniform(0, 0.1)]))
    killed = Command(step.home, *step.arguments, fault=fault).wait()
    assert killed.exit_code == -signal.SIGKILL, killed.output
    step.assert_recovers(killed.output)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_disk_that_fills_up_gives_a_message_and_loses_nothing(clean_day, name):
    step = clean_day[name]
    step.start_over()
    failed = Command(step.home, *step.arguments, fault=Fault(full_from=step.steps * 9 // 10)).wait()
    assert failed.exit_code == 2 and "No space left" in failed.output and "Traceback" not in failed.output
    step.assert_recovers(failed.output)


@pytest.mark.parametrize(("name", "size"), [("load", 3000), ("post", 100_000)])
def test_a_write_cut_short_by_the_system_gives_a_message_and_loses_nothing(clean_day, name, size):
    step = clean_day[name]
    step.start_over()
    failed = Command(step.home, *step.arguments, fault=Fault(largest_file=size)).wait()
    assert failed.exit_code == 2 and "Traceback" not in failed.output, failed.output
    step.assert_recovers(failed.output)


def test_loads_at_once_into_a_new_warehouse_each_count_once(clean_day):
    step = clean_day["load"]
    step.start_over()
    files = step.arguments[1:]
    at_once(step.home, ("load", *files), ("load", *reversed(files)))
    bidscreen = Bidscreen(step.home)
    assert sorted(row["name"] for row in bidscreen.rows("files")) == [path.name for path in files]

    def without_file_ids(parts):
        return {key: [row[:-1] for row in rows] for key, rows in parts.items() if key[0] != "lse_names"}

    assert without_file_ids(contents(step.home)) == without_file_ids(step.after)
    bidscreen("verify")


def test_overlapping_backfills_give_one_revision_of_each_day(clean_day):
    step = clean_day["run"]
    step.start_over()
    at_once(step.home, ("run", *DAYS), ("run", DAY))
    bidscreen = Bidscreen(step.home)
    assert contents(step.home) == step.after
    assert bidscreen.sql("SELECT max(revision) AS most FROM revisions") == [{"most": "1"}]
    bidscreen("verify")


def test_a_client_that_holds_the_database_blocks_nothing_and_sees_each_commit(clean_day, tmp_path):
    step = clean_day["post"]
    step.start_over()
    contracts = tmp_path / "contracts.csv"
    contracts.write_text(f"lse,zone,start_day\nA,PECO,{DAY}\nB,PECO,{DAY}\nC,PECO,{DAY}\n")
    query = f"SELECT lse, is_posted FROM demand_bid_limits WHERE operating_day = '{DAY}' ORDER BY lse"
    with duckdb.connect(step.home / "bidscreen.duckdb") as client:
        assert client.execute(query).fetchall() == [("A", False), ("B", False)]
        succeed(step.home, "load", contracts)
        succeed(step.home, *step.arguments)
        assert client.execute(query).fetchall() == [("A", True), ("B", True), ("C", True)]


def test_a_moved_warehouse_works_on(clean_day, tmp_path, database_file):
    step = clean_day["post"]
    step.start_over()
    moved = Bidscreen(shutil.move(step.home, tmp_path / "O'Neil [2] é"))
    step.home.mkdir()
    moved(*step.arguments)
    assert contents(moved.home) == step.after and not any(step.home.iterdir())
    moved("verify")
    with duckdb.connect(moved.home / "bidscreen.duckdb", read_only=True) as client:
        assert client.execute("SELECT count(*) FROM demand_bid_limits WHERE is_posted").fetchall() == [(2,)]


def test_a_newer_format_is_refused_and_left_as_it_is(clean_day):
    step = clean_day["post"]
    step.start_over()
    (step.home / "format.json").write_text('{"format_version": 3}')

    def files():
        return {path: path.read_bytes() for path in step.home.rglob("*") if path.is_file()}

    before = files()
    others = [("limits", shift(DAY, 1)), ("verify",), ("status",), ("sql", "FROM files")]
    for arguments in (*(each.arguments for each in clean_day.values()), *others):
        assert "has format 3" in Bidscreen(step.home)(*arguments, exit_code=2).stderr
    assert files() == before
