"""The lines of an archived file that a calculation rests on, and the file itself."""

import re
from pathlib import Path

from fastapi import Response
from fastapi.responses import FileResponse

from bidscreen.web import seen
from bidscreen.web.bidding import file_name
from bidscreen.web.pages.rendering import address, pager, render
from bidscreen.web.problems import ProblemError
from bidscreen.web.routing import EVERY_ROLE, download_headers, route
from bidscreen.web.site import Visit, Visiting
from intake.excerpts import excerpt
from reports.tree import Step
from warehouse.store import SourceFile
from warehouse.store.disk import DamagedError, sha256_of_file

_LINES_A_PAGE = 50
_MOST_LINES = 100_000
_AROUND = 2
_RANGE = re.compile(r"([0-9]{1,10})(?:-([0-9]{1,10}))?")


def lines_address(step: Step) -> str | None:
    """Where to see the lines that a step names."""
    facts = step.facts
    numbers = facts.get("lines") or ([facts["line"]] if "line" in facts else [])
    if "file_id" not in facts or not numbers:
        return None
    known = set(numbers)
    firsts, lasts = ([n for n in sorted(known) if n + side not in known] for side in (-1, 1))
    ranges = (
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    )
    return address(f"/files/{facts['file_id']}", lines=" ".join(ranges))


@route("GET", "/files/{file_id}", EVERY_ROLE)
def file_page(visit: Visiting, file_id: int, lines: str = "") -> Response:
    file, path = _archived(visit, file_id)
    numbers = _numbers(lines)
    page = pager(visit.request, "page", len(numbers), _LINES_A_PAGE)
    marked = set(numbers[page.shown])
    wanted = {n + step for n in marked for step in range(-_AROUND, _AROUND + 1)} or set(range(_LINES_A_PAGE))
    return render(
        visit.request,
        "file.html",
        file=file,
        by=visit.snapshot.commit(file_id).by,
        excerpt=excerpt(path, file, visit.snapshot, wanted),
        marked=set(numbers),
        pager=page,
    )


@route("GET", "/files/{file_id}/download", EVERY_ROLE)
def download_file(visit: Visiting, file_id: int) -> Response:
    file, path = _archived(visit, file_id)
    return FileResponse(path, headers=download_headers(file_name(file.name)))


def _archived(visit: Visit, file_id: int) -> tuple[SourceFile, Path]:
    """To an LSE, a file that it did not send is like one that does not exist."""
    snapshot = visit.snapshot
    if file_id not in snapshot.files or (visit.own and not seen.is_own_file(snapshot, file_id, visit.own)):
        raise ProblemError(404, "There is no such file.")
    file = snapshot.files[file_id]
    path = snapshot.layout.archived(file.sha256)
    if not path.exists() or sha256_of_file(path) != file.sha256:
        raise ProblemError(503, str(DamagedError(f"{snapshot.layout.named(path)} was altered or deleted")))
    return file, path


def _numbers(lines: str) -> list[int]:
    numbers = set[int]()
    for first, last in _RANGE.findall(lines):
        span = range(int(first), int(last or first) + 1)
        if len(numbers) + len(span) > _MOST_LINES:
            raise ProblemError(422, f"That is over {_MOST_LINES:,} lines. Download the file instead.")
        numbers.update(span)
    return sorted(numbers)
