"""A request that cannot be served, as RFC 9457 describes it."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from reports.notices import for_a_sender


class ProblemError(Exception):
    def __init__(
        self, status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any
    ) -> None:
        super().__init__(detail)
        self.status, self.detail, self.headers, self._more = status, detail, dict(headers or {}), more

    def fields(self) -> dict[str, Any]:
        title = HTTPStatus(self.status).phrase
        return {
            "type": "about:blank",
            "title": title,
            "status": self.status,
            "detail": self.detail,
        } | self._more


def refused(message: str, **more: Any) -> ProblemError:
    """A file's refusal. Its message lists the faults a line each, under a heading if there is one."""
    lines = [line.strip() for line in message.splitlines()]
    return ProblemError(422, for_a_sender(message), faults=lines[1:] or lines, **more)
