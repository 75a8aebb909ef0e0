"""Asks Great Expectations whether expectations hold: in this process, or in one that was started for it."""

import contextlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from warehouse import tuning
from warehouse.engine import expectations

_helpers: list["subprocess.Popen[bytes]"] = []
_ONE_AT_A_TIME = threading.Lock()


def successes(
    name: str, asked: Sequence[expectations.Expectation], columns: Mapping[str, list[Any]]
) -> list[bool]:
    with _ONE_AT_A_TIME:
        for helper in _helpers[:1]:
            # If it has died, whatever it died of is raised below, or was no fault of the question.
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                assert helper.stdin and helper.stdout
                pickle.dump((name, asked, columns), helper.stdin)
                helper.stdin.flush()
                answers: list[bool] = pickle.load(helper.stdout)
                return answers
    return [result.success for result in expectations.validate(name, asked, columns, "BOOLEAN_ONLY")]


@contextlib.contextmanager
def on_another_core() -> Iterator[None]:
    """GX takes seconds to import. A helper process does so while this one imports Dagster."""
    if "great_expectations" in sys.modules:
        yield
        return
    pipe = subprocess.PIPE
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )
    _helpers.append(helper)
    try:
        yield
    finally:
        _helpers.remove(helper)
        helper.kill()
        with contextlib.suppress(OSError):
            helper.communicate()


def _answer() -> None:
    """Ends when its parent does, since the pipe then closes."""
    tuning.tune()
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    successes("warm_up", [], {"x": [0]})
    while True:
        pickle.dump(successes(*pickle.load(sys.stdin.buffer)), replies)
        replies.flush()


if __name__ == "__main__":
    _answer()
