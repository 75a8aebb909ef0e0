"""A plain model of the live market day. It shares no code with the product but the Eastern clock.

It is told when the product posts and gives receipts, since a crash can put that off, and works out for itself
what each must say. Power is in kW.
"""

import copy
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from tests.scenario import when

SMALL, LARGE = "Alder Power, LLC", "Birch"
ZONE_KW = 1_000_000


def posting_time(day):
    return when(2, "16:00", day)


def close(day):
    return when(1, "11:00", day)


@dataclass
class Bid:
    name: str
    lse: str
    day: object
    # By zone, then by location and hour.
    kw: dict
    # None for a loaded bid with no time.
    at: datetime | None


@dataclass
class Book:
    """One LSE, zone and day."""

    standing: dict = field(default_factory=dict)
    # Each is (reason, peak, limit), without the rescreenings that passed.
    verdicts: list = field(default_factory=list)
    last: datetime | None = None

    def totals(self, bids=None):
        hours = defaultdict(int)
        for (_, hour), kw in (self.standing | (bids or {})).items():
            hours[hour] += kw
        return hours

    def peak(self, bids=None):
        return max(self.totals(bids).values(), default=0)


class Model:
    def __init__(self):
        # By file: the small LSE's load for each (day, zone), and each (day, zone, issue time)'s forecast.
        self.loads, self.forecasts = {}, {}
        # By day and zone: (posting time, limits).
        self.posted, self.posted_by_close = {}, {}
        self.exceptions = []
        self.waiting = []
        self.books = defaultdict(Book)

    def computed(self, day, zone, now):
        loads = {key: kw for file in self.loads.values() for key, kw in file.items()}
        issues = {key: kw for file in self.forecasts.values() for key, kw in file.items()}
        known = {
            at: kw
            for (d, z, at), kw in issues.items()
            if (d, z) == (day, zone) and at <= min(now, close(day))
        }
        window = [loads[key] for back in (3, 4) if (key := (day - timedelta(back), zone)) in loads]
        if not known or not window:
            return None
        due = max(posting_time(day), min(known))
        peak = max(kw for at, kw in known.items() if at <= due)
        highest = {SMALL: max(window), LARGE: ZONE_KW - min(window)}
        return due, {
            lse: max(kw * peak * 13 // (10 * ZONE_KW), kw * peak // ZONE_KW + 10_000)
            for lse, kw in highest.items()
        }

    def limits(self, day, zone, now):
        return self.posted[day].get(zone) if day in self.posted else self.computed(day, zone, now)

    def excepted(self, day, lse, zone, at):
        return [kw for *key, decided, kw in self.exceptions if key == [day, lse, zone] and decided <= at]

    def limit(self, day, lse, zone, at, now):
        postings = (self.limits(day - timedelta(back), zone, now) for back in range(14))
        alive = (
            posting
            for posting in postings
            if posting and timedelta(0) <= at - posting[0] <= timedelta(hours=168)
        )
        posting = next(alive, self.limits(day, zone, now))
        return max(
            [*([posting[1][lse]] if posting else []), *self.excepted(day, lse, zone, at)], default=None
        )

    def post(self, day, zones, now, *, again):
        before = {} if again else self.posted.get(day, {})
        added = {
            zone: found for zone in zones if zone not in before and (found := self.computed(day, zone, now))
        }
        self.posted[day] = before | added
        if now <= close(day):
            self.posted_by_close[day] = self.posted[day]
            for (d, lse, zone), book in self.books.items():
                if d == day and zone in added and book.last:
                    self._rescreen(day, lse, zone, now, now)

    def give_receipts(self, day, now, *, is_closing):
        live = {(bid.lse, zone) for bid in self.waiting if bid.day == day and bid.at for zone in bid.kw}
        live |= {(lse, zone) for (d, lse, zone), book in self.books.items() if d == day and book.last}
        for bid in sorted(self.waiting, key=lambda bid: (bid.at or close(day), bid.at is not None)):
            if bid.day == day and (bid.at or close(day)) <= now:
                for zone in [zone for zone in bid.kw if is_closing or (bid.lse, zone) in live]:
                    self._judge(bid, zone, bid.kw.pop(zone), bid.at or close(day), now)
        self.waiting = [bid for bid in self.waiting if bid.kw]
        for lse, zone in live:
            self._rescreen_if_due(day, lse, zone, now, now)

    def check(self, bid, now):
        """The verdicts by zone, if loaded bids with no time were already made."""
        trial = copy.deepcopy(self)
        for each in [*(each for each in trial.waiting if each.day == bid.day), bid]:
            for zone, kw in each.kw.items():
                trial._judge(each, zone, kw, each.at or min(now, close(bid.day)), now)
        return {zone: trial.books[bid.day, bid.lse, zone].verdicts[-1] for zone in bid.kw}

    def _judge(self, bid, zone, kw, at, now):
        self._rescreen_if_due(bid.day, bid.lse, zone, at, now)
        book, limit = self.books[bid.day, bid.lse, zone], self.limit(bid.day, bid.lse, zone, at, now)
        raises = any(total > book.totals()[hour] for hour, total in book.totals(kw).items())
        peak, reason = book.peak(kw), None
        if at > close(bid.day):
            reason = "late"
        elif limit is None:
            reason = "no_basis"
        elif raises and peak > limit:
            reason = "over_limit"
        else:
            book.standing |= kw
        book.verdicts.append((reason, peak, limit))
        book.last = at

    def _rescreen_if_due(self, day, lse, zone, at, now):
        """At the posting's time, for limits that were not posted by then."""
        posting, last = self.limits(day, zone, now), self.books[day, lse, zone].last
        if posting and last and last < posting[0] <= at:
            self._rescreen(day, lse, zone, posting[0], now)

    def _rescreen(self, day, lse, zone, at, now):
        book, limit = self.books[day, lse, zone], self.limit(day, lse, zone, at, now)
        if book.peak() > limit:
            book.verdicts.append(("limit_lowered", book.peak(), limit))
            book.standing = {}
        book.last = at
