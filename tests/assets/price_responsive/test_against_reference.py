"""Seeded random markets against a plain reference that walks hour by hour and shares no rule's code."""

import random
from datetime import timedelta

import polars as pl
import pytest

from assets.price_responsive.bor_deviations import BOR_DEVIATIONS, bor_deviations
from assets.price_responsive.prd_curve_results import PRD_CURVE_RESULTS, prd_curve_results
from assets.price_responsive.prd_response import PRD_EMERGENCY_RESPONSE, PRD_RESPONSE, prd_response
from intake.kinds.price_responsive import RAW_PRD_CURVES
from market.calendar import EASTERN, hours_of, shift
from tests.assets.demand_response.cases import AUTUMN, DAY, SPRING, at
from tests.assets.price_responsive.cases import DA, RT, Case, segments

LSES = 40
# Few prices, so that an LMP often equals a segment's price or the other market's LMP.
PRICES = (-10, 50, 100, 300, 2000)


class Submission:
    def __init__(self, chance, days):
        self.day = chance.choice([None, None, *days])
        close = at("11:00", shift(self.day or chance.choice(days), -1))
        self.time = chance.choice([None, *(close + timedelta(seconds=s) for s in (-7200, -60, 0, 1))])
        hours = chance.choice([[None], [None], [None, 2], [2, 3], [8]])
        self.curves = {hour: _curve(chance) for hour in hours}

    def reasons(self, day):
        found = {"late"} if self.time and self.time > at("11:00", shift(day, -1)) else set()
        for hour, (points, _) in self.curves.items():
            if any(p < q and a < b for p, a in points for q, b in points):
                found.add("not_monotonic")
            if any(price > 2000 for price, _ in points):
                found.add("above_offer_cap")
            if (self.day, hour) == (SPRING, 3):
                found.add("no_such_hour")
        return found

    def curve(self, hour):
        local = hour.astimezone(EASTERN)
        own = None if local.fold and self.day else self.curves.get(local.hour + 1)
        return own or self.curves.get(None)


class Registration:
    def __init__(self, chance, name, lse, days):
        self.name, self.lse = name, lse
        self.is_csp, self.committed = chance.random() < 0.3, chance.random() < 0.7
        self.mesl = chance.randint(0, 6)
        self.submissions = [Submission(chance, days) for _ in range(chance.randint(1, 5))]
        hours = [hour for day in days for hour in hours_of(day)]
        self.lmps = {(market, hour): chance.choice(PRICES) for market in (DA, RT) for hour in hours}
        self.metered = {hour: chance.randint(0, 9) for hour in hours}

    def load(self, case, days):
        who = {"registration": self.name, "location": self.name}
        provider = "Acme" if self.is_csp else self.lse
        case.register(provider=provider, lse=self.lse, committed=self.committed, mesl_mw=self.mesl, **who)
        for made in self.submissions:
            when = {"operating_day": made.day, "submitted_at": made.time}
            curves = (
                segments(c, hour_ending=hour, **terms, **when, **who)
                for hour, (c, terms) in made.curves.items()
            )
            case.add(RAW_PRD_CURVES, [row for rows in curves for row in rows])
            made.file_id = case.files
        for day in days:
            numbered = list(enumerate(hours_of(day), 1))
            case.meter({n: self.metered[hour] for n, hour in numbered}, day=day, **who)
            for market in (DA, RT):
                case.prices(market, {n: self.lmps[market, hour] for n, hour in numbered}, day=day, **who)

    def in_force(self, day, hour):
        close, latest, queue = at("11:00", shift(day, -1)), at("00:00", shift(day, -99)), []
        for made in self.submissions:
            if made.day is None and made.time and made.time <= close:
                latest = max(latest, made.time)
            if made.day in (None, day) and not made.reasons(day) and made.curve(hour):
                turn = (made.day is not None, made.time or (close if made.day else latest), made.file_id)
                queue.append((turn, made.curve(hour)))
        return max(queue, key=lambda pair: pair[0])[1] if queue else None

    def is_modelled(self, day, hour):
        has_come = (
            made for made in self.submissions if not made.time or made.time < at("00:00", shift(day, 1))
        )
        return self.in_force(day, hour) or not any(made.day in (None, day) for made in has_come)

    def walk(self, day, emergency_hours):
        """Each market's and hour's kW, and each emergency hour's shortfall."""
        expected, shortfalls, before = {}, {}, None
        for hour in hours_of(day):
            is_called = self.committed and hour in emergency_hours
            if is_called:
                shortfalls[self.name, hour] = None
            if not (curve := self.in_force(day, hour)):
                before = None
                continue
            points, terms = curve
            least, most = terms["min_mw"] * 1000, terms["max_mw"] * 1000
            on_curve = {
                market: max(
                    least, min([most, *(mw * 1000 for p, mw in points if self.lmps[market, hour] >= p)])
                )
                for market in (DA, RT)
            }
            now = on_curve[RT]
            if before is not None and terms["response_mw_per_minute"]:
                reach = round(terms["response_mw_per_minute"] * 60_000)
                now = max(least, min(most, max(before - reach, min(before + reach, now))))
            price = terms["curtailment_price"]
            if price is None:
                price = min((p for p, mw in points if min(mw, terms["max_mw"]) <= self.mesl), default=None)
            if is_called and price is not None:
                shortfalls[self.name, hour] = 0
                if self.lmps[RT, hour] >= price:
                    now = min(now, self.mesl * 1000)
                    shortfalls[self.name, hour] = max(self.metered[hour] - self.mesl, 0) * 1000
            expected[self.name, RT, hour] = before = now
            if not self.is_csp:
                expected[self.name, DA, hour] = on_curve[DA]
        return expected, shortfalls


def _curve(chance):
    count = chance.randint(1, 4)
    prices = sorted(chance.choices([*PRICES, 2001], [9] * len(PRICES) + [1], k=count))
    demands = [chance.randint(0, 10) for _ in range(count)]
    points = list(zip(prices, demands if chance.random() < 0.15 else sorted(demands)[::-1], strict=True))
    chance.shuffle(points)
    return points, {
        "min_mw": chance.randint(0, 4),
        "max_mw": chance.randint(5, 12),
        "response_mw_per_minute": chance.choice([None, 0.01, 0.05]),
        "curtailment_price": chance.choice([None, None, 100]),
    }


class Market:
    def __init__(self, day):
        chance, self.case, self.days = random.Random(day.toordinal()), Case(), [shift(day, -1), day]
        self.registrations, self.bids, self.load = [], {}, {}
        self.emergency_hours = {hour for day in self.days for hour in hours_of(day) if chance.random() < 0.3}
        self.zone_lmps = {hour: chance.choice(PRICES) for day in self.days for hour in hours_of(day)}
        for lse in (f"L{number}" for number in range(LSES)):
            own = [Registration(chance, f"{lse}-{n}", lse, self.days) for n in range(chance.randint(0, 2))]
            self.registrations += own
            self.bids[lse] = chance.randint(90, 100), chance.randint(1, 20), chance.choice(PRICES)
            self.load |= {(lse, hour): chance.randint(85, 120) for hour in self.zone_lmps}
        for registration in self.registrations:
            registration.load(self.case, self.days)
        for day in self.days:
            numbered = list(enumerate(hours_of(day), 1))
            self.case.emergency([n for n, hour in numbered if hour in self.emergency_hours], day=day)
            self.case.prices(DA, {n: self.zone_lmps[hour] for n, hour in numbered}, day=day)
            for lse, (fixed, sensitive, price) in self.bids.items():
                self.case.bid(fixed, None, day, lse).bid(sensitive, price, day, lse)
                self.case.load({n: self.load[lse, hour] for n, hour in numbered}, day=day, lse=lse)
        self.tables = self.computed(self.days)

    def computed(self, days):
        return {
            t: rows
            for asset in (prd_curve_results, prd_response, bor_deviations)
            for t, rows in self.case.compute(asset, days).tables.items()
        }


@pytest.fixture(scope="module", params=[DAY, SPRING, AUTUMN], ids=str)
def market(request):
    return Market(request.param)


def keyed(rows, *columns):
    return {row[:-1]: row[-1] for row in rows.select(columns).rows()}


def test_verdicts_agree(market):
    made = {made.file_id: made for one in market.registrations for made in one.submissions}
    found = keyed(market.tables[PRD_CURVE_RESULTS], "operating_day", "file_id", "reason")
    for (day, file_id), reason in found.items():
        assert set(reason.split(",") if reason else ()) == made[file_id].reasons(day)
    assert {(one.day, one.file_id) for one in made.values() if one.day} <= found.keys()
    assert {None, "late", "not_monotonic", "above_offer_cap"} <= set(found.values())


def test_the_response_and_the_shortfalls_agree(market):
    expected, shortfalls = {}, {}
    for day in market.days:
        for registration in market.registrations:
            more_expected, more_shortfalls = registration.walk(day, market.emergency_hours)
            expected |= more_expected
            shortfalls |= more_shortfalls
    response, emergencies = market.tables[PRD_RESPONSE], market.tables[PRD_EMERGENCY_RESPONSE]
    assert keyed(response, "registration", "market", "datetime_beginning_utc", "expected_kw") == expected
    assert keyed(emergencies, "registration", "datetime_beginning_utc", "shortfall_kw") == shortfalls
    assert set(response["limited_by"]) == {None, "mesl", "response_rate"}


def test_deviations_agree(market):
    expected, consumed = {}, {}
    for day in market.days:
        for one in market.registrations:
            consumed |= one.walk(day, ())[0]
    for (lse, hour), load in market.load.items():
        fixed, sensitive, price = market.bids[lse]
        cleared = sensitive if price >= market.zone_lmps[hour] else 0
        day = hour.astimezone(EASTERN).date()
        prd = [one for one in market.registrations if one.lse == lse and one.is_modelled(day, hour)]
        cleared += sum(consumed.get((one.name, DA, hour), 0) for one in prd) // 1000
        is_dearer = prd and all(one.lmps[RT, hour] > one.lmps[DA, hour] for one in prd)
        exempt = max(cleared - (load - fixed), 0) if is_dearer else 0
        expected[lse, hour] = [abs(load - fixed - cleared) * 1000, exempt * 1000]
    both = pl.concat_list("deviation_kw", "exempt_kw")
    assert keyed(market.tables[BOR_DEVIATIONS], "lse", "datetime_beginning_utc", both) == expected
    assert sum(exempt > 0 for _, exempt in expected.values()) > LSES


def test_no_error_check_fails(market):
    for asset in (prd_curve_results, prd_response, bor_deviations):
        assert market.case.errors(asset, market.days, market.tables) == []


def test_a_range_equals_its_days_one_by_one(market):
    singly = [market.computed([day]) for day in market.days]
    for table, rows in market.tables.items():
        assert rows.equals(pl.concat(tables[table] for tables in singly)), table.name
