"""Signing in and out, the front page, and the page for a request that failed."""

import re
from typing import Annotated

from fastapi import Form, Request, Response

from bidscreen.web.access import COOKIE, SESSION_SECONDS, Caller
from bidscreen.web.pages.rendering import go_to, render
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import ANYONE, EVERY_ROLE, route
from bidscreen.web.site import Site, Visiting
from bidscreen.web.tokens import Role

_HOMES = {Role.LSE: "/bid", Role.OPERATOR: "/today", Role.AUDITOR: "/days"}
_LOCAL_ADDRESS = re.compile(r"/(?!/)[!-\[\]-~]*")


@route("GET", "/", EVERY_ROLE)
async def front_page(visit: Visiting) -> Response:
    return go_to(_HOMES[visit.caller.role])


@route("GET", "/sign-in", ANYONE)
async def sign_in_page(request: Request, code: str = "") -> Response:
    if code:
        return _signed_in(request, request.app.state.site.access.by_link(request, code), "/")
    return render(request, "sign_in.html", fault=None, then="/")


@route("POST", "/sign-in", ANYONE)
async def sign_in(
    request: Request, token: Annotated[str, Form()] = "", then: Annotated[str, Form()] = "/"
) -> Response:
    request.state.then = then
    return _signed_in(request, request.app.state.site.access.by_token(request, token), then)


@route("POST", "/sign-out", EVERY_ROLE)
async def sign_out(visit: Visiting) -> Response:
    visit.site.access.close_session(visit.request)
    reply = go_to("/sign-in")
    reply.delete_cookie(COOKIE)
    return reply


def problem_page(request: Request, problem: ProblemError) -> Response:
    if problem.status != 401:
        reply = render(request, "problem.html", problem.status, problem=problem.fields())
    elif request.url.path == "/sign-in":
        reply = render(
            request, "sign_in.html", 401, fault=problem.detail, then=getattr(request.state, "then", "/")
        )
    elif request.method == "GET":
        asked = request.scope["raw_path"].decode() + (f"?{request.url.query}" if request.url.query else "")
        reply = render(request, "sign_in.html", 401, fault=None, then=asked)
    else:
        fault = "Your session has ended, so nothing was submitted or stored. Sign in, and do it again."
        reply = render(request, "sign_in.html", 401, fault=fault, then="/")
    reply.headers.update(problem.headers)
    return reply


def _signed_in(request: Request, caller: Caller, then: str) -> Response:
    site: Site = request.app.state.site
    site.access.close_session(request)
    is_behind_tls = (site.public_url or "").startswith(f"https://{request.headers['host']}")
    reply = go_to(then if _LOCAL_ADDRESS.fullmatch(then) else "/")
    reply.set_cookie(
        COOKIE,
        site.access.open_session(caller),
        SESSION_SECONDS,
        secure=request.url.scheme == "https" or is_behind_tls,
        httponly=True,
        # Not strict, so that a link from Dagster or a message opens its page.
        samesite="lax",
    )
    return reply
