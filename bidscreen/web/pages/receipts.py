"""An LSE's receipts and refusals."""

import json
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import polars as pl
from fastapi import Response

from assets.receipts import RECEIPTS
from assets.screening_results.submissions import IS_RESCREEN
from bidscreen.web.pages.rendering import address, pager, render
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import EVERY_ROLE, download_headers, route
from bidscreen.web.site import Visiting
from intake.names import lse_key, stored_lses
from market.calendar import day_start, operating_day
from market_day.answers import answering_commits, answers_of
from market_day.lookup import receipts_with_commits
from warehouse import clock

_PERIOD = timedelta(days=31)


def receipt_address(commit: int, lse: str, submission_id: str) -> str:
    return address(f"/receipts/{commit}", lse=lse, submission=submission_id)


@route("GET", "/receipts", EVERY_ROLE)
def receipts_page(visit: Visiting, lse: str = "", since: str = "") -> Response:
    snapshot = visit.snapshot
    if not (own := visit.lse_seen(lse or None)):
        return render(visit.request, "choose_lse.html", lses=sorted(stored_lses(snapshot).values()))
    first = clock.parse_day(since) if since else operating_day(visit.now - _PERIOD)
    rows = receipts_with_commits(snapshot, snapshot.days(RECEIPTS, first), own)
    answers = (
        rows.filter(~IS_RESCREEN | pl.col("reason").is_not_null())
        .group_by("commit", "submission_id")
        .agg(
            at=pl.col("judged_at").min(),
            days=pl.col("operating_day").unique().sort(),
            accepted=pl.col("reason").null_count(),
            rejected=pl.col("reason").count(),
        )
        .to_dicts()
    )
    answers += (
        {"commit": number, "submission_id": detail["submission_id"], "at": at, "refused": detail["name"]}
        for number, at, detail in snapshot.details("refuse", after=snapshot.number_at(day_start(first)))
        if lse_key(detail["lse"] or "") == lse_key(own)
    )
    answers.sort(key=lambda answer: (answer["commit"], answer["at"]), reverse=True)
    page = pager(visit.request, "page", len(answers))
    shown = [
        each | {"link": receipt_address(each["commit"], own, each["submission_id"])}
        for each in answers[page.shown]
    ]
    return render(visit.request, "receipts.html", lse=own, since=first, answers=shown, pager=page)


@route("GET", "/receipts/{commit}", EVERY_ROLE)
def receipt_page(
    visit: Visiting, commit: int, submission: str, lse: str = "", download: bool = False
) -> Response:
    snapshot, whose = visit.snapshot, lse_key(visit.lse_seen(lse) or "" if visit.own else lse)
    is_answer = 0 < commit <= snapshot.number and answering_commits(snapshot.until(commit), commit - 1)
    for answer in answers_of(snapshot, commit) if is_answer else ():
        if answer.is_signed and (lse_key(answer.lse), answer.submission_id) == (whose, submission):
            if download:
                return Response(answer.text, headers=download_headers(answer.name))
            return render(
                visit.request,
                "receipt.html",
                receipt=json.loads(answer.text, parse_float=Decimal, object_hook=_with_times),
                is_refusal=answer.is_refusal,
                download=f"{receipt_address(commit, answer.lse, submission)}&download=true",
            )
    raise ProblemError(404, "There is no such receipt.")


def _with_times(fields: dict[str, Any]) -> dict[str, Any]:
    for name, value in fields.items():
        if value and name.endswith(("_at", "_utc", "_day")):
            fields[name] = (date if name.endswith("_day") else datetime).fromisoformat(value)
    return fields
