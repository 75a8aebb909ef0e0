"""The files to load at the paths that were given, in the order to load them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from intake.ordering import is_clutter, loading_order
from market.errors import InputError
from warehouse.store import Warehouse


def files_to_load(paths: Sequence[Path], home: Path) -> tuple[list[Path], list[str]]:
    """The files to load, and what is wrong with the paths that give none."""
    files, problems = list[Path](), list[str]()
    for path in paths:
        if not (found := _files_at(path, home)):
            cause = "the folder has no files" if path.is_dir() else "there is no such file or folder"
            problems.append(f"{path}: {cause}. Check the path.")
        for file in found:
            try:
                file.open("rb").close()
            except OSError as error:
                problems.append(f"{file}: {error.strerror}. Close it elsewhere, or check its permissions.")
            else:
                files.append(file)
    return files, problems


def _files_at(path: Path, home: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if path.exists() else []
    if Warehouse.exists(path):
        raise InputError(f"{path} is a warehouse, not a folder of inputs. Name the files to load.")
    return sorted(_walk(path, home), key=lambda file: loading_order(file.relative_to(path).as_posix()))


def _walk(folder: Path, home: Path) -> Iterator[Path]:
    for entry in folder.iterdir():
        if is_clutter(entry.name):
            continue
        # A warehouse's own tables are no input, and a link may lead round in a circle.
        if entry.is_dir() and not (entry.is_symlink() or Warehouse.exists(entry) or entry.resolve() == home):
            yield from _walk(entry, home)
        elif entry.is_file():
            yield entry
