"""The limit and screening rules in plain loops and exact fractions, sharing no code with the product."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from math import floor
from zoneinfo import ZoneInfo


def eastern(day, days_back=0, hour=0):
    return datetime.combine(day - timedelta(days_back), time(hour), ZoneInfo("America/New_York")).astimezone(
        UTC
    )


@cache
def hours(day):
    count = int((eastern(day, -1) - eastern(day)).total_seconds()) // 3600
    return [eastern(day) + timedelta(hours=number) for number in range(count)]


@dataclass(eq=False)
class Zone:
    """All the inputs of one zone, in MW."""

    # Each is {hour: {LSE or load area: MW}}.
    lse_load: dict = field(default_factory=lambda: defaultdict(dict))
    area_load: dict = field(default_factory=lambda: defaultdict(dict))
    # {day: [(issued, peak)]}
    forecasts: dict = field(default_factory=lambda: defaultdict(list))
    # (lse, start, end), (lse, day, decided, MW), (lse, start, end, MW)
    contracts: list = field(default_factory=list)
    exceptions: list = field(default_factory=list)
    voluntary: list = field(default_factory=list)

    def has_contract(self, lse, day):
        return any(name == lse and start <= day <= end for name, start, end in self.contracts)


def good_hours(parts, day):
    """The zone's load in each hour that counts, or None if the day is not complete."""
    if not all(parts[hour] for hour in hours(day)):
        return None
    energy = defaultdict(Fraction)
    for hour in hours(day):
        for part, mw in parts[hour].items():
            energy[part] += mw
    large = [part for part, mwh in energy.items() if mwh and mwh >= sum(energy.values()) / 10]
    return {
        hour: sum(parts[hour].values())
        for hour in hours(day)
        if sum(parts[hour].values()) > 0 and all(parts[hour].get(part) for part in large)
    }


def shares(zone, day):
    look_back = [day - timedelta(back) for back in range(3, 17)]
    is_metered = any(zone.area_load[hour] for past in look_back for hour in hours(past))
    best, days_taken = {}, 0
    for past in look_back:
        totals = good_hours(zone.area_load if is_metered else zone.lse_load, past)
        if days_taken == 7 or not totals or not any(zone.lse_load[hour] for hour in hours(past)):
            continue
        days_taken += 1
        for hour in hours(past):
            for lse, mw in zone.lse_load[hour].items():
                best[lse] = max(best.get(lse, 0), min(1, mw / totals[hour]) if hour in totals else 0)
    return best if is_metered or len(best) > 1 else {}


@cache
def posting(zone, day):
    """The time of the day's posting and each LSE's limit, or None."""
    due, close = eastern(day, 2, 16), eastern(day, 1, 11)
    in_time = [peak for issued, peak in zone.forecasts[day] if issued <= due]
    late = [(issued, peak) for issued, peak in zone.forecasts[day] if due < issued <= close]
    if not (in_time or late) or not (share := shares(zone, day)):
        return None
    posted, peak = (due, max(in_time)) if in_time else min(late)
    holders = {lse: 0 for lse, _, _ in zone.contracts if zone.has_contract(lse, day)} | share
    exact = {lse: max(part * peak * Fraction(13, 10), part * peak + 10) for lse, part in holders.items()}
    return posted, {lse: Fraction(floor(limit * 1000), 1000) for lse, limit in exact.items()}


def limit_at(zone, lse, day, moment):
    postings = [found for back in range(20) if (found := posting(zone, day - timedelta(back)))]
    alive = [found for found in postings if moment - timedelta(hours=168) <= found[0] <= moment]
    used = alive[0] if alive else posting(zone, day)
    limits = [
        mw for name, on, decided, mw in zone.exceptions if (name, on) == (lse, day) and decided <= moment
    ]
    if used and (lse in used[1] or zone.has_contract(lse, day)):
        limits.append(used[1].get(lse, 10))
    return max(limits, default=None)


def totals(book):
    by_hour = defaultdict(Fraction)
    for (_, hour, _), segments in book.items():
        by_hour[hour] += sum(segments)
    return by_hour


def reason(zone, lse, day, moment, book, proposed):
    limit, old, new = limit_at(zone, lse, day, moment), totals(book), totals(proposed)
    own = [mw for name, start, end, mw in zone.voluntary if name == lse and start <= day <= end]
    raises, peak = any(new[hour] > old[hour] for hour in new), max(new.values())
    if moment > eastern(day, 1, 11):
        return "late"
    if moment < eastern(day, 7):
        return "too_early"
    if any(start <= day for _, start, _ in zone.contracts) and not zone.has_contract(lse, day):
        return "no_contract"
    if limit is None:
        return "no_basis"
    if raises and peak > limit:
        return "over_limit"
    return "over_voluntary_limit" if raises and own and peak > min(own) else None


def screen(zone, lse, day, submissions):
    """The verdicts and the MWh that stand. Submissions are (name, time, {(location, hour, type): [MW]})."""
    events = list(submissions)
    if own := posting(zone, day):
        events.insert(0, ("rescreen", own[0], None))
    book, verdicts = {}, []
    for name, moment, bids in sorted(events, key=lambda event: event[1]):
        if bids is None:
            if max(totals(book).values(), default=0) > (limit_at(zone, lse, day, moment) or 0):
                verdicts.append((name, "limit_lowered"))
                book = {}
            continue
        verdicts.append((name, reason(zone, lse, day, moment, book, book | bids)))
        if verdicts[-1][1] is None:
            book = book | bids
    return verdicts, sum(totals(book).values())
