"""One random market, written in random layouts, always gives the same rows or a refusal with its cause."""

import random
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.calendar import EASTERN, hours_of
from tests.intake.saving import CONTAINERS, as_text

DAYS = (date(2025, 3, 9), date(2025, 7, 15), date(2025, 11, 2))
SERIES = (("Larch", "PECO"), ("Total Power", "PECO"), ("Larch", "DUQ"))
SEED = 0
MINUTE = timedelta(minutes=1)


def local(instant):
    return instant.astimezone(EASTERN)


def wall(instant):
    return f"{local(instant):%Y-%m-%d %H:%M}"


def label(start, end):
    """The interval's end as if clocks never changed, from 00:05 to 24:00."""
    minutes = local(start).hour * 60 + local(start).minute + (end - start) // MINUTE
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def number(start):
    return hours_of(local(start).date()).index(start.replace(minute=0)) + 1


# Each gives an interval's time cells.
CONVENTIONS = {
    "UTC start": lambda start, end: {"datetime_beginning_utc": f"{start:%Y-%m-%d %H:%M}"},
    "Eastern start": lambda start, end: {"Interval Start": wall(start)},
    "both ends": lambda start, end: {"Interval Start": wall(start), "Interval End": wall(end)},
    "offsets": lambda start, end: {"start": local(start).isoformat(), "end": local(end).isoformat()},
    "end by the clock": lambda start, end: {"Interval End": wall(end)},
    "end by number": lambda start, end: {"Hour Ending": f"{local(start):%m/%d/%Y} {label(start, end)}"},
    "zone column": lambda start, end: {"start": wall(start), "Time Zone": local(start).tzname()},
    "0100": lambda start, end: {"date": local(start).date(), "HE": label(start, end).replace(":", "")},
    "unmarked stamp": lambda start, end: {"Timestamp": wall(start)},
    "from 0": lambda start, end: {"date": local(start).date(), "hour_beginning": local(start).hour},
    "in order": lambda start, end: {"date": local(start).date(), "HE": number(start)},
    "hours across": lambda start, end: {"date": local(start).date(), "across": number(start)},
}
HOURS_ONLY = ("from 0", "in order", "hours across")


@dataclass
class Layout:
    unit: str
    unit_place: str
    minutes: int
    convention: str
    accounts: int
    has_zones_across: bool
    container: str

    @classmethod
    def drawn(cls, dice, convention):
        place = dice.choice(["heading", "column", "title"])
        return cls(
            dice.choice(["MW", "kW", "MWh", "kWh"]),
            place,
            dice.choice([60, 60, 30, 15, 5]),
            convention,
            dice.choice([1, 1, 3]),
            convention != "hours across" and dice.random() < 0.3,
            "text" if place == "title" else dice.choice(["text", "text", "json", "parquet"]),
        )

    @property
    def answers(self):
        """The options that this layout may need, each under what a refusal must say to be given it."""
        answers = {"--kind": "--kind lse_load"}
        if self.unit_place == "title":
            answers["--unit"] = f"--unit {self.unit.lower()}"
        if self.accounts > 1:
            answers["--add-up account"] = "--add-up account"
        if self.minutes < 60 and self.convention in HOURS_ONLY:
            answers["--add-up interval"] = "--add-up interval"
        if self.convention == "unmarked stamp":
            answers["begin or end"] = "--column Timestamp=datetime_beginning_ept"
        if self.convention in ("in order", "hours across"):
            answers["--hours-in-order"] = "--hours-in-order"
        return answers


def split(dice, whole, count):
    cuts = sorted(dice.randint(0, whole) for _ in range(count - 1))
    return [upper - lower for lower, upper in zip([0, *cuts], [*cuts, whole], strict=True)]


def written(market, layout, dice):
    count, length = 60 // layout.minutes, layout.minutes * MINUTE
    suffix = f" ({layout.unit})" * (layout.unit_place == "heading")
    rows = defaultdict(dict)
    for (hour, lse, zone), kilowatts in market.items():
        # In Wh, so that single figures are finer than what is stored.
        energies = split(dice, kilowatts * 1000, count * layout.accounts)
        for at, energy in enumerate(energies):
            interval, account = divmod(at, layout.accounts)
            start = hour + interval * length
            cells = {"lse": lse, "zone": zone} | CONVENTIONS[layout.convention](start, start + length)
            cells |= {"account": f"A{account}"} if layout.accounts > 1 else {}
            cells |= {"interval": interval + 1} if count > 1 and layout.convention in HOURS_ONLY else {}
            cells |= {"uom": layout.unit} if layout.unit_place == "column" else {}
            heading = cells.pop("zone") if layout.has_zones_across else "Load"
            heading = f"HE{cells.pop('across'):02d}" if "across" in cells else heading
            watts = energy * (1 if layout.unit.endswith("h") else count)
            row = rows[(None if layout.convention == "hours across" else start, *cells.items())]
            row |= cells | {heading + suffix: f"{Decimal(watts).scaleb(-3 if 'k' in layout.unit else -6):f}"}
    header = list(dict.fromkeys(heading for row in rows.values() for heading in row))
    table = [header, *([str(row.get(heading, "")) for heading in header] for row in rows.values())]
    if layout.container != "text":
        return CONTAINERS[layout.container](table)
    return f"Usage in {layout.unit}\n" * (layout.unit_place == "title") + as_text(table)


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("day", DAYS, ids=str)
def test_every_layout_gives_the_same_rows(read, day, convention):
    dice = random.Random(SEED)
    market = {(hour, *series): dice.randint(1, 99_000) for hour in hours_of(day) for series in SERIES}
    dice = random.Random(f"{SEED} {day} {convention}")
    layout = Layout.drawn(dice, convention)
    content, answers, flags = written(market, layout, dice), layout.answers, ""
    while True:
        found = read.answer(content, flags)
        said = found if isinstance(found, str) else " ".join(found.warnings)
        if not (asked := [question for question in answers if question in said]):
            break
        flags += f" {answers.pop(asked[0])}"
    assert not isinstance(found, str), (layout, flags)
    stored = found.rows.select("datetime_beginning_utc", "lse", "zone", "load_kw").rows()
    assert sorted(stored) == sorted((*key, kilowatts) for key, kilowatts in market.items()), (layout, flags)
