"""Child processes that cannot outlive this one, however it ends."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

# Its input ends when this process does, even by `kill -9`. It then kills each group that it was told of.
_GUARD = """
import contextlib, os, signal, subprocess, sys
for leader in sys.stdin.read().split():
    with contextlib.suppress(OSError):
        if os.name == "nt":
            subprocess.run(["taskkill", "/F", "/T", "/PID", leader], capture_output=True)
        else:
            os.killpg(int(leader), signal.SIGKILL)
"""


class Servers:
    """Each leads a process group, which holds all that it starts."""

    def __init__(self, folder: Path, variables: Mapping[str, str]) -> None:
        self._folder, self._environment = folder, os.environ | dict(variables)
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        command = [sys.executable, "-I", "-S", "-c", _GUARD]
        self._guard = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._guard.communicate()
        for server in self._running.values():
            server.wait()

    def start(self, name: str, module: Sequence[str]) -> None:
        self._running[name] = subprocess.Popen(
            [sys.executable, "-m", *module],
            env=self._environment,
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert self._guard.stdin
        self._guard.stdin.write(b"%d\n" % self._running[name].pid)

    def ended(self) -> dict[str, int]:
        """The exit status of each that has."""
        statuses = {name: server.poll() for name, server in self._running.items()}
        return {name: status for name, status in statuses.items() if status is not None}

    def stop(self, seconds: float) -> None:
        """Ask each to end, the last started first. A second Ctrl-C ends the wait."""
        deadline = time.monotonic() + seconds
        with contextlib.suppress(KeyboardInterrupt, subprocess.TimeoutExpired):
            for server in reversed(self._running.values()):
                if os.name != "nt":
                    server.send_signal(signal.SIGTERM)
                    server.wait(deadline - time.monotonic())
