"""Numbers as files spell them, scaled to whole units in decimal arithmetic. A tie goes to the even unit."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

import polars as pl

from intake.faults import Problems, quoted
from warehouse.schema import Column, Type

PLACES = {Type.KW: 3, Type.MICROS: 6}
_EXAMPLES = 3

_LEAD = r"^[+-]?[1-9][0-9]{0,2}"
# A single separator before three digits may be a decimal mark or a thousands separator.
_EITHER = {"point": _LEAD + r"\.[0-9]{3}$", "comma": _LEAD + r",[0-9]{3}$"}
_GROUPED = {
    "point": _LEAD + r"(,[0-9]{3})+(\.[0-9]*)?$",
    "comma": _LEAD + r"(\.[0-9]{3})+(,[0-9]*)?$",
}
_FRACTION = {
    "point": r"^[+-]?[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?$",
    "comma": r"^[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?$",
}


def _bare(text: pl.Expr) -> pl.Expr:
    """Strip padding, dollar signs and spaces between thousands, and turn `(5)` into `-5`."""
    bare = text.str.strip_chars().str.replace("^'?[-\u2212]", "-").str.replace(r"^\((.*)\)$", "-${1}")
    bare = bare.str.replace(r"^(-?)\$\s*", "${1}")
    is_spaced = bare.str.contains(_LEAD + r"([\s'\u2019][0-9]{3})+([.,][0-9]*)?$")
    return pl.when(is_spaced).then(bare.str.replace_all(r"[\s'\u2019]", "")).otherwise(bare)


class Numbers:
    """Reads one file's numbers. `survey` yields each one's `text` and `line`, to decide the decimal mark."""

    def __init__(
        self,
        mark: str | None,
        delimiter: str,
        survey: Callable[[], Iterable[pl.DataFrame]],
        problems: Problems,
        *,
        are_whole: bool,
    ) -> None:
        self._given = mark
        self._delimiter = delimiter
        self._survey = survey
        self._problems = problems
        self._are_whole = are_whole
        # Assume a decimal point until a comma appears, unless semicolons hint at decimal commas.
        self._assumes_point = mark == "point" or not delimiter or (mark is None and delimiter != ";")
        self._has_assumed = False

    def scaled(self, text: pl.Series, places: int) -> pl.Series:
        """Parse the text as integers scaled by `10 ** places`. Blank or unreadable text gives null."""
        if self._assumes_point:
            plain = _exact(text, places)
            if plain.null_count() == text.null_count():
                self._has_assumed = True
                return plain
        bare = text.to_frame("text").select(_bare(pl.col("text"))).to_series()
        if self._assumes_point and not bare.str.contains(",", literal=True).any():
            self._has_assumed = True
            return _exact(bare, places)
        if self._mark == "point":
            ungrouped = bare.str.replace_all(",", "", literal=True)
            return _exact(ungrouped.zip_with(bare.str.contains(_GROUPED["point"]), bare), places)
        self._assumes_point = False
        fits = ~bare.str.contains(".", literal=True) | bare.str.contains(_GROUPED["comma"])
        if not self._delimiter:
            # In a workbook or JSON, 1.234 may be a native number, even beside text with decimal commas.
            fits &= ~bare.str.contains(_EITHER["point"])
        pointed = bare.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
        return _exact(pointed.set(~fits.fill_null(True), None), places)

    @cached_property
    def _mark(self) -> str:
        if self._given:
            return self._given
        seen = self._examples()
        point, comma = seen.get("either point"), seen.get("either comma")
        # Native numbers always have a point, so they do not show which mark the text cells use.
        shows_point = "sure point" in seen and (self._delimiter or not comma or "grouped point" in seen)
        if shows_point or (point and comma and self._delimiter == ","):
            if comma and "grouped point" not in seen:
                self._problems.warn(
                    f"The comma in {quoted(comma[1])} was read as marking thousands", comma[0]
                )
            return "point"
        if "sure comma" in seen and (not point or ("grouped comma" in seen and not self._has_assumed)):
            return "comma"
        if comma and not point and self._delimiter == ";":
            self._problems.warn(f"The comma in {quoted(comma[1])} was read as the decimal mark", comma[0])
            return "comma"
        if comma and self._delimiter == "," and self._are_whole:
            return "point"
        doubtful = point if self._delimiter == ";" or "sure comma" in seen else comma
        if doubtful:
            self._problems.refuse(
                f"{quoted(doubtful[1])} may have a decimal mark or a thousands separator, "
                "and the file does not settle which",
                "Say which mark is decimal, with --decimal-mark point or --decimal-mark comma.",
                doubtful[0],
            )
        return "point"

    def _examples(self) -> dict[str, tuple[int, str]]:
        """The first line and text of each way of writing a number."""
        text, tests = pl.col("text"), {}
        for mark, other in (("point", "comma"), ("comma", "point")):
            tests[f"either {mark}"] = text.str.contains(_EITHER[mark])
            grouped = text.str.contains(_GROUPED[mark]) & ~text.str.contains(_EITHER[other])
            tests[f"grouped {mark}"] = grouped & text.str.contains("[.,]")
            fraction = text.str.contains(_FRACTION[mark]) & ~text.str.contains(_EITHER[mark])
            tests[f"sure {mark}"] = fraction | tests[f"grouped {mark}"]
        seen: dict[str, tuple[int, str]] = {}
        for cells in self._survey():
            cells = cells.with_columns(_bare(text))
            for name, test in tests.items():
                if name not in seen and (found := cells.filter(test)).height:
                    seen[name] = found.select("line", "text").row(0)
            if "grouped point" in seen:
                break
        return seen


def _exact(text: pl.Series, places: int) -> pl.Series:
    return text.cast(pl.Decimal(18, places), strict=False).to_physical().cast(pl.Int64)


def report_unfit(rows: pl.DataFrame, column: Column, heading: str | None, problems: Problems) -> None:
    """Report the rows whose `text` gave no number in the column, or one outside its range."""
    amount, unit = pl.col(column.name), " MW" if column.type is Type.KW else ""
    is_unreadable = amount.is_null() & pl.col("text").is_not_null()
    if (rows := rows.filter(is_unreadable | ~column.is_in_range())).is_empty():
        return

    def report(unfit: pl.Expr, cause: str, fix: str) -> None:
        found = rows.filter(unfit)
        for index, (line, text) in enumerate(found.select("line", "text").head(_EXAMPLES).iter_rows(), 1):
            others = found.height - index if index == _EXAMPLES else 0
            problems.fault(f"{quoted(text)} {cause}", fix, line, heading, 1 + others)

    def in_words(bound: int) -> str:
        return f"{Decimal(bound).scaleb(-PLACES[column.type]).normalize():,f}{unit}"

    report(
        is_unreadable,
        "is not a number that can be read",
        "Write digits alone, with the same decimal mark throughout the file.",
    )
    wrong_unit = "Check the unit, and put it in the heading, as in load_kw." if unit else "Correct it."
    if column.minimum == 0:
        report(amount < 0, "is negative", "Give 0 or more.")
    elif column.minimum is not None:
        report(
            amount < column.minimum, f"is below the least possible, {in_words(column.minimum)}", wrong_unit
        )
    if column.maximum is not None:
        report(amount > column.maximum, f"is too large: the most is {in_words(column.maximum)}", wrong_unit)
