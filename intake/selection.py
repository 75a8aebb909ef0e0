"""The columns that a kind does not use: `--where` chooses rows by them, and they may tell rows apart."""

from collections import defaultdict

import polars as pl

from intake.faults import CellError, Problems, nearest, quoted
from intake.formats import Grid
from intake.headers import INTERVAL_HEADING, is_index
from intake.layout import Layout
from intake.names import squashed
from intake.options import ReadOptions

_VALUES_LISTED = 5


def split_condition(condition: str) -> tuple[str, bool, str]:
    """The column of a `--where`, whether it must equal the value, and the value."""
    column, sign, value = condition.partition("=")
    if not (sign and column.removesuffix("!").strip()):
        raise CellError(
            f"--where {quoted(condition)} is not COLUMN=VALUE", "Write it like --where zone=PECO."
        )
    return column.removesuffix("!").strip(), not column.endswith("!"), value.strip()


def _plain(text: pl.Expr) -> pl.Expr:
    """The text without regard to case, padding, or the ".0" of a whole number in a data frame."""
    return text.fill_null("").str.strip_chars().str.to_lowercase().str.replace(r"^(\d+)\.0$", "${1}")


class Selection:
    def __init__(self, grid: Grid, layout: Layout, options: ReadOptions, problems: Problems) -> None:
        self._grid = grid
        self._layout = layout
        self._problems = problems
        # Several values for one column are alternatives.
        self._values: dict[tuple[int, bool], list[str]] = defaultdict(list)
        for column, is_equal, value in map(split_condition, options.where):
            self._values[self._position("--where", column), is_equal].append(value)
        for column in options.add_up:
            self._position("--add-up", column)
        if options.add_up and not layout.kind.adds_up:
            problems.refuse(f"rows of {layout.kind.name} cannot be added up", "Leave out --add-up.")
        self._seen: dict[int, dict[str, None]] = defaultdict(dict)
        self._has_kept = False

    def kept(self, batch: pl.DataFrame) -> pl.DataFrame:
        if not self._values:
            return batch
        for at, _ in self._values:
            if len(self._seen[at]) < _VALUES_LISTED:
                some = batch[str(at)].drop_nulls().unique(maintain_order=True).head(_VALUES_LISTED)
                self._seen[at].update(dict.fromkeys(some))
        batch = batch.filter(
            _plain(pl.col(str(at))).is_in(_plain(pl.lit(pl.Series(values))).implode()) == is_equal
            for (at, is_equal), values in self._values.items()
        )
        self._has_kept |= batch.height > 0
        return batch

    def finish(self) -> None:
        if self._seen and not self._has_kept:
            found = "; ".join(
                f"{self._layout.name_of(at)} has {', '.join(map(quoted, values))}"
                for at, values in self._seen.items()
            )
            self._problems.fault("--where keeps no row", f"Correct it: {found}.")

    def details(self, *, is_version_1: bool) -> list[pl.Expr]:
        """What each row has beside its fields: the columns to add up, and a hash of those left out."""
        layout = self._layout
        numbering = [at for at in layout.parts if INTERVAL_HEADING.search(layout.name_of(at).lower())][:1]
        columns = [
            _plain(pl.col(str(at))).alias("_interval" if at in numbering else f"_part_{at}")
            for at in layout.parts
        ]
        if layout.left_out and layout.kind.has_hours and layout.kind.volumes and not is_version_1:
            columns.append(pl.struct(map(self._telling, layout.left_out)).hash().alias("_left_out"))
        return columns

    def differences(self, first: int, second: int) -> list[tuple[str, str, str]]:
        """The columns left out in which two lines differ. The file is read again, to save holding them."""
        if not self._layout.left_out:
            return []
        cells = list[tuple[str | None, ...]]()
        for batch in self._grid.batches(Problems("")):
            wanted = batch.filter(pl.col("line").is_in([first, second]))
            cells += wanted.select(map(self._telling, self._layout.left_out)).rows()
            if len(cells) == len({first, second}):
                break
        if first > second:
            cells.reverse()
        return [
            (self._layout.name_of(at), (one or "").strip(), (other or "").strip())
            for at, one, other in zip(self._layout.left_out, cells[0], cells[-1], strict=True)
            if one != other
        ]

    def _telling(self, at: int) -> pl.Expr:
        """The column's text. A data frame's row numbers tell nothing apart."""
        text = pl.col(str(at))
        return (
            pl.when(~text.str.contains(r"^\d+$")).then(text) if is_index(self._layout.written[at]) else text
        )

    def _position(self, option: str, column: str) -> int:
        layout = self._layout
        names = [layout.name_of(at) for at in range(len(layout.written))]
        for headings in (names, layout.header):
            if squashed(column) in (spellings := [squashed(heading) for heading in headings]):
                return spellings.index(squashed(column))
        if column not in layout.positions:
            self._problems.refuse(
                f"{option} names the column {quoted(column)}, which the file lacks",
                f"{nearest(column, names)}Correct the option.",
            )
        return layout.positions[column]
