"""The units that a file states for its volumes and prices, and how they are weighed against `--unit`."""

import re
from collections.abc import Callable
from typing import NamedTuple

from intake.faults import CellError, Problems, quoted


class Unit(NamedTuple):
    name: str
    # The power of ten that turns it into MW, or into $/MWh.
    shift: int
    # None where nothing says whether it is energy or power.
    is_energy: bool | None


UNSTATED = Unit("MW", 0, None)
MW = Unit("MW", 0, False)
OPTION_UNITS = ("mw", "kw", "mwh", "kwh")

_SHIFTS = {"k": -3, "m": 0, "g": 3}
_SPELLED = r"(?i:(?P<size>[kmg])(?:w|(?:ilo|ega|iga)[ _-]?watt)(?P<hours>[ _-]?h(?:ou)?r|h)?s?)(?![a-z])"
_UNIT = re.compile(_SPELLED)
_VOLUME = re.compile(rf"(?<![A-Za-z/])(?<!/ )(?<!(?i:per)[ _]){_SPELLED}(?![A-Z])")
_RATE = re.compile(rf"(?:/|(?i:per))[ _]?{_SPELLED}")
# Units that are not converted, and must not pass for MW.
_FOREIGN = re.compile(r"(?<![a-z])(?:wh|watts?|[km]var?h?|w(?=[)\]]|$))(?![a-z])", re.IGNORECASE)
_CENTS = re.compile(r"¢|(?<![a-z])(cents?|c(?=/))(?![a-z])", re.IGNORECASE)
_CHOICE = "--unit " + ", --unit ".join(OPTION_UNITS[:-1]) + f" or --unit {OPTION_UNITS[-1]}"
ASK_UNIT = f"Say which it is with {_CHOICE}."


def _unit(match: re.Match[str] | None) -> Unit | None:
    if not match:
        return None
    size, is_energy = match["size"].lower(), bool(match["hours"])
    return Unit(f"{size if size == 'k' else size.upper()}W{'h' * is_energy}", _SHIFTS[size], is_energy)


def unit_named(text: str) -> Unit | None:
    return _unit(_UNIT.fullmatch(text.strip("()[] ")))


def is_unit(text: str) -> bool:
    """Whether it can only be a unit, known or not."""
    return bool(unit_named(text) or (len(text) > 1 and _FOREIGN.fullmatch(text)))


def unit_in(heading: str) -> Unit | None:
    return _unit(_UNIT.search(heading))


def with_unit(heading: str, unit: str) -> str:
    """The heading with other text in place of its unit."""
    return _UNIT.sub(unit, heading, count=1)


def is_rate(text: str) -> bool:
    """Whether it holds the unit of a price, such as $/MWh."""
    return bool(_RATE.search(text))


def price_shift(text: str) -> int:
    """The power of ten that turns a price under this heading or unit into $/MWh."""
    return -(unit_in(text) or MW).shift - 2 * bool(_CENTS.search(text))


class Units:
    """Settles the unit of each of a file's numbers. `finish` then weighs what its titles and footers say."""

    def __init__(self, option: str | None, problems: Problems, *, is_power: bool) -> None:
        """`is_power` says that figures with no unit are known not to be energy."""
        self._is_power = is_power
        self._option = unit_named(option or "")
        self._problems = problems
        self._used = set[Unit]()
        self._price_shifts = set[int]()
        # The headings whose unit --unit contradicts.
        self._overruled: dict[str, Unit] = {}

    def of_volume(self, written: str, renamed: str, cell: str | None) -> Unit:
        """The unit under a heading, as the file has it and as `--column` leaves it, given any unit cell."""
        in_cell = unit_named(cell) if cell else None
        in_heading = unit_in(written)
        foreign = None if in_heading else _FOREIGN.search(written)
        if unknown := (None if in_cell else cell) or (foreign and foreign[0]):
            raise CellError(f"{quoted(unknown)} is not a known unit", "Give volumes in MW, kW, MWh or kWh.")
        if renamed != written:
            # Advice names columns such as load_mw, so that name alone says nothing of the unit.
            in_heading = new if (new := unit_in(renamed)) not in (None, MW) else in_heading
            in_heading = self._option or in_heading
        unit = self._chosen([stated for stated in (in_cell, in_heading) if stated], written)
        self._used.add(unit)
        return MW if unit == UNSTATED and self._is_power else unit

    def of_price(self, written: str, renamed: str, cell: str | None) -> Unit:
        if cell and not is_rate(cell):
            raise CellError(f"{quoted(cell)} is not a known unit of price", "Give prices in $/MWh.")
        stated = [price_shift(text) for text in (cell or "", renamed, written) if unit_in(text)]
        if cell and renamed == written and len(set(stated)) > 1:
            raise CellError(f"{quoted(cell)} and the heading {quoted(written)} disagree", "Correct one.")
        self._price_shifts.add(shift := stated[0] if stated else price_shift(written))
        return Unit("$/MWh", shift, False)

    def _chosen(self, stated: list[Unit], heading: str) -> Unit:
        if self._option is None:
            if len({unit.shift for unit in stated}) > 1:
                raise CellError(
                    f"the row says {stated[0].name} and the heading {quoted(heading)} says {stated[1].name}",
                    ASK_UNIT,
                )
            return stated[0] if stated else UNSTATED
        if agreeing := [unit for unit in stated if unit.shift == self._option.shift]:
            return agreeing[0]
        if stated:
            self._overruled[heading] = stated[0]
        return self._option

    def finish(self, of_columns: Callable[[], list[str]]) -> None:
        """Report a unit that is mentioned and was not used, and a `--unit` that the file contradicts.

        `of_columns` gives the headings and first values, which count where the volumes state no unit.
        """
        problems = self._problems
        mentions = [(unit, text, line) for text, line in problems.notes for unit in _volume_units(text)]
        if option := self._option:
            for heading, unit in self._overruled.items():
                if all(mentioned.shift != option.shift for mentioned, _, _ in mentions):
                    problems.fault(
                        f"the file gives {quoted(heading)} in {unit.name}, and --unit says {option.name}",
                        "Leave out --unit, or take the wrong unit out of the file.",
                    )
        elif self._used:
            if UNSTATED in self._used:
                mentions += [(unit, text, None) for text in of_columns() for unit in _volume_units(text)]
            shifts = {0} if UNSTATED in self._used else {unit.shift for unit in self._used}
            for unit, text, line in [mention for mention in mentions if mention[0].shift not in shifts][:1]:
                read_as = UNSTATED if UNSTATED in self._used else min(self._used)
                problems.fault(
                    f"{quoted(text)} mentions {unit.name}, and the volumes would be read as {read_as.name}",
                    f"If they are in {unit.name}, "
                    + (f"add --unit {unit.name.lower()}" if unit.shift <= 0 else "say so in their heading")
                    + f"; if in {read_as.name}, add --unit {read_as.name.lower()}.",
                    line,
                )
        for text, line in problems.notes:
            if self._price_shifts and is_rate(text) and price_shift(text) not in self._price_shifts:
                fix = "Put the unit in the price's heading, as in price ($/kWh), or remove this line."
                problems.fault(f"{quoted(text)} gives prices a unit that their heading does not", fix, line)


def _volume_units(text: str) -> list[Unit]:
    return [unit for match in _VOLUME.finditer(text) if (unit := _unit(match))]
