"""Hands uploads to the market day's timeline, and finds their answers in the log."""

import itertools
import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec

from bidscreen.web.child import Child, ReaderDiedError
from bidscreen.web.problems import ProblemError
from intake.loading import Loaded
from intake.names import lse_key
from market.errors import BidscreenError
from market_day import arrivals, inbox, outbox
from market_day.answers import Answer
from market_day.duties import duties
from market_day.lookup import answer_to, was_taken
from market_day.timeline import Timeline
from warehouse import clock
from warehouse.store import Warehouse
from warehouse.store.disk import sha256_of, sha256_of_file

_LOOK_SECONDS = 5
# Work that a turn could not finish, such as a close that a quality check holds up, is tried this often.
_RETRY_SECONDS = 60
_STUCK_SECONDS = 120
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Upload:
    # In the warehouse's scratch folder.
    path: Path
    name: str
    lse: str
    by: str
    arrived: datetime
    idempotency_key: str | None


@dataclass(frozen=True)
class Ticket:
    """An upload that is safely in the queue."""

    claim: arrivals.Claim
    # Gives its signed receipt or refusal; None if it has none yet.
    answer: Future[Answer | None]
    is_repeat: bool


class _Key(msgspec.Struct):
    """What an idempotency key was first used for."""

    sha256: str
    claim: str


class Door:
    """One thread queues uploads, in the order of their last bytes. Another takes turns on the timeline."""

    def __init__(self, home: Path) -> None:
        self._warehouse, self._reader = Warehouse(home), Child(home)
        self._queuing, self._positions = ThreadPoolExecutor(1), itertools.count()
        self._waiting: list[Ticket] = []
        self._wake, self._is_closing = threading.Event(), False
        self._worker = threading.Thread(target=self._work, daemon=True)
        self._turn_began, self._next_look, self._failure = time.monotonic(), 0.0, ""
        self._tried: tuple[object, float] = (None, 0)

    def open(self) -> None:
        self._worker.start()

    def warm_up(self) -> None:
        self._reader.call(_imported)

    def close(self) -> None:
        """Ends after the turn that is under way. Whatever still waits is answered by the next process."""
        self._is_closing = True
        self._wake.set()
        self._worker.join()
        self._queuing.shutdown()
        self._reader.stop()

    @property
    def is_serving(self) -> bool:
        is_stuck = time.monotonic() - self._turn_began > _STUCK_SECONDS
        return self._worker.is_alive() and not is_stuck and not self._failure

    def submit(self, upload: Upload) -> Future[Ticket]:
        return self._queuing.submit(self._queue, upload)

    def _queue(self, upload: Upload) -> Ticket:
        home = self._warehouse.home
        claim = arrivals.upload_claim(home, upload.arrived, next(self._positions))
        if upload.idempotency_key is None:
            first = self._receive(upload, claim)
        else:
            with self._warehouse.lock("idempotency"):
                first = self._first_use(upload, claim)
        ticket = Ticket(first, Future(), first != claim)
        # Nobody can cancel it now: an upload is answered whether or not its sender still waits.
        ticket.answer.set_running_or_notify_cancel()
        self._waiting.append(ticket)
        self._wake.set()
        return ticket

    def _first_use(self, upload: Upload, claim: arrivals.Claim) -> arrivals.Claim:
        """The key is written before its claim. If a kill came between the two, it is as good as unused."""
        layout, sha256 = self._warehouse.layout, sha256_of_file(upload.path)
        name = sha256_of(msgspec.json.encode([lse_key(upload.lse), upload.idempotency_key]))
        path = layout.home / "idempotency" / name[:2] / name
        if path.exists():
            key = msgspec.json.decode(path.read_bytes(), type=_Key)
            first = arrivals.Claim(claim.folder.with_name(key.claim))
            # In this order, since a claim is released only once the log has it.
            if first.folder.exists() or was_taken(Warehouse(layout.home).snapshot(), first.arrival):
                if key.sha256 != sha256:
                    detail = (
                        "That Idempotency-Key was used for another file. Nothing was stored. Use a new key."
                    )
                    raise ProblemError(422, detail)
                return first
        layout.write(path, msgspec.json.encode(_Key(sha256, claim.folder.name)))
        return self._receive(upload, claim)

    def _receive(self, upload: Upload, claim: arrivals.Claim) -> arrivals.Claim:
        arrivals.receive(self._warehouse.layout, claim, upload.path, upload.name, upload.lse, upload.by)
        return claim

    def _work(self) -> None:
        while not self._is_closing:
            self._wake.clear()
            self._turn_began = time.monotonic()
            # Whatever has sent its last byte is queued before anything is posted or closed.
            self._queuing.submit(int).result()
            tickets = [self._waiting.pop(0) for _ in range(len(self._waiting))]
            try:
                if tickets:
                    self._answer(tickets)
                    self._failure = ""
                if time.monotonic() >= self._next_look:
                    self._next_look = time.monotonic() + _LOOK_SECONDS
                    self._keep_the_day()
                    self._failure = ""
            except Exception as error:
                if self._failure != (failure := repr(error)):
                    is_plain = isinstance(error, BidscreenError | OSError)
                    _log.error("The market day is held up: %s", error, exc_info=not is_plain)
                self._failure, self._tried = failure, (None, 0)
            for ticket in tickets:
                if not ticket.answer.done():
                    ticket.answer.set_result(None)
            self._wake.wait(_LOOK_SECONDS)

    def _answer(self, tickets: list[Ticket]) -> None:
        sent = {
            each.submission_id: each for each in self._timeline().answer_arrivals().sent if each.is_signed
        }
        snapshot = self._warehouse.snapshot()
        for ticket in tickets:
            # Another process may have answered it, or an earlier turn.
            arrival = ticket.claim.arrival
            ticket.answer.set_result(sent.get(arrival.submission_id) or answer_to(snapshot, arrival))

    def _keep_the_day(self) -> None:
        """What Dagster's sensors do: the inbox, postings and closes. It does no harm that both do."""
        home, snapshot = self._warehouse.home, self._warehouse.snapshot()
        quiet = snapshot.settings.inbox_quiet_seconds
        if arrivals.claims(home) or any(
            not seen.seconds_to_settle(quiet) for seen in inbox.scan(home).values()
        ):
            self._timeline().answer_arrivals()
            snapshot = self._warehouse.snapshot()
        owed, (tried, when) = duties(snapshot, clock.now()), self._tried
        if (owed or outbox.undelivered(snapshot)) and (
            owed != tried or time.monotonic() > when + _RETRY_SECONDS
        ):
            self._timeline().catch_up()
            self._tried = (duties(self._warehouse.snapshot(), clock.now()), time.monotonic())

    def _timeline(self) -> Timeline:
        return Timeline(self._warehouse, load=self._load)

    def _load(self, warehouse: Warehouse, claim: arrivals.Claim) -> list[Loaded] | str:
        try:
            return self._reader.call(arrivals.load, claim)
        except ReaderDiedError as death:
            return arrivals.give_up(warehouse, claim, f"{claim.file and claim.file.name}: {death}")


def _imported(warehouse: Warehouse) -> None:
    """Called in a child, which must import this module, and so all that loading needs, to find it."""
