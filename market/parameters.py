"""The tariff's parameters, each with the Operating Day it takes effect and where it comes from."""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Generic, TypeVar

from market.calendar import FIRST_DAY
from market.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Dated(Generic[T]):
    since: date
    value: T
    citation: str


@dataclass(frozen=True)
class Parameter(Generic[T]):
    name: str
    meaning: str
    values: tuple[Dated[T], ...]

    def on(self, day: date) -> Dated[T]:
        """The value in force; of two that start on one day, the one listed last."""
        started = [dated for dated in self.values if dated.since <= day]
        if not started:
            first = min(dated.since for dated in self.values)
            raise InputError(f"No value of {self.name} is in force on {day}: the first starts on {first}.")
        return max(reversed(started), key=lambda dated: dated.since)


# Values reach back to the first partition, before the rule's adoption, so that past days can be replayed.
def _fixed(name: str, meaning: str, value: T, citation: str) -> Parameter[T]:
    return Parameter(name, meaning, (Dated(FIRST_DAY, value, citation),))


_LIMIT = "Tariff 1.10.1B(b)"
_DEMAND_RESPONSE = "Manual 11, 10.3"

LIMIT_MULTIPLIER = _fixed("limit_multiplier", "Factor on the reference point", Decimal("1.3"), _LIMIT)
LIMIT_ADDER_MW = _fixed("limit_adder_mw", "MW added to the reference point", Decimal(10), _LIMIT)
WINDOW_DAYS = _fixed("window_days", "Days in the share's window", 7, f"{_LIMIT}(2)")
POSTING_TIME = _fixed(
    "posting_time",
    "Eastern time of the posting, two days ahead",
    time(16),
    "PJM's slides of 2014-09-03; the clock time is our reading",
)
POSTING_LIFE_HOURS = _fixed(
    "posting_life_hours", "Hours for which a posting serves later days", 168, f"Our reading of {_LIMIT}"
)
BID_CLOSE = Parameter(
    "bid_close",
    "Eastern time at which bids close, the day before",
    (
        Dated(FIRST_DAY, time(12), "PJM's slides of 2014-09-03"),
        Dated(date(2016, 4, 1), time(10, 30), "Day-ahead market timeline"),
        Dated(date(2019, 1, 1), time(11), "Day-ahead market timeline; the date is assumed"),
    ),
)
DR_MAX_SEGMENTS = _fixed("dr_max_segments", "Segments in an hour's offer", 10, _DEMAND_RESPONSE)
DR_INCREMENT_MW = _fixed("dr_increment_mw", "Step of offered MW", Decimal("0.1"), _DEMAND_RESPONSE)
DR_VERIFICATION_PRICE = _fixed(
    "dr_verification_price", "$/MWh above which cost must be verified", Decimal(1000), _DEMAND_RESPONSE
)
DR_LMP_PRICE_CAP = _fixed(
    "dr_lmp_price_cap", "$/MWh up to which an offer may set LMP", Decimal(2000), _DEMAND_RESPONSE
)
DR_UPDATE_LEAD_MINUTES = _fixed(
    "dr_update_lead_minutes", "Minutes before its hour that an update is due", 65, _DEMAND_RESPONSE
)
PRD_MAX_SEGMENTS = _fixed("prd_max_segments", "Segments in an hour's curve", 10, "Manual 11, 12.1.2")
ENERGY_OFFER_CAP = Parameter(
    "energy_offer_cap",
    "Highest $/MWh on a Price Responsive Demand curve",
    (
        Dated(FIRST_DAY, Decimal(1000), "Manual 11, 12.1.2"),
        Dated(date(2015, 12, 14), Decimal(2000), "Manual 11, 12.1.2; the energy offer cap was raised"),
    ),
)

PARAMETERS: dict[str, Parameter[Decimal] | Parameter[int] | Parameter[time]] = {
    parameter.name: parameter for parameter in list(globals().values()) if isinstance(parameter, Parameter)
}
