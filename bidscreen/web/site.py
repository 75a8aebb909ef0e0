"""What every request shares, and one request's view of it."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from bidscreen.web.access import Access, Caller
from bidscreen.web.child import Child
from bidscreen.web.door import Door
from bidscreen.web.problems import ProblemError
from bidscreen.web.tokens import Role
from intake.names import lse_key, lse_named
from market.errors import InputError
from reports.explanation.names import known_lse
from warehouse import clock
from warehouse.store import Snapshot, Warehouse


class Site:
    def __init__(self, home: Path, public_url: str | None = None) -> None:
        self.warehouse = Warehouse(home)
        self.access = Access(self.warehouse.layout)
        self.door = Door(home)
        # Its own reader, so that no check delays a submission.
        self.checker = Child(home)
        self.public_url = public_url


@dataclass
class Visit:
    site: Site
    request: Request
    caller: Caller
    # When the request came; once a body is read, when its last byte did.
    now: datetime = field(default_factory=clock.now)

    @cached_property
    def snapshot(self) -> Snapshot:
        try:
            return self.site.warehouse.snapshot()
        except InputError as error:
            why = str(error) if self.caller.lse is None else "The operator must fix the settings."
            raise ProblemError(503, why) from None

    @cached_property
    def own(self) -> str | None:
        """The one LSE that the caller may see, as it is stored. None if it may see all."""
        return self.caller.lse and (lse_named(self.caller.lse, self.snapshot) or self.caller.lse)

    def lse_seen(self, name: str | None) -> str | None:
        """The LSE to narrow to. An LSE gets the same refusal for any other name, real or not."""
        if self.caller.lse is not None:
            self._require_own(name)
            return self.own
        try:
            return None if name is None else known_lse(name, self.snapshot)
        except InputError as error:
            raise ProblemError(404, str(error)) from None

    def acting_for(self, name: str | None) -> str:
        """The caller's own LSE. The operator may act for one that it names, as it can in that LSE's inbox."""
        if self.caller.lse is not None:
            self._require_own(name)
            return self.caller.lse
        if self.caller.role is Role.OPERATOR and (lse := self.lse_seen(name or None)):
            return lse
        raise ProblemError(403, "This is done with an LSE's token. The operator names the LSE, with `lse`.")

    def _require_own(self, name: str | None) -> None:
        if name and lse_key(name) != lse_key(self.caller.lse or ""):
            raise ProblemError(403, f"This token reaches only the data of {self.caller.lse}.")


async def _visit(request: Request) -> Visit:
    visit: Visit = request.state.visit
    return visit


Visiting = Annotated[Visit, Depends(_visit)]
