"""Charts as shapes in percent of their frame, which a template draws at any width with text of one size.

They hold no user's text. Floats only place the marks.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from market.calendar import hours_of
from market.units import KW_PER_MW
from reports.wording import hour_name, megawatts

# Beyond this multiple of its limit, a bid would flatten every other line.
_LOG_SCALE_RATIO = 10

_Ticks = list[tuple[float, str]]


class Mark(NamedTuple):
    # Its classes in the style sheet.
    style: str
    path: str
    # Empty keeps it out of the legend.
    label: str = ""


class Bid(NamedTuple):
    label: str
    is_rejected: bool
    hourly_kw: Mapping[datetime, int]


class Limit(NamedTuple):
    label: str
    kw: int
    style: str = "limit"


@dataclass(frozen=True)
class Chart:
    title: str
    marks: list[Mark]
    across: _Ticks
    up: _Ticks


def hourly_chart(
    day: date, bids: Sequence[Bid], limits: Sequence[Limit], load_kw: Mapping[datetime, int]
) -> Chart:
    hours = hours_of(day)
    width, ceilings = 100 / len(hours), [limit.kw for limit in limits]
    peaks = [max(bid.hourly_kw.values(), default=0) for bid in bids]
    values = [kw / KW_PER_MW for kw in (*ceilings, *peaks, *load_kw.values())]
    is_log = max(peaks, default=0) > _LOG_SCALE_RATIO * max(ceilings, default=0) > 0
    place, up = (_log_scale if is_log else _scale)(values)

    def height(kw: int) -> str:
        return f"{place(kw / KW_PER_MW):.2f}"

    marks = []
    for position, bid in enumerate(bids):
        steps = (
            f"V{height(bid.hourly_kw.get(hour, 0))}H{end * width:.2f}" for end, hour in enumerate(hours, 1)
        )
        alike = sum(other.is_rejected == bid.is_rejected for other in bids[:position])
        style = f"bid {'over' if bid.is_rejected else 'within'} dash-{alike % 4}"
        marks.append(Mark(style, f"M0 {height(0)}{''.join(steps)}V{height(0)}", bid.label))
    marks += (
        Mark(each.style, f"M0 {height(each.kw)}H100", f"{each.label} {megawatts(each.kw)}") for each in limits
    )
    dots = (
        f"M{(at + 0.5) * width:.2f} {height(load_kw[hour])}h.01"
        for at, hour in enumerate(hours)
        if hour in load_kw
    )
    if load_kw:
        marks.append(Mark("load", "".join(dots), "Actual load"))
    across = [
        ((at + 0.5) * width, hour_name(hours[at]).removeprefix("HE ")) for at in range(0, len(hours), 3)
    ]
    return Chart(f"MW by hour ending{' (log scale)' if is_log else ''}", marks, across, up)


def share_chart(shares: Mapping[date, Fraction | None]) -> Chart | None:
    heights = [float(share or 0) * 100 for share in shares.values()]
    if not any(share is not None for share in shares.values()):
        return None
    (place, up), width = _scale(heights), 100 / len(heights)
    exact = [share or 0 for share in shares.values()]
    winner = exact.index(max(exact))
    marks = [
        Mark(
            "bar highest" if at == winner else "bar",
            f"M{(at + 0.15) * width:.2f} 100V{place(share):.2f}h{0.7 * width:.2f}V100z",
            f"Highest {share:.4g}%" if at == winner else "",
        )
        for at, share in enumerate(heights)
    ]
    across = [((at + 0.5) * width, f"{day.month}/{day.day}") for at, day in enumerate(shares)]
    return Chart("Highest share of each day, %", marks, across[:: math.ceil(len(across) / 7)], up)


def _scale(values: Sequence[float]) -> tuple[Callable[[float], float], _Ticks]:
    """A value's distance from the top, and round ticks that take in zero and every value."""
    low, high = min([0, *values]), 1.04 * max([0, *values]) or 1
    unit: float = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * times for times in (1, 2, 5, 10) if (high - low) / (unit * times) <= 5)
    first, last = math.floor(low / step), math.ceil(high / step)

    def place(value: float) -> float:
        return 100 * (last - value / step) / (last - first)

    return place, _ticks(place, (step * number for number in range(first, last + 1)))


def _log_scale(values: Sequence[float]) -> tuple[Callable[[float], float], _Ticks]:
    powers = [math.log10(value) for value in values if value > 0]
    first, last = math.ceil(min(powers)) - 1, math.floor(max(powers)) + 1

    def place(value: float) -> float:
        return 100 * (last - math.log10(max(value, 10.0**first))) / (last - first)

    return place, _ticks(place, (10.0**power for power in range(first, last + 1)))


def _ticks(place: Callable[[float], float], values: Iterable[float]) -> _Ticks:
    return [(place(value), f"{value:,.10g}") for value in values]
