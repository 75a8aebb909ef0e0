"""How much one caller may send, and how often. docs/serving.md states these figures."""

import math
import time

from bidscreen.web.problems import ProblemError
from intake.bounds import MEGABYTE

# A week of ten-segment bids in every zone is about 3 MB of CSV.
BID_FILE_BYTES = 16 * MEGABYTE
DOCUMENTS_BYTES = 32 * MEGABYTE
FORM_BYTES = 64 * 1024
MOST_DOCUMENTS = 20
REQUESTS_A_MINUTE = 600
FAILED_SIGN_INS_A_MINUTE = 60
# The longest that an upload may send nothing, that a file may take to read, and that a reply may wait.
SILENT_SECONDS = 60
READING_SECONDS = 30
ANSWER_SECONDS = 120

_MOST_REMEMBERED = 10_000


class Rate:
    """A bucket for each caller, which holds a minute's requests and refills evenly."""

    def __init__(self, per_minute: int) -> None:
        self._size = per_minute
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, caller: str) -> None:
        now = time.monotonic()
        left, then = self._buckets.pop(caller, (self._size, now))
        left = min(self._size, left + (now - then) * self._size / 60)
        self._buckets[caller] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _MOST_REMEMBERED:
            del self._buckets[next(iter(self._buckets))]
        if left < 1:
            wait = math.ceil((1 - left) * 60 / self._size)
            detail = (
                f"That is over {self._size} requests a minute. Nothing was stored. Try again in {wait} s."
            )
            raise ProblemError(429, detail, {"Retry-After": str(wait)})
