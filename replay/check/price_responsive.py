"""The verdicts that a file of PRD curves or registrations would get if sent now, with nothing stored."""

from collections.abc import Mapping
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from assets.price_responsive.curves import judge_curves
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_REGISTRATION_RESULTS,
    prd_curve_results,
)
from assets.price_responsive.prd_response import PRD_RESPONSE, prd_over_limit, prd_response
from assets.price_responsive.registrations import judge_registrations
from assets.price_responsive.terms import DAY, REGISTRATION_DAY
from assets.screening_results.tables import ACCEPTED_BIDS
from intake.kinds.price_responsive import RAW_PRD_CURVES, RAW_PRD_REGISTRATIONS, RAW_PROGRAM_CUSTOMERS
from intake.pnodes import LOCATIONS
from market.calendar import FIRST_DAY, operating_day
from market.reasons import IS_ACCEPTED
from replay.check.demand_bids import standing_now
from replay.check.sent_now import SentNow, Trial, first_open_day, messages, warnings_on
from warehouse.engine.asset import Dep, Inputs
from warehouse.engine.sources import Preview
from warehouse.schema import PAIR, RULE_VERSION, Table
from warehouse.store import Snapshot

KINDS = (RAW_PRD_CURVES.kind, RAW_PRD_REGISTRATIONS.kind)

_VERSION = pl.lit(prd_curve_results.code_version).alias(RULE_VERSION.name)


def try_curves(snapshot: Snapshot, added: Mapping[Table, pl.DataFrame], now: datetime) -> Trial:
    """The file's rows of `prd_curve_results`, with `is_unavailable`, or of `prd_registration_results`.

    A default curve or a registration has no day of its own: it is judged for the first that it could serve.
    """
    preview: Preview
    if RAW_PRD_CURVES in added:
        preview = SentNow(snapshot, RAW_PRD_CURVES, added[RAW_PRD_CURVES], now, _is_past(snapshot, now))
        verdicts = _with_flags(_conformed(PRD_CURVE_RESULTS, _curve_verdicts(preview, preview.sent)), preview)
    else:
        preview = Preview(GRAPH, snapshot, now, added=added)
        verdicts = _conformed(PRD_REGISTRATION_RESULTS, _term_verdicts(preview, added[RAW_PRD_REGISTRATIONS]))
    warnings = warnings_on(prd_curve_results, preview, verdicts.select(REGISTRATION_DAY))
    own = verdicts.filter(IS_ACCEPTED, ~pl.col("is_csp_prd"))
    bids = pl.concat(
        [ACCEPTED_BIDS.empty(), *(standing_now(snapshot, day, now) for day in own[DAY].unique())]
    )
    return Trial(verdicts, pl.concat([warnings, over_limit(preview, own, bids)]))


def over_limit(preview: Preview, verdicts: pl.DataFrame, bids: pl.DataFrame) -> pl.DataFrame:
    """The warning `prd_over_limit` for the LSEs, zones and days of these verdicts, if these bids stand."""
    inputs = Inputs(prd_response, preview, list(verdicts[DAY].unique()), preview.as_of)
    checks = [check for check in prd_response.checks if check.offenders is prd_over_limit]
    return messages(
        checks, PRD_RESPONSE.empty(), inputs.with_results({ACCEPTED_BIDS: bids}), verdicts.select(PAIR)
    )


def _is_past(snapshot: Snapshot, now: datetime) -> pl.Expr:
    """Whether a curve's day is over. A default's is the last day of its registration."""
    today = operating_day(now)
    terms = RAW_PRD_REGISTRATIONS.newest(snapshot.read(RAW_PRD_REGISTRATIONS, []))
    ended = terms.filter((pl.col("end_day") < today).fill_null(False).all().over("registration"))
    return (pl.col(DAY) < today).fill_null(pl.col("registration").is_in(ended["registration"].implode()))


def _conformed(table: Table, verdicts: pl.DataFrame) -> pl.DataFrame:
    return table.conform(verdicts.with_columns(_VERSION)).sort("line", DAY)


def _with_flags(verdicts: pl.DataFrame, preview: SentNow) -> pl.DataFrame:
    submission = ["file_id", "registration", DAY, "submitted_at"]
    flags = preview.sent.group_by(submission).agg(
        pl.col("line").min(), is_unavailable=~pl.col("available").all()
    )
    return verdicts.join(flags.select("line", "is_unavailable"), on="line", maintain_order="left")


def _curve_verdicts(preview: Preview, rows: pl.DataFrame) -> pl.DataFrame:
    submission = ["registration", "submitted_at"]
    defaults = rows.filter(pl.col(DAY).is_null()).select(submission).unique()
    terms = preview.rows(Dep(RAW_PRD_REGISTRATIONS), []).unique(["registration", "start_day", "end_day"])
    first_days = [
        _first_day_served(terms.filter(registration=name), submitted_at, preview)
        for name, submitted_at in defaults.iter_rows()
    ]
    defaults = defaults.with_columns(pl.Series(DAY, first_days, pl.Date))
    days = sorted({*first_days, *rows[DAY].drop_nulls().unique()})
    judged = judge_curves(
        days,
        preview.rows(Dep(RAW_PRD_CURVES), days).filter(
            pl.col("registration").is_in(rows["registration"].implode())
        ),
        _registrations(preview, days),
        # A run skips a default curve whose registration has ended, but a trial must report it.
        pl.Series(dtype=pl.String),
        preview.settings,
        preview.as_of,
    )
    own = pl.concat([judged.results, judged.superseded]).filter(pl.col("file_id") >= preview.added_file_id)
    on_first_day = own.filter("is_default").join(defaults, on=defaults.columns, how="semi", nulls_equal=True)
    return pl.concat([on_first_day, own.filter(~pl.col("is_default"))])


def _term_verdicts(preview: Preview, rows: pl.DataFrame) -> pl.DataFrame:
    next_day = first_open_day(preview.as_of, preview.settings)
    term_days = rows.select("registration", _nearest_in_term(next_day)).unique()
    verdicts = _registrations(preview, sorted(term_days[DAY].unique()))
    return verdicts.join(term_days, on=term_days.columns, how="semi")


def _registrations(preview: Preview, days: list[date]) -> pl.DataFrame:
    tables = (RAW_PRD_REGISTRATIONS, RAW_PROGRAM_CUSTOMERS, LOCATIONS)
    return judge_registrations(days, *(preview.rows(Dep(table), days) for table in tables))


def _first_day_served(terms: pl.DataFrame, submitted_at: datetime | None, preview: Preview) -> date:
    """Return the first day that a default curve serves or, if untimed and its term is over, the last day."""
    first_open = first_open_day(submitted_at or preview.as_of, preview.settings)
    days: list[date] = terms.select(_nearest_in_term(first_open))[DAY].to_list()
    ahead = [day for day in days if day >= first_open]
    return min(ahead) if ahead else first_open if submitted_at else max(days, default=first_open)


def _nearest_in_term(day: date) -> pl.Expr:
    within = pl.min_horizontal(pl.max_horizontal("start_day", day), "end_day")
    return pl.max_horizontal(within, FIRST_DAY).alias(DAY)
