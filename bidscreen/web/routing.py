"""The route table. A route names the roles that may use it, and is checked before its body is read."""

import asyncio
import hmac
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, TypeVar
from urllib.parse import quote, urlsplit

from fastapi import Depends, Path, Request, Response
from fastapi.routing import APIRoute
from starlette.types import Message

from bidscreen.web import limits
from bidscreen.web.problems import ProblemError
from bidscreen.web.site import Site, Visit
from bidscreen.web.tokens import Role
from intake.bounds import size_in_words
from reports.rows import as_json
from warehouse import clock

EVERY_ROLE = frozenset(Role)
STAFF = frozenset({Role.AUDITOR, Role.OPERATOR})
BIDDERS = frozenset({Role.LSE, Role.OPERATOR})
OPERATOR = frozenset({Role.OPERATOR})
# Needs no token, and so is given no `Visit`.
ANYONE = None

_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    roles: frozenset[Role] | None
    most_bytes: int
    endpoint: Callable[..., Any]
    # For FastAPI's description of it.
    options: dict[str, Any]


ROUTES: list[Route] = []


def route(
    method: str, path: str, roles: frozenset[Role] | None, most_bytes: int = limits.FORM_BYTES, **options: Any
) -> Callable[[_Endpoint], _Endpoint]:
    def add(endpoint: _Endpoint) -> _Endpoint:
        ROUTES.append(Route(method, path, roles, most_bytes, endpoint, options))
        return endpoint

    return add


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        (entry,) = (each for each in ROUTES if each.endpoint is self.endpoint)

        async def guarded(request: Request) -> Response:
            request = Request(request.scope, _limited(request, entry.most_bytes))
            try:
                await _admit(request, entry)
                return await handle(request)
            except Exception:
                # FastAPI reports any error in reading a body as a plain 400.
                if problem := getattr(request.state, "body_problem", None):
                    raise problem from None
                raise
            finally:
                await request.close()

        return guarded


async def _admit(request: Request, entry: Route) -> None:
    site: Site = request.app.state.site
    if entry.method != "GET":
        _require_same_origin(request, site)
    if entry.roles is not ANYONE:
        caller = site.access.caller(request)
        request.state.visit = Visit(site, request, caller)
        if caller.role not in entry.roles:
            raise ProblemError(
                403, f"This is for the role {' or '.join(sorted(entry.roles))}, not {caller.role}."
            )
    if int(request.headers.get("content-length", 0)) > entry.most_bytes:
        raise _too_large(entry.most_bytes)
    is_form = "form" in request.headers.get("content-type", "") and not entry.path.startswith("/api/")
    # Read here for its larger limit on one field, and then kept by the request.
    form = await request.form(max_part_size=entry.most_bytes) if is_form else None
    if entry.roles is not ANYONE and entry.method != "GET" and caller.csrf:
        sent = request.headers.get("x-csrf-token") or (form and form.get("csrf"))
        if not hmac.compare_digest(str(sent).encode(errors="replace"), caller.csrf.encode()):
            raise ProblemError(403, "The form is from another session. Load its page again.")


def _require_same_origin(request: Request, site: Site) -> None:
    origin = request.headers.get("origin")
    own = {request.headers.get("host"), urlsplit(site.public_url).netloc if site.public_url else None}
    if origin is not None and origin.partition("://")[2] not in own:
        raise ProblemError(403, "A page of another site may not send this.")


def _limited(request: Request, most_bytes: int) -> Callable[[], Awaitable[Message]]:
    """The body, for as long as it keeps within its limits. Its last byte sets the visit's time."""
    received = 0

    async def receive() -> Message:
        nonlocal received
        try:
            message = await asyncio.wait_for(request.receive(), limits.SILENT_SECONDS)
        except TimeoutError:
            request.state.body_problem = ProblemError(408, "The upload stalled. Nothing was stored.")
            raise
        received += len(message.get("body", b""))
        if received > most_bytes:
            request.state.body_problem = problem = _too_large(most_bytes)
            raise problem
        if visit := getattr(request.state, "visit", None):
            visit.now = clock.now()
        return message

    return receive


def _too_large(most_bytes: int) -> ProblemError:
    size = size_in_words(most_bytes) if most_bytes >= 1 << 20 else f"{most_bytes >> 10} kB"
    return ProblemError(413, f"The request is over {size}. Nothing was stored. Split or compress it.")


async def _day(
    day: Annotated[
        str, Path(description="The Operating Day: YYYY-MM-DD, `today` or `tomorrow`", examples=["tomorrow"])
    ],
) -> date:
    return clock.parse_day(day)


Day = Annotated[date, Depends(_day)]


def json_reply(value: Any, status: int = 200) -> Response:
    """MW are written as exact decimals, which FastAPI's own encoder would not do."""
    return Response(as_json(value, indent=0), status, media_type="application/json")


def download_headers(name: str) -> dict[str, str]:
    """A browser saves the reply, and never shows or runs it."""
    return {
        "Content-Disposition": f"attachment; filename*=utf-8''{quote(name, safe='')}",
        "Content-Type": "application/octet-stream",
    }
