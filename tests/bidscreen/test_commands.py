"""What every command owes its user: rows alone on standard output, and plain errors."""

import json

import duckdb
import pytest

from assets import GRAPH
from bidscreen.cli import cli
from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, compute
from warehouse import views

NAMES = ("<script>", "=1+1", "O'Neil", "../x")


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    market = Scenario(tmp_path_factory.mktemp("ready")).tenth()
    for name in NAMES:
        market.load(name, 0).bid(11, lse=name)
    compute(market.store(), [DAY])
    return Bidscreen(market.home)


@pytest.mark.parametrize("command", cli.list_commands(None))
def test_every_command_has_help(bidscreen, command):
    assert f"{command} [OPTIONS]" in bidscreen(command, "--help").stdout


@pytest.mark.parametrize(
    "command",
    ["run", "limits today", "results today", "sql 1", "post today", "status", "verify", "diff", "files"],
)
def test_other_commands_make_no_warehouse(bidscreen, command):
    assert "There is no warehouse" in bidscreen(*command.split(), exit_code=2).stderr
    assert not bidscreen.home.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("limits", "20/06/2025"), "Write YYYY-MM-DD"),
        (("limits", "2010-12-31"), "No rules are in force"),
        (("limits", DAY, "--zone", "PECCO"), "PECO"),
        (("limits", DAY, "--as-of", "noon"), "is not a time"),
        (("run", "2025-06-20", "2025-06-19"), "Swap them"),
        (("sql", "FROM limitz"), "SHOW TABLES"),
        (("sql", "CREATE TABLE t (a INT)"), "read-only"),
        (("sql", "SELECT 1; SELECT 2"), "Give one SELECT"),
    ],
)
def test_bad_usage_is_explained(ready, arguments, message):
    assert message in ready(*arguments, exit_code=2).stderr


def test_sql_reaches_no_file_outside_the_tables(ready, tmp_path):
    (tmp_path / "own.csv").write_text("a\n1\n")
    assert "disabled" in ready("sql", f"FROM '{tmp_path / 'own.csv'}'", exit_code=2).stderr


def test_rows_can_be_narrowed_under_any_spelling(ready):
    printed = ready("limits", DAY, "--lse", " a ", "--zone", "pe", "--format", "json").stdout
    assert [(row["lse"], row["limit_mw"]) for row in json.loads(printed)] == [("A", 130)]
    assert '"limit_mw": 130.000' in printed


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text(ready, name):
    (verdict,) = json.loads(ready("results", DAY, "--lse", name, "--format", "json").stdout)
    assert (verdict["lse"], verdict["reason"]) == (name, "over_limit")
    (row,) = ready.rows("limits", DAY, "--lse", name)
    assert row["lse"] == ("'=1+1" if name == "=1+1" else name)


@pytest.mark.slow
def test_any_duckdb_client_can_read_every_view_with_its_comments(ready, database_file):
    ready("status")
    with duckdb.connect(ready.home / "bidscreen.duckdb", read_only=True) as connection:
        for name, view in views.public_views(GRAPH).items():
            assert connection.sql(f"FROM {name}").pl().columns == [c.public_name for c in view.columns]
        assert connection.sql("SELECT count(*) FROM demand_bid_limits").fetchall() == [(2 + len(NAMES),)]
        assert not connection.sql("FROM duckdb_tables()").fetchall()
        bare = "FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main' AND comment IS NULL"
        assert not connection.sql(bare).fetchall()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rescren = false", "did you mean rescreen"),
        ('forecast = "lowest"', "forecast"),
        ('single_lse_zones = ["NOWHERE"]', "NOWHERE"),
        ("load_lag_days = ", "line 1"),
        ('[[parameters]]\nname = "window_days"\nsince = 2025-01-01\nvalue = 0\ncitation = ""', "above 0"),
    ],
)
def test_bad_settings_are_refused(bidscreen, market, text, message):
    market.store()
    market.settings(text + "\n")
    refusal = bidscreen("status", exit_code=2).stderr
    assert "bidscreen.toml" in refusal and message in refusal


@pytest.mark.slow
def test_the_demo_tells_its_story_and_keeps_out_of_real_warehouses(bidscreen, ready):
    told = bidscreen("demo").stderr
    for part in (
        "synthetic",
        "HAZEL in PECO",
        "over_limit",
        "an approved exception",
        "read 0 MW",
        "Try next",
    ):
        assert part in told
    verdicts = bidscreen.rows("results", "2025-03-11", "--lse", "HAZEL", "--zone", "PECO")
    assert [row["status"] for row in verdicts] == ["rejected", "accepted"]
    assert " of losses and $0.00 of gains" in bidscreen("backtest", "2025-03-11", "2025-03-11").output
    tried = bidscreen.rows("check", bidscreen.home / "bids-to-try.csv", "--lse", "HAZEL", exit_code=1)
    assert {row["zone"]: row["reason"] for row in tried} == {"DUQ": "", "PECO": "over_limit"}
    assert "holds a real warehouse" in ready("demo", exit_code=2).stderr
