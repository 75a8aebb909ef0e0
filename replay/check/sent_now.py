"""A preview in which a file of offers or curves has just been sent, and what a run would warn of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from assets import GRAPH
from market.calendar import FIRST_DAY, INSTANT, operating_day, shift
from market.deadlines import bid_close
from market.settings import Settings
from warehouse.engine.asset import Asset, Check, Dep, Inputs
from warehouse.engine.sources import Preview
from warehouse.schema import Table
from warehouse.store import Snapshot

_DAY, _SUBMITTED_AT = pl.col("operating_day"), pl.col("submitted_at")
_WARNINGS = pl.Schema({"operating_day": pl.Date, "check_name": pl.String, "message": pl.String})


@dataclass(frozen=True)
class Trial:
    """The outcome of judging a file without loading it, in stored names and units."""

    # In file order.
    verdicts: pl.DataFrame
    # What a run would warn of: `operating_day`, `check_name` and `message`.
    warnings: pl.DataFrame


class SentNow(Preview):
    """Rows with no time, or an earlier one, are sent now, after everything that is loaded.

    Rows that match `is_past` are for a day that is over: they keep their own time, as a what-if.
    """

    def __init__(
        self, snapshot: Snapshot, table: Table, rows: pl.DataFrame, now: datetime, is_past: pl.Expr
    ) -> None:
        is_stamped = ~is_past.fill_null(False) & (now >= _SUBMITTED_AT).fill_null(True)
        # Submissions that now share one time stay apart, and in order, as if each were a further file.
        turn = pl.when(is_stamped).then(_SUBMITTED_AT.fill_null(now)).rank("dense").cast(pl.Int64)
        self.sent = rows.with_columns(
            submitted_at=pl.when(is_stamped).then(now).otherwise(_SUBMITTED_AT),
            file_id=snapshot.number + 1 + turn.fill_null(0),
        )
        as_of = max([now, *self.sent["submitted_at"].drop_nulls().top_k(1)])
        super().__init__(GRAPH, snapshot, as_of, added={table: self.sent})
        self._table, self._now = table, now

    def rows(self, dep: Dep, days: Sequence[date]) -> pl.DataFrame:
        rows = super().rows(dep, days)
        if dep.table is not self._table:
            return rows
        # A loaded row with no time would count as made at the close, which may be still to come.
        is_open = first_open_day(self._now, self.settings) <= _DAY
        loaded = rows.filter(pl.col("file_id") != self.added_file_id).with_columns(
            _SUBMITTED_AT.fill_null(pl.when(is_open).then(pl.lit(self._now, INSTANT)))
        )
        sent = self.sent.filter(_DAY.is_in(list(days)).fill_null(True))
        return pl.concat([loaded, self._table.conform(sent).with_columns(sent["file_id"])])


def first_open_day(instant: datetime, settings: Settings) -> date:
    tomorrow = max(shift(operating_day(instant), 1), FIRST_DAY)
    return tomorrow if instant <= bid_close(tomorrow, settings) else shift(tomorrow, 1)


def warnings_on(asset: Asset, preview: Preview, subjects: pl.DataFrame) -> pl.DataFrame:
    """What the asset's warnings say of these days and resources, or days and registrations."""
    days = sorted(subjects["operating_day"].unique())
    computed = {table: preview.result(table, days) for table in asset.tables}
    inputs = Inputs(asset, preview, days, preview.as_of).with_results(computed)
    checks = (check for check in asset.checks if check.severity == "warning")
    return messages(checks, computed[asset.tables[0]], inputs, subjects)


def messages(
    checks: Iterable[Check], results: pl.DataFrame, inputs: Inputs, subjects: pl.DataFrame
) -> pl.DataFrame:
    """Each check's message for every offending row that agrees with one of the `subjects`."""
    found = (
        check.offenders(results, inputs)
        .join(subjects, on=subjects.columns, how="semi", maintain_order="left")
        .with_columns(check_name=pl.lit(check.name), message=check.message)
        .select(_WARNINGS.names())
        for check in checks
    )
    return pl.concat([_WARNINGS.to_frame(), *found]).unique(maintain_order=True)
