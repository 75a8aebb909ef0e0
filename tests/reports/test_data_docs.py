"""`quality` writes suites that Great Expectations reads back, and pages that need no network."""

import json
import re

import pytest

from assets import GRAPH
from market.calendar import shift
from tests.conftest import Bidscreen
from tests.scenario import DAY, Scenario, compute
from warehouse.settings_file import read_settings

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x>"
OWN = [
    {"type": kind, "kwargs": {"column": "lse", "value_set": ["A"]}, "severity": "warning"} | more
    for kind, more in (
        ("expect_column_values_to_be_in_set", {"description": "Only A, never <b>others</b>."}),
        ("expect_column_distinct_values_to_be_in_set", {}),
    )
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """DUQ's forecast of 0 is withheld, so no stored row shows the error."""
    market = Scenario(tmp_path_factory.mktemp("docs")).tenth().contract(HOSTILE).forecast(0, area="DUQ")
    (market.home / "expectations").mkdir(parents=True)
    (market.home / "expectations/demand_bid_limits.json").write_text(json.dumps({"expectations": OWN}))
    compute(market.store(), [DAY], [GRAPH.assets["demand_bid_limits"]])
    bidscreen, out = Bidscreen(market.home), market.folder / "site"
    return bidscreen, out, bidscreen("quality", DAY, "--out", out, exit_code=1).stderr


def words(page):
    return " ".join(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page.read_text()).split())


def test_every_asset_has_a_suite_on_its_real_columns(written):
    import great_expectations as gx

    suites = {
        name: gx.ExpectationSuite(**json.loads((written[1] / f"suites/{name}.json").read_text()))
        for name in ("demand_bid_limits", "contracts")
    }
    assert {path.stem for path in written[1].glob("suites/*")} == {*GRAPH.assets, "demand_bid_limits.own"}
    assert [suite.name for suite in suites.values()] == list(suites)
    columns = {expectation.column for expectation in suites["demand_bid_limits"].expectations}
    assert {"limit_mw", "lse", "limit_matches_formula"} <= columns


def test_a_copy_of_a_written_suite_adds_no_check(written, tmp_path):
    (tmp_path / "expectations").mkdir()
    (tmp_path / "expectations/contracts.json").write_bytes(
        (written[1] / "suites/contracts.json").read_bytes()
    )
    assert read_settings(tmp_path).expectations == {"contracts.json": []}


def test_the_pages_show_what_was_withheld_and_what_passed(written):
    _, out, said = written
    assert "Errors in peak_load_forecasts." in said and "Warnings in demand_bid_limits.own" in said
    assert re.search("peak_load_forecasts Error: .* reference_points Passed: ", words(out / "index.html"))
    assert f"{DAY} DUQ in_range (error)" in words(out / "validations/peak_load_forecasts.html")


def test_the_pages_need_no_network_and_keep_text_as_text(written):
    for page in written[1].rglob("*.html"):
        text = page.read_text()
        assert not re.search(r"<script|<link|<img|<b>|url\(|https?://", text), page.name
        for target in re.findall(r'href="([^#"]+)"', text):
            assert (page.parent / target).is_file()
    shown = words(written[1] / "validations/demand_bid_limits.own.html")
    assert "&lt;img src=x&gt;" in shown and "&lt;b&gt;others" in shown and "&amp;" not in shown


def test_days_that_were_not_run_are_refused(written):
    bidscreen, out, _ = written
    assert "bidscreen run" in bidscreen("quality", shift(DAY, 40), "--out", out, exit_code=2).stderr
