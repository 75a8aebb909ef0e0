"""Exception requests: asking for one, and deciding it."""

from typing import Annotated, Literal

from fastapi import Form, Response
from pydantic import ValidationError

from bidscreen.web import exceptions, limits, seen
from bidscreen.web.pages.rendering import address, go_to, pager, render
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import BIDDERS, EVERY_ROLE, OPERATOR, route
from bidscreen.web.site import Visiting
from intake.kinds.terms import EXCEPTION_CATEGORIES
from market.zones import ZONES

_REQUESTS_A_PAGE = 10


@route("GET", "/exceptions", EVERY_ROLE)
def exceptions_page(visit: Visiting, lse: str = "", zone: str = "", day: str = "") -> Response:
    found = seen.exception_requests(visit, lse or None)
    page = pager(visit.request, "requests", len(found), _REQUESTS_A_PAGE)
    return render(
        visit.request,
        "exceptions.html",
        requests=found[page.shown],
        pager=page,
        lse=visit.lse_seen(lse or None) if visit.caller.role in BIDDERS else None,
        asked={"zone": zone, "day": day},
        zones=[*ZONES, *visit.snapshot.settings.extra_zones],
        categories=EXCEPTION_CATEGORIES,
    )


@route("POST", "/exceptions", BIDDERS, limits.DOCUMENTS_BYTES)
def request_from_page(visit: Visiting, asked: Annotated[exceptions.ExceptionRequest, Form()]) -> Response:
    exceptions.requested(visit, asked)
    return go_to(address("/exceptions", lse=None if visit.own else asked.lse))


@route("POST", "/exceptions/{request_id:path}/decision", OPERATOR)
def decide_from_page(
    visit: Visiting,
    request_id: str,
    status: Annotated[Literal["approved", "denied"], Form()],
    approved_mw: Annotated[str, Form()] = "",
    note: Annotated[str, Form()] = "",
) -> Response:
    given = {"status": status, "note": note, "approved_mw": approved_mw if status == "approved" else None}
    try:
        decision = exceptions.Decision.model_validate(given)
    except ValidationError:
        raise ProblemError(
            422, "Give a positive number of MW, and a note of at most 10,000 letters."
        ) from None
    exceptions.decide(visit, request_id, decision)
    return go_to("/exceptions")
