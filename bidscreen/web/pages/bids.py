"""An LSE's desk: its limits and bids for a day, and a file's way from a check to a receipt."""

import base64
import binascii
import secrets
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath
from typing import Annotated, Any

import polars as pl
from fastapi import File, Form, Response, UploadFile
from pydantic import BaseModel, Field

from assets import GRAPH
from assets.demand_bid_limits import DEMAND_BID_LIMITS, demand_bid_limits
from assets.posted_limits import POSTED_LIMITS
from assets.screening_results.submissions import IS_RESCREEN
from assets.screening_results.tables import ACCEPTED_BIDS, REJECTED_HOURS, SCREENING_RESULTS
from bidscreen.web import bidding, limits
from bidscreen.web.api import WAITING
from bidscreen.web.pages.receipts import receipt_address
from bidscreen.web.pages.rendering import closing, go_to, pager, render
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import BIDDERS, download_headers, route
from bidscreen.web.site import Visit, Visiting
from intake.kinds.terms import EXCEPTIONS
from intake.names import stored_lses
from market import deadlines
from market.calendar import days_between, operating_day, shift
from reports.page.charts import Bid, Chart, Limit, hourly_chart
from reports.receipts import flags_in_words
from warehouse import clock
from warehouse.engine.freshness import Freshness

_ZONES_A_PAGE = 8
# Between its check and its submission, a file is kept in the page alone, as base64.
_FORM_BYTES = limits.BID_FILE_BYTES * 4 // 3 + limits.FORM_BYTES


@dataclass(frozen=True)
class _Zone:
    name: str
    limit_kw: int | None
    exception_kw: int | None
    standing_kw: int
    last_verdict: dict[str, Any] | None
    flags: list[str]
    chart: Chart


class _Checked(BaseModel):
    lse: str
    name: str
    content: str
    # A second click, or the browser's reload, gets the first receipt.
    key: str = Field(max_length=100)

    async def chunks(self) -> AsyncIterator[bytes]:
        try:
            yield base64.b64decode(self.content, validate=True)
        except (binascii.Error, ValueError):
            raise ProblemError(422, "The form was damaged on its way. Check the file again.") from None


@route("GET", "/bid", BIDDERS)
def desk_page(visit: Visiting, lse: str = "", day: str = "") -> Response:
    snapshot, settings, now = visit.snapshot, visit.snapshot.settings, visit.now
    if not (own := visit.lse_seen(lse or None)):
        return render(visit.request, "choose_lse.html", lses=sorted(stored_lses(snapshot).values()))
    coming = days_between(shift(operating_day(now), 1), deadlines.last_open_day(now, settings))
    first_open = next(each for each in coming if now <= deadlines.bid_close(each, settings))
    chosen = clock.parse_day(day) if day else first_open
    tables = (DEMAND_BID_LIMITS, SCREENING_RESULTS)
    zones, is_posted = list(_zones(visit, own, chosen)), snapshot.has_rows(POSTED_LIMITS, chosen)
    page = pager(visit.request, "zones", len(zones), _ZONES_A_PAGE)
    return render(
        visit.request,
        "desk.html",
        lse=own,
        day=chosen,
        days=[
            each for each in coming if each <= first_open or any(snapshot.has_rows(t, each) for t in tables)
        ],
        closing=closing(chosen, now, settings),
        is_posted=is_posted,
        is_stale=not is_posted and Freshness(GRAPH, snapshot, now).is_stale(demand_bid_limits, chosen),
        posting_time=deadlines.posting_time(chosen, settings),
        zones=zones[page.shown],
        pager=page,
    )


@route("POST", "/bid/check", BIDDERS, limits.BID_FILE_BYTES)
async def check_page(
    visit: Visiting, file: Annotated[UploadFile, File()], lse: Annotated[str, Form()] = ""
) -> Response:
    checked = _Checked(
        lse=visit.acting_for(lse),
        name=bidding.file_name(file.filename),
        content=base64.b64encode(await file.read()).decode(),
        key=f"page-{secrets.token_hex(16)}",
    )
    async with bidding.spooled(visit, checked.chunks()) as path:
        result = await bidding.in_checker(visit, bidding.checked, path, checked.name, checked.lse)
    verdicts = result.verdicts.to_dicts()
    return render(
        visit.request,
        "checked.html",
        checked=checked,
        result=result,
        verdicts=verdicts,
        hours_over=result.hours_over.to_dicts(),
        can_fit=any((row["reason"] or "").startswith("over_") for row in verdicts),
    )


@route("POST", "/bid/fit", BIDDERS, _FORM_BYTES)
async def download_fitted(visit: Visiting, checked: Annotated[_Checked, Form()]) -> Response:
    lse, name = visit.acting_for(checked.lse), PurePath(bidding.file_name(checked.name))
    async with bidding.spooled(visit, checked.chunks()) as path:
        fit = await bidding.in_checker(visit, bidding.fitted_file, path, name.name, lse)
    if not fit.passes:
        raise ProblemError(422, fit.summary)
    return Response(fit.text, headers=download_headers(f"{name.stem}-fitted{fit.suffix}"))


@route("POST", "/bid/submit", BIDDERS, _FORM_BYTES)
async def submit_checked(visit: Visiting, checked: Annotated[_Checked, Form()]) -> Response:
    lse = visit.acting_for(checked.lse)
    async with bidding.spooled(visit, checked.chunks()) as path:
        _, answer = await bidding.submit(visit, path, bidding.file_name(checked.name), lse, checked.key)
    if answer is None:
        return render(visit.request, "problem.html", 202, problem={"title": "Queued", "detail": WAITING})
    return go_to(receipt_address(answer.commit, answer.lse, answer.submission_id or ""))


def _zones(visit: Visit, lse: str, day: date) -> Iterator[_Zone]:
    snapshot = visit.snapshot
    in_force = POSTED_LIMITS if snapshot.has_rows(POSTED_LIMITS, day) else DEMAND_BID_LIMITS
    posted, verdicts, standing, rejected = (
        snapshot.read(table, [day]).filter(lse=lse)
        for table in (in_force, SCREENING_RESULTS, ACCEPTED_BIDS, REJECTED_HOURS)
    )
    approved = EXCEPTIONS.newest(snapshot.read(EXCEPTIONS, [day])).filter(lse=lse, status="approved")
    verdicts = verdicts.filter(~IS_RESCREEN | pl.col("reason").is_not_null()).sort("sequence")
    for zone in sorted({*posted["zone"], *verdicts["zone"], *approved["zone"]}):
        limit, last = (next(reversed(rows.filter(zone=zone).to_dicts()), None) for rows in (posted, verdicts))
        exception_kw = max(approved.filter(zone=zone)["approved_kw"], default=None)
        stands = _hourly(standing.filter(zone=zone))
        bids = [Bid("Standing", False, stands)] if stands else []
        if last and last["reason"]:
            bids.append(
                Bid(
                    "Last bid, rejected", True, _hourly(rejected.filter(zone=zone, sequence=last["sequence"]))
                )
            )
        lines = (
            ("Limit", limit and limit["limit_kw"], "limit"),
            ("Exception", exception_kw, "limit own"),
            ("Own limit", last and last["voluntary_limit_kw"], "limit own"),
        )
        chart = hourly_chart(
            day, bids, [Limit(text, kw, style) for text, kw, style in lines if kw is not None], {}
        )
        flags = flags_in_words(limit) if limit else []
        limit_kw = limit["limit_kw"] if limit else None
        yield _Zone(zone, limit_kw, exception_kw, max(stands.values(), default=0), last, flags, chart)


def _hourly(rows: pl.DataFrame) -> dict[Any, int]:
    return dict(rows.group_by("datetime_beginning_utc").agg(pl.col("bid_kw").sum()).rows())
