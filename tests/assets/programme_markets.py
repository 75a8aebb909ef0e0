"""Seeded, unruly markets for the checks of Economic DR and PRD: every fault, and gaps in the inputs."""

import random
from datetime import timedelta

from intake.kinds.demand_response import RAW_DR_OFFERS
from intake.kinds.price_responsive import RAW_PRD_CURVES
from market.calendar import shift
from tests.assets.demand_response import cases as dr
from tests.assets.price_responsive import cases as prd

DA, RT = "day_ahead", "real_time"
HOURS = range(1, 26)


class _Chance(random.Random):
    def rarely(self, usual, *others, rate=0.06):
        return self.choice(others) if self.random() < rate else usual

    def some(self, rate, **choices):
        return {name: self.choice(values) for name, values in choices.items() if self.random() < rate}

    def time(self, days):
        close = dr.at("11:00", shift(self.choice(days), -1))
        return self.choice(
            [None, None, *(close + timedelta(minutes=n) for n in (-60, -60, 0, 1, 1200, 2200))]
        )

    def hour(self, rate):
        return self.rarely({}, *({"hour_ending": n} for n in (1, 2, 3, 8, 9, 24)), rate=rate) | self.rarely(
            {}, {"is_duplicate_hour": True}, {"hour_ending": 2, "is_duplicate_hour": True}, rate=0.03
        )

    def prices(self, case, days, locations, lmps):
        for day, location, market in ((d, at, m) for d in days for at in locations for m in (DA, RT)):
            missing = dict.fromkeys(self.rarely([], [8], [8, 9], rate=0.6)) if location == "8" else {}
            case.prices(market, {n: self.choice(lmps) for n in HOURS} | missing, day=day, location=location)


def offers_market(seed, days, resources):
    chance, case = _Chance(seed), dr.Case()
    for name in (f"R{number}" for number in range(resources)):
        who = {"resource": name, "location": chance.choice("778")}
        for _ in range(chance.randint(1, 5)):
            day, time = chance.choice([None, shift(days[0], -1), *days, *days]), chance.time(days)
            hours = {str(hour): hour for hour in (chance.hour(0.5) if day else {} for _ in range(2))}
            shared = who | {"operating_day": day, "submitted_at": time}
            shared |= chance.rarely({}, {"csp": "Flex"}, {"location": "51298"})
            case.add(RAW_DR_OFFERS, [shared | row for hour in hours.values() for row in _offer(chance, hour)])
        for day in (shift(days[0], -1), *days):
            for market in (DA, RT):
                first = chance.choice([1, 4, 7, 9, 20, 21])
                numbers = range(first, min(first + chance.randint(0, 4), len(dr.hours_of(day)) + 1))
                case.commit(market, numbers, chance.choice([0, 1, 1, 3]), day, resource=name)
    chance.prices(case, days, "78", (-5, 20, 50, 90, 2500))
    return case


def _offer(chance, hour):
    count = chance.rarely(chance.randint(0 if hour else 1, 3), 0, 11)
    prices = sorted(chance.choices([20, 50, 50, 90, chance.rarely(90, 1500, 2500, rate=0.5)], k=count))
    rows = [
        {"segment": n, "offer_mw": chance.rarely(n, None, 1, "0.15", 20_000, rate=0.03), "price": price}
        for n, price in enumerate(prices, 1)
    ] or [{}]
    terms = chance.some(0.7, verified_cost=[2500, 2500, 1200, 900]) | chance.some(
        0.25, available=[True, False], available_mw=[0, 1.5], economic_min_mw=[0, 1.5, 2], loss_factor=[1.07],
        economic_max_mw=[1.5, 2], shutdown_cost=[0, 30], min_down_hours=[2, 3], max_down_hours=[0, 2, 3, 3],
        min_release_hours=[1, 4],
    )  # fmt: skip
    rows[0] |= terms
    rows[-1] |= chance.some(0.02, loss_factor=[2], shutdown_cost=[-1, 5], available=[True])
    market = chance.choice([DA, RT, "both", "both"])
    return [row | hour | {"market": market} for row in rows]


def curves_market(seed, days, lses):
    chance, case = _Chance(seed), prd.Case()
    for lse in (f"L{number}" for number in range(lses)):
        for name in (f"{lse}-{number}" for number in range(chance.randint(1, 2))):
            _register(
                chance, case, days, registration=name, lse=lse, provider=chance.choice([lse, lse, "Flex"])
            )
            for _ in range(chance.randint(0, 4)):
                shared = {"operating_day": chance.choice([None, *days]), "submitted_at": chance.time(days)}
                shared["registration"] = chance.rarely(name, "Unknown")
                hours = {str(hour): hour for hour in (chance.hour(0.4) for _ in range(2))}
                case.add(
                    RAW_PRD_CURVES, [shared | row for hour in hours.values() for row in _curve(chance, hour)]
                )
            for day in days:
                case.meter({n: chance.choice([None, 3, 6]) for n in HOURS}, day=day, registration=name)
        for day in days:
            if chance.random() < 0.8:
                marked = {"real_time": chance.random() < 0.7, "location": chance.choice("78")}
                case.bid(100, None, day, lse).bid(20, chance.choice([50, 300, 3000]), day, lse, **marked)
            case.award(95, 20, chance.choice([[], [], [1, 2, 8], HOURS]), day=day, lse=lse)
            case.load({n: chance.rarely(chance.randint(90, 140), None) for n in HOURS}, day=day, lse=lse)
    for day in days:
        case.emergency([2, 8, 9], day=day, zone=None).emergency([9, 10], "voltage_reduction", day=day)
        case.emergency([11], day=day, zone="BGE")
    chance.prices(case, days, "78", (-10, 50, 100, 300, 2000))
    return case.enrol("taken", start_day=days[-1])


def _register(chance, case, days, **who):
    for _ in range(chance.rarely(1, 2, rate=0.2)):
        rows = [
            {"customer": chance.rarely(f"{who['registration']}/{n}", "Taken", "shared", None)} for n in (1, 2)
        ]
        rows[1] |= chance.some(0.04, mesl_mw=[5])
        terms = chance.some(0.2, start_day=days, committed=[False]) | chance.some(0.1, end_day=days)
        terms |= {"location": chance.choice("778")}
        case.register(
            *rows, **who, **terms | chance.some(0.04, automated=[False], mesl_mw=[-1], location=["51298"])
        )


def _curve(chance, hour):
    count = chance.rarely(chance.randint(1, 3), 11, rate=0.02)
    prices = sorted(chance.choices([50, 100, 300, chance.rarely(2000, 2001)], k=count))
    demands = sorted(chance.choices(range(11), k=count), reverse=chance.random() > 0.06)
    rows = prd.segments(zip(prices, demands, strict=True), min_mw=chance.rarely(chance.randint(0, 5), 11, -1))
    rows[0] |= chance.some(0.3, available=[False], response_mw_per_minute=[0.02], curtailment_price=[100])
    rows[-1] |= chance.some(0.02, max_mw=[3], response_mw_per_minute=[0], curtailment_price=[2001])
    return [row | hour for row in rows]
