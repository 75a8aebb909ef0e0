"""Makes one row of each hour from its intervals and its parts: energy is added, and power averaged."""

import math
from collections.abc import Collection
from datetime import datetime

import polars as pl

from intake.amounts import FINE
from intake.faults import Problems
from intake.kinds import Kind
from intake.kinds.kind import details
from intake.units import ASK_UNIT
from market.calendar import operating_day
from warehouse.schema import HOUR_START, LINE, OPERATING_DAY, Column, Table, Type
from warehouse.store import Snapshot

ADDED_LINES = Table(
    "added_lines",
    "One row per input row that was added up or averaged from several lines of its file",
    key=("datetime_beginning_utc", "line", "lines"),
    columns=(
        OPERATING_DAY,
        HOUR_START,
        Column("lines", Type.INTEGER_LIST, "All of its lines"),
        LINE.meant("The first of them, which the input row cites"),
    ),
    kind="",
)

_START, _MINUTES = "datetime_beginning_utc", pl.col("minutes")
_INTERVALS_AN_HOUR = (2, 4, 6, 12)
# An hour is as settled as the least settled of its rows.
_STANDINGS = pl.Enum(("preliminary", "unverified", "metered", "verified"))


def combined(rows: pl.DataFrame, kind: Kind, step: int, problems: Problems) -> pl.DataFrame:
    """One day's rows as hours, each with its `lines`. Rows that give no length are `step` minutes long."""
    volumes = [column for column in kind.columns if column.type is Type.KW or column is kind.measure]
    summed = {"line", "standing", *(column.name for column in volumes)}
    hour = [name for name in dict.fromkeys([*kind.table.names, "lse"]) if name in rows and name not in summed]
    part = [*hour, *(name for name in details(rows) if name.startswith("part_"))]
    rows = _with_lengths(rows, part, step, problems)
    is_energy = pl.col("is_energy") if "is_energy" in rows.columns else pl.lit(None, pl.Boolean)
    problems.fault_rows(
        rows.filter(_MINUTES < 60, is_energy.is_null()),
        "it does not say whether a {minutes}-minute figure is energy, which adds up, or power",
        ASK_UNIT,
    )
    is_given = pl.col(volumes[0].name).is_not_null()
    rows = rows.with_columns(is_whole=(_MINUTES * is_given).sum().over(part) == 60)
    weight = pl.when(is_energy).then(60).otherwise(_MINUTES).cast(pl.Int128)
    hours = rows.group_by(hour, maintain_order=True).agg(
        *((_fine(rows, column.name) * weight).sum().alias(column.name) for column in volumes),
        *([pl.col("standing").cast(_STANDINGS).min().cast(pl.String)] if "standing" in rows else []),
        pl.col("line").min(),
        pl.col("is_whole").all(),
        lines=pl.col("line").unique().sort(),
        part_count=pl.struct(part).n_unique() if part != hour else pl.lit(1),
    )
    hours = _whole(hours, hour, kind, problems)
    hours = hours.with_columns(_rounded(pl.col(column.name), 60 * 10**FINE) for column in volumes)
    for column in volumes:
        cause = f"the hour's {column.public_name} adds up to more than is possible"
        problems.fault_rows(hours.filter(~column.is_in_range()), cause, "Check the unit.")
    return hours.drop("is_whole", "part_count")


def lines_behind(
    snapshot: Snapshot, file_id: int, lines: Collection[int], hour: datetime | None = None
) -> list[int]:
    """The lines that input rows cite, with all that were added up or averaged into them."""
    days = [
        part.day for part in snapshot.commit(file_id).parts if part.day and part.table == ADDED_LINES.name
    ]
    if not (days := [day for day in days if hour is None or day == operating_day(hour)]):
        return sorted(set(lines))
    added = snapshot.read(ADDED_LINES, days, retracted=True).filter(
        pl.col("line").is_in(list(lines)), file_id=file_id
    )
    added = added.filter(datetime_beginning_utc=hour) if hour else added
    return sorted({*lines, *added["lines"].explode().drop_nulls()})


def _with_lengths(rows: pl.DataFrame, part: list[str], step: int, problems: Problems) -> pl.DataFrame:
    if "interval" in rows.columns and step == 60:
        # Numbered intervals show their length by how many an hour has, and by their numbers or minutes.
        labels = rows["interval"].unique().cast(pl.Int64, strict=False).drop_nulls().to_list()
        apart, highest = math.gcd(60, *labels), max(labels, default=0)
        shown = 60 // apart if apart >= 5 else highest if highest <= 12 else 0
        most = max(rows.select(pl.len().over(part).max()).item(), shown)
        if most > _INTERVALS_AN_HOUR[-1]:
            problems.refuse(f"an hour has {most} intervals", "Give at most 12, of 5 minutes each.")
        return rows.with_columns(minutes=60 // next(each for each in _INTERVALS_AN_HOUR if each >= most))
    if "minutes" not in rows.columns:
        return rows.with_columns(minutes=step)
    if step < 60:
        series = [name for name in part if name != _START]
        is_hourly = (pl.col("minute").max().over(series) == 0) & (pl.len().over(series) >= 23)
        problems.fault_rows(
            rows.filter(_MINUTES.is_null(), is_hourly),
            f"this row's series has only whole hours all day, and others have {step}-minute intervals",
            "Add a column with each interval's end, or give each length a file of its own.",
        )
    reached = (pl.col("minute") + _MINUTES).shift().over(part, order_by="minute")
    problems.fault_rows(
        rows.filter(pl.col("minute") < reached), "its interval overlaps another's", "Remove one of the two."
    )
    return rows.with_columns(_MINUTES.fill_null(step))


def _whole(hours: pl.DataFrame, hour: list[str], kind: Kind, problems: Problems) -> pl.DataFrame:
    incomplete = hours.filter(~pl.col("is_whole"))
    if not kind.is_measured:
        problems.fault_rows(incomplete, "the hour lacks some of its intervals", "Give them all.")
        return hours
    problems.warn_rows(incomplete, "An incomplete hour was taken as a missing hour")
    series = [name for name in hour if name != _START]
    problems.warn_rows(
        hours.filter("is_whole", pl.col("part_count") < pl.col("part_count").max().over(series)),
        "An hour was added up from fewer parts than others of its day",
    )
    return hours.filter("is_whole")


def _fine(rows: pl.DataFrame, name: str) -> pl.Expr:
    """The value with `FINE` more places, so that a sum is rounded only once."""
    coarse = pl.col(name).cast(pl.Int128) * 10**FINE
    return pl.col(f"fine_{name}").cast(pl.Int128).fill_null(coarse) if f"fine_{name}" in rows else coarse


def _rounded(amount: pl.Expr, divisor: int) -> pl.Expr:
    """A tie goes to the even unit, as it does in a single number."""
    whole, twice_rest = amount // divisor, amount % divisor * 2
    is_up = (twice_rest > divisor) | ((twice_rest == divisor) & (whole % 2 == 1))
    return (whole + is_up.cast(pl.Int128)).cast(pl.Int64)
