"""The schedule against a search of every commitment and every 0.1 MW, which shares no code with it."""

import random
from datetime import timedelta
from fractions import Fraction
from itertools import combinations, groupby

import pytest

from assets.demand_response.dr_audit import dr_audit
from assets.demand_response.dr_offer_results import dr_offer_results
from assets.demand_response.dr_schedule import DR_ESTIMATES, dr_schedule
from intake.kinds.demand_response import RAW_DR_COMMITMENTS
from market.calendar import hours_of
from tests.assets.demand_response.cases import AUTUMN, DAY, SPRING, Case

DA, RT = "day_ahead", "real_time"
RESOURCES = 120
OPEN_HOURS = 8


class Resource:
    """A random resource, open in a few hours at one end of the day. Its MW are in tenths."""

    def __init__(self, chance, name, day):
        self.name, self.day, self.length = name, day, len(hours_of(day))
        first = chance.choice([0, 0, self.length - OPEN_HOURS])
        self.window = range(first, first + OPEN_HOURS)
        self.market = chance.choice([DA, RT, "both", "both"])
        self.daily = _curve(chance) | {"min_down_hours": chance.randint(0, 3)}
        self.daily |= {"shutdown_cost": chance.choice([0, 5, 30]), "min_release_hours": chance.randint(0, 3)}
        self.daily |= _sometimes(
            chance, max_down_hours=chance.randint(3, 5), economic_max_mw=chance.randint(8, 30)
        )
        self.daily |= _sometimes(chance, economic_min_mw=chance.randint(0, 8))
        self.updates = {
            (market, hour): {"available": chance.random() > 0.1}
            | _sometimes(chance, **_curve(chance), available_mw=chance.randint(0, 20))
            | _sometimes(chance, shutdown_cost=chance.randint(0, 20), min_down_hours=chance.randint(0, 3))
            for market in (DA, RT)
            if self.market in (market, "both")
            for hour in self.window
        }
        self.lmps = {
            (market, hour): chance.randrange(10, 110, 10) for market in (DA, RT) for hour in self.window
        }
        last = chance.randint(-3, -1)
        self.before = set(range(last - chance.randint(0, 2), last + 1)) if chance.random() < 0.6 else set()

    def load(self, case):
        who = {"resource": self.name, "location": self.name}
        eve = self.day - timedelta(days=1)
        case.offer(market=self.market, operating_day=eve, **_in_mw(self.daily), **who)
        case.commit(RT if self.market == RT else DA, [25 + hour for hour in self.before], day=eve, **who)
        case.offer(market=self.market, operating_day=self.day, available=False, **_in_mw(self.daily), **who)
        names = {DAY: list(range(1, 25)), SPRING: [1, 2, *range(4, 25)], AUTUMN: [1, 2, *range(2, 25)]}
        for (market, hour), update in self.updates.items():
            when = {"operating_day": self.day, "is_duplicate_hour": (self.day, hour) == (AUTUMN, 2)}
            case.update(names[self.day][hour], market=market, **when, **_in_mw(update), **who)
        for market in (DA, RT):
            case.prices(
                market, {hour + 1: self.lmps[market, hour] for hour in self.window}, None, self.day, **who
            )

    def terms(self, market, hour):
        terms = self.daily | self.updates[market, hour]
        if market == DA:
            terms |= {"economic_min_mw": None, "economic_max_mw": None}
            terms["min_down_hours"] = self.daily["min_down_hours"]
        return terms

    def gains(self, market):
        """The best gain in each hour that can be committed, by trying every tenth of a MW."""
        gains = {}
        for hour in self.window:
            if (market, hour) not in self.updates or not (terms := self.terms(market, hour))["available"]:
                continue
            curve = terms["curve"]
            caps = (curve[-1][0], terms.get("available_mw"), terms.get("economic_max_mw"))
            most = min(cap for cap in caps if cap is not None)
            least = (
                min(curve[0][0], most) if terms.get("economic_min_mw") is None else terms["economic_min_mw"]
            )
            prices = [next(price for top, price in curve if top >= tenth) for tenth in range(1, most + 1)]
            margins = [self.lmps[market, hour] - price for price in prices]
            if options := [sum(margins[:tenths]) for tenths in range(max(least, 1), most + 1)]:
                gains[hour] = Fraction(max(options), 10)
        return gains

    def value(self, plan, gains):
        """The worth of a plan (each hour's market, or None to hold a place); None if it is not allowed."""
        total, released = sum(gains[market][hour] for hour, market in plan.items() if market), None
        for _, group in groupby(enumerate(sorted(self.before | plan.keys())), lambda pair: pair[1] - pair[0]):
            run = [hour for _, hour in group]
            terms = self.daily if run[0] < 0 else self.terms(plan[run[0]], run[0])
            if len(run) > terms.get("max_down_hours", 99):
                return None
            if run[0] >= 0:
                total -= terms["shutdown_cost"]
                is_rested = released is None or run[0] - released >= terms["min_release_hours"]
                if len(run) < terms["min_down_hours"] or not is_rested:
                    return None
            released = run[-1] + 1
        return total

    def best(self, fixed, market, gains):
        free = [hour for hour in gains[market] if hour not in fixed]
        subsets = (subset for size in range(len(free) + 1) for subset in combinations(free, size))
        values = (self.value(fixed | dict.fromkeys(subset, market), gains) for subset in subsets)
        return max(value for value in values if value is not None)

    def owed(self, gains):
        hours = []
        while -1 in self.before and len(self.before) + len(hours) < self.daily["min_down_hours"]:
            if len(hours) not in gains[DA] | gains[RT]:
                break
            hours.append(len(hours))
        return hours


def _curve(chance):
    count = chance.randint(1, 3)
    prices = sorted(chance.randrange(20, 100, 10) for _ in range(count))
    return {"curve": list(zip(sorted(chance.sample(range(1, 31), count)), prices, strict=True))}


def _sometimes(chance, **values):
    return {name: value for name, value in values.items() if chance.random() < 0.4}


def _in_mw(values):
    converted = {name: value / 10 if name.endswith("_mw") else value for name, value in values.items()}
    return converted | {"curve": [(tenths / 10, price) for tenths, price in values.get("curve", ())]}


@pytest.mark.parametrize("day", [DAY, SPRING, AUTUMN], ids=str)
def test_the_schedule_is_the_best_there_is_and_passes_its_own_audit(day):
    chance, case = random.Random(day.toordinal()), Case()
    resources = [Resource(chance, f"R{number}", day) for number in range(RESOURCES)]
    for resource in resources:
        resource.load(case)
    assert set(case.reasons()) == {None}
    assert case.errors(dr_offer_results, None) == []
    schedule = case.schedule(day)
    assert case.errors(dr_schedule, [day]) == []
    surplus = dict(case.computed[DR_ESTIMATES]["resource", "surplus_micros"].rows())
    assert min(schedule["market"].value_counts()["count"]) > RESOURCES / 2

    cut_short = set()
    for resource in resources:
        rows = schedule.filter(resource=resource.name)["datetime_beginning_utc", "market"].rows()
        plan = {hours_of(day).index(hour): market for hour, market in rows}
        gains = {market: resource.gains(market) for market in (DA, RT)}
        owed = resource.owed(gains)
        held = {hour: DA if hour in gains[DA] else None for hour in owed}
        cleared = {hour: DA for hour, market in plan.items() if market == DA}
        assert resource.value(held | cleared, gains) == resource.best(held, DA, gains), resource.name
        best = resource.best(dict.fromkeys(owed, RT) | cleared, RT, gains)
        assert resource.value(plan, gains) == best == Fraction(surplus[resource.name], 10**6), resource.name
        if -1 in resource.before and len(resource.before) + len(owed) < resource.daily["min_down_hours"]:
            cut_short.add(resource.name)

    columns = ("operating_day", "datetime_beginning_utc", "resource", "market")
    made = schedule.select(*columns, committed_mw=schedule["reduction_kw"] / 1000).to_dicts()
    # Left out: yesterday's commitments that no schedule could carry on, the resource being unavailable.
    case.add(RAW_DR_COMMITMENTS, [row for row in made if row["resource"] not in cut_short])
    assert case.breaches(day) == case.errors(dr_audit, [day]) == []
