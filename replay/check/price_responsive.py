"""The verdicts that a file of PRD curves or registrations would get, with nothing stored."""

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
from assets.price_responsive.registrations import judge_registrations
from assets.price_responsive.terms import DAY
from intake.kinds.price_responsive import RAW_PRD_CURVES, RAW_PRD_REGISTRATIONS, RAW_PROGRAM_CUSTOMERS
from intake.pnodes import LOCATIONS
from market.calendar import FIRST_DAY, operating_day, shift
from market.deadlines import bid_close
from market.settings import Settings
from warehouse.engine.asset import Dep
from warehouse.engine.sources import Preview
from warehouse.schema import RULE_VERSION, Table
from warehouse.store import Snapshot

KINDS = (RAW_PRD_CURVES.kind, RAW_PRD_REGISTRATIONS.kind)

_VERSION = pl.lit(prd_curve_results.code_version).alias(RULE_VERSION.name)


def try_curves(snapshot: Snapshot, added: Mapping[Table, pl.DataFrame], as_of: datetime) -> pl.DataFrame:
    """Return the file's rows of `prd_curve_results` or `prd_registration_results`, in file order.

    A default curve or a registration has no day of its own: it is judged for the first that it could serve.
    """
    preview = Preview(GRAPH, snapshot, as_of, added=added)
    if RAW_PRD_CURVES in added:
        table, verdicts = PRD_CURVE_RESULTS, _curve_verdicts(preview, added[RAW_PRD_CURVES])
    else:
        table, verdicts = PRD_REGISTRATION_RESULTS, _term_verdicts(preview, added[RAW_PRD_REGISTRATIONS])
    return table.conform(verdicts.with_columns(_VERSION)).sort("line", DAY)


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
        max([preview.as_of, *rows["submitted_at"].drop_nulls().unique()]),
    )
    own = pl.concat([judged.results, judged.superseded]).filter(file_id=preview.added_file_id)
    on_first_day = own.filter("is_default").join(defaults, on=defaults.columns, how="semi", nulls_equal=True)
    return pl.concat([on_first_day, own.filter(~pl.col("is_default"))])


def _term_verdicts(preview: Preview, rows: pl.DataFrame) -> pl.DataFrame:
    next_day = _first_open_day(preview.as_of, preview.settings)
    term_days = rows.select("registration", _nearest_in_term(next_day)).unique()
    verdicts = _registrations(preview, sorted(term_days[DAY].unique()))
    return verdicts.join(term_days, on=term_days.columns, how="semi")


def _registrations(preview: Preview, days: list[date]) -> pl.DataFrame:
    tables = (RAW_PRD_REGISTRATIONS, RAW_PROGRAM_CUSTOMERS, LOCATIONS)
    return judge_registrations(days, *(preview.rows(Dep(table), days) for table in tables))


def _first_day_served(terms: pl.DataFrame, submitted_at: datetime | None, preview: Preview) -> date:
    """Return the first day that a default curve serves or, if untimed and its term is over, the last day."""
    first_open = _first_open_day(submitted_at or preview.as_of, preview.settings)
    days: list[date] = terms.select(_nearest_in_term(first_open))[DAY].to_list()
    ahead = [day for day in days if day >= first_open]
    return min(ahead) if ahead else first_open if submitted_at else max(days, default=first_open)


def _nearest_in_term(day: date) -> pl.Expr:
    within = pl.min_horizontal(pl.max_horizontal("start_day", day), "end_day")
    return pl.max_horizontal(within, FIRST_DAY).alias(DAY)


def _first_open_day(instant: datetime, settings: Settings) -> date:
    tomorrow = max(shift(operating_day(instant), 1), FIRST_DAY)
    return tomorrow if instant <= bid_close(tomorrow, settings) else shift(tomorrow, 1)
