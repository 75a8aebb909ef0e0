"""A case's two charts: its bids hour by hour, and the days of its share. They hold no user's text."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from market.calendar import hours_of
from market.units import KW_PER_MW
from reports.explanation.verdicts import Verdict
from reports.page.drawing import AMBER, BLUE, GREEN, INK, PALE_BLUE, RED, as_svg, plain_number, say, styled
from reports.wording import hour_name, megawatts

# Beyond this multiple of its limit, a bid would flatten every other line.
_LOG_SCALE_RATIO = 10
_DASHES = ("-", "-.", ":", "--")
# HTML needs no namespaces, and the groups' ids would repeat from chart to chart.
_NEEDLESS = re.compile(r' xmlns(?::xlink)?="[^"]*"|(?<=<g) id="[^"]*"|(?<=\n) +')


def case_chart(
    day: date,
    verdicts: Sequence[Verdict],
    limit_kw: int | None,
    load_kw: Mapping[datetime, int],
    shares: Mapping[date, Fraction | None],
) -> str:
    """SVG to set in the page. `limit_kw` is drawn where there is no verdict with a limit of its own."""
    with styled():
        figure = Figure((9.6, 3.3))
        hourly, daily = (
            figure.add_axes((0.075, 0.27, 0.565, 0.63)),
            figure.add_axes((0.72, 0.27, 0.275, 0.63)),
        )
        _hourly(hourly, hours_of(day), verdicts, _limits(verdicts, limit_kw), load_kw)
        _daily(daily, shares)
        if hourly.get_legend_handles_labels()[0]:
            figure.legend(loc="upper left", bbox_to_anchor=(0.06, 0.15), ncols=4, handlelength=2.4)
        return _NEEDLESS.sub("", as_svg(figure))


def _limits(verdicts: Sequence[Verdict], limit_kw: int | None) -> dict[tuple[str, str], set[int]]:
    met = {verdict.row["limit_kw"] for verdict in verdicts} if verdicts else {limit_kw}
    own = {verdict.row["voluntary_limit_kw"] for verdict in verdicts}
    return {
        style: {kw for kw in values if kw is not None}
        for style, values in ((("Limit", INK), met), (("Own limit", AMBER), own))
    }


def _hourly(
    axes: Axes,
    hours: list[datetime],
    verdicts: Sequence[Verdict],
    limits: Mapping[tuple[str, str], set[int]],
    load_kw: Mapping[datetime, int],
) -> None:
    edges = [position - 0.5 for position in range(len(hours) + 1)]
    if load_kw:
        actual = [load_kw.get(hour, math.nan) / KW_PER_MW for hour in hours]
        axes.plot(actual, "o", color=BLUE, markersize=3, label="Actual load", zorder=4)
    for position, verdict in enumerate(verdicts):
        row = verdict.row
        axes.stairs(
            [verdict.totals.total_kw(hour) / KW_PER_MW for hour in hours],
            edges,
            baseline=None,
            color=RED if row["reason"] else GREEN,
            linestyle=_DASHES[
                sum(other.row["status"] == row["status"] for other in verdicts[:position]) % len(_DASHES)
            ],
            linewidth=1.6,
            label=f"{'Rescreening' if verdict.is_rescreen else 'Bid'} {row['sequence']}, {row['status']}",
        )
    for (name, colour), values in limits.items():
        for kw in sorted(values):
            label = f"{name} {megawatts(kw)}"
            axes.axhline(kw / KW_PER_MW, color=colour, linestyle="--", linewidth=1, label=label)

    drawn = [kw for values in limits.values() for kw in values]
    peak = max((verdict.totals.peak_kw for verdict in verdicts), default=0)
    is_log = peak > _LOG_SCALE_RATIO * max(drawn, default=0) > 0
    if is_log:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator())
        axes.yaxis.set_minor_locator(NullLocator())
        lowest = min(
            kw for kw in (*drawn, *load_kw.values(), *(v.totals.peak_kw for v in verdicts)) if kw > 0
        )
        axes.set_ylim(
            10 ** math.floor(math.log10(lowest / KW_PER_MW)),
            1.6 * max(peak, *load_kw.values(), 0) / KW_PER_MW,
        )
    else:
        axes.set_ylim(
            min([0, *load_kw.values()]) / KW_PER_MW, 1.1 * max(1, peak, *drawn, *load_kw.values()) / KW_PER_MW
        )
        axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_formatter(plain_number)
    ticks = range(0, len(hours), 2)
    axes.set_xticks(ticks, [hour_name(hours[tick]).removeprefix("HE ") for tick in ticks])
    axes.set_xlim(edges[0], edges[-1])
    axes.set_xlabel("Hour ending" + ("" if load_kw else " (actual load is not loaded)"), labelpad=2)
    axes.set_title(f"Hourly totals, MW{' (log scale)' if is_log else ''}")


def _daily(axes: Axes, shares: Mapping[date, Fraction | None]) -> None:
    axes.set_title("Highest share of each day, %")
    known = [share for share in shares.values() if share is not None]
    if not known:
        say(axes, "No share to show")
        return
    winner = list(shares.values()).index(max(known))
    heights = [float(share or 0) * 100 for share in shares.values()]
    colours = [BLUE if position == winner else PALE_BLUE for position in range(len(heights))]
    axes.bar(range(len(heights)), heights, width=0.7, color=colours)
    axes.annotate(
        f"{heights[winner]:.4g}", (winner, heights[winner]), (0, 3), textcoords="offset points", ha="center"
    )
    ticks = range(0, len(heights), math.ceil(len(heights) / 7))
    axes.set_xticks(ticks, [f"{day.month}/{day.day}" for day in list(shares)[:: ticks.step]])
    axes.set_ylim(0, 1.18 * heights[winner] or 1)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter(plain_number)
