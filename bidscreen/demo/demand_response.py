"""Invented Economic DR offers and commitments for the demo."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from bidscreen.demo.market import write_csv
from market.calendar import shift
from market.zones import ZONES

_Row = dict[str, object]

_OFFER_COLUMNS = (
    *("csp", "resource", "zone", "location", "operating_day", "market", "submitted_at", "hour_ending"),
    *("segment", "offer_mw", "price", "verified_cost", "available", "economic_min_mw", "economic_max_mw"),
    *("shutdown_cost", "min_down_hours", "max_down_hours", "min_release_hours", "loss_factor"),
)
_COMMITMENT_COLUMNS = ("resource", "zone", "operating_day", "hour_ending", "market", "committed_mw")

_MILL, _FREEZER, _SMELTER = "Imaginary Paper Mill", "Pretend Cold Store", "Fictional Smelter"
# Each resource's CSP, zone and market type.
_RESOURCES = {
    _MILL: ("Example Curtailment", "PECO", "both"),
    _FREEZER: ("Example Curtailment", "PEPCO", "real_time"),
    _SMELTER: ("Sample Flex", "DUQ", "day_ahead"),
}


def write_inputs(folder: Path, days: list[date]) -> None:
    """Daily offers for every day; updates, mistakes and commitments fall on the last two."""
    daily = [row for day in days for row in _daily_offers(day)]
    updates = [row for day in days[-2:-1] for row in _updates(day)]
    commitments = [row for day in days[-1:] for row in _commitments(day)]
    _write(folder / "dr_offers.csv", _OFFER_COLUMNS, daily + updates)
    _write(folder / "dr_commitments.csv", _COMMITMENT_COLUMNS, commitments)


def _daily_offers(day: date) -> Iterator[_Row]:
    morning = f"{shift(day, -1)} 09:00"
    times = {"min_down_hours": 2, "max_down_hours": 4, "min_release_hours": 3}
    yield from _offer(
        _MILL, day, morning, [("2.0", 90), ("5.0", 180), ("6.5", 320)], shutdown_cost=400, **times
    )
    limits = {"economic_min_mw": "0.4", "economic_max_mw": "1.2", "max_down_hours": 3, "min_release_hours": 2}
    yield from _offer(_FREEZER, day, morning, [("0.8", 55), ("1.5", 140)], loss_factor="1.07", **limits)
    dear = [("10.0", 240), ("25.0", 1400), ("40.0", 2300)]
    yield from _offer(_SMELTER, day, morning, dear, verified_cost=2350, shutdown_cost=1000, min_down_hours=3)


def _updates(day: date) -> Iterator[_Row]:
    # Rejected twice over: 12.25 MW is not a whole step, and nobody verified a cost of $1,150.
    yield from _offer(_SMELTER, day, f"{shift(day, -1)} 10:15", [("12.25", 1150)])
    yield from _offer(_MILL, day, f"{shift(day, -1)} 10:30", [], hour_ending=7, available="false")
    # Hour ending 19 may be updated until 16:55.
    yield from _offer(_FREEZER, day, f"{day} 16:55", [], hour_ending=19, economic_max_mw="1.5")
    yield from _offer(_FREEZER, day, f"{day} 16:56", [("1.5", 40)], hour_ending=19)


def _commitments(day: date) -> Iterator[_Row]:
    # The mill's real-time hour takes it past its maximum down time of four hours.
    for resource, market, hours, megawatts in (
        (_MILL, "day_ahead", range(6, 10), "5.0"),
        (_MILL, "real_time", [10], "2.0"),
        (_FREEZER, "real_time", range(18, 21), "1.2"),
    ):
        for hour in hours:
            values = (resource, _RESOURCES[resource][1], day, hour, market, megawatts)
            yield dict(zip(_COMMITMENT_COLUMNS, values, strict=True))


def _offer(
    resource: str, day: date, submitted_at: str, curve: list[tuple[str, int]], **values: object
) -> list[_Row]:
    csp, zone, market = _RESOURCES[resource]
    named = (csp, resource, zone, ZONES[zone].pnode, day, market, submitted_at)
    shared = dict(zip(_OFFER_COLUMNS, named, strict=False)) | values
    segments = enumerate(curve, 1)
    return [shared | {"segment": n, "offer_mw": mw, "price": price} for n, (mw, price) in segments] or [
        shared
    ]


def _write(path: Path, columns: tuple[str, ...], rows: list[_Row]) -> None:
    write_csv(path, ",".join(columns), ([row.get(name) for name in columns] for row in rows))
