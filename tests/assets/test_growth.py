"""A copy of the source is edited as the docs say, and run on a warehouse that today's source stored."""

import csv
import io
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import duckdb
import pytest

from tests.conftest import give_run_history
from tests.scenario import DAY, compute

ROOT = Path(__file__).parents[2]


class Edited:
    def __init__(self, folder, home):
        self.folder, self.home = folder, home
        for package in tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["mypy"]["packages"]:
            shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("data"))

    def insert(self, file, before, text):
        source = (self.folder / file).read_text()
        assert before in source
        (self.folder / file).write_text(source.replace(before, text + before, 1))

    def __call__(self, *arguments):
        command = [sys.executable, "-m", "bidscreen", "--home", self.home, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done

    def rows(self, *arguments):
        return list(csv.DictReader(io.StringIO(self(*arguments, "--format", "csv").stdout)))


@pytest.fixture
def edited(market, tmp_path):
    compute(market.tenth().bid(100).store(), [DAY])
    return Edited(tmp_path / "source", market.home)


@pytest.mark.slow
def test_a_new_column_and_a_new_setting_leave_a_stored_warehouse_whole(bidscreen, market, edited):
    bidscreen("post", DAY)
    bidscreen("run")
    digest = bidscreen("verify").stdout
    file = "assets/demand_bid_limits.py"
    edited.insert(file, "        RULE_VERSION,\n", 'Column("spare_kw", Type.KW, "New", nullable=True),\n')
    edited.insert(file, "branch=pl.when", "spare_kw=7000, ")
    edited.insert("market/settings.py", "    webhook_url:", "    brand_new: int = 1\n")

    assert [(row["limit_mw"], row["spare_mw"]) for row in edited.rows("limits", DAY, "--lse", "A")] == [
        ("130.000", "")
    ]
    assert edited.rows("diff") == []
    assert edited("verify").stdout == digest
    assert "Nothing is missing or stale" in edited("run").stderr

    market.settings("brand_new = 2")
    edited("run", DAY)
    edited("verify")
    both = "SELECT spare_mw, revision FROM demand_bid_limits_history WHERE lse = 'A' ORDER BY revision"
    assert [row["spare_mw"] for row in edited.rows("sql", both)] == ["", "7.000"]
    with duckdb.connect(market.home / "bidscreen.duckdb", read_only=True) as database:
        assert database.sql(both).fetchall() == [(None, 1), (7, 2)]


@pytest.mark.slow
def test_the_example_asset_takes_one_file_and_one_line(edited):
    page = (ROOT / "docs/adding-an-asset.md").read_text()
    (edited.folder / "assets/zone_limits.py").write_text(re.search(r"(?s)```python\n(.*?)```", page)[1])
    edited.insert("assets/__init__.py", '"raw",', '"zone_limits",')
    give_run_history(edited.home)
    edited("run")
    assert edited.rows("sql", re.search(r'bidscreen sql "(.*)"', page)[1]) == [
        {"zone": "PECO", "total_mw": "1300.000"}
    ]
    passed = "SELECT passed FROM quality_results WHERE check_name = 'every_zone_has_a_total'"
    assert edited.rows("sql", passed) == [{"passed": "true"}]
    edited("verify")
