"""Renders the day's report from its template."""

from datetime import date, datetime

import jinja2

from reports import demand_response, price_responsive
from reports.explanation.case import Cases
from reports.explanation.outline import Outline
from reports.page.cases import card
from reports.page.grid import grid, shortened
from reports.page.overview import Overview
from reports.section import Exhibit
from reports.wording import count, eastern
from warehouse.store import Snapshot

# With these, a full market's page stays far below 5 MB however much is rejected.
MOST_CARDS = 40
MOST_LISTED = 1500
_MOST_OTHER_ROWS = 100


def page(snapshot: Snapshot, day: date, lse: str | None, now: datetime) -> str:
    """Return the day's report as HTML. With `lse`, it holds nothing about any other LSE."""
    cases = Cases(snapshot, day, now, is_private=lse is not None)
    overview, outline = Overview(cases, lse), Outline(cases)
    rejected = overview.rejections.select("lse", "zone").unique(maintain_order=True).rows()
    # An LSE's own report also explains its zones that have no rejection.
    others = [pair for pair in overview.pairs.rows() if pair not in rejected] if lse else []
    sections = [kind.section(snapshot, day, lse) for kind in (demand_response, price_responsive)]
    return (
        environment()
        .get_template("report.html")
        .render(
            day=day,
            long_day=f"{day:%A}, {day:%B} {day.day}, {day.year}",
            lse=lse,
            standing=overview.standing,
            notices=list(overview.notices(outline.restatement)),
            tiles=overview.tiles(),
            zones=grid(overview.by_zone(), _MOST_OTHER_ROWS),
            rejections=grid(overview.rejection_list(), MOST_LISTED),
            rejected_pairs=len(rejected),
            cards=[card(cases, outline, *pair) for pair in rejected[:MOST_CARDS]],
            other_cards=[card(cases, outline, *pair) for pair in others],
            findings=grid(
                Exhibit("", overview.findings, "An error withholds its zone and day."), _MOST_OTHER_ROWS
            ),
            limits=grid(overview.limit_list(), MOST_LISTED),
            sections=[
                (section, [grid(exhibit, _MOST_OTHER_ROWS) for exhibit in section.exhibits])
                for section in sections
                if section
            ],
            known_at=eastern(now),
            commit=snapshot.number,
        )
    )


def environment(*others: jinja2.BaseLoader) -> jinja2.Environment:
    """The report's templates and filters, with any others that build on its parts."""
    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(__package__), *others]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {"short": shortened, "counted": count}
    return made
