"""One day's Demand Bid Limit: both branches of the formula, and the reference point under them."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.peak_load_forecasts import PEAK_LOAD_FORECASTS
from assets.recent_load_shares import SHARE_WINDOWS
from assets.reference_points import REFERENCE_POINTS
from market import parameters
from market.flags import DOUBTFUL, flag_in_words
from market.units import KW_PER_MW, MICROS, from_micros
from reports.explanation.absence import absence
from reports.explanation.entitlements import contract_steps
from reports.explanation.forecast import exact_forecast_mw, forecast_step
from reports.explanation.reading import Reader, Row, facts
from reports.explanation.shares import exact_share, hides_shares, share_step
from reports.explanation.states import Basis
from reports.explanation.words import OUR_READING, POINT_SECTION, digits
from reports.tree import Step, marked
from reports.wording import eastern, megawatts

LIMIT_FACTS = ("operating_day", "limit_kw", "branch", "reference_point_kw", "posting_time", "flags")


@dataclass(frozen=True)
class Calculation:
    basis: Basis
    # The row of `demand_bid_limits`, or None with the reason why there is none.
    limit: Row | None
    absent_because: str | None
    steps: list[Step]

    @property
    def limit_kw(self) -> int | None:
        return self.limit["limit_kw"] if self.limit else None


def calculation(basis: Basis, lse: str, zone: str) -> Calculation:
    reader, day = basis.reader, basis.day
    limit = reader.row(DEMAND_BID_LIMITS, day, lse=lse, zone=zone)
    if limit is None:
        return Calculation(basis, None, *absence(reader, day, lse, zone))
    point = reader.rows(REFERENCE_POINTS, day, lse=lse, zone=zone).row(0, named=True)
    window, peak = (
        reader.rows(table, day, zone=zone).row(0, named=True)
        for table in (SHARE_WINDOWS, PEAK_LOAD_FORECASTS)
    )
    point_mw = exact_share(point) * exact_forecast_mw(peak)
    steps = [
        *_doubts(limit),
        *_branches(reader, limit, point_mw),
        _point_step(reader, point, window, peak, point_mw),
        reader.revision(DEMAND_BID_LIMITS, day),
    ]
    return Calculation(basis, limit, None, steps)


def standing_step(basis: Basis) -> Step:
    """Return the step that says whether the limit is posted, and so final."""
    posting = basis.posting
    if posting is None:
        return Step("Not posted: it is provisional, and follows the inputs", facts={"is_posted": False})
    text, names = f"Posted {eastern(posting['posted_at'])}", ["posted_at"]
    if not basis.reader.is_private:
        again = f", again because: {posting['repost_reason']}" if posting["repost_reason"] else ""
        text, names = f"{text} by {posting['posted_by']}{again}", [*names, "posted_by", "repost_reason"]
    step = Step(
        f"{text}. It is final, and is shown as it was then",
        facts={"is_posted": True} | facts(posting, *names),
    )
    return marked(step, basis.reader.snapshot.commit(basis.reader.snapshot.number))


def _doubts(limit: Row) -> Iterator[Step]:
    for flag in DOUBTFUL:
        if flag in limit["flags"]:
            yield Step(f"Flagged {flag}: {flag_in_words(flag, limit)}", facts={"flag": flag})


def _branches(reader: Reader, limit: Row, point_mw: Fraction) -> Iterator[Step]:
    factor, adder_kw, point = limit["multiplier_micros"], limit["adder_kw"], f"{digits(point_mw)} MW"
    branches = (
        (
            "multiplier",
            f"{point} x {from_micros(factor).normalize():f}",
            point_mw * Fraction(factor, MICROS),
            parameters.LIMIT_MULTIPLIER,
            ("multiplier_micros", "multiplied_kw"),
        ),
        (
            "adder",
            f"{point} + {megawatts(adder_kw)}",
            point_mw + Fraction(adder_kw, KW_PER_MW),
            parameters.LIMIT_ADDER_MW,
            ("adder_kw", "added_kw"),
        ),
    )
    for name, formula, exact, parameter, names in sorted(
        branches, key=lambda branch: branch[0] != limit["branch"]
    ):
        stored_kw = limit[names[1]]
        rounded = "" if exact * KW_PER_MW == stored_kw else f", rounded down to {megawatts(stored_kw)}"
        rank = "The greater" if name == limit["branch"] else "The other"
        yield Step(
            f"{rank}: {formula} = {digits(exact)} MW{rounded}",
            reader.settings.amended(parameter).on(limit["operating_day"]).citation,
            {"branch": name, "wins": name == limit["branch"]} | facts(limit, *names),
        )


def _point_step(reader: Reader, point: Row, window: Row, peak: Row, point_mw: Fraction) -> Step:
    share, day = exact_share(point), point["operating_day"]
    steps = [share_step(reader, point, window), forecast_step(reader, peak, window)]
    if point["share_hour"] is None and (contracts := contract_steps(reader, point, only_in_force=True)):
        steps.insert(0, Step("A contract gives a limit even with no past load", OUR_READING, steps=contracts))
    if hides_shares(reader, window):
        factor = "share"
    elif 0 < share < 1:
        # The two loads, since a share cut off after six places would not give the same product.
        factor = f"{megawatts(point['lse_load_kw'])} / {megawatts(point['zone_load_kw'])}"
    else:
        factor = str(share)
    return Step(
        f"Zonal Peak Demand Reference Point, share x forecast: {factor} x "
        f"{digits(exact_forecast_mw(peak))} MW = {digits(point_mw)} MW",
        POINT_SECTION,
        facts(point, "reference_point_kw"),
        [*steps, reader.revision(REFERENCE_POINTS, day)],
    )
