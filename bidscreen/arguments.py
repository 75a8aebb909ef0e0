"""Checks what the Python API is given. Whatever it cannot take raises `InputError`."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import msgspec
import polars as pl

from intake import ReadOptions
from intake.faults import nearest
from intake.options import sending_time
from market.errors import InputError
from warehouse import clock

if TYPE_CHECKING:
    import pandas as pd

Location: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "Location | pl.DataFrame | pl.LazyFrame | pd.DataFrame"


class ReadingOptions(TypedDict, total=False):
    """The command line's options for reading a file, other than `lse` and `zone`. See docs/inputs.md."""

    kind: str | None
    market: Literal["day_ahead", "real_time"] | None
    unit: str | None
    time_zone: str | None
    hours_in_order: bool
    # {"Status": "Final"}, with a list for alternatives; or as on the command line, "Status=Final".
    where: Mapping[str, object] | Sequence[str] | None
    add_up: Sequence[str] | None
    # {"Demand": "load_mw"}, with None to leave a column out; or as on the command line.
    columns: Mapping[str, str | None] | Sequence[str] | None
    sheet: str | None
    member: str | None
    encoding: str | None
    date_order: Literal["month-first", "day-first"] | None
    decimal_mark: Literal["point", "comma"] | None


def read_options(options: Mapping[str, Any], **own: Any) -> ReadOptions:
    """The reading options, together with those that the function names itself."""
    known = ReadingOptions.__annotations__
    for name in sorted(options.keys() - known):
        raise InputError(
            f"There is no option {name!r}. {nearest(name, known)}The options are in docs/python.md."
        )
    given = {name: value for name, value in {**options, **own}.items() if value is not None}
    for name in given.keys() & {"where", "add_up", "columns"}:
        given[name] = _repeated(given[name])
    for name in given.keys() & {"kind", "market", "unit"}:
        given[name] = str(given[name]).lower()
    if "submitted_at" in given:
        given["submitted_at"] = sending_time(str(given["submitted_at"]))
    try:
        return msgspec.convert(given, ReadOptions)
    except msgspec.ValidationError as error:
        raise InputError(f"An option is wrong: {str(error).replace('$.', '')}. See docs/python.md.") from None


def _repeated(value: Any) -> Any:
    """An option that the command line repeats, as a list of what it would be given."""
    if isinstance(value, Mapping):
        listed = (
            (key, each if isinstance(each, list | tuple | set) else [each]) for key, each in value.items()
        )
        return [f"{key}={'' if one is None else one}" for key, each in listed for one in each]
    return [value] if isinstance(value, str) else value


def day_of(day: object) -> date:
    if isinstance(day, datetime):
        day = day.date()
    return clock.parse_day(str(day) if isinstance(day, date) else text_of(day, "A day"))


def time_of(time: object) -> datetime | None:
    return None if time is None else clock.parse_time(str(time), "as_of")


def text_of(text: object, what: str) -> str:
    if not isinstance(text, str):
        raise InputError(f"{what} cannot be {_described(text)}. Give it as text.")
    return text


def path_of(path: object, what: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what} cannot be {_described(path)}. Give a path.")
    return Path(path)


@contextlib.contextmanager
def as_path(source: object) -> Iterator[Path]:
    """A frame is saved as Parquet, so that frames and files are read by the same code."""
    if isinstance(source, str | os.PathLike):
        yield Path(source)
        return
    with tempfile.TemporaryDirectory() as folder:
        _save(source, path := Path(folder) / "frame.parquet")
        yield path


def _save(frame: Any, path: Path) -> None:
    from pyarrow import ArrowException

    # Whoever holds a pandas frame has imported pandas; nobody else should wait for it.
    is_pandas = "pandas" in sys.modules and isinstance(frame, sys.modules["pandas"].DataFrame)
    if not (is_pandas or isinstance(frame, pl.DataFrame | pl.LazyFrame)):
        raise InputError(
            f"The input cannot be {_described(frame)}. Give a path, or a Polars or pandas frame."
        )
    try:
        if is_pandas:
            # Arrow takes no column of mixed types, such as numbers with an "n/a" among them.
            mixed = {name: "string" for name, dtype in frame.dtypes.items() if dtype == "object"}
            frame.astype(mixed).rename(columns=str).to_parquet(path, index=True)
        else:
            frame.lazy().collect().write_parquet(path)
    except (pl.exceptions.PolarsError, ArrowException, ValueError, TypeError) as error:
        raise InputError(f"The frame cannot be read: {error}") from None


def _described(value: object) -> str:
    return "None" if value is None else f"of type {type(value).__name__}"
