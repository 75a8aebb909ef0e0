"""Invented PRD registrations, curves and an emergency for the demo."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from bidscreen.demo.market import write_csv
from market.calendar import shift
from market.zones import ZONES

_Row = tuple[object, ...]

_HOMES, _CAMPUS, _DEPOT, _MILL = "Imaginary Thermostats", "Pretend Campus", "Fictional Depot", "Sample Mill"
_EMERGENCY_HOURS = (7, 8, 9)


def write_inputs(folder: Path, days: list[date]) -> None:
    """Default curves for every day. The updates and the emergency fall on the last but one, a cold day."""
    cold_day = days[-2]
    write_csv(
        folder / "prd_registrations.csv",
        "registration,provider,lse,zone,location,mesl_mw,committed,automated,start_day,end_day,customer",
        _registrations(days),
    )
    write_csv(
        folder / "program_customers.csv",
        "customer,program,start_day,end_day",
        [("account 4001", "economic", cold_day, cold_day)],
    )
    write_csv(
        folder / "prd_curves.csv",
        "registration,operating_day,submitted_at,hour_ending,segment,price,demand_mw,min_mw,max_mw,"
        "response_mw_per_minute",
        _curves(cold_day),
    )
    write_csv(
        folder / "emergencies.csv",
        "operating_day,hour_ending,zone,emergency_action",
        ((cold_day, hour, "", "max_emergency_generation") for hour in _EMERGENCY_HOURS),
    )
    # The thermostats are slow in the first hour, and stay 6.5 MW above their MESL.
    readings = {_HOMES: ("46.5", "39.8", "39.1"), _CAMPUS: ("5.9", "5.7", "6.0")}
    write_csv(
        folder / "prd_load.csv",
        "registration,operating_day,hour_ending,metered_mw",
        (
            (name, cold_day, *reading)
            for name, megawatts in readings.items()
            for reading in zip(_EMERGENCY_HOURS, megawatts, strict=True)
        ),
    )


def _registrations(days: list[date]) -> Iterator[_Row]:
    for name, provider, lse, zone, mesl, committed, customer in (
        (_HOMES, "BIRCH", "BIRCH", "PECO", 40, True, "account 1001"),
        (_HOMES, "BIRCH", "BIRCH", "PECO", 40, True, "account 1002"),
        (_CAMPUS, "Example Curtailment", "ALDER", "PEPCO", 6, True, "account 2001"),
        (_DEPOT, "CEDAR", "CEDAR", "DUQ", 0, False, "account 3001"),
        (_MILL, "CEDAR", "CEDAR", "DUQ", 0, False, "account 4001"),
    ):
        yield name, provider, lse, zone, ZONES[zone].pnode, mesl, committed, True, days[0], days[-1], customer


def _curves(cold_day: date) -> Iterator[_Row]:
    eve = shift(cold_day, -1)
    yield from _curve(_HOMES, [(120, 80), (250, 60), (380, 40)], 90, rate="0.3")
    yield from _curve(_CAMPUS, [(200, 9), (350, 6)], 12)
    yield from _curve(_DEPOT, [(50, 3), (150, 1)], 4)
    yield from _curve(_MILL, [(100, 5)], 8)
    # The depot must charge its buses in the evening, whatever the price.
    for hour in (19, 20):
        yield from _curve(_DEPOT, [(900, 3)], 4, update=(cold_day, f"{eve} 10:20", hour))
    # Rejected twice over: demand rises with price, and $2,500 is above the offer cap.
    yield from _curve(_HOMES, [(300, 70), (2500, 75)], 90, update=(cold_day, f"{eve} 10:45", ""))


def _curve(
    name: str, segments: list[tuple[int, int]], max_mw: int, rate: str = "", update: _Row = ("", "", "")
) -> Iterator[_Row]:
    for number, (price, demand_mw) in enumerate(segments, 1):
        yield name, *update, number, price, demand_mw, 0, max_mw, rate
