"""A backtest's charts, as SVG."""

from collections.abc import Mapping

import polars as pl
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from replay.backtest.formula import Formula
from reports.backtest.summary import formula_in_words
from reports.backtest.tables import TITLES, in_words
from reports.page.drawing import (
    AMBER,
    BLUE,
    INK,
    MUTED,
    PALE_BLUE,
    RED,
    RULE,
    as_svg,
    plain_number,
    say,
    styled,
)

_REJECTIONS = {
    "rejected_load_within": ("Load within the limit", BLUE),
    "rejected_load_over": ("Load over the limit", RED),
    "no_basis": ("No basis", AMBER),
    "rejected_load_unknown": ("Load not known", PALE_BLUE),
    "rejected_other": ("Other reasons", MUTED),
}


def charts(tables: Mapping[str, pl.DataFrame], main: Formula) -> dict[str, str]:
    with styled():
        drawn = {
            "days": _days(tables["days"], main),
            "shortfall": _shortfall(tables["shortfall"], tables["zones"], main),
            "sweep": _sweep(tables["sweep"], main),
        }
        return {name: as_svg(figure) for name, figure in drawn.items()}


def _days(days: pl.DataFrame, main: Formula) -> Figure:
    figure = Figure((9, 4), layout="constrained")
    axes = figure.subplots()
    edges = [dates.date2num(day) for day in days["operating_day"]]  # type: ignore[no-untyped-call]
    below = pl.zeros(days.height, pl.Int64, eager=True)
    for name, (label, colour) in _REJECTIONS.items():
        if days[name].sum():
            axes.bar(edges, days[name].to_list(), bottom=below.to_list(), color=colour, label=label)
            below += days[name]
    if below.sum():
        locator = dates.AutoDateLocator(minticks=1, maxticks=9)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))  # type: ignore[no-untyped-call]
        axes.set_xlim(edges[0] - 1, edges[-1] + 1)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(loc="outside lower center", ncols=len(_REJECTIONS))
    else:
        say(axes, "No LSE-day ended in a rejection")
    axes.set_title(f"Rejected LSE-days, of {int(days['total'].sum()):,} ({formula_in_words(main)})")
    return figure


def _shortfall(shortfall: pl.DataFrame, zones: pl.DataFrame, main: Formula) -> Figure:
    figure = Figure((9, 1.8 + 0.28 * zones.height), layout="constrained")
    axes = figure.subplots()
    axes.set_title(TITLES["shortfall"])
    if zones.is_empty():
        say(axes, "No zone has both a forecast and a whole day's load")
        return figure
    names = zones["zone"].reverse().to_list()
    places = shortfall["zone"].replace_strict(names, range(len(names)))
    percents = shortfall["shortfall_percent"].cast(pl.Float64)
    axes.plot(
        percents.to_list(), places.to_list(), "o", color=BLUE, alpha=0.45, markersize=4, markeredgewidth=0
    )
    axes.axvline(0, color=MUTED, linewidth=0.6)
    margin = float(main.multipliers[0] - 1) * 100
    axes.axvline(margin, color=RED, linestyle="--", linewidth=1, label=f"The multiplier allows {margin:g}%")
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(-0.6, len(names) - 0.4)
    axes.set_xlabel("(actual peak - forecast peak) / forecast peak, %")
    figure.legend(loc="outside lower center")
    return figure


def _sweep(sweep: pl.DataFrame, main: Formula) -> Figure:
    figure = Figure((10, 4.6), layout="constrained")
    bids, limits = figure.subplots(1, 2)
    _trade_off(bids, sweep, "let_through_mwh", "rejected_load_over", main)
    bids.set(title="As bid", xlabel="MWh accepted above actual load", ylabel="LSE-days wrongly rejected")
    _trade_off(limits, sweep.drop_nulls("room_mw"), "room_mw", "load_over_limit", main)
    limits.set(
        title="Whatever is bid",
        xlabel="MW that limits leave above actual peaks, on an average day",
        ylabel="LSE-days with load over the limit",
    )
    figure.legend(*bids.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle(f"{TITLES['sweep']}; points are marked with their multiplier", color=MUTED)
    return figure


def _trade_off(axes: Axes, sweep: pl.DataFrame, across: str, up: str, main: Formula) -> None:
    sweep = sweep.with_columns(pl.col(across).cast(pl.Float64))
    lines = sweep.partition_by("adder_mw", maintain_order=True)
    for position, line in enumerate(lines):
        colour = colormaps["viridis"](0.85 * position / max(len(lines) - 1, 1))
        label = f"Adder {line['adder_mw'][0]} MW"
        axes.plot(line[across].to_list(), line[up].to_list(), "o-", color=colour, markersize=4, label=label)
    # Labels on every line would cover one another, so the longest carries them.
    for line in sorted(lines, key=len, reverse=True)[:1]:
        spots = line.group_by(across, up, maintain_order=True).agg("multiplier")
        for x, y, multipliers in spots.iter_rows():
            text = " to ".join(dict.fromkeys((multipliers[0], multipliers[-1])))
            axes.annotate(text, (x, y), xytext=(5, 6), textcoords="offset points")
    own = sweep.filter(multiplier=in_words(main.multipliers), adder_mw=in_words(main.adders_mw))
    label = formula_in_words(main)
    axes.plot(
        own[across].to_list(), own[up].to_list(), "o", color=INK, fillstyle="none", markersize=11,
        label=label[0].upper() + label[1:],
    )  # fmt: skip
    most = max([1, *sweep[up]])
    axes.set_ylim(-0.06 * most, 1.12 * most)
    axes.margins(x=0.1)
    axes.grid(axis="x", color=RULE)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(plain_number)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
