"""From the list of days to one day, and on to one LSE's calculation in one zone."""

from datetime import date
from functools import partial
from typing import Any

import polars as pl
from fastapi import Response

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.screening_results.submissions import IS_RESCREEN
from assets.screening_results.tables import SCREENING_RESULTS
from bidscreen.web import seen
from bidscreen.web.pages.files import lines_address
from bidscreen.web.pages.rendering import case_address, closing, go_to, listing, pager, render
from bidscreen.web.routing import EVERY_ROLE, Day, route
from bidscreen.web.site import Visit, Visiting
from market.calendar import shift
from reports import demand_response, price_responsive
from reports.explanation.case import Cases
from reports.explanation.outline import Outline
from reports.page.cases import card
from reports.page.overview import Overview
from reports.section import Exhibit
from warehouse import clock

_VERDICTS_A_PAGE = 8


@route("GET", "/days", EVERY_ROLE)
def days_page(visit: Visiting, day: str = "") -> Response:
    if day:
        return go_to(f"/days/{clock.parse_day(day)}")
    tables = (DEMAND_BID_LIMITS, POSTED_LIMITS, SCREENING_RESULTS)
    days = sorted({each for table in tables for each in visit.snapshot.days(table)}, reverse=True)
    page = pager(visit.request, "page", len(days))
    return render(
        visit.request, "days.html", days=[_counts(visit, each) for each in days[page.shown]], pager=page
    )


@route("GET", "/days/{day}", EVERY_ROLE)
def day_page(visit: Visiting, day: Day, lse: str = "") -> Response:
    request, only = visit.request, visit.lse_seen(lse or None)
    cases = Cases(visit.snapshot, day, visit.now, is_private=visit.own is not None)
    overview, link = Overview(cases, only), partial(case_link, day)
    sections = (kind.section(visit.snapshot, day, only) for kind in (demand_response, price_responsive))
    return render(
        request,
        "day.html",
        day=day,
        neighbours=(shift(day, -1), shift(day, 1)),
        only=only,
        overview=overview,
        closing=closing(day, visit.now, visit.snapshot.settings),
        notices=list(overview.notices(Outline(cases).restatement)),
        rejections=listing(request, "rejections", overview.rejection_list(), link),
        findings=listing(
            request, "findings", Exhibit("", overview.findings, "An error withholds its zone and day.")
        ),
        zones=listing(request, "zones", overview.by_zone()),
        limits=listing(request, "limits", overview.limit_list(), link),
        sections=[
            (section, [listing(request, f"table-{at}-{n}", each) for n, each in enumerate(section.exhibits)])
            for at, section in enumerate(sections)
            if section
        ],
    )


@route("GET", "/days/{day}/{lse:path}/{zone}", EVERY_ROLE)
def case_page(visit: Visiting, day: Day, lse: str, zone: str) -> Response:
    cases = Cases(visit.snapshot, day, visit.now, is_private=visit.own is not None)
    outline, pair = Outline(cases), seen.named_pair(visit, lse, zone)
    case = cases.case(*pair)
    page = pager(visit.request, "verdicts", len(case.verdicts), _VERDICTS_A_PAGE)
    tree = outline.tree(case, case.verdicts[page.shown])
    return render(
        visit.request,
        "case.html",
        day=day,
        card=card(cases, outline, *pair),
        tree=seen.without_shared_lines(tree, visit.snapshot, visit.own) if visit.own else tree,
        link=lines_address,
        pager=page,
    )


def case_link(day: date, row: dict[str, Any]) -> str:
    return case_address(day, row["lse"], row["zone"])


def _counts(visit: Visit, day: date) -> dict[str, Any]:
    snapshot, is_own = visit.snapshot, pl.col("lse") == visit.own if visit.own else pl.lit(True)
    is_posted = snapshot.has_rows(POSTED_LIMITS, day)
    verdicts = snapshot.read(SCREENING_RESULTS, [day]).filter(is_own)
    return {
        "day": day,
        "is_posted": is_posted,
        "limits": snapshot.read(POSTED_LIMITS if is_posted else DEMAND_BID_LIMITS, [day])
        .filter(is_own)
        .height,
        "accepted": verdicts.filter(~IS_RESCREEN, status="accepted").height,
        "rejected": verdicts["reason"].count(),
    }
