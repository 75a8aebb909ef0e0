"""Explains one verdict: the totals that were judged, the limit that applied, and the reason."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter

from assets.screening_results.reasons import REASONS, RESCREEN
from market import deadlines
from market.units import from_micros
from reports.explanation.bids import Totals
from reports.explanation.entitlements import contract_steps, voluntary_steps
from reports.explanation.in_force import limit_in_force_step
from reports.explanation.reading import Reader, Row, facts
from reports.explanation.words import OUR_READING, RESUBMISSION_SECTION, SCREENING_SECTION
from reports.formatting import dollars
from reports.receipts import verdict_in_words
from reports.tree import Step
from reports.wording import count, eastern, hour_name, megawatts

_FACTS = (
    "sequence", "submission_id", "submitted_at", "judged_at", "status", "reason", "peak_bid_kw", "limit_kw",
)  # fmt: skip
_MOST_ROWS = 12
_CURVE = itemgetter("datetime_beginning_utc", "location")


@dataclass(frozen=True)
class Verdict:
    # Its row of `screening_results`, with `exceeded_kw`, the limit that it was rejected for exceeding.
    row: Row
    totals: Totals
    # Reads the limits and entitlements as they stood when it was judged.
    reader: Reader
    # The commit of its receipt, if it has one.
    receipt: int | None

    @property
    def is_rescreen(self) -> bool:
        return bool(self.row["submission_id"] == RESCREEN)

    @property
    def name(self) -> str:
        return "Rescreening" if self.is_rescreen else f"Submission {self.row['submission_id']}"

    @property
    def hours_over(self) -> list[datetime]:
        limit = self.row["exceeded_kw"]
        return (
            []
            if limit is None
            else [hour for hour in self.totals.hours if self.totals.total_kw(hour) > limit]
        )


def verdict_step(verdict: Verdict, files: Reader, stored: list[Step]) -> Step:
    """Return the verdict's step. `files` reads the bid files; `stored` says where the verdict is stored."""
    row = verdict.row
    steps = [
        *_timing(verdict),
        *_other_grounds(verdict, files),
        _peak(verdict, files),
        *_hours_over(verdict),
        limit_in_force_step(verdict.reader, row),
        *voluntary_steps(verdict.reader, row),
        *files.sources(verdict.totals.own),
        *stored,
    ]
    return Step(
        f"{row['sequence']}. {verdict.name}: {verdict_in_words(row)}",
        REASONS[row["reason"]].citation if row["reason"] else SCREENING_SECTION,
        facts(row, *_FACTS) | {"is_final": verdict.receipt is not None},
        steps,
    )


def _timing(verdict: Verdict) -> Iterator[Step]:
    row, settings = verdict.row, verdict.reader.settings
    when, close = eastern(row["judged_at"]), deadlines.bid_close(row["operating_day"], settings)
    if verdict.is_rescreen:
        yield Step(f"At the day's own posting, {when}, the bids that stood were judged again", OUR_READING)
    elif row["submitted_at"] is None:
        yield Step(f"It has no time, so it is judged as if made at the close, {when}", OUR_READING)
    elif row["reason"] == "too_early":
        opening = deadlines.bid_opening(row["operating_day"], settings)
        yield Step(f"Made {when}; bidding opens {eastern(opening)}", OUR_READING, {"bid_opening": opening})
    else:
        made = eastern(row["submitted_at"])
        yield Step(f"Made {made}; bids close {eastern(close)}", RESUBMISSION_SECTION, {"bid_close": close})
        if made != when:
            yield Step(
                f"A later verdict was already final, so it was judged after that, as of {when}", OUR_READING
            )


def _other_grounds(verdict: Verdict, files: Reader) -> Iterator[Step]:
    row, settings = verdict.row, verdict.reader.settings
    if row["reason"] == "no_contract":
        text = f"Contracts are loaded for {row['zone']}, and {row['lse']} has none in force that day"
        yield Step(text, steps=contract_steps(verdict.reader, row))
    if row["reason"] != "invalid_bid":
        return
    segments = [bid for bid in verdict.totals.own if bid["bid_type"] == "price_sensitive"]
    cap, most = settings.bid_price_cap, settings.max_bid_segments
    priced = (bid for bid in segments if bid["price_micros"] is not None)
    if dear := [bid for bid in priced if cap is not None and from_micros(bid["price_micros"]) > cap]:
        yield Step(
            f"{count(len(dear), 'segment')} priced above bid_price_cap, ${cap:,}", steps=files.sources(dear)
        )
    curves = Counter(map(_CURVE, segments))
    if long := [bid for bid in segments if most and curves[_CURVE(bid)] > most]:
        text = f"Up to {max(curves.values())} segments at one location and hour; max_bid_segments is {most}"
        yield Step(text, steps=files.sources(long))


def _peak(verdict: Verdict, files: Reader) -> Step:
    row, totals, hour = verdict.row, verdict.totals, verdict.totals.peak_hour
    text, known = f"Highest hourly total: {megawatts(row['peak_bid_kw'])}", facts(row, "peak_bid_kw")
    if totals.peak_kw != row["peak_bid_kw"]:
        return Step(
            f"{text}, BUT ITS ROWS ADD UP TO {megawatts(totals.peak_kw)}. Run `bidscreen verify`", facts=known
        )
    if hour is None:
        return Step(text, facts=known)
    lowest = min(
        (row[name] for name in ("limit_kw", "voluntary_limit_kw") if row[name] is not None), default=None
    )
    text += f", in {hour_name(hour)}"
    if row["reason"] is None and lowest is not None:
        if totals.peak_kw <= lowest:
            text += f"; {megawatts(lowest - totals.peak_kw)} to spare"
        elif not verdict.is_rescreen:
            text += f"; over {megawatts(lowest)}, but by our reading a submission that raises no hour passes"
    bids = totals.hours[hour]
    steps = [_bid(bid, files, is_own=bid in totals.own) for bid in bids] if len(bids) <= _MOST_ROWS else []
    earlier = [bid for bid in bids if bid not in totals.own]
    steps += files.sources(earlier if steps else bids)
    return Step(text, SCREENING_SECTION, known | {"datetime_beginning_utc": hour}, steps)


def _bid(bid: Row, files: Reader, *, is_own: bool) -> Step:
    kind = "fixed"
    if bid["bid_type"] != "fixed":
        price = "" if bid["price_micros"] is None else f" up to {dollars(bid['price_micros'])}/MWh"
        kind = f"price-sensitive{price}"
    standing = "" if is_own else f", standing from {bid['submission_id']}"
    return Step(
        f"{megawatts(bid['bid_kw'])} {kind} at location {bid['location']}{standing} ({files.place(bid)})",
        facts=facts(
            bid, "bid_kw", "bid_type", "price_micros", "location", "submission_id", "file_id", "line"
        ),
    )


def _hours_over(verdict: Verdict) -> Iterator[Step]:
    limit, steps = verdict.row["exceeded_kw"], []
    for hour in verdict.hours_over:
        total = verdict.totals.total_kw(hour)
        over = {
            "datetime_beginning_utc": hour,
            "bid_kw": total,
            "limit_kw": limit,
            "excess_kw": total - limit,
        }
        rows = [facts(bid, "bid_kw", "file_id", "line") for bid in verdict.totals.hours[hour]]
        text = f"{hour_name(hour)}: {megawatts(total)} - {megawatts(limit)} = {megawatts(total - limit)} over"
        steps.append(Step(text, facts=facts(over) | {"rows": rows}))
    if steps:
        yield Step(f"Hours over: {len(steps)}", SCREENING_SECTION, steps=steps)
