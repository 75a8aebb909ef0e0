import shlex
from dataclasses import dataclass
from decimal import Decimal

import click
import polars as pl
import pytest

from bidscreen.cli.reading import reading_options
from intake import INTAKE_VERSION, ReadOptions, RefusedFileError, read_file
from intake.kinds import KINDS
from market.units import stored_places
from warehouse.store import Warehouse

_OPTIONS = click.command()(reading_options(lambda **options: None))


@dataclass
class Read:
    kind: str
    rows: pl.DataFrame
    warnings: list[str]

    def __getitem__(self, column):
        return self.rows[column].to_list()

    @property
    def content(self):
        """The rows wherever they stood in the file."""
        return self.kind, sorted(self.rows.drop("line").rows(), key=repr)

    @property
    def figures(self):
        """Each row as its UTC day and hour and its volume or price, in order of time."""
        measure = KINDS[self.kind].measure
        rows = self.rows.sort("datetime_beginning_utc", maintain_order=True)
        scale = -stored_places(measure.name)
        return ", ".join(
            f"{start:%d %H}h {Decimal(value).scaleb(scale).normalize():f}"
            for start, value in rows.select("datetime_beginning_utc", measure.name).iter_rows()
        )

    @property
    def hours(self):
        return [f"{start:%m-%d %H}" for start in self["datetime_beginning_utc"]]


class Reader:
    """Reads text, bytes or a path against an empty warehouse, and stores nothing."""

    def __init__(self, folder):
        self._path = folder / "input"
        self._snapshot = Warehouse.create(folder / "home").snapshot()

    def __call__(self, content, version=INTAKE_VERSION, **options):
        path = self._path if isinstance(content, str | bytes) else content
        if path is self._path:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with read_file(path, "input", ReadOptions(**options), self._snapshot, version=version) as reading:
            return Read(reading.kind, reading.table(KINDS[reading.kind].table), reading.warnings)

    def given(self, content, flags):
        """With the options as they are typed on a command line."""
        parsed = _OPTIONS.make_context("load", shlex.split(flags)).params
        return self(content, **parsed)

    def answer(self, content, flags=""):
        """The rows, or else the refusal's message."""
        try:
            return self.given(content, flags)
        except RefusedFileError as refusal:
            return str(refusal)

    def refusal(self, content, **options):
        with pytest.raises(RefusedFileError) as refused:
            self(content, **options)
        return str(refused.value)


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("reader"))


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
