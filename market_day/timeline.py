"""The one way into the live market day. Everything that is final goes through it, one step at a time.

Each step first answers the files that arrived before it, so the log is an ordered account of the day:
arrivals and their receipts or refusals, postings and their rescreenings, and closes. Each does whatever is
owed, so running one twice, late, or after a crash does no harm.
"""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date

from assets import GRAPH
from assets.demand_bid_limits import demand_bid_limits
from assets.screening_results.asset import screening_results
from intake.kinds.bids import RAW_BIDS
from intake.loading import Loaded
from market import deadlines
from market.calendar import shift
from market_day import arrivals, folders, inbox, outbox, postings, receipts
from market_day.answers import Answer
from market_day.duties import duties
from warehouse import clock
from warehouse.engine.asset import Asset
from warehouse.engine.building import build
from warehouse.store import Warehouse

LOCK = "market_day"

Build = Callable[[dict[Asset, set[date]]], object]
Load = Callable[[Warehouse, arrivals.Claim], list[Loaded] | str]


@dataclass
class Events:
    """What a timeline has done since it was made."""

    loaded: list[Loaded] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    posted: list[date] = field(default_factory=list)
    closed: list[date] = field(default_factory=list)
    sent: list[Answer] = field(default_factory=list)


class Timeline:
    """`build` brings days up to date. Dagster passes its own, which also reports them.

    `load` loads or refuses one arrival. The server passes its own, which reads it in another process.
    """

    def __init__(
        self, warehouse: Warehouse, run_id: str = "", build: Build | None = None, load: Load | None = None
    ) -> None:
        self.warehouse = warehouse
        self.events = Events()
        self._run_id = run_id
        self._build = build or self._build_quietly
        self._load = load or arrivals.load

    def answer_arrivals(self) -> Events:
        """Give each complete file that has arrived its receipt or refusal."""
        with self._turn():
            return self.events

    def catch_up(self) -> Events:
        """Post the limits that are due, rescreen, and close the days whose time has come."""
        owed = duties(self.warehouse.snapshot(), clock.now())
        with self._turn(is_patient=bool(owed.to_post or owed.to_close)):
            to_post = duties(self.warehouse.snapshot(), clock.now()).to_post
            self._build({demand_bid_limits: set(to_post)})
            for day in to_post:
                self._post(day, "schedule")
            owed = duties(self.warehouse.snapshot(), clock.now())
            self._give_receipts(owed.to_screen, owed.to_close)
        return self.events

    def post(self, day: date, by: str, reason: str | None = None, notice: str | None = None) -> Events:
        """Post one day, or with a reason post it again, and rescreen the bids that stand."""
        with self._turn(is_patient=True):
            if reason and day in duties(self.warehouse.snapshot(), clock.now()).to_close:
                self._give_receipts((), [day])
            self._post(day, by, reason, notice)
            snapshot = self.warehouse.snapshot()
            served = (shift(day, ahead) for ahead in range(1 - deadlines.oldest_posting(snapshot.settings)))
            self._give_receipts(
                [later for later in served if later == day or snapshot.has_rows(RAW_BIDS, later)]
            )
        return self.events

    @contextlib.contextmanager
    def _turn(self, *, is_patient: bool = False) -> Iterator[None]:
        """Hold the lock, with every earlier arrival answered. `is_patient` waits for those still settling."""
        with self.warehouse.lock(LOCK):
            self.events.sent += outbox.deliver(self.warehouse)
            folders.make_folders(self.warehouse.snapshot())
            self._claim_inbox(is_patient)
            self._answer_claims()
            yield

    def _claim_inbox(self, is_patient: bool) -> None:
        snapshot, home = self.warehouse.snapshot(), self.warehouse.home
        quiet, found = snapshot.settings.inbox_quiet_seconds, inbox.scan(home)
        if is_patient and (
            wait := max((seen.seconds_to_settle(quiet) for seen in found.values()), default=0)
        ):
            time.sleep(wait)
            found = inbox.scan(home)
        for position, (path, seen) in enumerate(found.items()):
            if not seen.seconds_to_settle(quiet):
                *within, _ = path.relative_to(home / "inbox").parts
                lse = folders.owner_of(within[0], snapshot) if within else None
                arrivals.claim(home, path, seen.arrived, lse, position)

    def _answer_claims(self) -> None:
        claims, days = arrivals.claims(self.warehouse.home), set[date]()
        for claimed in claims:
            outcome = self._load(self.warehouse, claimed)
            if isinstance(outcome, str):
                self.events.refusals.append(outcome)
            else:
                self.events.loaded += outcome
                days.update(day for loaded in outcome if loaded.kind == RAW_BIDS.kind for day in loaded.days)
        if claims:
            self._give_receipts(days)
        for claimed in claims:
            claimed.release()

    def _post(self, day: date, by: str, reason: str | None = None, notice: str | None = None) -> None:
        self._build({demand_bid_limits: {day}})
        if postings.post(self.warehouse, day, by, self._run_id, reason, notice):
            self.events.posted.append(day)

    def _give_receipts(self, days: Collection[date], closing: Collection[date] = ()) -> None:
        waiting = {*days, *closing}
        # A day goes stale again if another process loads a file between its screening and its receipts.
        for _ in range(5):
            self._build({screening_results: waiting})
            if not (waiting := receipts.issue(self.warehouse, waiting, waiting & set(closing), self._run_id)):
                break
        self.events.closed += closing
        self.events.sent += outbox.deliver(self.warehouse)

    def _build_quietly(self, wanted: dict[Asset, set[date]]) -> None:
        build(GRAPH, self.warehouse, wanted, self._run_id, lambda *_: None)
