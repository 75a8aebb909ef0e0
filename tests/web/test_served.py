"""A real `serve` on loopback: the three journeys in Chromium, and the API against its own description."""

import os
import shutil
import subprocess
import sys

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from assets.screening_results.tables import SCREENING_RESULTS
from bidscreen.web.app import ROUTES
from tests.conftest import Bidscreen
from tests.deployment.processes import wait_for
from tests.scenario import DAY
from tests.web.serving import NOW, OWN, RIVAL, bearer, bid_file, secrets_of, served, small_market

pytestmark = pytest.mark.slow

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


class Server:
    def __init__(self, warehouse, address, link, log):
        self.cli, self.secrets = Bidscreen(warehouse.home), secrets_of(warehouse)
        self.address, self.link, self.log = address, link, log


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BIDSCREEN_NOW", NOW.isoformat())
        warehouse = small_market(folder)
        with served(warehouse.home, folder / "log") as (_, address, link):
            server = Server(warehouse, address, link, folder / "log")
            # Nothing was run, so the server itself must post the limits and screen the loaded bids.
            wait_for(lambda: warehouse.snapshot().has_rows(SCREENING_RESULTS, DAY), "the posting")
            yield server


@pytest.fixture(scope="module")
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert found, "These tests need Chromium on PATH."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=_QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium, server):
    """A phone's screen. It fails on any breach of the content policy, or request to another host."""
    context = chromium.new_context(viewport={"width": 390, "height": 800}, base_url=server.address)
    page, faults = context.new_page(), []
    page.set_default_timeout(120_000)
    expect.set_options(timeout=120_000)
    page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
    page.on("request", lambda sent: sent.url.startswith(server.address) or faults.append(sent.url))
    yield page
    context.close()
    assert not faults


def shows(page, *texts):
    for text in texts:
        expect(page.locator("main")).to_contain_text(text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def press(page, name):
    """Reach a link or a button with Tab alone, and press Enter."""
    page.wait_for_load_state()
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate(
            "document.activeElement.matches('a, button') ? document.activeElement.innerText : ''"
        ).startswith(name):
            return page.keyboard.press("Enter")
    raise AssertionError(f"The keyboard does not reach {name}")


def sign_in(page, secret, path):
    page.goto(path)
    page.get_by_label("Your token").fill(secret)
    page.keyboard.press("Enter")


def downloaded(page, name, folder):
    with page.expect_download() as download:
        press(page, name)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_an_lse_checks_fits_submits_and_asks_for_more(page, server, tmp_path):
    sign_in(page, server.secrets["lse"], "/")
    shows(page, "130.000 MW", "Bids close in 2 h 0 min", "posted, and final", "MW by hour ending")
    (tmp_path / "bids.csv").write_bytes(bid_file(150))
    commits = server.cli.warehouse.snapshot().number
    page.get_by_label("Drop in a bid file").set_input_files(tmp_path / "bids.csv")
    press(page, "Check it")
    shows(page, "It would be rejected", "HE 18150.000130.00020.000")
    fitted = downloaded(page, "Download it fitted", tmp_path)
    assert server.cli.warehouse.snapshot().number == commits

    page.get_by_text("Choose another file").click()
    page.get_by_label("Drop in a bid file").set_input_files(fitted)
    press(page, "Check it")
    shows(page, "It would be accepted")
    press(page, "Submit it")
    shows(page, "These verdicts are final", "bids-fitted.csv", "Highest hourly total 130.000 MW")
    server.cli("verify", "--receipt", downloaded(page, "Download the signed copy", tmp_path))
    page.goto("/receipts")
    shows(page, "1 accepted")

    page.goto("/bid")
    press(page, "Request an exception")
    page.get_by_label("Limit asked for").fill("150")
    page.get_by_label("Why your load").fill("A new <b>town</b>")
    page.get_by_label("Supporting documents").set_input_files([fitted, tmp_path / "bids.csv"])
    press(page, "Send the request")
    shows(page, "150.000 MW in PECO", "A new <b>town</b>", "bids-fitted.csv, bids.csv")


def test_the_operator_comes_by_the_link_sees_the_day_and_decides(page, server):
    url, headers = f"{server.address}/api/v1/submissions?name=broken.csv", bearer(server.secrets["rival"])
    assert (
        httpx.post(url, content=bid_file(-1), headers=headers, trust_env=False, timeout=120).status_code
        == 422
    )
    page.goto(server.link)
    shows(
        page,
        "Limits posted",
        f"{RIVAL} (PECO)",
        "over_limit",
        f"broken.csv from {RIVAL}",
        "Failed quality checks",
    )
    request = page.locator("article", has_text=f"{RIVAL}: 999.000 MW")
    request.get_by_label("MW to grant").fill("950")
    request.get_by_role("button", name="Approve").click()
    shows(page, "Approved at 950.000 MW", "(local operator)")
    assert server.link.partition("=")[2] not in server.log.read_text().replace(server.link, "", 1)


def test_an_auditor_goes_from_a_day_to_the_archived_line_and_the_evidence(page, server, tmp_path):
    sign_in(page, server.secrets["auditor"], "/days")
    shows(page, "Operating Days")
    press(page, str(DAY))
    shows(page, "Rejections")
    press(page, RIVAL)
    shows(page, "5,000.000 MW", "Recent Load Share")
    evidence = downloaded(page, "Download the evidence", tmp_path)
    server.cli("verify", "--evidence", evidence)
    page.get_by_role("link", name="Source: RIVAL-bids.csv").first.click()
    shows(page, "Archived file")
    archived = downloaded(page, "Download the file", tmp_path).read_text().splitlines()
    assert page.locator("mark").all_inner_texts() == [archived[1]] and ",5000," in archived[1]
    page.goto("/docs")
    shows(page, "POST /api/v1/submissions", "Idempotency-Key")


def test_the_api_keeps_to_its_description(server, tmp_path):
    # Without real names, nearly every request would end at its first parameter.
    (tmp_path / "schemathesis.toml").write_text(
        "".join(
            f'dictionaries.{name}.values = ["{value}"]\n'
            f'parameters.{name} = {{ dictionary = "{name}", probability = 0.8 }}\n'
            for name, value in {"day": DAY, "operating_day": DAY, "lse": OWN, "zone": "PECO"}.items()
        )
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    done = subprocess.run(
        [
            sys.executable, "-m", "schemathesis.cli", "run", f"{server.address}/openapi.json",
            "--header", f"Authorization: Bearer {server.secrets['operator']}", "--checks", checks,
            "--phases", "fuzzing", "--seed", "2014", "--max-examples", "8", "--request-timeout", "120",
            "--suppress-health-check", "all",
        ],
        cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"NO_PROXY": "127.0.0.1"},
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {sum('responses' in route.options for route in ROUTES)}" in done.stdout
