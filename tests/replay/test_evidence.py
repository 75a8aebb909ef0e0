import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from bidscreen.cli import cli
from market.zones import MID_ATLANTIC
from replay.evidence.gathering import signed_evidence
from replay.evidence.recomputing import recompute
from replay.evidence.sources import confirmed_rows
from replay.verify.documents import read_document
from replay.verify.integrity import VerificationError
from tests.compatibility import released
from tests.replay.conftest import CASE, JULY_15
from tests.replay.test_documents import signed_again
from tests.scenario import DAY, LONG_AFTER, WEEK, compute, hour

GUIDE = Path(__file__).parents[2] / "docs/auditor.md"


def recomputed(warehouse, day, lse, zone):
    text = signed_evidence(warehouse.snapshot(), day, lse, zone, LONG_AFTER)
    return text, recompute(read_document("evidence", text).evidence)


@pytest.fixture(scope="module")
def text(live):
    return signed_evidence(live.warehouse.snapshot(), JULY_15, "Acme", "BGE", LONG_AFTER)


def test_the_guide_leads_from_a_receipt_to_the_source_lines_with_no_warehouse(live, tmp_path, monkeypatch):
    """Runs the guide's commands, and holds their output to what the guide shows."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(min(live.home.glob("outbox/Acme/receipt-*.json")), "receipt.json")
    for name in ("bids.csv", "1_load.csv", "3_forecast_bge_wrong.csv"):
        shutil.copy(CASE / name, name)
    section = GUIDE.read_text().split("## From a receipt to the source lines")[1].split("\n## ")[0]
    sessions = re.findall(r"(?m)^(operator|auditor)\$ ((?:.*\\\n)*.*)\n((?:(?!```|\w+\$).*\n)*)", section)
    assert len(sessions) == 4
    for who, command, shown in sessions:
        command, _, target = command.replace("\\\n", "").partition(" > ")
        home = ["--home", str(live.home)] if who == "operator" else []
        result = CliRunner().invoke(cli, [*home, *shlex.split(command)[1:]], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        if target:
            Path(target).write_text(result.stdout)
        assert re.search(".*".join(map(re.escape, re.split(r"\s*\.\.\.\s*", shown))), result.stderr, re.S), (
            result.stderr
        )
    assert not Path("warehouse").exists()


def test_it_names_no_other_lse_and_recomputes_every_verdict(live, text):
    assert not re.search(r"(?i)\bbig\b", text)
    found = recompute(read_document("evidence", text).evidence)
    assert [limit["limit_kw"] for limit in found.limits] == [1_300_000, 130_000]
    assert [(row["reason"], row["limit_kw"]) for row in found.evidence.verdicts] == [
        (None, 1_300_000),
        ("limit_lowered", 130_000),
        (None, 200_000),
    ]
    assert json.loads(text)["is_simulated"] and not found.differences


def test_a_zone_that_joined_the_posting_late_rests_on_the_day_before(live):
    _, found = recomputed(live.warehouse, JULY_15, "Acme", "PECO")
    assert [(limit["operating_day"].day, limit["limit_kw"]) for limit in found.limits] == [
        (14, 260_000),
        (15, 130_000),
    ]


LIES = {
    "a verdict": lambda e: e["verdicts"][1].update(status="accepted", reason=None),
    "a lost verdict": lambda e: (e["verdicts"].pop(), e["screenings"][-1].update(last_verdict=2)),
    "a verdict that nothing gives": lambda e: e["verdicts"].append(e["verdicts"][0]),
    "a verdict that vouches for itself": lambda e: e["screenings"][0].update(final_before=1),
    "a limit": lambda e: e["limits"][1]["figures"].update(limit_kw=140_000),
    "the headline": lambda e: e.update(limit_kw=140_000),
    "a limit with no calculation": lambda e: e["limits"].pop(0),
    "load": lambda e: e["rows"]["raw_lse_load"][5].update(load_kw=101_000),
    "a bid": lambda e: e["rows"]["raw_bids"][0].update(bid_kw=1_400_000),
    "an exception": lambda e: e["rows"]["exceptions"][0].update(status="denied"),
    "a rule version": lambda e: (LIES["a verdict"](e), [s.update(rule_version="0") for s in e["screenings"]]),
    "rows that are not there": lambda e: e["rows"].pop("raw_forecasts"),
}


@pytest.mark.parametrize("lie", LIES)
def test_a_signer_cannot_state_what_the_rows_do_not_give(text, lie):
    LIES[lie](content := json.loads(text))
    with pytest.raises(VerificationError, match="evidence"):
        recompute(read_document("evidence", json.dumps(content)).evidence)


def test_a_source_file_exposes_a_false_row_and_a_receipt_a_false_story(live, text, tmp_path):
    def verify(content, *more):
        path = signed_again(live, tmp_path / "e.json", json.dumps(content))
        return live("verify", "--evidence", path, "--no-warehouse", *more, exit_code=1).stderr

    assert "none of the evidence's files" in verify(
        json.loads(text), "--source", CASE / "4_forecast_peco.csv"
    )
    content = json.loads(text)
    content["rows"]["raw_lse_load"][5]["load_kw"] = 1
    assert "is not what the evidence says" in verify(content, "--source", CASE / "1_load.csv")
    content["rows"]["raw_bids"][0]["bid_kw"] = 1_100_000
    for verdict in content["verdicts"][:2]:
        verdict["peak_bid_kw"] = 1_100_000
    assert "contradicts" in verify(content, "--receipt", min(live.home.glob("outbox/Acme/receipt-*.json")))


def test_zone_load_suspect_hours_a_newcomer_and_an_apportioned_forecast(market):
    market.settings("apportion_midatl = true").load("Alder", 100, but={hour(5, 4): 300, hour(6, 5): 123})
    market.load("Birch", 77).zone_load(1000, but={hour(5, 4): 0}).contract("Birch").contract("Cedar")
    market.zone_load(4000, WEEK, MID_ATLANTIC).forecast(8000, area=MID_ATLANTIC)
    market.bid(11, lse="Cedar").bid(1, lse="Alder").store()
    warehouse = compute(market.store(), [DAY])
    text, alder = recomputed(warehouse, DAY, "Alder", "PECO")
    assert ([limit["limit_kw"] for limit in alder.limits], alder.evidence.verdicts[0]["reason"]) == (
        [319_800],
        "no_contract",
    )
    assert not re.search("Birch|Cedar|lse_sum", text)
    assert confirmed_rows(alder.evidence, market.folder / "02-zone_load.csv") == {2: 168}
    _, cedar = recomputed(warehouse, DAY, "Cedar", "PECO")
    assert (cedar.evidence.limit_kw, cedar.evidence.verdicts[0]["reason"]) == (10_000, "over_limit")


def test_the_first_releases_results_have_evidence_too(bidscreen, tmp_path):
    released.unpack(bidscreen.home)
    bidscreen("evidence", DAY, "alder", "PECO", "--out", tmp_path / "e.json")
    said = bidscreen("verify", "--evidence", tmp_path / "e.json").stderr
    assert "114.400 MW (posted)" in said and "exception EX-" in said and "NOT reproduced" not in said
    assert (
        "no limit and no verdict"
        in bidscreen("evidence", DAY, "ALDER", "BGE", "--out", tmp_path / "e", exit_code=2).stderr
    )
