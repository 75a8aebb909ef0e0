"""What all pages share: their templates, their addresses, and long lists a page at a time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache
from typing import Any, Literal
from urllib.parse import quote, urlencode

import jinja2
import polars as pl
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from bidscreen.web.routing import ANYONE, route
from market import deadlines
from market.settings import Settings
from reports.page.grid import Grid, grid
from reports.page.page import environment
from reports.receipts import verdict_in_words
from reports.section import Exhibit
from reports.wording import eastern, hour_name, megawatts
from warehouse import clock

PAGE_ROWS = 20


@dataclass(frozen=True)
class Pager:
    """One page of a list. Each list on a page has its own query parameter."""

    name: str
    number: int
    size: int
    total: int
    query: Mapping[str, str]

    @property
    def last(self) -> int:
        return max(math.ceil(self.total / self.size), 1)

    @property
    def shown(self) -> slice:
        return slice((self.number - 1) * self.size, min(self.number * self.size, self.total))

    def address(self, number: int) -> str:
        return f"?{urlencode({**self.query, self.name: number})}#{self.name}"


@dataclass(frozen=True)
class Listing:
    grid: Grid
    pager: Pager


def pager(request: Request, name: str, total: int, size: int = PAGE_ROWS) -> Pager:
    asked = request.query_params.get(name, "")
    found = Pager(
        name, int(asked) if asked.isdecimal() and len(asked) < 10 else 1, size, total, request.query_params
    )
    return replace(found, number=min(max(found.number, 1), found.last))


def listing(
    request: Request, name: str, exhibit: Exhibit, link: Callable[[dict[str, Any]], str] | None = None
) -> Listing:
    page = pager(request, name, exhibit.rows.height)
    rows: pl.DataFrame = exhibit.rows[page.shown]
    links = list(map(link, rows.to_dicts())) if link else []
    return Listing(replace(grid(replace(exhibit, rows=rows), page.size), links=links), page)


def render(request: Request, template: str, status: int = 200, **values: Any) -> Response:
    visit = getattr(request.state, "visit", None)
    shared = {
        "caller": visit and visit.caller,
        "path": request.url.path,
        "is_simulated": clock.is_simulated(),
    }
    return HTMLResponse(
        _templates().get_template(template).render(shared | values).encode(errors="replace"), status
    )


def go_to(address: str) -> Response:
    return RedirectResponse(address, 303)


def address(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path


def case_address(day: date, lse: str, zone: str) -> str:
    return f"/days/{day}/{quote(lse, safe='')}/{quote(zone, safe='')}"


def long_day(day: date) -> str:
    return f"{day:%A}, {day:%B} {day.day}, {day.year}"


def closing(day: date, now: datetime, settings: Settings) -> str:
    close = deadlines.bid_close(day, settings)
    if now > close:
        return f"Bids closed {eastern(close)}"
    hours, minutes = divmod(int((close - now).total_seconds()) // 60, 60)
    left = f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes else "under a minute"
    return f"Bids close in {left}, at {eastern(close)}"


@route("GET", "/static/{name}", ANYONE)
def static_file(name: Literal["site.css", "icon.svg"]) -> Response:
    kind = "text/css" if name.endswith(".css") else "image/svg+xml"
    return Response(_templates().get_template(name).render(), media_type=kind)


@cache
def _templates() -> jinja2.Environment:
    made = environment(jinja2.PackageLoader(__package__))
    made.filters |= {
        "eastern": eastern,
        "hour_name": hour_name,
        "in_words": verdict_in_words,
        "long_day": long_day,
        "megawatts": megawatts,
        "segment": lambda text: quote(text, safe=""),
    }
    made.globals |= {"address": address, "case_address": case_address}
    return made
