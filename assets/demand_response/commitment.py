"""The best commitment of one resource over one day: exact, by dynamic programming over whole runs."""

from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import NamedTuple

# Above twice the hours of the longest day, so that the tie-break never outweighs one unit of money.
_TIE_SCALE = 64


class Hour(NamedTuple):
    """An hour in which the resource may be committed. A run takes its cost and times from its first hour."""

    # In the same unit as the shutdown cost.
    gain: int
    shutdown_cost: int = 0
    min_down: int = 0
    max_down: int | None = None
    min_release: int = 0


class Opening(NamedTuple):
    """The state at midnight: in a run with these limits, or released so many hours ago (None: long ago)."""

    down_hours: int = 0
    released_hours: int | None = None
    min_down: int = 0
    max_down: int | None = None

    def owed_hours(self, is_open: Sequence[bool]) -> int:
        """Hours still needed to reach the minimum down time, up to the first hour that is not open."""
        if not self.down_hours:
            return 0
        owed = max(self.min_down - self.down_hours, 0)
        return min(owed, [*is_open, False].index(False))


def best_commitment(hours: Sequence[Hour | None], fixed: Collection[int], opening: Opening) -> list[int]:
    """The positions of the hours to commit, which include the `fixed` ones.

    A new run must serve its minimum down time within the day. Between equal plans, an hour that breaks even
    is taken, as an offer at the LMP clears, and one that loses is not.
    """
    count = len(hours)
    scores = (hour.gain * _TIE_SCALE + (1 if hour.gain >= 0 else -1) if hour else 0 for hour in hours)
    total = [0, *accumulate(scores)]
    # For each position: the next hour that is not open, and the end of the last fixed hour before it.
    closed_at = [count] * (count + 1)
    for position in reversed(range(count)):
        closed_at[position] = closed_at[position + 1] if hours[position] else position
    fixed_until = [
        0,
        *accumulate((position + 1 if position in fixed else 0 for position in range(count)), max),
    ]

    # By the end of its last run, the best plan so far: its score, that run's start, and the end before it.
    plans: dict[int, tuple[int, int, int]] = {}
    if opening.down_hours:
        left = count if opening.max_down is None else max(opening.max_down - opening.down_hours, 0)
        origin = -1
        plans.update({end: (total[end], 0, origin) for end in range(min(left, closed_at[0]) + 1)})
    else:
        longest_release = max((hour.min_release for hour in hours if hour), default=0)
        origin = -(opening.released_hours or longest_release + 1)
        plans[origin] = (0, origin, origin)

    def best_end(latest: int, before: int) -> int | None:
        """The end of the best plan that is over by `latest` and has every fixed hour up to `before`."""
        earliest = fixed_until[before] or origin
        ends = [end for end in plans if earliest <= end <= latest]
        return max(ends, key=lambda end: (plans[end][0], -end), default=None)

    for start, hour in enumerate(hours):
        if hour is None or (previous := best_end(start - max(hour.min_release, 1), start)) is None:
            continue
        base = plans[previous][0] - hour.shutdown_cost * _TIE_SCALE - total[start]
        latest = closed_at[start] if hour.max_down is None else min(closed_at[start], start + hour.max_down)
        for end in range(start + max(hour.min_down, 1), latest + 1):
            if end not in plans or base + total[end] > plans[end][0]:
                plans[end] = (base + total[end], start, previous)

    last = best_end(count, count)
    if last is None:
        raise ValueError("No commitment includes the fixed hours")
    chosen: list[int] = []
    while last != origin:
        _, start, previous = plans[last]
        chosen[:0] = range(start, last)
        last = previous
    return chosen
