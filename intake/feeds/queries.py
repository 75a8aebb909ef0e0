"""Cuts a range of days into queries that Data Miner accepts."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from intake.faults import nearest, quoted
from intake.pnodes import BUILT_IN_ZONES
from market.calendar import EASTERN, day_start, days_between, operating_day, shift
from market.errors import InputError


@dataclass(frozen=True)
class Feed:
    name: str
    kind: str
    # None for a feed that holds only the present, and is taken whole.
    time_field: str | None
    filters: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Query:
    name: str
    parameters: dict[str, str]


_CURRENT = (("row_is_current", "true"),)
FEEDS = {
    feed.name: feed
    for feed in (
        Feed("hrl_load_metered", "zone_load", "datetime_beginning_ept"),
        Feed("hrl_load_prelim", "zone_load", "datetime_beginning_ept"),
        Feed("load_frcstd_7_day", "forecast", None),
        Feed("load_frcstd_hist", "forecast", "forecast_hour_beginning_ept"),
        Feed("da_hrl_lmps", "prices", "datetime_beginning_ept", _CURRENT),
        Feed("rt_hrl_lmps", "prices", "datetime_beginning_ept", _CURRENT),
        Feed("pnode", "locations", None, (("termination_date", "12/31/9999exact"),)),
    )
}
ARCHIVED_AFTER_DAYS = 731
# Data Miner allows a year, but a quarter's replies are easier to hold in memory.
_DAYS_AT_ONCE = 92
_BUILT_IN_TYPES = ("ZONE", "RESIDUAL_METERED_EDC")


def feed_named(name: str) -> Feed:
    if name not in FEEDS:
        raise InputError(
            f"Unknown feed {quoted(name)}. {nearest(name, FEEDS)}The feeds are {', '.join(FEEDS)}."
        )
    return FEEDS[name]


def queries(feed: Feed, first: date, last: date, today: date, pnodes: Sequence[str] = ()) -> Iterator[Query]:
    """Yield the queries that cover the days. Prices are for `pnodes`, or else the built-in points."""
    if feed.time_field is None:
        yield Query(f"{feed.name}_{today}", dict(feed.filters))
        return
    start, end = day_start(first), day_start(shift(last, 1))
    cuts = {start, end, *map(day_start, days_between(first, last)[::_DAYS_AT_ONCE])}
    cutoff = shift(today, -ARCHIVED_AFTER_DAYS)
    recent = day_start(shift(cutoff, 1))
    if feed.kind == "prices":
        cuts |= _archive_cuts(first, cutoff, is_day_by_day=bool(pnodes))
    for since, until in itertools.pairwise(sorted(cut for cut in cuts if start <= cut <= end)):
        # The filter includes its end.
        ends = (since, until - timedelta(minutes=1))
        name = "_".join((feed.name, *(str(operating_day(instant)) for instant in ends)))
        span = "to".join(f"{instant.astimezone(EASTERN):%m/%d/%Y %H:%M}" for instant in ends)
        parameters = {feed.time_field: span, **dict(feed.filters)}
        if feed.kind == "prices" and since >= recent:
            yield Query(name, parameters | {"pnode_id": ";".join(pnodes or BUILT_IN_ZONES)})
        elif feed.kind == "prices" and not pnodes:
            yield from (
                Query(f"{name}_{kind.lower()}", parameters | {"type": kind}) for kind in _BUILT_IN_TYPES
            )
        else:
            yield Query(name, parameters)


def _archive_cuts(first: date, cutoff: date, *, is_day_by_day: bool) -> set[datetime]:
    """Where to split archive queries: at each UTC year and the cutoff, and daily if every pnode comes."""
    # Which midnight the cutoff falls on is not published, so every candidate is a cut.
    near = (cutoff, shift(cutoff, 1))
    new_years = (date(year + 1, 1, 1) for year in range(first.year, cutoff.year))
    utc_midnights = {datetime.combine(day, time.min, UTC) for day in (*near, *new_years)}
    return utc_midnights | set(
        map(day_start, (*near, *(days_between(first, cutoff) if is_day_by_day else ())))
    )
