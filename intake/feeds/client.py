"""Requests to Data Miner: paged, paced and retried. The key goes in a header, and into no message or file."""

import re
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from http import HTTPStatus

import httpx
import msgspec
import tenacity

from intake.bounds import MEGABYTE, size_in_words
from market.errors import InputError
from market.settings import Settings

ROWS_A_PAGE = 50_000
ATTEMPTS = 6
TIMEOUT_SECONDS = 120.0
REPLY_BYTES = 256 * MEGABYTE
_LONGEST_WAIT_SECONDS = 300
# A little over, since the server's minute starts when a request reaches it.
_MINUTE = 61.0
_BACK_OFF = tenacity.wait_exponential(multiplier=4, max=_MINUTE)
# PJM's keys have 32 characters. A far shorter one could be part of the data by chance.
_RECOGNIZABLE_KEY = 12

# The times of recent requests to each address, shared by all clients since the limit spans feeds.
_sent: dict[str, deque[float]] = defaultdict(deque)


class _Page(msgspec.Struct, rename="camel"):
    total_rows: int
    items: list[msgspec.Raw] | None = None


class _PassingError(Exception):
    """A temporary failure, which is worth retrying."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class Client:
    def __init__(
        self, http: httpx.Client, settings: Settings, key: str, say: Callable[[str], object]
    ) -> None:
        self._http = http
        self._url = _valid_url(settings.data_miner_url)
        self._requests_a_minute = settings.data_miner_requests_per_minute
        self._key = valid_key(key)
        self._say = say

    def pages(self, feed: str, parameters: dict[str, str]) -> Iterator[bytes]:
        """Yield the body of each page that has rows."""
        received, expected, seen = 0, None, set[int]()
        while expected is None or received < expected:
            reply = self._reply(
                feed, parameters | {"startRow": str(received + 1), "rowCount": str(ROWS_A_PAGE)}
            )
            page = self._page(reply)
            expected = page.total_rows if expected is None else expected
            received += len(page.items or ())
            # Where the count is right, a row on two pages stands in the place of one that was skipped.
            rows = {hash(b"".join(bytes(item).split())) for item in page.items or ()}
            if not seen.isdisjoint(rows):
                raise InputError(
                    f"Data Miner's pages of {feed} repeat some rows, so they may skip others. They were not "
                    "loaded. The feed may have been updated meanwhile: fetch again."
                )
            seen |= rows
            if page.total_rows != expected or received > expected or (expected and not page.items):
                raise InputError(
                    f"Data Miner promised {expected:,} rows of {feed}, and its pages do not add up to that. "
                    "They were not loaded. The feed may have been updated meanwhile: fetch again."
                )
            if page.items:
                yield reply

    def _reply(self, feed: str, parameters: dict[str, str]) -> bytes:
        attempts = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_PassingError),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            wait=_wait_seconds,
            before_sleep=self._announce,
            sleep=time.sleep,
            reraise=True,
        )
        try:
            return attempts(self._attempt, feed, parameters)
        except _PassingError as error:
            raise InputError(
                f"{error}; gave up after {ATTEMPTS} attempts. Check the network and data_miner_url, "
                "or try later."
            ) from None

    def _announce(self, state: tenacity.RetryCallState) -> None:
        self._say(f"{_failure(state)}; trying again in {state.upcoming_sleep:.0f} s.")

    def _attempt(self, feed: str, parameters: dict[str, str]) -> bytes:
        self._keep_pace()
        headers = {"Ocp-Apim-Subscription-Key": self._key, "Accept": "application/json"}
        body = bytearray()
        try:
            with self._http.stream(
                "GET", f"{self._url}/{feed}", params=parameters, headers=headers, timeout=TIMEOUT_SECONDS
            ) as response:
                for block in response.iter_bytes():
                    body += block
                    if len(body) > REPLY_BYTES:
                        raise InputError(
                            f"A reply is over {size_in_words(REPLY_BYTES)}. Check data_miner_url."
                        )
        except httpx.TimeoutException:
            raise _PassingError("Data Miner did not answer in time") from None
        except httpx.RequestError as error:
            raise _PassingError(f"Data Miner could not be reached ({self._shown(str(error))})") from None
        if not response.is_success:
            raise self._error(response, bytes(body))
        is_recognizable = len(self._key) >= _RECOGNIZABLE_KEY
        return bytes(body.replace(self._key.encode(), b"[key]") if is_recognizable else body)

    def _keep_pace(self) -> None:
        sent = _sent[self._url]
        while len(sent) >= self._requests_a_minute:
            if (wait := sent.popleft() + _MINUTE - time.monotonic()) > 0:
                if wait >= 5:
                    self._say(f"Waiting {wait:.0f} s to keep to {self._requests_a_minute} requests a minute.")
                time.sleep(wait)
        sent.append(time.monotonic())

    def _page(self, reply: bytes) -> _Page:
        if not reply.strip():
            return _Page(0)
        try:
            return msgspec.json.decode(reply.removeprefix(b"\xef\xbb\xbf"), type=_Page)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            raise InputError(
                f"The reply is not Data Miner's rows: {self._complaint(reply)}. Check data_miner_url."
            ) from None

    def _error(self, response: httpx.Response, body: bytes) -> Exception:
        status = response.status_code
        if status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.REQUEST_TIMEOUT) or response.is_server_error:
            asked = response.headers.get("Retry-After", "")
            wait = float(asked) if asked.isdecimal() else _MINUTE * (status == HTTPStatus.TOO_MANY_REQUESTS)
            return _PassingError(f"Data Miner answered HTTP {status}", wait)
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return InputError(f"Data Miner did not accept the key (HTTP {status}). Check PJM_API_KEY.")
        if response.is_redirect:
            return InputError(
                f"Data Miner redirects elsewhere (HTTP {status}), and the key is sent nowhere else. "
                "Correct data_miner_url."
            )
        fix = "Check the days." if status == HTTPStatus.BAD_REQUEST else "Check data_miner_url."
        return InputError(f"Data Miner refused the query (HTTP {status}): {self._complaint(body)}. {fix}")

    def _complaint(self, body: bytes) -> str:
        try:
            errors = msgspec.json.decode(body)["errors"]
            said = "; ".join(": ".join(str(part) for part in error.values() if part) for error in errors)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            said = body.decode(errors="replace")
        return self._shown(said) or "no reason was given"

    def _shown(self, text: str) -> str:
        return " ".join(text.replace(self._key, "[key]").split())[:300].rstrip(".")


def valid_key(key: str) -> str:
    if not key.strip():
        raise InputError("Data Miner needs a key. Get one from PJM's API portal, and put it in PJM_API_KEY.")
    if not re.fullmatch(r"[!-~]+", key.strip()):
        raise InputError("PJM_API_KEY holds a space or another character that no key has. Copy it again.")
    return key.strip()


def _valid_url(text: str) -> str:
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or url.query:
        raise InputError("data_miner_url in bidscreen.toml is not an address like https://host/api/v1.")
    return text.strip().rstrip("/")


def _failure(state: tenacity.RetryCallState) -> BaseException | None:
    return state.outcome.exception() if state.outcome else None


def _wait_seconds(state: tenacity.RetryCallState) -> float:
    failure = _failure(state)
    asked = failure.wait_seconds if isinstance(failure, _PassingError) else 0
    return min(max(asked, _BACK_OFF(state)), _LONGEST_WAIT_SECONDS)
