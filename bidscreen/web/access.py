"""Who is calling: by a token, or by a browser's session. Sessions live in memory, and end with the server."""

import secrets
import time
from dataclasses import dataclass, replace

from fastapi import Request

from bidscreen.web import limits, tokens
from bidscreen.web.problems import ProblemError
from bidscreen.web.tokens import Role, Token
from warehouse.store.disk import Layout, sha256_of
from warehouse.store.home import login

COOKIE = "bidscreen_session"
SESSION_SECONDS = 12 * 3600
LINK_SECONDS = 3600
_SESSIONS_EACH = 50


@dataclass(frozen=True)
class Caller:
    role: Role
    lse: str | None
    # Who the log says acted.
    by: str
    # None for the local operator, who came by the link that `serve` printed.
    token_id: str | None = None
    # What a browser's forms must send back. A program that sends its token has none.
    csrf: str = ""

    @classmethod
    def of(cls, token: Token) -> "Caller":
        return cls(token.role, token.lse, token.signature, token.token_id)


class Access:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        # Both by their secret's hash, with when they end.
        self._sessions: dict[str, tuple[Caller, float]] = {}
        self._links: dict[str, float] = {}
        self._requests = limits.Rate(limits.REQUESTS_A_MINUTE)
        self._failures = limits.Rate(limits.FAILED_SIGN_INS_A_MINUTE)

    def caller(self, request: Request) -> Caller:
        if header := request.headers.get("authorization"):
            scheme, _, secret = header.partition(" ")
            caller = self.by_token(request, secret if scheme.lower() == "bearer" else "")
        elif found := self._by_cookie(request):
            caller = found
        else:
            raise _unknown("Send `Authorization: Bearer TOKEN`, or sign in at /sign-in.")
        self._requests.spend(caller.token_id or caller.by)
        return caller

    def by_token(self, request: Request, secret: str) -> Caller:
        if token := tokens.holding(self._layout, secret):
            return Caller.of(token)
        raise self._failed(request, "That token is unknown or revoked. Ask the operator for a new one.")

    def new_link(self) -> str:
        """A code that signs the local operator in, once."""
        code = secrets.token_urlsafe(24)
        self._links[_hashed(code)] = time.monotonic() + LINK_SECONDS
        return code

    def by_link(self, request: Request, code: str) -> Caller:
        if self._links.pop(_hashed(code), 0) > time.monotonic():
            return Caller(Role.OPERATOR, None, f"{login()} (local operator)")
        raise self._failed(request, "That link was used, or is over an hour old. Sign in with a token.")

    def open_session(self, caller: Caller) -> str:
        """Returns the cookie's value."""
        own = [key for key, (other, _) in self._sessions.items() if other.token_id == caller.token_id]
        for oldest in own[: 1 - _SESSIONS_EACH]:
            del self._sessions[oldest]
        cookie, csrf = secrets.token_urlsafe(32), secrets.token_urlsafe(32)
        self._sessions[_hashed(cookie)] = (replace(caller, csrf=csrf), time.monotonic() + SESSION_SECONDS)
        return cookie

    def close_session(self, request: Request) -> None:
        self._sessions.pop(_hashed(request.cookies.get(COOKIE, "")), None)

    def _by_cookie(self, request: Request) -> Caller | None:
        caller, end = self._sessions.get(_hashed(request.cookies.get(COOKIE, "")), (None, 0))
        if caller is None or end < time.monotonic():
            return None
        return caller if caller.token_id is None or tokens.active(self._layout, caller.token_id) else None

    def _failed(self, request: Request, detail: str) -> ProblemError:
        """Only failures count against an address, so nobody behind the same proxy can lock an LSE out."""
        self._failures.spend(request.client.host if request.client else "")
        return _unknown(detail)


def _unknown(detail: str) -> ProblemError:
    return ProblemError(401, detail, {"WWW-Authenticate": "Bearer"})


def _hashed(secret: str) -> str:
    return sha256_of(secret.encode(errors="replace"))
