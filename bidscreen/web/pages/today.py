"""The operator's page: how the day stands, and what needs a person."""

from datetime import timedelta
from functools import partial

import polars as pl
from fastapi import Response

from assets.screening_results.tables import ACCEPTED_BIDS
from bidscreen.web import seen
from bidscreen.web.pages.days import case_link
from bidscreen.web.pages.rendering import address, closing, listing, pager, render
from bidscreen.web.routing import OPERATOR, route
from bidscreen.web.site import Visiting
from market import deadlines
from market.calendar import operating_day, shift
from market_day import alerts, status
from reports import wording
from reports.explanation.case import Cases
from reports.page.overview import Overview, Tile
from reports.section import Exhibit
from warehouse import clock

_FEW = 5
_DAY = timedelta(days=1)


@route("GET", "/today", OPERATOR)
def today_page(visit: Visiting, day: str = "") -> Response:
    request, snapshot, now, settings = visit.request, visit.snapshot, visit.now, visit.snapshot.settings
    coming = [shift(operating_day(now), ahead) for ahead in range(deadlines.POSTING_LEAD_DAYS + 1)]
    chosen = clock.parse_day(day) if day else coming[1]
    overview = Overview(Cases(snapshot, chosen, now), None)
    standing = snapshot.read(ACCEPTED_BIDS, [chosen])
    idle = (
        overview.pairs.join(standing, on=["lse", "zone"], how="anti")
        .group_by("lse")
        .agg(zones_with_no_bid=pl.col("zone").sort().str.join(", "))
        .sort("lse")
    )
    expected = alerts.without_bids(snapshot, chosen, now)
    refused = alerts.refusals(snapshot, min(now, deadlines.bid_close(shift(chosen, -1), settings)) - _DAY)[
        ::-1
    ]
    pending = seen.exception_requests(visit, status="pending")
    refusals_page, requests_page = (
        pager(request, "refused", len(refused), _FEW),
        pager(request, "requests", len(pending), _FEW),
    )
    return render(
        request,
        "today.html",
        day=chosen,
        days=coming,
        closing=closing(chosen, now, settings),
        standing=overview.standing,
        is_serving=visit.site.door.is_serving,
        tiles=[
            *overview.tiles()[:3],
            Tile(idle.height, "lacking a bid", bool(expected)),
            Tile(len(refused), "refused", bool(refused)),
            Tile(len(pending), "to decide", bool(pending)),
        ],
        needs=list(status.needs_a_person(snapshot, now)),
        week=listing(
            request,
            "week",
            Exhibit("", status.days(snapshot, now)),
            lambda row: f"/days/{row['operating_day']}",
        ),
        expected=wording.listing(expected, most=40),
        idle=listing(
            request, "idle", Exhibit("", idle), lambda row: address("/bid", lse=row["lse"], day=chosen)
        ),
        rejections=listing(request, "rejections", overview.rejection_list(), partial(case_link, chosen)),
        findings=listing(
            request, "findings", Exhibit("", overview.findings, "An error withholds its zone and day.")
        ),
        refused=refused[refusals_page.shown],
        refusals_page=refusals_page,
        requests=pending[requests_page.shown],
        requests_page=requests_page,
    )
