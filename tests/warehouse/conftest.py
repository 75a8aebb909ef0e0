import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from assets import GRAPH
from market.calendar import shift
from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, when
from tests.warehouse.processes import succeed
from warehouse.store import Warehouse

DAYS = [shift(DAY, -1), DAY]
# Just after DAY's posting time, so that posting it cancels a bid and owes a receipt.
NOW = when(2, "16:05")
SEAL = re.compile(rb'[0-9a-f]{64}(,|",\s+"public_key": ")[0-9a-f]{64}(,|",\s+"signature": ")[0-9a-f]{128}')


def contents(home, until=None):
    """Every visible part's rows, by table and day: now, or as a commit left them."""
    if not Warehouse.exists(home):
        return {}
    snapshot = Warehouse(home).snapshot()
    snapshot = snapshot if until is None else snapshot.until(until)
    return {
        (table.name, day): sorted(rows.rows(), key=repr)
        for table in GRAPH.tables.values()
        for day in snapshot.parts_by_day(table)
        if (rows := snapshot.read_entries(table, snapshot.entries(table, day))).height
    }


def outbox(home):
    """Without the log's hash, the key and the signature, which differ from run to run."""
    return {path.relative_to(home): SEAL.sub(b"", path.read_bytes()) for path in home.glob("outbox/*/*")}


@dataclass
class Step:
    """One command of a clean day, with the warehouse that it starts from and what it leaves."""

    home: Path
    arguments: tuple
    saved: Path
    steps: int
    before: dict
    after: dict
    outbox: dict

    def start_over(self):
        shutil.rmtree(self.home)
        shutil.copytree(self.saved, self.home)

    def assert_recovers(self, output):
        bidscreen, left = Bidscreen(self.home), contents(self.home)
        began = len(list(self.saved.glob("log/*.json")))
        assert contents(self.home, began) == self.before, "a row was lost"
        if Warehouse.exists(self.home):
            bidscreen("verify")
            files = bidscreen.warehouse.snapshot().files
            assert output.count("(file ") <= len(files), "a load that was reported is lost"
            self._assert_whole(left, files)

        # A posting that was already complete is refused the second time.
        was_done = self.arguments[0] == "post" and (left, outbox(self.home)) == (self.after, self.outbox)
        again = bidscreen(*self.arguments, exit_code=(0, 2) if was_done else 0)
        assert again.exit_code == 0 or "a posting is final" in again.stderr
        assert (contents(self.home), outbox(self.home)) == (self.after, self.outbox)
        bidscreen("verify")

    def _assert_whole(self, left, files):
        if self.arguments[0] == "load":
            for key, rows in self.after.items():
                assert left.get(key, []) == [row for row in rows if row[-1] in files]
        else:
            # Each asset adds its own findings to a day.
            for key, rows in left.items():
                assert key[0] == "findings" or rows in (self.before.get(key), self.after.get(key)), key
        for day in DAYS:
            together = [(table, day) for table in ("screening_results", "accepted_bids", "rejected_hours")]
            assert len({key in left for key in together if key in self.after}) <= 1


@pytest.fixture(autouse=True)
def _clock(_own_environment, set_clock):
    set_clock(NOW)


@pytest.fixture(scope="session")
def clean_day(tmp_path_factory):
    market = Scenario(tmp_path_factory.mktemp("faults").resolve())
    market.tenth(DAYS).rows.pop("forecast")
    market.forecast(2000, DAYS[:1]).forecast(1000)
    market.bid(200, "early", (2, "09:00")).bid(100, "small", (2, "09:00"), lse="B")
    market.bid(260, "at", day=DAYS[0]).bid(261, "over", (1, "10:00"), day=DAYS[0])
    commands = [("load", *market.write()), ("run", *DAYS), ("post", DAY, "--by", "operator")]
    home, steps = market.home, {}
    home.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BIDSCREEN_NOW", NOW.isoformat())
        for arguments in commands:
            saved, before = shutil.copytree(home, home.with_name(f"before-{arguments[0]}")), contents(home)
            count = succeed(home, *arguments).steps
            steps[arguments[0]] = Step(home, arguments, saved, count, before, contents(home), outbox(home))
    assert any(path.name.startswith("receipt") for path in steps["post"].outbox)
    return steps
