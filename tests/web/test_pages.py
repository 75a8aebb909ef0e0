import gzip
import html
import re
from fractions import Fraction

from bidscreen.web.pages import files
from reports.page.charts import Bid, Limit, hourly_chart, share_chart
from reports.tree import Step
from tests.scenario import DAY, before, hour
from tests.web.serving import bid_file


def text(reply):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", reply.text)).split())


def test_a_checked_file_is_submitted_once_however_often_its_button_is_pressed(web):
    checked = web("lse", "POST", "/bid/check", 200, files={"file": ("<b>.csv", bid_file(131, 20))})
    assert "HE 20 131.000 130.000 1.000" in text(checked)
    form = {
        name: html.unescape(value) for name, value in re.findall('name="(.+?)" value="(.*?)"', checked.text)
    }
    assert ",130.000," in web("lse", "POST", "/bid/fit", 200, data=form).text
    first, again = (web("lse", "POST", "/bid/submit", 303, data=form).headers["location"] for _ in range(2))
    assert first == again
    assert "Rejected" in text(web("lse", "GET", first, 200))
    assert "Your last bid was rejected (over_limit)" in text(web("lse", "GET", "/bid", 200))


def test_archived_lines_are_paged_and_shown_from_any_format(web, monkeypatch):
    monkeypatch.setattr(files, "_LINES_A_PAGE", 2)
    address = files.lines_address(Step("", facts={"file_id": 1, "lines": [2, 3, 4, 9, 200]}))
    archived = (
        web.warehouse.layout.archived(web.warehouse.snapshot().files[1].sha256).read_text().splitlines()
    )
    last = web("auditor", "GET", f"{address}&page=99", 200)
    assert re.findall("<mark>(.*?)</mark>", last.text) == [archived[199]] and "5 to 5 of 5" in text(last)
    web.submit(gzip.compress(bid_file("1.5", 21)))
    packed = web("lse", "GET", f"/files/{max(web.warehouse.snapshot().files)}?lines=2", 200)
    assert re.findall("<mark>(.*?)</mark>", packed.text) == ["PECO", str(DAY), "21", "1.5"]


def test_a_chart_puts_each_figure_at_its_height():
    chart = hourly_chart(DAY, [Bid("", True, {hour(1): 150_000})], [Limit("Limit", 100_000)], {})
    assert chart.up == [(100, "0"), (75, "50"), (50, "100"), (25, "150"), (0, "200")]
    assert chart.marks[0].path.startswith("M0 100.00V25.00H4.17V100.00H8.33")
    assert chart.marks[1][1:] == ("M0 50.00H100", "Limit 100.000 MW")
    wild = hourly_chart(DAY, [Bid("", True, {hour(1): 1_000_000})], [Limit("Limit", 10_000)], {})
    assert [label for _, label in wild.up] == ["1", "10", "100", "1,000", "10,000"]
    assert wild.marks[1].path == "M0 75.00H100"
    shares = share_chart(dict(zip(before(5, 3), (None, Fraction(1, 8), Fraction(1, 8)), strict=True)))
    assert [mark.label for mark in shares.marks] == ["", "Highest 12.5%", ""]
