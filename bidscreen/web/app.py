"""Builds the application: the routes, what guards every reply, and how errors are told."""

import contextlib
import logging
import re
import time
from collections.abc import AsyncIterator, Collection
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bidscreen.web import api, exceptions  # noqa: F401  (Importing them fills the route table.)
from bidscreen.web.pages import bids, days, description, files, receipts, requests, signing_in, today  # noqa: F401
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import ANYONE, ROUTES, GuardedRoute
from bidscreen.web.site import Site
from market.errors import BidscreenError, InputError
from reports.rows import as_json
from warehouse.store.home import code_version

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")

_FOR_PROGRAMS = ("/api/", "/healthz", "/openapi.json")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_DESCRIPTION = (
    "Send `Authorization: Bearer TOKEN` with every request but `/healthz`. An LSE's token reaches its own "
    "data only. MW are exact decimals. Errors are `application/problem+json`."
)
_log = logging.getLogger(__name__)


def create_app(site: Site, hosts: Collection[str] = ()) -> FastAPI:
    """`hosts` are the names, beside loopback's, under which it may be reached."""

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        site.door.open()
        yield
        await run_in_threadpool(site.door.close)
        site.checker.stop()

    app = FastAPI(
        title="bidscreen",
        version=code_version(),
        description=_DESCRIPTION,
        # FastAPI's own would need no token, and would load scripts from another host.
        openapi_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        lifespan=lifespan,
    )
    app.state.site = site
    for entry in ROUTES:
        access: dict[str, Any] = {"security": [] if entry.roles is ANYONE else [{"token": []}]}
        extra = entry.options.get("openapi_extra", {}) | access | {"x-roles": sorted(entry.roles or ())}
        app.router.add_api_route(
            entry.path,
            entry.endpoint,
            methods=[entry.method],
            operation_id=entry.endpoint.__name__,
            summary=entry.endpoint.__name__.replace("_", " ").capitalize(),
            include_in_schema="responses" in entry.options,
            route_class_override=GuardedRoute,
            **entry.options | {"openapi_extra": extra},
        )
    app.openapi().setdefault("components", {})["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer"}
    }
    for kind in (
        ProblemError,
        BidscreenError,
        HTTPException,
        RequestValidationError,
        ClientDisconnect,
        OSError,
    ):
        app.add_exception_handler(kind, _told)
    app.add_middleware(_Guard, hosts={name.lower() for name in (*LOOPBACK_NAMES, *hosts)})
    return app


class _Guard:
    """Around every request: the Host check, the headers, a last resort for errors, and a log line."""

    def __init__(self, app: ASGIApp, hosts: set[str]) -> None:
        self._app, self._hosts = app, hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.monotonic(), None

        async def send_guarded(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        host = Headers(scope=scope).get("host", "").lower()
        try:
            if re.sub(r":\d+$", "", host).strip("[]") in self._hosts:
                await self._app(scope, receive, send_guarded)
            else:
                detail = "This server has no such name. See public_url and --allow-host."
                await _as_json(ProblemError(400, detail))(scope, receive, send_guarded)
        except Exception as error:
            if status is not None:
                raise
            await (await _told(Request(scope), error))(scope, receive, send_guarded)
        # The route's pattern and never the address, in which somebody may have put a secret.
        visit, pattern = scope.get("state", {}).get("visit"), getattr(scope.get("route"), "path_format", "-")
        if pattern != "/healthz":
            who, took = visit.caller.by if visit else "-", (time.monotonic() - began) * 1000
            _log.info("%s %s %s %.0f ms %r", scope["method"], pattern, status, took, who)
        return None


async def _told(request: Request, error: Exception) -> Response:
    problem = _problem(error)
    is_page = "text/html" in request.headers.get("accept", "") and not request.url.path.startswith(
        _FOR_PROGRAMS
    )
    return signing_in.problem_page(request, problem) if is_page else _as_json(problem)


def _problem(error: Exception) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case InputError():
            return ProblemError(422, str(error))
        case RequestValidationError():
            faults = [f"{fault['loc'][-1]}: {fault['msg']}." for fault in error.errors()]
            return ProblemError(422, " ".join(faults), faults=faults)
        case HTTPException():
            return ProblemError(error.status_code, error.detail, error.headers)
        case ClientDisconnect():
            return ProblemError(400, "The upload was cut short. Nothing was stored.")
    # Its text may name anybody, so only the log gets it.
    _log.error("A request failed", exc_info=error)
    status = 503 if isinstance(error, BidscreenError | OSError) else 500
    return ProblemError(status, "The server could not do that. Its log tells the operator why.")


def _as_json(problem: ProblemError) -> Response:
    text = as_json(problem.fields() | {"detail": problem.detail.encode(errors="replace").decode()})
    return Response(text, problem.status, problem.headers, "application/problem+json")
