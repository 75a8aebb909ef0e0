"""Why an LSE has no limit in a zone on a day."""

from datetime import date

from assets.demand_bid_limits import demand_bid_limits
from assets.recent_load_shares import SHARE_WINDOWS
from assets.reference_points import NO_LIMIT_REASONS, ZONE_POSTINGS, reference_points
from intake.kinds.forecasts import RAW_FORECASTS
from market import deadlines
from reports.explanation.entitlements import contract_steps
from reports.explanation.quality import withheld
from reports.explanation.reading import Reader
from reports.explanation.shares import left_out, look_back_days
from reports.explanation.words import FORECAST_SECTION, OUR_READING, SHARE_SECTION
from reports.tree import Step
from reports.wording import day_spans, eastern

NOT_RUN = "not_run"

CAUSES = NO_LIMIT_REASONS | {
    "no_inputs": "no forecast for the day, and no load in the look-back days, is loaded for the zone",
    "no_load_or_contract": "the LSE has no load in the window, and no contract in force in the zone",
    "withheld": "a quality check failed with an error, so the zone's results were withheld",
    NOT_RUN: "the day has not been run",
}

_NO_FORECAST = ("no_forecast", "only_midatl_forecast")


def absence(reader: Reader, day: date, lse: str, zone: str) -> tuple[str, list[Step]]:
    """Return why there is no limit, as a key of `CAUSES`, and the steps that show it."""
    posting, window = reader.row(ZONE_POSTINGS, day, zone=zone), reader.row(SHARE_WINDOWS, day, zone=zone)
    reason = posting["no_limit_reason"] if posting else "no_inputs"
    look_back = look_back_days(reader, day)
    steps = withheld(reader, day, look_back, lse, zone)
    is_limit_withheld = any(step.facts["asset"] == demand_bid_limits.name for step in steps)
    if steps and (reason or is_limit_withheld):
        return "withheld", steps
    if reason is None and window:
        steps.append(
            Step(
                f"{lse} has no load in {zone} in the window, {day_spans(window['window_days'])}",
                SHARE_SECTION,
            )
        )
        contracts = contract_steps(reader, {"operating_day": day, "lse": lse, "zone": zone})
        steps.append(
            Step(
                f"None of its contracts in {zone} is in force on {day}"
                if contracts
                else f"It has no contract in {zone}",
                OUR_READING,
                steps=contracts,
            )
        )
    elif reason in _NO_FORECAST:
        steps.append(_forecasts(reader, day, zone))
    elif window and reason == "single_lse":
        steps.append(Step(f"The window is {day_spans(window['window_days'])}", SHARE_SECTION))
    else:
        passed = [step for step in left_out(reader, window) if step.steps] if window else []
        steps.append(Step(f"The look-back days are {day_spans(look_back)}", OUR_READING, steps=passed))
    if reader.snapshot.last_build(reference_points.name, day) and posting:
        steps.append(reader.revision(ZONE_POSTINGS, day))
    return reason or "no_load_or_contract", steps


def _forecasts(reader: Reader, day: date, zone: str) -> Step:
    close, rows = deadlines.bid_close(day, reader.settings), reader.rows(RAW_FORECASTS, day, zone=zone)
    own = rows.filter(forecast_area=zone).sort("issued_at", "line")
    if own.is_empty():
        return Step(f"No forecast of {zone} for {day} is loaded", FORECAST_SECTION)
    first = own.row(0, named=True)
    issued = f"was issued {eastern(first['issued_at'])}" if first["issued_at"] else "is undated"
    text = f"The first forecast of {zone} for {day} {issued}; bids close {eastern(close)}"
    return Step(text, OUR_READING, steps=reader.sources([first]))
