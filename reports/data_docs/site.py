"""Lays the suites and their pages out as files."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

import jinja2

from reports.data_docs.validations import Validation
from reports.wording import day_spans
from warehouse.engine import expectations

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_FINDINGS = 200


def _rank(each: Validation) -> tuple[bool, ...]:
    return not each.failures(of_errors=True), not each.failures(of_errors=False), not each.results


def files(validations: Sequence[Validation], days: str) -> Iterator[tuple[str, str]]:
    """Each file's path within the site, and its text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["day_spans"] = day_spans
    page = environment.get_template("page.html")
    worst_first = sorted(validations, key=_rank)
    yield "index.html", environment.get_template("index.html").render(validations=worst_first, days=days)
    for each in validations:
        name = each.suite.name
        yield f"suites/{name}.json", json.dumps(each.suite.to_json_dict(), indent=2) + "\n"
        body = expectations.suite_html(each.suite, str(_TEMPLATES), "sections.j2")
        yield f"expectations/{name}.html", page.render(validation=each, body=body, findings=None)
        if each.results:
            body = expectations.results_html(name, each.results, str(_TEMPLATES), "sections.j2")
            # GX links to the suite's page where its own layout would put it.
            body = re.sub(
                r'href="[./]*/expectations/[^"]*"', f'href="../expectations/{quote(name)}.html"', body
            )
            findings = each.findings.sort("severity", "operating_day").head(_MOST_FINDINGS).to_dicts()
            yield f"validations/{name}.html", page.render(validation=each, body=body, findings=findings)
