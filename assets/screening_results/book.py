"""The bids that stand. Each step judges the next submission of every LSE, zone and day at once."""

import polars as pl

from market.calendar import MOST_HOURS

_PEAK, _LIMIT = pl.col("peak_bid_kw"), pl.col("limit_kw")

# `first_reason` is what is known without looking at the bids that stand.
_REASON = (
    pl.when(pl.col("given_sequence").is_not_null())
    .then("given_reason")
    .when(pl.col("is_rescreen"))
    .then(pl.when(_LIMIT.fill_null(0) < _PEAK).then(pl.lit("limit_lowered")))
    .when(pl.col("first_reason").is_not_null())
    .then("first_reason")
    .when(pl.col("raises_total") & (_PEAK > _LIMIT))
    .then(pl.lit("over_limit"))
    .when(pl.col("raises_total") & (pl.col("voluntary_limit_kw") < _PEAK))
    .then(pl.lit("over_voluntary_limit"))
    .alias("reason")
)
_TOTALS = (
    pl.col("hourly_kw").arr.max().alias("peak_bid_kw"),
    (pl.col("change_kw").arr.max() > 0).alias("raises_total"),
)
_STEP_COLUMNS = (
    "event", "pair", "sequence", "is_rescreen", "first_reason",
    "given_sequence", "given_reason", "limit_kw", "voluntary_limit_kw"
)  # fmt: skip
_NOBODY = -1
# One number for an event and a slot, since a resubmission names the same slots again.
_OWN_SLOT = pl.col("event").cast(pl.Int64) * 2**32 + pl.col("slot")


def _zeros(length: int) -> pl.Series:
    return pl.zeros(length, pl.Int64, eager=True)


def _summed(rows: pl.DataFrame, position: str, *others: str) -> pl.DataFrame:
    """Grouping is slow, and needless where no position comes twice, as with one fixed bid an hour."""
    return rows if rows[position].n_unique() == rows.height else rows.group_by(position, *others).sum()


class Book:
    """Flat integer columns, so that a step costs what its own rows cost however much already stands.

    `events` come in the order of their numbers.
    """

    def __init__(self, events: pl.DataFrame, bids: pl.DataFrame) -> None:
        self._events = events.select(_STEP_COLUMNS).with_columns(
            place=pl.int_range(pl.len()).over("sequence")
        )
        self._named = (
            bids.select("event", "slot", "hour", "bid_kw", own=_OWN_SLOT)
            .pipe(_summed, "own", "event", "slot", "hour")
            .drop("own")
            .pipe(lambda rows: rows.hstack(self._events["pair", "sequence", "place"][rows["event"]]))
            .with_columns(pl.col("event").cast(pl.Int64), cell=pl.col("place") * MOST_HOURS + pl.col("hour"))
        )
        slot_count = bids.select(pl.col("slot").max().fill_null(0)).item() + 1
        self._slot_kw = _zeros(slot_count)
        self._slot_event = _zeros(slot_count) + _NOBODY
        self._hour_kw = _zeros(events["pair"].n_unique() * MOST_HOURS)

    def judge_all(self) -> pl.DataFrame:
        """Each event's `reason`, `peak_bid_kw`, `raises_total` and `hourly_kw`, with it applied."""
        first = pl.col("pair") * MOST_HOURS
        cells = self._events.select("sequence", cell=pl.int_ranges(first, first + MOST_HOURS)).explode("cell")
        steps = [frame.partition_by("sequence", as_dict=True) for frame in (self._events, cells, self._named)]
        no_rows = self._named.clear()
        judged = [
            self._step(steps[0][step], steps[1][step]["cell"], steps[2].get(step, no_rows))
            for step in sorted(steps[0])
        ]
        return pl.concat(judged).select("event", "reason", "peak_bid_kw", "raises_total", "hourly_kw")

    def standing(self, bids: pl.DataFrame) -> pl.Series:
        """The positions of the bids that stand, in order of slot and segment."""
        # One number sorts several times quicker than two.
        segment = pl.col("segment").rank("dense") if bids["segment"].n_unique() > 1 else 0
        return (
            bids.select("bid_kw", order=pl.col("slot").cast(pl.Int64) * 2**32 + segment)
            .with_row_index("row")
            .filter(self._slot_event.gather(bids["slot"]) == bids["event"], pl.col("bid_kw") > 0)
            .sort("order")
            .get_column("row")
        )

    def _step(self, events: pl.DataFrame, cells: pl.Series, named: pl.DataFrame) -> pl.DataFrame:
        # An LSE that resubmits all day makes a step each time, so the calls in here are kept few.
        before = self._hour_kw.gather(cells)
        added = named["bid_kw"] - self._slot_kw.gather(named["slot"])
        changes = _summed(pl.DataFrame([named["cell"], added]), "cell")
        change = (before * 0).scatter(changes["cell"], changes["bid_kw"])
        after, shape = before + change, (events.height, MOST_HOURS)
        hours = [after.reshape(shape).rename("hourly_kw"), change.reshape(shape).rename("change_kw")]
        judged = events.hstack(hours).with_columns(_TOTALS).with_columns(_REASON)

        is_accepted = judged["reason"].is_null()
        if is_accepted.any():
            if not is_accepted.all():
                named = named.filter(is_accepted.gather(named["place"]))
            self._slot_kw.scatter(named["slot"], named["bid_kw"])
            self._slot_event.scatter(named["slot"], named["event"])
            self._hour_kw.scatter(cells.gather(named["cell"]), after.gather(named["cell"]))
        falls = judged["is_rescreen"] & ~is_accepted
        if falls.any():
            self._cancel(judged["pair"].filter(falls))
        return judged

    def _cancel(self, pairs: pl.Series) -> None:
        slots = self._named.filter(pl.col("pair").is_in(pairs.implode()))
        self._slot_kw.scatter(slots["slot"], 0)
        self._slot_event.scatter(slots["slot"], _NOBODY)
        self._hour_kw.scatter(slots["pair"] * MOST_HOURS + slots["hour"], 0)
