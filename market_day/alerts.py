"""What cannot wait until somebody looks. `status` lists these, and the webhook gets each once."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from assets.demand_bid_limits import DEMAND_BID_LIMITS
from assets.posted_limits import POSTED_LIMITS
from assets.reference_points import NO_LIMIT_REASONS, ZONE_POSTINGS
from assets.screening_results.reasons import DEMAND_BID_TYPES
from intake.kinds.bids import RAW_BIDS
from market import deadlines
from market.calendar import days_between, operating_day, shift
from market.errors import InputError
from market_day import fetching
from replay.check.demand_bids import standing_now
from reports.wording import eastern, listing
from warehouse import clock
from warehouse.findings import FINDINGS
from warehouse.settings_file import read_settings
from warehouse.store import Snapshot, Warehouse

LAST_CALL = timedelta(minutes=30)

# How long a refusal or a restore stays news.
_NEWS = timedelta(days=1)
_USUAL_DAYS = 7


@dataclass(frozen=True)
class Alert:
    event: str
    # With the event, tells it from every other alert.
    about: str
    text: str
    facts: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return f"{self.event} {self.about}"


def alerts(snapshot: Snapshot, now: datetime) -> Iterator[Alert]:
    today = operating_day(now)
    for day in days_between(shift(today, 1), shift(today, deadlines.POSTING_LEAD_DAYS)):
        yield from _missing_zones(snapshot, day)
    yield from _nothing_standing(snapshot, shift(today, 1), now)
    if at := fetching.forecast_empty_at(snapshot):
        yield Alert("empty_forecast", at.isoformat(), f"At {eastern(at)}: {fetching.EMPTY_FORECAST}")
    for number, at, detail in snapshot.details("restore"):
        if now - at < _NEWS:
            text = (
                f"The outbox had answers up to commit {detail['delivered']}, but the log holds them only up "
                f"to {detail['kept']}, as after a restore. Ask the LSEs to send their later bids again."
            )
            yield Alert("restored", str(number), text)
    for refusal in refusals(snapshot, now - _NEWS):
        sender = f" from {refusal['lse']}" if refusal["lse"] else ""
        text = f"Refused {refusal['name']}{sender}: {' '.join(refusal['message'].splitlines()[:2])}"
        yield Alert("file_refused", refusal["submission_id"], text, {"file": refusal["name"]})


def broken_settings(home: Path) -> Alert | None:
    try:
        read_settings(home)
    except InputError as error:
        text = f"Nothing is screened or posted until the settings are fixed: {error}"
        return Alert("broken_settings", str(error), text)
    return None


def refusals(snapshot: Snapshot, since: datetime) -> list[dict[str, str]]:
    later = snapshot.details("refuse", after=snapshot.number_at(since - timedelta.resolution))
    return [detail for _, at, detail in later if at >= since]


def send_new(home: Path, sent: Collection[str], remember: Callable[[list[str]], object]) -> list[Alert]:
    """Call the webhook for each alert whose key is not among those `sent`. Returns all that stand."""
    from market_day import webhook

    broken = broken_settings(home)
    standing = [broken] if broken else list(alerts(Warehouse(home).snapshot(), clock.now()))
    # An alert that has ended is forgotten, so that it is sent again if it comes back.
    keys = [key for key in sent if broken or key in {each.key for each in standing}]
    for each in standing:
        if each.key not in keys:
            webhook.alert(webhook.alert_settings(home), each.event, f"bidscreen: {each.text}", **each.facts)
            keys.append(each.key)
        remember(keys)
    remember(keys)
    return standing


def _missing_zones(snapshot: Snapshot, day: date) -> Iterator[Alert]:
    """Zones that have load, were withheld, or were posted the day before, and that the posting lacks."""
    posted = set(snapshot.read(POSTED_LIMITS, [day])["zone"])
    if not posted:
        return
    reasons = dict(snapshot.read(ZONE_POSTINGS, [day]).select("zone", "no_limit_reason").rows())
    withheld = set(snapshot.read(FINDINGS, [day]).filter(severity="error")["zone"].drop_nulls())
    computed = set(snapshot.read(DEMAND_BID_LIMITS, [day])["zone"])
    expected = {zone for zone, reason in reasons.items() if reason not in ("no_load", "no_lse_load")}
    expected |= withheld | set(snapshot.read(POSTED_LIMITS, [shift(day, -1)])["zone"])
    for zone in sorted(expected - posted):
        if zone in computed:
            why = f"it has limits now, which `bidscreen post {day}` adds until the close"
        elif zone in withheld:
            why = "a quality check withheld it"
        else:
            why = NO_LIMIT_REASONS[reasons.get(zone) or "no_load"]
        text = f"No limit: {zone} is missing from the posting for {day}: {why}."
        yield Alert("missing_zone", f"{day} {zone}", text, {"operating_day": str(day), "zone": zone})


def _nothing_standing(snapshot: Snapshot, day: date, now: datetime) -> Iterator[Alert]:
    close = deadlines.bid_close(day, snapshot.settings)
    if not close - LAST_CALL <= now <= close:
        return
    if idle := without_bids(snapshot, day, now):
        text = f"Bids for {day} close at {eastern(close)}, and nothing stands for {listing(idle, most=40)}."
        yield Alert("nothing_standing", str(day), text, {"operating_day": str(day)})


def without_bids(snapshot: Snapshot, day: date, now: datetime) -> list[str]:
    """The LSEs that usually bid, or tried to for this day, with the zones in which nothing stands."""
    bids = snapshot.read(RAW_BIDS, days_between(shift(day, -_USUAL_DAYS), day))
    pairs = (
        bids.filter(pl.col("bid_type").is_in(DEMAND_BID_TYPES))
        .select("operating_day", "lse", "zone")
        .unique()
    )
    is_past = pl.col("operating_day") < day
    most_days = is_past.sum().over("lse", "zone") * 2 > pl.col("operating_day").filter(is_past).n_unique()
    standing = standing_now(snapshot, day, now).select("lse", "zone").unique()
    idle = pairs.filter(most_days | ~is_past).join(standing, on=["lse", "zone"], how="anti")
    zones = dict(idle.group_by("lse").agg(pl.col("zone").unique().sort()).rows())
    refused = {
        each["lse"] for each in refusals(snapshot, deadlines.bid_close(shift(day, -1), snapshot.settings))
    }
    names = zones.keys() | (refused - set(standing["lse"]))
    return [
        f"{lse} ({', '.join(zones.get(lse, ['its file was refused']))})"
        for lse in sorted(filter(None, names))
    ]
