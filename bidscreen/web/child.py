"""A resident process that reads uploads, so that a file that kills or hangs its reader harms no more."""

import contextlib
import multiprocessing
import signal
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from bidscreen.web import limits
from market.errors import BidscreenError, InputError
from warehouse import tuning
from warehouse.store import Warehouse

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class ReaderDiedError(Exception):
    """Its message says what the file did, and what to send instead."""


class Child:
    def __init__(self, home: Path) -> None:
        self._home = home
        self._lock = threading.Lock()
        self._running: tuple[BaseProcess, Connection] | None = None

    def call(
        self,
        work: Callable[Concatenate[Warehouse, _Arguments], _Result],
        *arguments: _Arguments.args,
        **named: _Arguments.kwargs,
    ) -> _Result:
        """Call a function with the child's warehouse. One death may be bad luck; two are the file's."""
        with self._lock:
            for _ in range(2):
                pipe = self._pipe()
                try:
                    pipe.send((work, arguments, named))
                    if not pipe.poll(limits.READING_SECONDS):
                        self._stop()
                        raise ReaderDiedError(
                            f"reading it took over {limits.READING_SECONDS} s. Send it as CSV."
                        )
                    failure, result = pipe.recv()
                except (EOFError, OSError):
                    self._stop()
                    continue
                if failure:
                    raise failure(result)
                value: _Result = result
                return value
        raise ReaderDiedError("reading it ended the reader's process twice. Send it as CSV.")

    def stop(self) -> None:
        with self._lock:
            self._stop()

    def _pipe(self) -> Connection:
        if self._running is None:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(self._home, theirs), daemon=True)
            process.start()
            theirs.close()
            # A child that cannot even start is no file's fault, so this is not caught as one.
            ours.recv()
            self._running = (process, ours)
        return self._running[1]

    def _stop(self) -> None:
        if self._running:
            process, pipe = self._running
            process.kill()
            process.join()
            pipe.close()
        self._running = None


def _serve(home: Path, pipe: Connection) -> None:
    """Ends when the server does, since the pipe then closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tuning.tune()
    # If a file exhausts the memory, Linux ends this process first.
    with contextlib.suppress(OSError), Path("/proc/self/oom_score_adj").open("r+") as score:
        score.write("1000")
    warehouse = Warehouse(home)
    with contextlib.suppress(EOFError, OSError):
        pipe.send("ready")
        while True:
            work, arguments, named = pipe.recv()
            pipe.send(_outcome(work, warehouse, *arguments, **named))


def _outcome(work: Callable[..., Any], *arguments: Any, **named: Any) -> tuple[type[Exception] | None, Any]:
    """An error goes as its text, since not every error can be pickled."""
    try:
        return None, work(*arguments, **named)
    except InputError as error:
        return InputError, str(error)
    except (BidscreenError, OSError) as error:
        return OSError, str(error)
    except Exception:
        return RuntimeError, traceback.format_exc()
