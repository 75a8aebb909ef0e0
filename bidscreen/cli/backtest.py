"""`backtest`."""

import itertools
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import polars as pl
from tqdm import tqdm

from bidscreen.cli.common import DAY, day_range, open_snapshot, print_rows, row_options, say
from intake.names import zone_named
from market.errors import InputError
from replay.backtest.formula import Formula
from replay.backtest.runner import Backtest, days_with_data, posting_days
from reports.backtest import summary
from reports.backtest.tables import TITLES, tables
from reports.explanation.names import known_lse
from reports.rows import as_csv
from reports.wording import day_spans
from warehouse import clock
from warehouse.store import Snapshot

_MOST_FORMULAS = 400


class _Numbers(click.ParamType[list[Decimal]]):
    name = "list"

    def __init__(self, lowest: int, highest: int) -> None:
        self.lowest, self.highest = lowest, highest

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[Decimal]:
        try:
            numbers = [Decimal(text) for text in str(value).replace(",", " ").split()]
            are_valid = all(self.lowest <= n <= self.highest and n == round(n, 3) for n in numbers)
        except ArithmeticError:
            numbers, are_valid = [], False
        if not (numbers and are_valid):
            self.fail(
                f"{value!r} is not a list of numbers from {self.lowest} to {self.highest} with at most three "
                "decimals. Write it like 1.2,1.3,1.4.",
                param,
                ctx,
            )
        return numbers


@click.command("backtest")
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@click.option(
    "--multiplier", type=_Numbers(1, 100), multiple=True, help="Multipliers to try, like 1.2,1.3,1.4."
)
@click.option("--adder", type=_Numbers(0, 100_000), multiple=True, help="Adders to try, in MW, like 0,10,20.")
@click.option(
    "--table",
    type=click.Choice(list(TITLES)),
    help="Print only this table. CSV and JSON default to days, or to sweep when several pairs are tried.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write every table as CSV, and the charts as SVG, to this folder.",
)
@row_options
def backtest_command(
    first: date,
    last: date,
    multiplier: Sequence[list[Decimal]],
    adder: Sequence[list[Decimal]],
    table: str | None,
    out: Path | None,
    lse: str | None,
    zone: str | None,
    row_format: str,
    home: str | None,
) -> None:
    """Replay the screening on past days, with any multiplier and adder, and compare with actual load.

    Nothing is stored, and no run is needed first. On a day with no bids, each LSE is taken to bid its load.
    """
    snapshot = open_snapshot(home)
    days = days_with_data(snapshot, day_range(first, last))
    if not days:
        raise InputError(f"No bids and no load are loaded for {first} to {last}. See `bidscreen files`.")
    zone = zone and zone_named(zone, snapshot.settings)
    chosen = {"lse": lse and known_lse(lse, snapshot), "zone": zone}
    matches = [pl.col(column) == name for column, name in chosen.items() if name]
    formulas = _formulas(snapshot, days, multiplier, adder)
    if out:
        out.mkdir(parents=True, exist_ok=True)

    backtest = Backtest(
        snapshot, clock.now(), formulas, formulas[0], pl.all_horizontal(matches) if matches else None
    )
    with tqdm(desc="Backtest", total=len(days), unit="day", leave=False, disable=None) as bar:
        made = tables(backtest.run(days, bar.update), formulas, formulas[0], zone)

    if table or row_format != "table":
        print_rows(made[table or ("sweep" if len(formulas) > 1 else "days")], row_format)
    else:
        _print_overview(made, formulas[0])
    say("\n".join([f"Backtest of {day_spans(days)}.", *summary.sentences(made, formulas[0])]))
    if out:
        _write(made, formulas[0], out)


def _formulas(
    snapshot: Snapshot,
    days: list[date],
    multipliers: Sequence[list[Decimal]],
    adders: Sequence[list[Decimal]],
) -> list[Formula]:
    """Return the formulas to try. The main one is first: the only pair given, or else the one in force."""
    choices: list[list[Decimal | None]] = [
        [*sorted(set(itertools.chain(*given)))] or [None] for given in (multipliers, adders)
    ]
    if len(choices[0]) * len(choices[1]) > _MOST_FORMULAS:
        raise InputError(
            f"That makes more than {_MOST_FORMULAS} pairs of multiplier and adder. Try fewer at a time."
        )
    pairs = list(itertools.product(*choices))
    reach = posting_days(snapshot, days)
    formulas: dict[object, Formula] = {}
    for pair in pairs if len(pairs) == 1 else [(None, None), *pairs]:
        formula = Formula(snapshot.settings, reach, *pair)
        formulas.setdefault(formula.values, formula)
    return list(formulas.values())


def _print_overview(made: Mapping[str, pl.DataFrame], main: Formula) -> None:
    priced = made["exposure"].drop_nulls("estimated_exposure_usd")
    cut = f"; the {summary.MOST_EXPOSURES} largest" if priced.height > summary.MOST_EXPOSURES else ""
    for name, rows, remark in (
        ("days", made["days"], f" ({summary.formula_in_words(main)}); rejections by actual load"),
        ("zones", made["zones"], ""),
        ("sweep", made["sweep"], ""),
        ("exposure", priced.head(summary.MOST_EXPOSURES), f" (a loss is positive){cut}"),
    ):
        if rows.height:
            say(f"{TITLES[name]}{remark}")
            print_rows(summary.for_terminal(name, rows), "table")
            click.echo()


def _write(made: Mapping[str, pl.DataFrame], main: Formula, folder: Path) -> None:
    from reports.backtest.charts import charts

    files = {f"{name}.csv": as_csv(rows) for name, rows in made.items()}
    files |= {f"{name}.svg": drawing for name, drawing in charts(made, main).items()}
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    say(f"Wrote {', '.join(files)} to {folder}.")
