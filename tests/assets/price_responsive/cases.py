"""Small cases, written in MW and dollars, and computed through the assets in memory."""

from datetime import date
from types import MappingProxyType

from assets.price_responsive.bor_deviations import BOR_DEVIATIONS, bor_deviations
from assets.price_responsive.prd_curve_results import (
    PRD_CURVE_RESULTS,
    PRD_CURVES_IN_FORCE,
    PRD_REGISTRATION_RESULTS,
    prd_curve_results,
)
from assets.price_responsive.prd_response import PRD_EMERGENCY_RESPONSE, PRD_RESPONSE, prd_response
from assets.screening_results.tables import ACCEPTED_BIDS, SCREENING_RESULTS
from intake.kinds.load import RAW_LSE_LOAD
from intake.kinds.price_responsive import (
    RAW_AWARDS,
    RAW_EMERGENCIES,
    RAW_PRD_CURVES,
    RAW_PRD_LOAD,
    RAW_PRD_REGISTRATIONS,
    RAW_PROGRAM_CUSTOMERS,
)
from tests.assets.demand_response.cases import DAY, Files, hour_number

DA, RT = "day_ahead", "real_time"
# 10 MW below $100, then 8 MW, and the MESL of 4 MW from $500.
CURVE = ((100, 8), (500, 4))
_TERMS = {"provider": "ALDER", "mesl_mw": 4, "committed": True, "automated": True}
_START = {"start_day": date(2011, 1, 1)}


class Case(Files):
    usual = MappingProxyType({"registration": "Homes", "lse": "ALDER", "zone": "PECO", "location": "51297"})

    def register(self, *rows, **values):
        return self.add(RAW_PRD_REGISTRATIONS, [_TERMS | _START | values | row for row in rows or [{}]])

    def enrol(self, customer, program="economic", **values):
        return self.add(RAW_PROGRAM_CUSTOMERS, [_START | {"customer": customer, "program": program} | values])

    def default(self, curve=CURVE, **values):
        return self.update(curve, operating_day=None, **values)

    def update(self, curve=CURVE, **values):
        return self.add(RAW_PRD_CURVES, segments(curve, **values))

    def emergency(self, numbers, action="max_emergency_generation", **values):
        return self.hourly(RAW_EMERGENCIES, "emergency_action", dict.fromkeys(numbers, action), **values)

    def meter(self, by_hour, **values):
        return self.hourly(RAW_PRD_LOAD, "metered_mw", by_hour, **values)

    def load(self, by_hour, rest=None, **values):
        return self.hourly(RAW_LSE_LOAD, "load_mw", by_hour, rest, **{"standing": "verified"} | values)

    def award(self, fixed, sensitive, numbers=range(1, 26), **values):
        by_hour = dict.fromkeys(numbers, fixed)
        return self.hourly(
            RAW_AWARDS, "cleared_fixed_mw", by_hour, cleared_price_sensitive_mw=sensitive, **values
        )

    def screened(self, day=DAY, lse="ALDER"):
        return self.add(SCREENING_RESULTS, [{"operating_day": day, "lse": lse}])

    def bid(self, mw, price=None, day=DAY, lse="ALDER", **values):
        """An accepted bid for every hour: fixed, unless it has a price."""
        kind = "fixed" if price is None else "price_sensitive"
        self.screened(day, lse)
        return self.hourly(
            ACCEPTED_BIDS, "bid_mw", {}, mw, day, lse=lse, bid_type=kind, price=price, **values
        )

    def compute(self, asset, days=None):
        if asset is not prd_curve_results:
            self.compute(prd_curve_results, days)
        return super().compute(asset, days)

    def registrations(self, day=DAY):
        rows = self.compute(prd_curve_results, [day]).tables[PRD_REGISTRATION_RESULTS]
        return dict(rows["registration", "reason"].rows())

    def results(self, day=DAY):
        return self.compute(prd_curve_results, [day]).tables[PRD_CURVE_RESULTS].sort("file_id", "line")

    def reasons(self, day=DAY):
        return self.results(day)["reason"].to_list()

    def in_force(self, column="max_kw", day=DAY):
        return _by_hour(self.compute(prd_curve_results, [day]).tables[PRD_CURVES_IN_FORCE], day, column)

    def response(self, market, *columns, day=DAY):
        rows = self.compute(prd_response, [day]).tables[PRD_RESPONSE].filter(market=market)
        return _by_hour(rows, day, *columns or ["expected_kw"])

    def curtailment(self, *columns):
        return _by_hour(self.compute(prd_response).tables[PRD_EMERGENCY_RESPONSE], DAY, *columns)

    def deviations(self, *columns, day=DAY):
        rows = self.compute(bor_deviations, [day]).tables[BOR_DEVIATIONS]
        return _by_hour(rows, day, *columns or ["deviation_kw", "exempt_kw"])

    def gaps(self, asset):
        return self.compute(asset).tables[asset.tables[-1]]["missing", "hours"].rows()


def segments(curve=CURVE, **values):
    return [
        {"segment": number, "price": price, "demand_mw": mw, "min_mw": 0, "max_mw": 10} | values
        for number, (price, mw) in enumerate(curve, 1)
    ]


def _by_hour(rows, day, *columns):
    return {
        hour_number(day, hour): tuple(values) if len(values) > 1 else values[0]
        for hour, *values in rows.select("datetime_beginning_utc", *columns).rows()
    }
