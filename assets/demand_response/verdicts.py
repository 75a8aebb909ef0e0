"""A verdict on each offer, and the offer in force that the accepted ones leave."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from operator import itemgetter

import polars as pl

from assets.demand_response import offers, standing_offers
from assets.demand_response.runs import committed_hours
from assets.demand_response.standing import CURVE, Standing
from assets.demand_response.terms import OFFER, REASONS, day_terms, grossed_up
from market.calendar import INSTANT, hours_of
from market.reasons import DAY_AHEAD, HOUR_KEY, IS_ACCEPTED
from market.settings import Settings
from market.units import MICROS

_VALUES = (*offers.PARAMETERS, *CURVE)
_READ = (*offers.IDENTITY, *offers.PARAMETERS, "offer_kw", "line", "faults", "turn", "is_outdated")
_TIMING = (HOUR_KEY, "made_at", "bid_close", "update_lead")
_OWNER = ("operating_day", "resource", "csp", "zone", "location")


@dataclass(frozen=True)
class Judged:
    results: pl.DataFrame
    # Verdicts on the standing offers that gave way, and so do not serve the day.
    set_aside: pl.DataFrame
    # The segments of accepted offers only.
    segments: pl.DataFrame
    in_force: pl.DataFrame
    # For each day with an offer stamped after the as-of time: the first such stamp.
    next_submission: dict[date, datetime]


def judge(
    operating_days: Sequence[date],
    rows: pl.DataFrame,
    commitments: pl.DataFrame,
    locations: pl.DataFrame,
    settings: Settings,
    as_of: datetime,
) -> Judged:
    """Judge offers in time order, then as loaded. One with no time counts as made at the close."""
    rows = standing_offers.on_each_day(rows, operating_days)
    is_ahead = (pl.col("submitted_at") > as_of).fill_null(False)
    ahead = rows.filter(is_ahead).group_by("operating_day").agg(pl.col("submitted_at").min())
    days = day_terms(rows["operating_day"].unique(), settings)
    rows = offers.numbered(rows.filter(~is_ahead))
    segments = offers.curves(rows, days)
    gathered = offers.gather(rows, segments, locations, days)
    hours = {day: hours_of(day) for day in days["operating_day"]}
    committed_at = _first_committed(commitments, days)

    verdicts, in_force = [], _InForce()
    queue = gathered.select(*_READ, *_TIMING).iter_rows(named=True)
    for (day, resource), submitted in groupby(queue, itemgetter("operating_day", "resource")):
        standing = Standing(hours[day], committed_at.get((day, resource), {}))
        verdicts += [_verdict(*standing.take(offer)) for offer in submitted]
        in_force.add(day, resource, standing)

    names = ("status", "reason", "manual_section", "applies_to")
    judged = gathered.hstack(pl.DataFrame(verdicts, dict.fromkeys(names, pl.String), orient="row"))
    judged = judged.with_columns(is_set_aside=standing_offers.is_set_aside())
    results = judged.filter(~pl.col("is_set_aside"))
    return Judged(
        results,
        judged.filter("is_set_aside"),
        segments.join(results.filter(IS_ACCEPTED), on=OFFER, how="semi", maintain_order="left"),
        in_force.rows(days),
        dict(ahead.iter_rows()),
    )


def _verdict(found: set[str], applies_to: str | None) -> tuple[str, str | None, str | None, str | None]:
    if not found:
        return "accepted", None, None, applies_to
    reasons = [reason for reason in REASONS if reason in found]
    sections = dict.fromkeys(REASONS[reason].citation for reason in reasons)
    return "rejected", ",".join(reasons), "; ".join(sections), None


def _first_committed(
    commitments: pl.DataFrame, days: pl.DataFrame
) -> dict[tuple[date, str], dict[datetime, datetime]]:
    """When each hour was first committed.

    Where the file does not say, a day-ahead hour was at the close, and a real-time one when the day's
    unbroken commitment began.
    """
    began = pl.col(HOUR_KEY).min().over("operating_day", "resource", "run")
    assumed = pl.when(pl.col("market") == DAY_AHEAD).then("bid_close").otherwise(began)
    times = (
        committed_hours(commitments)
        .join(days, on="operating_day")
        .with_columns(pl.col("committed_at").fill_null(assumed))
        .group_by("operating_day", "resource", HOUR_KEY)
        .agg(pl.col("committed_at").min())
    )
    first: dict[tuple[date, str], dict[datetime, datetime]] = defaultdict(dict)
    for day, resource, hour, committed_at in times.iter_rows():
        first[day, resource][hour] = committed_at
    return first


class _InForce:
    """Collects the hours in force, storing values once where neighbouring hours share them."""

    def __init__(self) -> None:
        self._values: list[tuple[object, ...]] = []
        self._hours: list[tuple[int, str, int, bool]] = []

    def add(self, day: date, resource: str, standing: Standing) -> None:
        previous = None
        for (market, hour), values, is_updated in standing.in_force():
            if values is not previous:
                self._values.append((day, resource, *(standing.owner or ()), *map(values.get, _VALUES)))
                previous = values
            self._hours.append((len(self._values) - 1, market, int(hour.timestamp()), is_updated))

    def rows(self, days: pl.DataFrame) -> pl.DataFrame:
        types = dict.fromkeys(_OWNER, pl.String) | dict.fromkeys(_VALUES, pl.Int64)
        values = pl.DataFrame(
            self._values, types | {"operating_day": pl.Date, "available": pl.Boolean}, orient="row"
        )
        hours = pl.DataFrame(
            self._hours,
            {"position": pl.Int64, "market": pl.String, HOUR_KEY: pl.Int64, "is_updated": pl.Boolean},
            orient="row",
        )
        defaulted = (
            values.with_columns(
                pl.col("available").fill_null(True),
                pl.col("shutdown_cost_micros", "min_down_hours", "min_release_hours").fill_null(0),
                pl.col("loss_factor_micros").fill_null(MICROS),
            )
            .join(days.select("operating_day", "step_kw"), on="operating_day", maintain_order="left")
            .with_columns(grossed_up(name).alias(name) for name in _VALUES if name.endswith("_kw"))
        )
        return defaulted[hours["position"]].hstack(
            hours.select("market", (pl.col(HOUR_KEY) * MICROS).cast(INSTANT), "is_updated")
        )
