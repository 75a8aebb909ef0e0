"""The command line in a real process, into which a fault can be put."""

import errno
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

# Each process is forked with the slow imports done. Polars and DuckDB start threads, so they are left out.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["dagster", "great_expectations", "alembic", "sqlalchemy"])
_WRITING = os.O_WRONLY | os.O_RDWR


@dataclass(frozen=True)
class Fault:
    """Strikes at a step: the process's nth opening, renaming or making of something in the warehouse."""

    kill_at: int | None = None
    # Seconds after that step, so that the kill also lands inside a write, or inside SQLite or DuckDB.
    kill_delay: float = 0
    full_from: int | None = None
    largest_file: int | None = None


class Command:
    def __init__(self, home, *arguments, fault=None, gate=None):
        self._output = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self._steps = _CONTEXT.RawValue("i", 0)
        words = ["--home", str(home), *map(str, arguments)]
        settings = (words, dict(os.environ), fault or Fault(), gate, self._steps, self._output.name)
        self._process = _CONTEXT.Process(target=_main, args=settings, daemon=True)
        self._process.start()

    def wait(self):
        self._process.join(240)
        self.exit_code, self.steps = self._process.exitcode, self._steps.value
        self._process.kill()
        with self._output:
            self.output = Path(self._output.name).read_text()
        assert self.exit_code is not None, f"it hung:\n{self.output}"
        return self


def succeed(home, *arguments):
    command = Command(home, *arguments).wait()
    assert command.exit_code == 0, command.output
    return command


def at_once(home, *commands):
    gate = _CONTEXT.Barrier(len(commands))
    started = [Command(home, *arguments, gate=gate) for arguments in commands]
    for command in started:
        assert command.wait().exit_code == 0, command.output
    return started


def _main(words, environment, fault, gate, steps, output):
    os.environ.clear()
    os.environ.update(environment)
    descriptor = os.open(output, os.O_WRONLY | os.O_APPEND)
    os.dup2(descriptor, 1)
    os.dup2(descriptor, 2)
    from bidscreen.cli import main

    def step(event, details):
        if event not in ("open", "os.rename", "os.mkdir") or not str(details[0]).startswith(words[1]):
            return
        if event == "open" and not details[2] & _WRITING:
            return
        steps.value += 1
        if steps.value == fault.kill_at:
            if not fault.kill_delay:
                os.kill(os.getpid(), signal.SIGKILL)
            threading.Timer(fault.kill_delay, os.kill, (os.getpid(), signal.SIGKILL)).start()
        takes_space = event == "open" and not os.path.lexists(details[0])
        if takes_space and fault.full_from is not None and steps.value >= fault.full_from:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(details[0]))

    sys.addaudithook(step)
    if fault.largest_file is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (fault.largest_file, fault.largest_file))
    if gate:
        gate.wait()
    sys.argv[1:] = words
    main()
