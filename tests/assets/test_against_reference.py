"""Seeded random markets, loaded from files, must give what the plain reference gives, and fail no check."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from assets import GRAPH
from tests.assets import reference
from tests.assets.mutation import CheckedPreview
from tests.assets.reference import eastern, hours
from tests.scenario import LONG_AFTER
from warehouse.public import public

LSES = ("BIG", "MID", "EDGE", "TINY", "NEW")
AREAS = {"PEPCO": ("PEPCO", "SMECO"), "DUQ": (), "PECO": ()}
KW = Fraction(1, 1000)


def text(mw):
    return Decimal(int(mw * 1000)).scaleb(-3)


def about(rng, mw):
    return KW * round(rng.uniform(0.8, 1.2) * mw * 1000)


def random_zone(rng, market, name, days):
    zone = reference.Zone()
    market.add("locations", location=f"{name} BUS", zone=name)
    for day in (days[0] - timedelta(back) for back in range(-len(days), 13)):
        absent = {lse for lse in LSES if rng.random() < 0.08}
        for hour in hours(day):
            # EDGE's reference point lands on both sides of 33.33 MW, where the branches cross.
            for lse, usual in zip(LSES, (700, 270, 25, 0.5), strict=False):
                if lse not in absent and rng.random() > 0.002:
                    zone.lse_load[hour][lse] = about(rng, usual) * rng.choices([1, 0, -1], [300, 1, 1])[0]
                    row = {"lse": lse, "zone": name, "load_mw": text(zone.lse_load[hour][lse])}
                    market.add("lse_load", datetime_beginning_utc=hour, **row)
            for area, usual in zip(AREAS[name], (900, 100), strict=False):
                if rng.random() > 0.01:
                    zone.area_load[hour][area] = about(rng, usual) * (rng.random() > 0.005)
                    row = {"zone": name, "load_area": area, "mw": text(zone.area_load[hour][area])}
                    market.add("metered", datetime_beginning_utc=hour, **row)
    for day in (days[0] - timedelta(back) for back in range(1 - len(days), 7)):
        for back, clock in rng.sample(
            [(4, 9), (2, 16), (2, 17), (1, 11), (1, 12)], rng.choice([0, 1, 2, 3, 3])
        ):
            peak, issued = about(rng, 1000), eastern(day, back, clock)
            zone.forecasts[day].append((issued, peak))
            market.forecast(500, [day], name, issued, but={rng.choice(hours(day)): text(peak)})
    for lse in LSES:
        start = rng.choice([days[0] - timedelta(30), days[0] - timedelta(30), rng.choice(days)])
        if name != "DUQ":
            zone.contracts.append((lse, start, rng.choice([days[-1], days[-1], max(start, days[-2])])))
            market.contract(*zone.contracts[-1], name)
        if rng.random() < 0.3:
            zone.voluntary.append((lse, start, days[-1], about(rng, rng.choice([8, 300]))))
            market.voluntary(text(zone.voluntary[-1][3]), start, days[-1], lse, name)
        for day in (day for day in days if rng.random() < 0.2):
            zone.exceptions.append((lse, day, eastern(day, rng.choice([3, 1]), 9), about(rng, 400)))
            market.exception(text(zone.exceptions[-1][3]), zone.exceptions[-1][2], "approved", lse, name, day)
    return zone


def random_submissions(rng, market, name, zone, lse, day):
    submissions = []
    for number in range(rng.randrange(5)):
        moment = eastern(day, *rng.choice([(7, 0), (5, 16), (3, 9), (2, 16), (2, 17), (1, 9), (1, 11)]))
        moment += timedelta(seconds=rng.choice([0, 0, 0, -1, 1]))
        limit, bids = reference.limit_at(zone, lse, day, moment) or 5, {}
        for index in rng.sample([0, 1, 2, len(hours(day)) - 1], rng.randint(1, 3)):
            place, kind = rng.choice([name, name, f"{name} BUS"]), rng.choice(["fixed", "price_sensitive"])
            mw = rng.choice([limit, limit, limit + KW, limit - KW, 0, KW * int(limit * 300)])
            segments = [mw] if kind == "fixed" else [mw - KW * int(mw * 400), KW * int(mw * 400)]
            bids[place, hours(day)[index], kind] = segments
            for segment, part in enumerate(segments, 1):
                priced = {"price": 90 - segment, "segment": segment} if kind != "fixed" else {}
                market.bid(
                    text(part), f"{name}{day}-{number}", moment, lse, place, [index + 1], day, **priced
                )
        submissions.append((f"{name}{day}-{number}", moment, bids))
    return submissions


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("first", [date(2025, 3, 8), date(2025, 11, 1)], ids=["spring", "autumn"])
def test_limits_and_verdicts_equal_the_reference(market, first, seed):
    rng, days = random.Random(f"{first}{seed}"), [first + timedelta(number) for number in range(7)]
    limits, verdicts, standing = {}, {}, {}
    for name in AREAS:
        zone = random_zone(rng, market, name, days)
        for day in days:
            posted = reference.posting(zone, day) or (None, {})
            limits |= {(day, lse, name): limit for lse, limit in posted[1].items()}
            for lse in LSES:
                submissions = random_submissions(rng, market, name, zone, lse, day)
                verdicts[day, lse, name], standing[day, lse, name] = reference.screen(
                    zone, lse, day, submissions
                )

    key = ["operating_day", "lse", "zone"]
    preview = CheckedPreview(GRAPH, market.store().snapshot(), LONG_AFTER)
    computed, results, accepted = (
        public(preview.result(GRAPH.tables[name], days))
        for name in ("demand_bid_limits", "screening_results", "accepted_bids")
    )
    assert {row[:3]: Fraction(row[3]) for row in computed.select(*key, "limit_mw").rows()} == limits
    found = {pair: [] for pair in verdicts}
    for *pair, submission, reason in results.select(*key, "submission_id", "reason").rows():
        if reason or submission != "rescreen":
            found[tuple(pair)].append((submission, reason))
    assert found == verdicts
    mwh = Counter()
    for *pair, mw in accepted.select(*key, "bid_mw").rows():
        mwh[tuple(pair)] += Fraction(mw)
    assert mwh == +Counter(standing)

    # The market must have reached the cases that the comparison is for.
    assert set(computed.filter(lse="EDGE")["branch"]) == {"adder", "multiplier"}
    assert results.filter(results["peak_bid_mw"] == results["limit_mw"], status="accepted").height
    assert {"late", "too_early", "no_contract", "no_basis", "over_limit", "limit_lowered"} <= set(
        results["reason"]
    )
