"""Tracks the offer in force for one resource and day, as its offers are applied in order."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from assets.demand_response.offers import PARAMETERS
from assets.demand_response.terms import BOTH
from market.reasons import DAY_AHEAD, HOUR_KEY, MARKETS, REAL_TIME

# A row of `offers.gather`.
Offer = Mapping[str, Any]
# The values given for an hour, by column. A blank has no entry, so the earlier value stays.
Values = dict[str, Any]
# A market and the start of an hour.
Slot = tuple[str, datetime]

CURVE = ("offer_kw", "file_id", "line")
_REAL_TIME_ONLY = ("economic_min_kw", "economic_max_kw")
_NOTHING: Values = {}


class Standing:
    """A daily offer and its hourly updates, which override it value by value, whichever came first."""

    def __init__(self, hours: Sequence[datetime], committed_at: Mapping[datetime, datetime]) -> None:
        self.owner: tuple[str, str, str] | None = None
        self._hours = hours
        self._committed_at = committed_at
        self._daily: dict[Slot, Values] = {}
        self._updates: dict[Slot, Values] = {}
        self._daily_turn: int | None = None
        # The day's own offers that were accepted: "daily", "hourly" or both.
        self._own: set[str] = set()

    def take(self, offer: Offer) -> tuple[set[str], str | None]:
        """Apply the offer if it is valid. Returns any reasons to reject it, and the markets it reached."""
        is_daily = offer["hour_ending"] is None
        owner = (offer["csp"], offer["zone"], offer["location"])
        reasons = set(offer["faults"])
        if offer["is_outdated"] or (offer["is_standing"] and "daily" in self._own):
            return reasons, None
        # By the close, a new daily offer replaces the earlier one whole, so `day_ahead` can replace `both`.
        replaces = is_daily and offer["turn"] != self._daily_turn and offer["made_at"] <= offer["bid_close"]
        # A standing offer does not tie the resource to its CSP or pricing point for ever.
        if self.owner not in (None, owner) and (self._own or not replaces):
            reasons.add("resource_mismatch")
        changes = self._changes(offer, is_daily=is_daily, is_late="late" in reasons)
        for slot, values in changes.items():
            beneath, over = (
                (values, self._updates.get(slot)) if is_daily else (self._daily.get(slot, _NOTHING), values)
            )
            after = beneath | over if over else beneath
            # With no update over it, a daily offer's contradictions are already among its faults.
            if over:
                reasons.update(_contradictions(after))
            # A blank shutdown cost is zero in a daily offer, and no change in an update.
            gives_cost = is_daily or offer["shutdown_cost_micros"] is not None
            if gives_cost and self._changes_committed_cost(slot, after, offer["made_at"]):
                reasons.add("committed_hour")
        if reasons:
            return reasons, None
        self.owner = owner
        if replaces:
            self._daily.clear()
        if is_daily:
            self._daily_turn = offer["turn"]
        if not offer["is_standing"]:
            self._own.add("daily" if is_daily else "hourly")
        (self._daily if is_daily else self._updates).update(changes)
        reached = {market for market, _ in changes}
        return reasons, BOTH if len(reached) > 1 else reached.pop()

    def in_force(self) -> Iterator[tuple[Slot, Values, bool]]:
        """Each market and hour that has a curve, with its values and whether an update affects it."""
        for market in MARKETS:
            for hour in self._hours:
                values = self._values((market, hour))
                if "offer_kw" in values:
                    yield (market, hour), values, bool(self._updates.get((market, hour)))

    def _values(self, slot: Slot) -> Values:
        daily, update = self._daily.get(slot, _NOTHING), self._updates.get(slot)
        return daily | update if update else daily

    def _changes(self, offer: Offer, *, is_daily: bool, is_late: bool) -> dict[Slot, Values]:
        """The values that the offer would set. A late one is tried on all its hours, to find every reason."""
        hours = self._hours if is_daily else [offer[HOUR_KEY]] if offer[HOUR_KEY] else []
        is_timed = offer["submitted_at"] is not None and not is_late
        changes = {}
        for market in MARKETS if offer["market"] == BOTH else (offer["market"],):
            if is_timed and market == DAY_AHEAD and offer["made_at"] > offer["bid_close"]:
                continue
            given = _given(offer, market, is_daily=is_daily)
            earliest = offer["made_at"] + offer["update_lead"] if is_timed and market == REAL_TIME else None
            for hour in hours:
                if earliest is None or hour >= earliest:
                    slot = (market, hour)
                    changes[slot] = given if is_daily else self._updates.get(slot, _NOTHING) | given
        return changes

    def _changes_committed_cost(self, slot: Slot, after: Values, made_at: datetime) -> bool:
        market, hour = slot
        if self._committed_at.get(hour, made_at) >= made_at:
            return False
        for compared in (market, *MARKETS):
            before = self._values((compared, hour))
            if "offer_kw" in before:
                return bool(before.get("shutdown_cost_micros", 0) != after.get("shutdown_cost_micros", 0))
        return False


def _given(offer: Offer, market: str, *, is_daily: bool) -> Values:
    names = PARAMETERS if offer["offer_kw"] is None else (*PARAMETERS, *CURVE)
    given = {name: offer[name] for name in names if offer[name] is not None}
    if market == DAY_AHEAD:
        for name in _REAL_TIME_ONLY if is_daily else (*_REAL_TIME_ONLY, "min_down_hours"):
            given.pop(name, None)
    return given


def _contradictions(values: Values) -> Iterator[str]:
    for reason, least, most in (
        ("min_above_max", "economic_min_kw", "economic_max_kw"),
        ("max_below_min_down", "min_down_hours", "max_down_hours"),
    ):
        if least in values and most in values and values[least] > values[most]:
            yield reason
