"""The synthetic market's load, forecasts and prices."""

import csv
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from pathlib import Path

from market.calendar import EASTERN, HOUR, at, days_between, hours_of, operating_day, shift
from market.zones import ZONES

# Clocks go forward on the 9th.
BID_DAYS = days_between(date(2025, 3, 5), date(2025, 3, 12))
COLD_SNAP = {date(2025, 3, 10): 1.08, date(2025, 3, 11): 1.27, date(2025, 3, 12): 1.22}
# The cold breaks at this hour of the coldest day, and real-time prices fall far below the day-ahead ones.
THAW = at(date(2025, 3, 11), time(11))
BAD_READING = ("PEPCO", at(date(2025, 3, 4), time(14)))

_LOAD_HOURS = [hour for day in days_between(shift(BID_DAYS[0], -10), BID_DAYS[-1]) for hour in hours_of(day)]
_ZONE_MW = {"PECO": 4600, "PEPCO": 3300, "DUQ": 1500}
FORECAST_AREAS = {"PECO": "PECO/MIDATL", "PEPCO": "PEPCO/MIDATL", "DUQ": "DUQUESNE"}
_SHARES = {
    "PECO": {"ALDER": 0.52, "BIRCH": 0.27, "CEDAR": 0.16, "ELM": 0.049, "HAZEL": 0.001},
    "PEPCO": {"ALDER": 0.31, "BIRCH": 0.44, "CEDAR": 0.21, "ELM": 0.04},
    "DUQ": {"ALDER": 0.38, "BIRCH": 0.24, "CEDAR": 0.377, "HAZEL": 0.003},
}

Load = dict[tuple[str, str], dict[datetime, float]]


def write_csv(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header.split(","))
        writer.writerows(rows)


def lse_load(rng: random.Random, hours: Sequence[datetime] = _LOAD_HOURS) -> Load:
    return {
        (lse, zone): {hour: round(expected_mw(zone, hour) * share * rng.gauss(1, 0.015), 3) for hour in hours}
        for zone, shares in _SHARES.items()
        for lse, share in shares.items()
    }


def write_inputs(folder: Path, load: Load, rng: random.Random) -> None:
    write_csv(
        folder / "lse_load.csv",
        "datetime_beginning_utc,lse,zone,load_mw",
        ((f"{hour:%Y-%m-%dT%H:%M:%S}", *pair, load[pair][hour]) for hour in _LOAD_HOURS for pair in load),
    )
    write_csv(
        folder / "hrl_load_metered.csv",
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified",
        _metered(load),
    )
    write_csv(
        folder / "load_frcstd_7_day.csv",
        "evaluated_at_datetime_utc,evaluated_at_datetime_ept,forecast_datetime_beginning_utc,"
        "forecast_datetime_beginning_ept,forecast_datetime_ending_utc,forecast_datetime_ending_ept,"
        "forecast_area,forecast_load_mw",
        _forecasts(rng),
    )
    for market in ("da", "rt"):
        write_csv(
            folder / f"{market}_hrl_lmps.csv",
            "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
            f"system_energy_price_{market},total_lmp_{market},congestion_price_{market},"
            f"marginal_loss_price_{market},row_is_current,version_nbr",
            _prices(market, rng),
        )


def _peakiness(hour: datetime) -> float:
    """0 at night, 1 at a winter day's morning and evening peaks."""
    clock = hour.astimezone(EASTERN).hour
    return min(1, math.exp(-(((clock - 7) / 2.6) ** 2)) + 0.95 * math.exp(-(((clock - 18) / 3.4) ** 2)))


def expected_mw(zone: str, hour: datetime) -> float:
    day = operating_day(hour)
    weather = COLD_SNAP.get(day, 1 + 0.03 * math.sin(day.toordinal()))
    return _ZONE_MW[zone] * (0.82 + 0.3 * _peakiness(hour)) * weather * (0.93 if day.weekday() > 4 else 1)


def _both_clocks(instant: datetime) -> list[str]:
    """UTC and Eastern, as Data Miner writes them."""
    return [
        f"{t.month}/{t.day}/{t.year} {(t.hour - 1) % 12 + 1}:{t:%M:%S} {'AM' if t.hour < 12 else 'PM'}"
        for t in (instant, instant.astimezone(EASTERN))
    ]


def _metered(load: Load) -> Iterator[tuple[object, ...]]:
    for hour in _LOAD_HOURS:
        for name, shares in _SHARES.items():
            zone, total = ZONES[name], sum(load[lse, name][hour] for lse in shares)
            weights = (0.87, 0.13) if len(zone.load_areas) > 1 else (1,)
            for area, weight in zip(zone.load_areas, weights, strict=True):
                reading = 0 if (area, hour) == BAD_READING else total * weight
                region = "MIDATL" if zone.in_mid_atlantic else "WEST"
                yield *_both_clocks(hour), "RFC", region, zone.metered_name, area, f"{reading:.3f}", True


def _forecasts(rng: random.Random) -> Iterator[tuple[object, ...]]:
    for issue_day in days_between(shift(BID_DAYS[0], -3), shift(BID_DAYS[-1], -2)):
        issued = _both_clocks(at(issue_day, time(15, 17)))
        for day in (day for day in BID_DAYS if 0 <= (day - issue_day).days < 7):
            for zone, area in FORECAST_AREAS.items():
                # Forecasters see only half of the cold snap coming.
                error = rng.gauss(1, 0.01) / math.sqrt(COLD_SNAP.get(day, 1))
                for hour in hours_of(day):
                    megawatts = round(expected_mw(zone, hour) * error)
                    yield *issued, *_both_clocks(hour), *_both_clocks(hour + HOUR), area, megawatts


def _prices(market: str, rng: random.Random) -> Iterator[tuple[object, ...]]:
    for hour in (hour for day in BID_DAYS for hour in hours_of(day)):
        is_cold = COLD_SNAP.get(operating_day(hour), 1) > 1.2
        energy = 150 + 160 * _peakiness(hour) if is_cold else 27 + 28 * _peakiness(hour)
        if market == "rt":
            energy *= 1.2 + 0.25 * _peakiness(hour) if is_cold else rng.gauss(1, 0.06)
            energy *= 0.3 if hour >= THAW and operating_day(hour) == operating_day(THAW) else 1
        for name in _SHARES:
            congestion = rng.uniform(-1, 2)
            prices = (
                f"{energy:.2f}",
                f"{round(energy, 2) + congestion:.6f}",
                f"{congestion:.6f}",
                "0.000000",
            )
            yield *_both_clocks(hour), ZONES[name].pnode, name, "", "", "ZONE", "", *prices, True, 1
