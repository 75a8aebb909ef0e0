"""Why a registration or curve was accepted or rejected, and which curve that leaves in force."""

from collections.abc import Iterator

import polars as pl

from assets.price_responsive.shapes import CURVE_PARAMETERS
from assets.price_responsive.terms import REASONS
from market.calendar import HOUR
from market.reasons import HOUR_KEY
from reports.formatting import Row, dollars, with_facts
from reports.tree import Step, source_step
from reports.wording import count, eastern, hour_name, megawatts
from warehouse.store import Snapshot


def registration_step(snapshot: Snapshot, row: Row, facts: Row) -> Step:
    steps = _reason_steps(row)
    if row["is_csp_prd"]:
        steps.append(Step(_as_csp_prd(row), "Manual 11, 12.1.6"))
    text = (
        f"Registered by {row['provider']} for load of {row['lse']} in {row['zone']} at pnode "
        f"{row['location']}, {'committed in RPM' if row['committed'] else 'Energy Only'}, "
        f"MESL {megawatts(row['mesl_kw'])}: {row['status']}"
    )
    return Step(text, facts=facts, steps=[*steps, source_step(snapshot, row["file_id"], [row["line"]])])


def curve_step(snapshot: Snapshot, row: Row, facts: Row) -> Step:
    made = f"submitted {eastern(row['submitted_at'])}" if row["submitted_at"] else "untimed, so on time"
    serves = "" if row["reason"] else f", in force for {count(row['hours_in_force'], 'hour')}"
    steps = _reason_steps(row)
    steps.append(source_step(snapshot, row["file_id"], [row["offending_line"] or row["line"]]))
    what = "Default curve" if row["is_default"] else "Update"
    return Step(f"{what}, {made}: {row['status']}{serves}", facts=facts, steps=steps)


def checked_curves(verdicts: pl.DataFrame) -> Iterator[str]:
    """What `check` says of each curve or registration."""
    for row in verdicts.iter_rows(named=True):
        what = {True: "Default curve of", False: "Update of", None: "Registration"}[row.get("is_default")]
        line = row.get("offending_line") or row["line"]
        text = f"{what} {row['registration']} on {row['operating_day']} (line {line}): {row['status']}"
        if row["reason"]:
            yield f"{text}, because {'; '.join(f'{why} ({name})' for name, why in _reasons(row).items())}."
            continue
        if "hours_in_force" in row:
            text += f", in force for {count(row['hours_in_force'], 'hour')}"
        flags = {
            f"It is {_as_csp_prd(row)}": row["is_csp_prd"],
            "Where it is marked unavailable, it may not set LMP": row.get("is_unavailable"),
        }
        yield f"{'. '.join([text, *(flag for flag, applies in flags.items() if applies)])}."


def in_force_step(snapshot: Snapshot, in_force: pl.DataFrame) -> Step:
    """Show the curve in force, merging neighbouring hours that come from the same lines of a file."""
    if in_force.is_empty():
        return Step("No curve is in force")
    hours = in_force.group_by(HOUR_KEY, maintain_order=True).agg(
        pl.col("is_default", "file_id", *CURVE_PARAMETERS).first(), lines=pl.col("line").sort()
    )
    curve = pl.struct("file_id", pl.col("lines").list.first())
    is_new = ((curve.rle_id().diff() != 0) | (pl.col(HOUR_KEY).diff() != HOUR)).fill_null(True)
    spans = hours.with_columns(last_hour=pl.col(HOUR_KEY).last().over(is_new.cum_sum())).filter(is_new)
    steps = []
    for row, facts in with_facts(spans):
        segments = in_force.filter(pl.col(HOUR_KEY) == row[HOUR_KEY])["price_micros", "demand_kw"]
        below = [
            *(Step(f"From {dollars(price)}/MWh: at most {megawatts(kw)}") for price, kw in segments.rows()),
            source_step(snapshot, row["file_id"], row["lines"]),
        ]
        span = " to ".join(dict.fromkeys(map(hour_name, (row[HOUR_KEY], row["last_hour"]))))
        steps.append(Step(f"{span}: {_parameters(row)}", facts=facts, steps=below))
    return Step("Curve in force", "our reading of Manual 11, 12.1.2", steps=steps)


def _parameters(row: Row) -> str:
    parts = [
        "the default curve" if row["is_default"] else "the day's update",
        "available" if row["available"] else "unavailable, so it may not set LMP",
        f"minimum {megawatts(row['min_kw'])}",
        f"maximum {megawatts(row['max_kw'])}",
    ]
    if row["response_kw_per_minute"] is not None:
        parts.append(f"response rate {megawatts(row['response_kw_per_minute'])} a minute")
    if row["curtailment_price_micros"] is not None:
        parts.append(f"curtailment price {dollars(row['curtailment_price_micros'])}/MWh")
    return "; ".join(parts)


def _as_csp_prd(row: Row) -> str:
    return f"CSP-PRD: modelled in real time only; all settlement goes to {row['lse']}"


def _reasons(row: Row) -> dict[str, str]:
    meanings = {name: REASONS[name].meaning for name in (row["reason"].split(",") if row["reason"] else ())}
    if "late" in meanings:
        meanings["late"] += f", {eastern(row['due_at'])}"
    if "dual_registration" in meanings and row.get("conflicts"):
        meanings["dual_registration"] += f" ({row['conflicts']})"
    return meanings


def _reason_steps(row: Row) -> list[Step]:
    return [Step(f"{name}: {why}", REASONS[name].citation) for name, why in _reasons(row).items()]
