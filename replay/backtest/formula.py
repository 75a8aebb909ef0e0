"""A multiplier and an adder to try."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

import msgspec

from market.calendar import FIRST_DAY
from market.parameters import LIMIT_ADDER_MW, LIMIT_MULTIPLIER
from market.settings import Amendment, Settings


class _TriedValue(Amendment, frozen=True):
    def __post_init__(self) -> None:
        """Skip validation: a backtest may try an adder of 0, which a real amendment may not set."""


class Formula:
    """The limit formula's multiplier and adder. One that is not given keeps its dated values."""

    def __init__(
        self,
        settings: Settings,
        days: Sequence[date],
        multiplier: Decimal | None = None,
        adder_mw: Decimal | None = None,
    ) -> None:
        given = {LIMIT_MULTIPLIER.name: multiplier, LIMIT_ADDER_MW.name: adder_mw}
        tried = [
            _TriedValue(name, FIRST_DAY, str(value), "tried")
            for name, value in given.items()
            if value is not None
        ]
        kept = [amendment for amendment in settings.parameters if given.get(amendment.name) is None]
        self.settings = msgspec.structs.replace(settings, parameters=(*kept, *tried))
        # Sorted, and longer than one only where an amendment takes effect within the days.
        self.multipliers = sorted({self.settings.value(LIMIT_MULTIPLIER, day) for day in days})
        self.adders_mw = sorted({self.settings.value(LIMIT_ADDER_MW, day) for day in days})

    @property
    def values(self) -> tuple[tuple[Decimal, ...], tuple[Decimal, ...]]:
        return tuple(self.multipliers), tuple(self.adders_mw)

    def is_within(self, other: "Formula") -> bool:
        """Whether no limit under this formula can exceed the same limit under the other."""
        return self.multipliers[-1] <= other.multipliers[0] and self.adders_mw[-1] <= other.adders_mw[0]


def tightest(formulas: Iterable[Formula], settings: Settings, days: Sequence[date]) -> Formula:
    """Return the formula with the lowest multiplier and the lowest adder of them all."""
    lowest = [(formula.multipliers[0], formula.adders_mw[0]) for formula in formulas]
    return Formula(settings, days, *map(min, zip(*lowest, strict=True)))
