"""The API's routes for bids, limits and verdicts."""

import json
from dataclasses import asdict
from decimal import Decimal
from typing import Annotated

from fastapi import Header, Query, Request, Response

from assets.posted_limits import LIMITS_IN_FORCE
from assets.screening_results.tables import ACCEPTED_BIDS, VERDICTS
from bidscreen.web import bidding, limits, schemas, seen
from bidscreen.web.problems import ProblemError, refused
from bidscreen.web.routing import ANYONE, BIDDERS, EVERY_ROLE, STAFF, Day, download_headers, json_reply, route
from bidscreen.web.schemas import replies
from bidscreen.web.site import Visiting
from market_day.folders import safe_name
from replay.evidence.gathering import signed_evidence
from reports.explanation.case import Cases
from reports.explanation.outline import Outline

WAITING = (
    "The file is safely queued, and counts from its arrival, but it has no verdict yet. Its receipt will "
    "be in your outbox and on your pages."
)

Name = Annotated[str | None, Query(description="The file's name, for the receipt")]
ActingFor = Annotated[str | None, Query(description="The operator names the LSE that it acts for")]
OnlyLse = Annotated[str | None, Query(description="Only this LSE")]
OnlyZone = Annotated[str | None, Query(description="Only this zone, under any of its names")]


@route(
    "POST",
    "/api/v1/submissions",
    BIDDERS,
    limits.BID_FILE_BYTES,
    status_code=201,
    openapi_extra=schemas.BID_FILE,
    responses=replies(
        {
            201: ("The signed receipt, whether the bids were accepted or rejected", schemas.RECEIPT),
            202: ("Queued, but screening is held up. Ask again with the same key", schemas.WAITING),
        }
    ),
)
async def submit_bids(
    visit: Visiting,
    name: Name = None,
    lse: ActingFor = None,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="Repeat it to get the first answer again",
        ),
    ] = None,
) -> Response:
    """The file arrives at its last byte, and is answered once its verdicts are committed.

    A file that cannot be read gets 422 with its faults, and changes nothing.
    """
    lse = visit.acting_for(lse)
    async with bidding.spooled(visit, visit.request.stream()) as path:
        ticket, answer = await bidding.submit(visit, path, bidding.file_name(name), lse, idempotency_key)
    if answer is None:
        arrival = ticket.claim.arrival
        return json_reply(
            {"submission_id": arrival.submission_id, "submitted_at": arrival.at, "detail": WAITING}, 202
        )
    if answer.is_refusal:
        refusal = json.loads(answer.text, parse_float=Decimal)
        raise refused(refusal["message"], submission_id=answer.submission_id, refusal=refusal)
    headers = {"Idempotent-Replayed": "true"} if ticket.is_repeat else {}
    return Response(answer.text, 201, headers, "application/json")


@route(
    "POST",
    "/api/v1/checks",
    BIDDERS,
    limits.BID_FILE_BYTES,
    openapi_extra=schemas.BID_FILE,
    responses=replies({200: ("The verdicts that the file would get now", schemas.CHECK)}),
)
async def check_bids(visit: Visiting, name: Name = None, lse: ActingFor = None) -> Response:
    """Screens the file against what stands now, as a submission would be. Nothing is stored."""
    lse = visit.acting_for(lse)
    async with bidding.spooled(visit, visit.request.stream()) as path:
        result = await bidding.in_checker(visit, bidding.checked, path, bidding.file_name(name), lse)
    return json_reply(
        {
            "lse": lse,
            "passed": result.passed,
            "verdicts": result.verdicts.to_dicts(),
            "hours_over": result.hours_over.to_dicts(),
            "warnings": result.warnings,
            "notes": result.notes,
        }
    )


@route(
    "GET",
    "/api/v1/limits/{day}",
    EVERY_ROLE,
    responses=replies(
        {200: (LIMITS_IN_FORCE.grain, schemas.rows("demand_bid_limits", LIMITS_IN_FORCE.columns))}
    ),
)
def list_limits(visit: Visiting, day: Day, lse: OnlyLse = None, zone: OnlyZone = None) -> Response:
    """The rows of `demand_bid_limits`. An LSE gets its own, in the columns marked as always there."""
    return json_reply(seen.view_rows(visit, "demand_bid_limits", day, lse, zone).to_dicts())


@route(
    "GET",
    "/api/v1/results/{day}",
    EVERY_ROLE,
    responses=replies({200: (VERDICTS.grain, schemas.rows("screening_results", VERDICTS.columns))}),
)
def list_verdicts(visit: Visiting, day: Day, lse: OnlyLse = None, zone: OnlyZone = None) -> Response:
    """The rows of `screening_results`. An LSE gets its own, in the columns marked as always there."""
    return json_reply(seen.view_rows(visit, "screening_results", day, lse, zone).to_dicts())


@route(
    "GET",
    "/api/v1/bids/{day}",
    EVERY_ROLE,
    responses=replies({200: (ACCEPTED_BIDS.grain, schemas.rows("accepted_bids", ACCEPTED_BIDS.columns))}),
)
def list_standing_bids(visit: Visiting, day: Day, lse: OnlyLse = None, zone: OnlyZone = None) -> Response:
    """The rows of `accepted_bids`. An LSE gets its own, in the columns marked as always there."""
    return json_reply(seen.view_rows(visit, "accepted_bids", day, lse, zone).to_dicts())


@route(
    "GET",
    "/api/v1/explanations/{day}/{lse:path}/{zone}",
    EVERY_ROLE,
    responses=replies({200: ("A tree of steps", schemas.STEP)}),
)
def explain_a_limit_and_its_verdicts(visit: Visiting, day: Day, lse: str, zone: str) -> Response:
    """`bidscreen explain` as JSON. An LSE gets no other's load, and no name or line of a shared file."""
    cases = Cases(visit.snapshot, day, visit.now, is_private=visit.own is not None)
    tree = Outline(cases).tree(cases.case(*seen.named_pair(visit, lse, zone)))
    return json_reply(
        asdict(seen.without_shared_lines(tree, visit.snapshot, visit.own) if visit.own else tree)
    )


@route(
    "GET",
    "/api/v1/evidence/{day}/{lse:path}/{zone}",
    STAFF,
    response_class=Response,
    responses=replies({200: ("The evidence file", schemas.FILE)}),
)
def download_evidence(visit: Visiting, day: Day, lse: str, zone: str) -> Response:
    """One signed file, from which `bidscreen verify --evidence` recomputes the limit and its verdicts."""
    lse, zone = seen.named_pair(visit, lse, zone)
    name = f"evidence-{day}-{safe_name(lse)}-{safe_name(zone)}.json"
    return Response(
        signed_evidence(visit.snapshot, day, lse, zone, visit.now), headers=download_headers(name)
    )


@route(
    "GET", "/healthz", ANYONE, responses=replies({200: ("The market day is being served", schemas.HEALTH)})
)
async def report_health(request: Request) -> Response:
    """503 when the latest turn at arrivals, postings and closes failed, or has taken over two minutes."""
    if not request.app.state.site.door.is_serving:
        raise ProblemError(503, "The market day is not being served. The server's log says why.")
    return json_reply({"status": "serving"})
