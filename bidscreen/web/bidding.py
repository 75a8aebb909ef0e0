"""Submitting and checking a bid file, for the API and the pages alike."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterable, AsyncIterator, Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from starlette.concurrency import run_in_threadpool

from bidscreen.web import limits
from bidscreen.web.child import ReaderDiedError
from bidscreen.web.door import Ticket, Upload
from bidscreen.web.problems import refused
from bidscreen.web.site import Visit
from intake import Arrival, ReadOptions, read_file
from intake.kinds.bids import RAW_BIDS
from market.errors import InputError
from market_day.answers import Answer
from market_day.arrivals import require_own
from market_day.folders import others_named
from reports import bid_files
from reports.check import CheckResult, Submitted, check, fitted
from warehouse.store import Snapshot, Warehouse

_LONGEST_NAME_BYTES = 120
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class FittedFile:
    text: str
    suffix: str
    summary: str
    passes: bool


def file_name(given: str | None, otherwise: str = "bids") -> str:
    """A sender's name for its file, as one that any file system takes and that hides in no folder."""
    last = re.split(r"[/\\]", given or "")[-1]
    plain = re.sub(r"[^\w .,()+@-]", "_", last).encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return plain.strip(". ") or otherwise


@contextlib.asynccontextmanager
async def spooled(visit: Visit, chunks: AsyncIterable[bytes]) -> AsyncIterator[Path]:
    with visit.site.warehouse.layout.scratch() as path:
        with path.open("wb") as file:
            async for chunk in chunks:
                file.write(chunk)
        yield path


async def submit(
    visit: Visit, path: Path, name: str, lse: str, key: str | None
) -> tuple[Ticket, Answer | None]:
    upload = Upload(path, name, lse, visit.caller.by, visit.now, key)
    ticket = await asyncio.wrap_future(visit.site.door.submit(upload))
    try:
        return ticket, await asyncio.wait_for(asyncio.wrap_future(ticket.answer), limits.ANSWER_SECONDS)
    except TimeoutError:
        return ticket, None


async def in_checker(
    visit: Visit,
    work: Callable[[Warehouse, Path, str, str, datetime], _Result],
    path: Path,
    name: str,
    lse: str,
) -> _Result:
    def call() -> _Result:
        # Broken settings are not the file's fault, and their message is not for an LSE.
        visit.snapshot  # noqa: B018
        return visit.site.checker.call(work, path, name, lse, visit.now)

    try:
        return await run_in_threadpool(call)
    except ReaderDiedError as death:
        raise refused(f"{name}: {death}") from None
    except InputError as error:
        raise refused(str(error)) from None


def checked(warehouse: Warehouse, path: Path, name: str, lse: str, now: datetime) -> CheckResult:
    snapshot = warehouse.snapshot()
    return check(snapshot, _read(snapshot, path, name, lse, now), now)


def fitted_file(warehouse: Warehouse, path: Path, name: str, lse: str, now: datetime) -> FittedFile:
    snapshot, is_xml = warehouse.snapshot(), name.lower().endswith(".xml")
    fit = fitted(snapshot, _read(snapshot, path, name, lse, now), now, for_gateway=is_xml)
    write = bid_files.as_gateway_xml if is_xml else bid_files.as_bid_csv
    unstamped = fit.bids.with_columns(submission_id=None, submitted_at=None)
    return FittedFile(write(unstamped), ".xml" if is_xml else ".csv", fit.summary, not fit.reasons)


def imported(warehouse: Warehouse) -> None:
    """Called in the checker, which must import this module to find it."""


def _read(snapshot: Snapshot, path: Path, name: str, lse: str, now: datetime) -> Submitted:
    """As an arrival is read: one submission, made now, whatever names and times the file gives."""
    options = ReadOptions(lse=lse, only_kinds=("bids",), arrival=Arrival("this file", now))
    with read_file(path, name, options, snapshot) as reading:
        require_own(name, reading.lses, lse)
        warnings = [text for text in reading.warnings if not others_named(text, snapshot, lse)]
        return Submitted(
            name, reading.kind, {RAW_BIDS: reading.table(RAW_BIDS)}, warnings, "location" in reading.given
        )
