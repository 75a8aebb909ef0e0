"""Spoils an asset's tables in general ways, and tells which of the mutants its checks would publish."""

import random
from collections import Counter
from datetime import timedelta

import polars as pl

from warehouse.engine.asset import Inputs
from warehouse.engine.quality import examine
from warehouse.engine.sources import Preview
from warehouse.engine.suites import tests_of as suite_of
from warehouse.schema import RULE_VERSION, Type

_SHIFTS = {Type.DAY: timedelta(days=1), Type.HOUR: timedelta(hours=1), Type.TIME: timedelta(seconds=1)}


class CheckedPreview(Preview):
    """The other side of the test: no error may be found in what the rules really give."""

    def _compute(self, asset, days):
        inputs = Inputs(asset, self, days, self.as_of)
        findings = examine(asset, inputs.with_results(asset.compute(inputs).tables), with_gx=False)
        assert findings.filter(severity="error").rows() == []
        super()._compute(asset, days)


def _changes(column, values):
    """Ways to alter one value that is not null."""
    kind, others = column.type, list(column.choices) or values.drop_nulls().unique().sort().to_list()
    if kind is Type.BOOLEAN:
        return {"flipped": lambda value: not value}
    if kind in _SHIFTS:
        return {"later": lambda value: value + _SHIFTS[kind], "earlier": lambda value: value - _SHIFTS[kind]}
    if kind is Type.RATIO:
        return {"shifted": lambda value: value + 0.001, "scaled": lambda value: value / 2}
    if kind.dtype == pl.Int64:
        return {"raised": lambda n: n + 1, "lowered": lambda n: n - 1, "scaled": lambda n: n * 13 // 10}
    if isinstance(kind.dtype, pl.List):
        extra = max((item for listed in others for item in listed), default=None)
        return {"shortened": lambda value: value[:-1], "lengthened": lambda value: [*value, extra]}

    def other(value):
        return next((text for text in [*others[others.index(value) + 1 :], *others] if text != value), "X")

    return {"replaced": other}


def _with_value(rows, place, name, value):
    values = rows[name].to_list()
    values[place] = value
    return rows.with_columns(pl.Series(name, values, rows.schema[name]))


def mutants(table, rows, rng, rounds=1):
    """Each mutant's name and rows. A round spoils one random row in every way."""
    yield "all rows dropped", rows.clear()
    figures = [name for name in table.names if name not in (*table.key, "operating_day", "zone")]
    for _ in range(rounds):
        one, two = rng.randrange(rows.height), rng.randrange(rows.height)
        yield f"row {one} dropped", rows.filter(pl.int_range(pl.len()) != one)
        yield f"row {one} repeated", pl.concat([rows, rows[one]])
        order = [{one: two, two: one}.get(place, place) for place in range(rows.height)]
        yield f"rows {one} and {two} swapped", rows.with_columns(rows.select(figures)[order])
        for column in table.columns:
            if column.name != RULE_VERSION.name:
                yield from _of_column(table, column, rows, rng)


def _of_column(table, column, rows, rng):
    name, values = column.name, rows[column.name]
    filled, empty = values.is_not_null().arg_true().to_list(), values.is_null().arg_true().to_list()
    if not filled:
        return
    for how, change in _changes(column, values).items():
        # A change that leaves the value as it is, such as scaling 0, is tried on another row.
        for place in rng.sample(filled, min(len(filled), 20)):
            old = rows.row(place, named=True)[name]
            if (new := change(old)) != old:
                yield f"{name} {how} in row {place}", _with_value(rows, place, name, new)
                if name in table.key:
                    invented = _with_value(rows[place], 0, name, new)
                    yield f"row {place} invented again with {name} {how}", pl.concat([rows, invented])
                break
    if column.nullable:
        place = rng.choice(filled)
        yield f"{name} emptied in row {place}", _with_value(rows, place, name, None)
    if empty:
        place, value = rng.choice(empty), rows.row(rng.choice(filled), named=True)[name]
        yield f"{name} filled in row {place}", _with_value(rows, place, name, value)


def _places(rows):
    """Each row's day and zone. None stands for every zone."""
    return zip(rows["operating_day"], rows["zone"] if "zone" in rows else [None] * rows.height, strict=True)


def _tally(rows):
    return Counter(zip(_places(rows), rows.hash_rows(), strict=True))


def survivors(asset, inputs, *, rounds=1, seed=0):
    """The number of mutants, and the names of those that would be published in some zone and day.

    It uses the suite's own tests, but stops at the first that suffice, which keeps it quick.
    """
    sound, rng = asset.compute(inputs).tables, random.Random(seed)
    errors = [test for test in suite_of(asset) if test.check.severity == "error"]
    errors.sort(key=lambda test: not test.is_count)

    def withheld(test, checked):
        offenders = test.rows(checked).filter(test.offends)
        return set(_places(offenders)) if offenders.height else set()

    checked = inputs.with_results(sound)
    assert not {test.check.name: places for test in errors if (places := withheld(test, checked))}
    count, published = 0, []
    for table, rows in sound.items():
        assert rows.height, f"The market must fill {table.name}"
        before = _tally(rows)
        for name, mutant in mutants(table, rows, rng, rounds):
            after = _tally(mutant)
            # Only the days that were asked for are ever stored.
            spoiled = {place for place, _ in (before - after) + (after - before) if place[0] in inputs.days}
            count += bool(spoiled)
            checked = inputs.with_results({**sound, table: mutant})
            for test in list(errors):
                if not spoiled:
                    break
                failed = withheld(test, checked)
                if caught := {(day, zone) for day, zone in spoiled if {(day, zone), (day, None)} & failed}:
                    spoiled -= caught
                    errors.insert(0, errors.pop(errors.index(test)))
            if spoiled:
                published.append(f"{table.name}: {name}")
    return count, published
