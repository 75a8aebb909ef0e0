"""Real servers on loopback, for as long as a test needs them."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import httpx

BIDSCREEN = (sys.executable, "-m", "bidscreen")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)
    return found


def kill(process):
    """The process and all that it started."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextlib.contextmanager
def running(*command, **options):
    process = subprocess.Popen([str(word) for word in command], start_new_session=True, **options)
    try:
        yield process
    finally:
        kill(process)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def descendants(pid):
    """The command line of each, by process id."""
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if stat.read_text().rpartition(")")[2].split()[1] == str(pid):
                child = int(stat.parent.name)
                found |= {child: (stat.parent / "cmdline").read_text().split("\0"), **descendants(child)}
    return found


def started_run(instance, job_name, tags=None):
    """The id of a run that Dagster takes to be under way."""
    from dagster import DagsterRun, DagsterRunStatus

    run = DagsterRun(job_name, str(uuid.uuid4()), tags=tags, status=DagsterRunStatus.STARTED)
    return instance.add_run(run).run_id


class Ui:
    def __init__(self):
        self.port = free_port()

    def query(self, text, **variables):
        url = f"http://127.0.0.1:{self.port}/graphql"
        reply = httpx.post(url, json={"query": text, "variables": variables}, timeout=120, trust_env=False)
        assert "errors" not in reply.json(), reply.text
        return reply.json()["data"]

    def assets(self):
        """Waits for the server and its code."""

        def listed():
            with contextlib.suppress(httpx.TransportError):
                return self.query("{ assetNodes { assetKey { path } } }")["assetNodes"]

        return {node["assetKey"]["path"][0] for node in wait_for(listed, "Dagster's UI")}
