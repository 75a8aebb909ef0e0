from dataclasses import dataclass

import polars as pl
import pytest

from intake import INTAKE_VERSION, ReadOptions, RefusedFileError, read_file
from intake.kinds import KINDS
from warehouse.store import Warehouse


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
