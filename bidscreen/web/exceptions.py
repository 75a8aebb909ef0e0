"""The API's routes for exceptions. The pages call the same functions."""

import shutil
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import File, Form, Query, Response, UploadFile
from fastapi.responses import FileResponse
from pydantic import BaseModel, ConfigDict, Field

from bidscreen.web import limits, schemas, seen
from bidscreen.web.api import OnlyLse
from bidscreen.web.bidding import file_name
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import BIDDERS, EVERY_ROLE, OPERATOR, download_headers, json_reply, route
from bidscreen.web.schemas import replies
from bidscreen.web.site import Visit, Visiting
from intake.kinds.terms import EXCEPTION_CATEGORIES
from intake.names import zone_named
from market.units import LARGEST_BID_KW, to_kw, to_mw
from market_day import exceptions
from warehouse import clock

_Megawatts = Annotated[Decimal, Field(ge=Decimal("0.001"), le=to_mw(LARGEST_BID_KW))]


class ExceptionRequest(BaseModel):
    zone: str = Field(description="Under any of its names")
    operating_day: str = Field(description="YYYY-MM-DD or `tomorrow`")
    requested_mw: _Megawatts = Field(description="The limit asked for")
    explanation: str = Field(max_length=10_000, description="Why load is expected to exceed the limit")
    documents: Annotated[list[UploadFile], File()] = Field(
        max_length=limits.MOST_DOCUMENTS, description="One or more supporting files"
    )
    category: str = Field("other", json_schema_extra={"enum": list(EXCEPTION_CATEGORIES)})
    lse: str | None = Field(None, description="The operator names the LSE that it acts for")


class Decision(BaseModel):
    # A misspelled `approved_mw` must not approve all that was asked.
    model_config = ConfigDict(extra="forbid")

    status: Literal["approved", "denied"]
    approved_mw: _Megawatts | None = Field(None, description="Default: all that was asked")
    note: str | None = Field(
        None, max_length=10_000, description="The LSE is sent it, unless it names another"
    )


def requested(visit: Visit, asked: ExceptionRequest) -> str:
    """Record the request, and return its id."""
    lse, warehouse = visit.acting_for(asked.lse), visit.site.warehouse
    if not asked.explanation.strip() or not asked.documents or not all(each.size for each in asked.documents):
        raise ProblemError(
            422, "A request needs an explanation and supporting documents, none of them empty."
        )
    with warehouse.layout.scratch() as folder:
        paths = []
        for position, document in enumerate(asked.documents):
            paths.append(folder / str(position) / file_name(document.filename, "document"))
            paths[-1].parent.mkdir(parents=True)
            with paths[-1].open("wb") as copy:
                shutil.copyfileobj(document.file, copy)
        return exceptions.request(
            warehouse,
            lse=lse,
            zone=zone_named(asked.zone, visit.snapshot.settings),
            day=clock.parse_day(asked.operating_day),
            requested_kw=to_kw(asked.requested_mw),
            explanation=asked.explanation,
            documents=paths,
            category=asked.category,
            by=visit.caller.by,
        )


def decide(visit: Visit, request_id: str, decision: Decision) -> None:
    if (status := seen.exception_request(visit, request_id)["status"]) != "pending":
        raise ProblemError(409, f"It was already {status}, and a decision is final.")
    is_approval = decision.status == "approved"
    exceptions.decide(
        visit.site.warehouse,
        request_id,
        approve=is_approval,
        by=visit.caller.by,
        approved_kw=to_kw(decision.approved_mw) if is_approval and decision.approved_mw else None,
        note=decision.note or None,
    )


def _as_it_now_stands(visit: Visit, request_id: str) -> dict[str, Any]:
    return seen.exception_request(Visit(visit.site, visit.request, visit.caller), request_id)


@route(
    "GET",
    "/api/v1/exceptions",
    EVERY_ROLE,
    responses=replies({200: ("Each request as it stands", schemas.array(schemas.EXCEPTION))}),
)
def list_exceptions(
    visit: Visiting,
    lse: OnlyLse = None,
    day: Annotated[str | None, Query(description="Only this Operating Day")] = None,
    status: Annotated[
        Literal["pending", "approved", "denied"] | None, Query(description="Only these")
    ] = None,
) -> Response:
    """The pending come first. An LSE gets its own, without what the operator wrote for itself."""
    only_day = None if day is None else clock.parse_day(day)
    return json_reply(seen.exception_requests(visit, lse, operating_day=only_day, status=status))


@route(
    "POST",
    "/api/v1/exceptions",
    BIDDERS,
    limits.DOCUMENTS_BYTES,
    status_code=201,
    responses=replies({201: ("The pending request", schemas.EXCEPTION)}),
)
def request_an_exception(
    visit: Visiting, asked: Annotated[ExceptionRequest, Form(media_type="multipart/form-data")]
) -> Response:
    """Asks for a higher limit for one zone and day. It changes nothing until it is approved."""
    return json_reply(_as_it_now_stands(visit, requested(visit, asked)), 201)


@route(
    "POST",
    "/api/v1/exceptions/{request_id:path}/decision",
    OPERATOR,
    responses=replies({200: ("The decided request", schemas.EXCEPTION)}),
)
def decide_an_exception(visit: Visiting, request_id: str, decision: Decision) -> Response:
    """An approval counts for bids made from then on. A decision is final, so a second one gets 409."""
    decide(visit, request_id, decision)
    return json_reply(_as_it_now_stands(visit, request_id))


@route(
    "GET",
    "/api/v1/exceptions/{request_id:path}/documents/{sha256}",
    EVERY_ROLE,
    response_class=Response,
    responses=replies({200: ("The document, byte for byte", schemas.FILE)}),
)
def download_a_document(visit: Visiting, request_id: str, sha256: str) -> Response:
    """It is only ever sent as a download."""
    for document in seen.exception_request(visit, request_id)["attachments"]:
        if document["sha256"] == sha256:
            return FileResponse(
                visit.snapshot.layout.archived(sha256), headers=download_headers(document["name"])
            )
    raise ProblemError(404, "The request has no such document.")
