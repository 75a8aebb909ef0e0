"""The index: the whole log as one Parquet file, for speed and for the views. It can always be rebuilt."""

import io

import msgspec
import polars as pl

from market.calendar import INSTANT
from warehouse.store.disk import DamagedError, Layout
from warehouse.store.log import Commit, read_commit

# Each commit has one row with no table, which carries its hash and detail, and one row per part.
SCHEMA = pl.Schema(
    {
        "commit": pl.Int64(),
        "committed_at": INSTANT,
        "action": pl.String(),
        "stage": pl.String(),
        "run_id": pl.String(),
        "table_name": pl.String(),
        "day": pl.Date(),
        "row_count": pl.Int64(),
        "sha256": pl.String(),
        "revision": pl.Int64(),
        "fingerprint": pl.String(),
        "valid_until": INSTANT,
        "errors": pl.Int64(),
        "detail": pl.String(),
        "by": pl.String(),
        "simulated": pl.Boolean(),
    }
)


def rows_of(commit: Commit, sha256: str) -> pl.DataFrame:
    head = (commit.number, commit.committed_at, commit.action, commit.stage, commit.run_id)
    maker = (commit.by or None, commit.simulated)
    own = (*head, None, None, 0, sha256, 0, "", None, 0, msgspec.json.encode(commit.detail).decode(), *maker)
    parts = [(*head, *msgspec.structs.astuple(part), None, *maker) for part in commit.parts]
    return pl.DataFrame([own, *parts], schema=SCHEMA, orient="row")


def last_commit(index: pl.DataFrame) -> int:
    return int(index["commit"][-1]) if index.height else 0


def read(layout: Layout) -> pl.DataFrame | None:
    """The stored index, unless it is gone or unreadable."""
    try:
        index = pl.read_parquet(layout.index.read_bytes())
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    if "by" not in index:
        index = index.with_columns(by=pl.lit(None, pl.String), simulated=pl.lit(None, pl.Boolean))
    return index if index.schema == SCHEMA else None


def is_outdated(layout: Layout) -> bool:
    """Whether release 1.0.0 wrote it, so that it lacks columns that the views read."""
    return "by" not in pl.read_parquet_schema(layout.index.read_bytes())


def caught_up(layout: Layout, index: pl.DataFrame) -> pl.DataFrame:
    """The index with every commit made since; the same object if there is none."""
    number = last_commit(index)
    if number and not layout.commit(number).exists():
        raise DamagedError(f"log/{layout.commit(number).name} was deleted")
    added = []
    while layout.commit(number + 1).exists():
        number += 1
        added.append(rows_of(*read_commit(layout, number)))
    # Going on past a gap would hide the commits after it, and then overwrite them.
    if layout.commit(number + 2).exists() and not layout.commit(number + 1).exists():
        raise DamagedError(f"log/{layout.commit(number + 1).name} was deleted")
    return pl.concat([index, *added], rechunk=True) if added else index


def write(layout: Layout, index: pl.DataFrame) -> None:
    content = io.BytesIO()
    index.write_parquet(content, compression="lz4", statistics=False)
    layout.write(layout.index, content.getvalue())
