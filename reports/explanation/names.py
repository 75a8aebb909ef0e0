"""Looks up a name that the user typed, and suggests similar ones if it is unknown."""

from datetime import date

from intake.faults import nearest, quoted
from intake.kinds.demand_response import RAW_DR_OFFERS
from intake.kinds.price_responsive import RAW_PRD_REGISTRATIONS
from intake.names import lse_key, lse_named, stored_lses
from market.errors import InputError
from warehouse.store import Snapshot

_OTHER_NAMES = {RAW_DR_OFFERS: ("resource", "csp"), RAW_PRD_REGISTRATIONS: ("registration", "provider")}


def known_lse(text: str, snapshot: Snapshot) -> str:
    """The LSE as it is stored; refuses a name that no file has used."""
    if lse := lse_named(text, snapshot):
        return lse
    near = nearest(text, stored_lses(snapshot).values())
    raise InputError(f"No loaded file names an LSE {quoted(text)}. {near}".strip())


def unknown_name(text: str, snapshot: Snapshot, day: date, zone: str, *, is_past: bool) -> str:
    """Why there is nothing to explain for a name that is no LSE's."""
    zones: dict[str, set[str]] = {}
    for table, columns in _OTHER_NAMES.items():
        for *names, own_zone in snapshot.read(table, [day]).select(*columns, "zone").unique().iter_rows():
            for name in names:
                zones.setdefault(name, set()).add(own_zone)
    found = {own for name in zones if lse_key(name) == lse_key(text) for own in zones[name]}
    if zone in found:
        return (
            f"{quoted(text)} has no result for {day}. If the day is not run yet, run `bidscreen run {day}`."
        )
    if found:
        return f"{quoted(text)} is in {', '.join(sorted(found))}, not in {zone}."
    near = nearest(text, [*stored_lses(snapshot).values(), *zones])
    when = "had been loaded by then" if is_past else "is loaded"
    return (
        f"No LSE named {quoted(text)} {when}, nor any such resource or registration for {day}. {near}".strip()
    )
