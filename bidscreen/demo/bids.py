"""The synthetic market's bids, contracts and exception."""

import random
from collections.abc import Iterator
from datetime import date, time
from pathlib import Path

from bidscreen.demo.market import BID_DAYS, Load, write_csv
from market.calendar import EASTERN, at, hour_ending, hours_of, shift
from market.zones import ZONES

# The retailer that bids 100 times its load on the coldest day, is rejected, and bids again.
WILD_BID = (date(2025, 3, 11), "HAZEL", "PECO")
# The LSE that won an auction, and is allowed three times its usual bid.
EXCEPTION = (date(2025, 3, 12), "ELM", "PEPCO")
_LATE_BID = (date(2025, 3, 7), "CEDAR", "DUQ")
# Each submission as a multiple of the LSE's load, and when it is sent.
_UNUSUAL: dict[tuple[date, str, str], list[tuple[float, time]]] = {
    WILD_BID: [(100, time(9, 12)), (1, time(10, 41))],
    EXCEPTION: [(3, time(9, 30))],
    _LATE_BID: [(1, time(9, 30)), (1.1, time(11, 2))],
}


def write_inputs(folder: Path, load: Load, rng: random.Random) -> None:
    write_csv(
        folder / "bids.csv",
        "lse,submission_id,submitted_at,location,operating_day,hour_ending,bid_type,segment,price,bid_mw",
        _bids(load, rng),
    )
    write_csv(
        folder / "contracts.csv", "lse,zone,start_day,end_day", ((*pair, "2025-01-01", "") for pair in load)
    )
    day, lse, zone = EXCEPTION
    explanation = "Synthetic: won default service load at auction; deliveries start on this day"
    write_csv(
        folder / "exceptions.csv",
        "lse,zone,operating_day,requested_mw,category,explanation,documents,status,approved_mw,decided_by,decided_at",
        [
            (
                lse,
                zone,
                day,
                700,
                "state_auction",
                explanation,
                "award.pdf",
                "approved",
                650,
                "credit desk",
                f"{shift(day, -2)} 14:00",
            )
        ],
    )


def _bids(load: Load, rng: random.Random) -> Iterator[tuple[object, ...]]:
    for day in BID_DAYS:
        for lse, zone in load:
            for factor, clock in _UNUSUAL.get((day, lse, zone), [(1, time(9, 30))]):
                submitted = at(shift(day, -1), clock).astimezone(EASTERN)
                head = (lse, f"{lse}-{submitted:%m%d-%H%M}", submitted.isoformat(), ZONES[zone].pnode, day)
                for hour in hours_of(day):
                    megawatts = load[lse, zone][hour] * factor * rng.gauss(1, 0.01)
                    flexible = round(megawatts * 0.08, 1) if lse == "BIRCH" else 0
                    yield *head, hour_ending(hour)[0], "fixed", 1, "", f"{megawatts - flexible:.1f}"
                    if flexible:
                        yield *head, hour_ending(hour)[0], "price_sensitive", 1, "350.00", flexible
