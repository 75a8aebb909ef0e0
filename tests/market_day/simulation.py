"""Plays market days on a simulated clock, and holds each step against the model."""

import copy
import json
import os
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import ClassVar
from unittest import mock

import polars as pl
from hypothesis import assume
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from assets.posted_limits import POSTED_LIMITS
from assets.receipts import RECEIPTS
from assets.screening_results.tables import ACCEPTED_BIDS
from intake import ReadOptions
from intake.loading import load_file, retract
from market.calendar import days_between, operating_day, shift
from market.units import to_kw, to_mw
from market_day import exceptions, inbox
from market_day.folders import make_folders, safe_name
from market_day.timeline import Timeline
from reports.check import check, read_submitted
from tests.conftest import Bidscreen
from tests.market_day.model import LARGE, SMALL, ZONE_KW, Bid, Model, close, posting_time
from tests.scenario import SECOND, Scenario, when
from warehouse.store import Warehouse

ZONES, LSES = ("PECO", "BGE"), (SMALL, LARGE)
MOST_DAYS = 50
SETTINGS = """
inbox_quiet_seconds = 0
look_back_days = 2
limit_jump_percent = 100000
parameters = [{name = "window_days", since = 2020-01-01, value = 2, citation = "Quicker to play"}]
"""
# What a restore does not bring back: the LSEs' side, and the note of what was sent to them.
OUTSIDE = ("inbox", "outbox", "rejected")

# The first choice of each is the likeliest.
zones, lses = st.sampled_from(ZONES), st.sampled_from([SMALL, SMALL, LARGE])
days_ahead = st.sampled_from([2, 1, 1, 2, 3])
crashes = st.sampled_from([None] * 6 + [0, 1, 2, 3, 5, 8])
forecasts = st.sampled_from([1000, 1000, 400, 3000])


@st.composite
def bids(draw):
    """The LSE, the days ahead, and by zone: location, hour, and tenths of the limit plus kW."""
    size = st.sampled_from([(10, 0), (6, 0), (10, 1), (6, 0), (0, 0), (1000, 0)])
    row = st.tuples(st.sampled_from(["", "_RESID_AGG"]), st.sampled_from([17, 17, 2]), size)
    return draw(lses), draw(days_ahead), draw(st.dictionaries(zones, row, min_size=1))


# Before each step: days of downtime, the deadlines that then pass (0 keeps the instant), the seconds by which
# the last is missed, whether the schedules ran, and whether they crashed.
waits = st.tuples(
    st.sampled_from([0, 0, 0, 0, 0, 1, 2, 3]),
    st.sampled_from([1, 0, 0, 1, 2]),
    st.sampled_from([0, 0, -1, 1, 1800]),
    st.sampled_from([True, True, True, False]),
    crashes,
)


WEIGHTED, ARGUMENTS = [], {}


def step(weight=1, **arguments):
    """One of the things that can happen next, `weight` times as likely as the rarest."""

    def register(act):
        WEIGHTED.extend([act.__name__] * weight)
        ARGUMENTS[act.__name__] = arguments
        return act

    return register


class Crash(BaseException):
    pass


class MarketDays(RuleBasedStateMachine):
    # Over all episodes.
    played: ClassVar = Counter()

    @initialize(
        first=st.sampled_from([date(2025, 6, 20), date(2025, 3, 7), date(2025, 10, 31)]),
        peaks=st.lists(forecasts | st.sampled_from([1000, None]), min_size=7, max_size=7),
    )
    def open_the_market(self, first, peaks):
        # Hypothesis begins with its plainest episodes, in which nothing happens.
        assume(len(set(peaks)) > 2)
        self.folder = Path(tempfile.mkdtemp())
        self.market, self.model = Scenario(self.folder).settings(SETTINGS), Model()
        self.home, self.first, self.last = self.market.home, first, shift(first, MOST_DAYS + 3)
        self.move_to(when(2, "15:30", first))
        self.warehouse = Warehouse.create(self.home)
        self.commits_seen, self.is_down, self.backup, self.retractable = 0, False, None, []
        self.arrivals, self.sent, self.answers = {}, {}, Counter()
        days = days_between(shift(first, -1), self.last)
        self.load_load(
            {(shift(day, -back), zone): 100_000 for day in days for back in (3, 4) for zone in ZONES}
        )
        pairs = [(day, zone) for day in days for zone in ZONES]
        given = {pair: 1000 if pair[0] <= first else peaks[n % 7] for n, pair in enumerate(pairs)}
        self.load_forecast(
            {(day, zone, when(5, "06:00", day)): mw for (day, zone), mw in given.items() if mw}
        )
        make_folders(self.warehouse.snapshot())
        self.move_to(posting_time(first))
        self.catch_up()

    @rule(wait=waits, data=st.data())
    def wait_and_act(self, wait, data):
        """One rule for all steps, since Hypothesis leaves about half of the rules out of each episode."""
        name = data.draw(st.sampled_from(WEIGHTED))
        self.let_time_pass(*wait)
        getattr(self, name)(**data.draw(st.fixed_dictionaries(ARGUMENTS[name])))

    # The LSEs

    @step(3, drawn=bids(), crash=crashes)
    def submit(self, drawn, crash):
        self.check_and_submit(drawn, crash)

    @step(3, drawn=bids(), mw=st.sampled_from([400, 400, 1000, 3000]), crash=crashes)
    def submit_before_a_correction(self, drawn, mw, crash):
        self.check_and_submit(drawn, None)
        self.move_to(self.now + drawn[1] % 2 * SECOND)
        self.correct(next(iter(drawn[2])), drawn[1], mw, False, True, crash)

    @step(2, drawn=bids(), more=bids())
    def load_and_then_submit(self, drawn, more):
        bid, path = self.bid_file(*drawn, None)
        if self.now < close(bid.day) and load_file(self.warehouse, path).is_new:
            self.model.waiting.append(bid)
        self.check_and_submit((*drawn[:2], more[2]), None)

    def check_and_submit(self, drawn, crash):
        self.recover()
        bid, path = self.bid_file(*drawn, self.now)
        snapshot = self.warehouse.snapshot()
        verdicts = check(
            snapshot, read_submitted(snapshot, path, ReadOptions(lse=bid.lse)), self.now
        ).verdicts
        said = {row["zone"]: outcome(row) for row in verdicts.to_dicts()}
        assert said == self.model.check(bid, self.now), "check differs from the model"
        # A loaded bid with no time is made at the close, though check counts it as made already.
        is_next = not any((each.day, each.lse) == (bid.day, bid.lse) for each in self.model.waiting)
        self.drop(bid, path)
        self.act(lambda timeline: timeline.answer_arrivals(), crash)
        if is_next and not self.is_down:
            receipt = next((answer for answer in self.read_outbox() if file_of(answer) == bid.name), None)
            assert receipt, "an arrival lacks its one answer"
            assert {row["zone"]: outcome(row) for row in receipt["verdicts"]} == said, (
                "check differs from the receipt"
            )
        self.played["checks"] += 1

    @step(2, drawn=bids(), is_broken=st.sampled_from([False, False, False, True]), then_post=st.booleans())
    def submit_while_nothing_runs(self, drawn, is_broken, then_post):
        bid, path = self.bid_file(*drawn, self.now)
        if is_broken:
            path.write_text(path.read_text().replace("fixed", "sideways"))
            bid.kw = {}
        self.drop(bid, path)
        self.is_down = True
        if then_post:
            self.let_time_pass(0, 2, 0, False, None)
            self.post(shift(self.today, 2), None)

    @step(lse=lses, zone=zones, ahead=days_ahead, mw=st.sampled_from([500, 5000]), approve=st.booleans())
    def ask_for_an_exception(self, lse, zone, ahead, mw, approve):
        self.move_to(self.now + SECOND)
        day, document = shift(self.today, ahead), self.home / "bidscreen.toml"
        request = exceptions.request(
            self.warehouse, lse=lse, zone=zone, day=day, requested_kw=to_kw(mw), explanation="Synthetic",
            documents=[document], category="other", by=lse,
        )  # fmt: skip
        exceptions.decide(
            self.warehouse, request, approve=approve, by="desk", note=f"{SMALL} and {LARGE} merge"
        )
        assert len(list(self.home.glob(f"outbox/{safe_name(lse)}/exception-*-{request}-*.txt"))) == 1
        if approve:
            self.model.exceptions.append((day, lse, zone, self.now, to_kw(mw)))

    # The operator

    @step(
        zone=zones,
        ahead=days_ahead,
        mw=forecasts,
        is_late=st.booleans(),
        again=st.sampled_from([True, True, False]),
        crash=crashes,
    )
    def correct_a_forecast(self, zone, ahead, mw, is_late, again, crash):
        self.correct(zone, ahead, mw, is_late, again, crash)

    def correct(self, zone, ahead, mw, is_late, again, crash):
        day = shift(self.today, ahead)
        self.retractable.append(
            self.load_forecast({(day, zone, self.now if is_late else when(5, "06:00", day)): mw})
        )
        if again:
            self.post(day, crash)

    @step(zone=zones, ahead=days_ahead, kw=st.sampled_from([120_001, 300_000]))
    def restate_load(self, zone, ahead, kw):
        self.retractable.append(self.load_load({(shift(self.today, ahead - 3), zone): kw}))

    @step()
    def retract_a_file(self):
        file_id = self.retractable.pop() if self.retractable else None
        if file_id and file_id not in self.warehouse.snapshot().retractions:
            retract(self.warehouse, file_id, "A mistake")
            self.model.loads.pop(file_id, None)
            self.model.forecasts.pop(file_id, None)

    @step(ahead=days_ahead, minutes=st.sampled_from([0, 1, 1200]), crash=crashes)
    def post_by_hand(self, ahead, minutes, crash):
        self.move_to(self.now + timedelta(minutes=minutes))
        self.post(shift(self.today, ahead), crash)

    @step()
    def back_up_or_restore(self):
        self.recover()
        saved = self.folder / "backup"
        inside = [path for path in self.home.iterdir() if not path.name.startswith(OUTSIDE)]
        if self.backup is None:
            saved.mkdir()
            for path in inside:
                (shutil.copytree if path.is_dir() else shutil.copy)(path, saved / path.name)
            self.backup = copy.deepcopy((self.model, self.retractable, self.commits_seen))
            return
        for path in inside:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        shutil.copytree(saved, self.home, dirs_exist_ok=True)
        shutil.rmtree(saved)
        (self.model, self.retractable, self.commits_seen), self.backup = self.backup, None
        self.warehouse, self.is_down = Warehouse(self.home), True
        self.played["restores"] += 1

    # What must hold after every step

    @invariant()
    def no_total_stands_over_the_newest_limit_posted_by_the_close(self):
        days = [] if self.is_down else [day for day in self.model.posted_by_close if day >= self.today]
        standing = self.warehouse.snapshot().read(ACCEPTED_BIDS, days)
        totals = standing.group_by("operating_day", "lse", "zone", "datetime_beginning_utc").agg(
            pl.sum("bid_kw")
        )
        for day, lse, zone, _, kw in totals.rows():
            if posting := self.model.posted_by_close[day].get(zone):
                allowed = max([posting[1][lse], *self.model.excepted(day, lse, zone, close(day))])
                assert kw <= allowed, "a total stands over its limit"

    @invariant()
    def every_arrival_has_one_answer_and_nothing_sent_changes(self):
        for answer in self.read_outbox(remember=True):
            if bid := self.arrivals.get(file_of(answer)):
                self.answers[bid.name] += 1
                is_late = any(verdict["reason"] == "late" for verdict in answer.get("verdicts", ()))
                assert not (is_late and bid.at <= close(bid.day)), "an arrival on time is late"
        allowed = (0, 1) if self.is_down else (1,)
        assert all(self.answers[name] in allowed for name in self.arrivals), "an arrival lacks its one answer"

    def teardown(self):
        try:
            if hasattr(self, "backup") and not any(sys.exc_info()):
                self.recover()
                self.every_arrival_has_one_answer_and_nothing_sent_changes()
                # Strictly, a log that owns up to a restore fails.
                is_restored = bool(self.warehouse.snapshot().details("restore"))
                Bidscreen(self.home)("verify", *["--strict"] * (not is_restored))
                self.played["days"] += (self.today - shift(self.first, -2)).days
                self.played.update(
                    v[0] or "accepted" for book in self.model.books.values() for v in book.verdicts
                )
                print(f"Played so far: {dict(self.played)}", flush=True)
        finally:
            shutil.rmtree(getattr(self, "folder", ""), ignore_errors=True)

    # Playing the product, and telling the model

    def let_time_pass(self, days, deadlines, offset, is_watched, crash):
        self.move_to(self.now + timedelta(days=days))
        for _ in range(deadlines):
            times = (at(shift(self.today, ahead)) for ahead in (1, 2, 3) for at in (close, posting_time))
            self.move_to(min(at + offset * SECOND for at in times if at + offset * SECOND > self.now))
        if is_watched and (days or deadlines):
            self.catch_up(crash)

    def move_to(self, instant):
        """The clock stops where the episode's inputs end."""
        self.now = max(getattr(self, "now", instant), min(instant, when(3, "09:00", self.last)))
        self.today = operating_day(self.now)
        os.environ["BIDSCREEN_NOW"] = self.now.isoformat()

    def load_load(self, small_kw):
        for (day, zone), kw in small_kw.items():
            self.market.load(SMALL, to_mw(kw), [day], zone).load(LARGE, to_mw(ZONE_KW - kw), [day], zone)
        return self.load(self.model.loads, small_kw)

    def load_forecast(self, peaks_mw):
        for (day, zone, issued), mw in peaks_mw.items():
            self.market.forecast(mw, [day], zone, issued)
        return self.load(self.model.forecasts, {key: to_kw(mw) for key, mw in peaks_mw.items()})

    def load(self, files, values):
        """Bytes that are loaded already keep their file, and their place."""
        file_id = load_file(self.warehouse, *self.market.write()).file_id
        files.setdefault(file_id, values)
        return file_id

    def bid_file(self, lse, ahead, rows, at):
        day, kw = shift(self.today, ahead), {}
        for zone, (place, hour, (tenths, extra)) in rows.items():
            size = (self.model.limit(day, lse, zone, self.now, self.now) or 1000) * tenths // 10 + extra
            self.market.bid(to_mw(size), None, None, lse, zone + place, (hour,), day)
            kw[zone] = {(place, hour): size}
        (path,) = self.market.write()
        return Bid(path.name, lse, day, kw, at), path

    def drop(self, bid, path):
        path.rename(self.home / "inbox" / safe_name(bid.lse) / path.name)
        # The file system's times are real ones, so the simulated arrival is noted at once.
        inbox.scan(self.home)
        self.arrivals[bid.name] = copy.copy(bid)
        self.model.waiting += [bid] if bid.kw else []

    def post(self, day, crash):
        if posting_time(day) <= self.now:
            again = (f"{LARGE} asked", "Corrected") if day in self.model.posted else ()
            self.act(lambda timeline: timeline.post(day, "desk", *again), crash)

    def catch_up(self, crash=None):
        self.is_down = False
        self.act(lambda timeline: timeline.catch_up(), crash)
        if not self.is_down:
            for day in days_between(shift(self.today, 1), shift(self.today, 2)):
                due = {zone for zone in ZONES if self.model.computed(day, zone, self.now)}
                if posting_time(day) <= self.now <= close(day):
                    assert due <= self.model.posted.get(day, {}).keys(), "a zone was not posted"
            assert all(self.now < close(bid.day) for bid in self.model.waiting), "a day was not closed"

    def recover(self):
        if self.is_down:
            self.catch_up()

    def act(self, step, crash):
        """Do the step, dying after `crash` commits. Then hold each commit against the model."""
        commit, made = Warehouse.commit, []

        def commit_or_die(warehouse, decide):
            if crash is not None and len(made) == crash == 0:
                raise Crash
            made.append(commit(warehouse, decide))
            if len(made) == crash:
                raise Crash
            return made[-1]

        is_done = False
        with suppress(Crash), mock.patch.object(Warehouse, "commit", commit_or_die):
            is_done = bool(step(Timeline(self.warehouse)))
        self.follow_the_log()
        if not is_done:
            self.played["crashes"] += 1
            self.warehouse, self.is_down = Warehouse(self.home), True
            self.move_to(self.now + SECOND)

    def follow_the_log(self):
        snapshot, model, posted = self.warehouse.snapshot(), self.model, set()
        for commit in map(snapshot.commit, range(self.commits_seen + 1, snapshot.number + 1)):
            days = {part.day for part in commit.parts}
            if commit.action == "post":
                assert not any(bid.at for bid in model.waiting), "a day was posted while an arrival waited"
                model.post(*days, ZONES, self.now, again=bool(commit.detail["reason"]))
                posted |= days
                self.played["postings again" if commit.detail["reason"] else "postings"] += 1
            elif commit.action == "receipt":
                for day in days:
                    model.give_receipts(day, self.now, is_closing=str(day) in commit.detail["closing"])
                    self.hold_receipts(snapshot.until(commit.number), day)
        self.commits_seen = snapshot.number
        limits = (
            snapshot.read(POSTED_LIMITS, posted).select("operating_day", "zone", "lse", "limit_kw").rows()
        )
        assert set(limits) == {
            (day, zone, *limit)
            for day in posted
            for zone, (_, own) in model.posted[day].items()
            for limit in own.items()
        }, "a posting differs from the model"

    def hold_receipts(self, snapshot, day):
        given = snapshot.read(RECEIPTS, [day]).filter(
            (pl.col("submission_id") != "rescreen") | pl.col("reason").is_not_null()
        )
        found = given.sort("sequence").select("lse", "zone", "reason", "peak_bid_kw", "limit_kw")
        expected = {
            (lse, zone): book.verdicts
            for (d, lse, zone), book in self.model.books.items()
            if d == day and book.verdicts
        }
        assert dict(found.rows_by_key(["lse", "zone"])) == expected, "receipts differ from the model"

    def read_outbox(self, *, remember=False):
        """The answers that are new since it was last told to remember them."""
        answers, present = [], set()
        for lse in LSES:
            for path in (self.home / "outbox" / safe_name(lse)).iterdir():
                text = path.read_text()
                assert not any(other in text + path.name for other in LSES if other != lse), (
                    "another LSE is named"
                )
                assert self.sent.get(path, text) == text, "a file that was sent has changed"
                if path.suffix.startswith(".json") and path not in self.sent:
                    answers.append(json.loads(text, parse_float=str))
                if remember:
                    self.sent[path] = text
                present.add(path)
        assert present >= self.sent.keys(), "a file that was sent is gone"
        return answers


def outcome(verdict):
    limit = verdict["limit_mw"]
    return verdict["reason"], to_kw(verdict["peak_bid_mw"]), None if limit is None else to_kw(limit)


def file_of(answer):
    """The name of the file that a receipt or refusal answers."""
    return next(iter(answer.get("files") or [answer.get("file", {})])).get("name")
