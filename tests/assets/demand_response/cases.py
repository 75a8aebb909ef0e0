"""Small cases, written in MW and dollars, and computed through the assets in memory."""

from collections import defaultdict
from datetime import UTC, date, datetime
from types import MappingProxyType

import polars as pl

from assets.demand_response.dr_audit import DR_AUDIT, dr_audit
from assets.demand_response.dr_offer_results import DR_OFFER_RESULTS, DR_OFFERS_IN_FORCE, dr_offer_results
from assets.demand_response.dr_schedule import DR_ESTIMATES, DR_SCHEDULE, dr_schedule
from intake.kinds.demand_response import RAW_DR_COMMITMENTS, RAW_DR_OFFERS
from intake.kinds.prices import RAW_PRICES
from market.calendar import EASTERN, hours_of
from market.settings import Settings
from market.units import to_kw, to_micros
from warehouse.engine.asset import Inputs
from warehouse.engine.quality import examine
from warehouse.schema import Type

DAY, EVE = date(2025, 7, 15), date(2025, 7, 14)
SPRING, AUTUMN = date(2025, 3, 9), date(2025, 11, 2)
LONG_AFTER = datetime(2030, 1, 1, tzinfo=UTC)
_UNITS = {Type.KW: to_kw, Type.MICROS: to_micros}


def at(clock, day=DAY):
    return datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=EASTERN).astimezone(UTC)


class Files:
    """Each call that adds rows is one more loaded file. Hours are counted from 1 in the order they pass."""

    # What a row has unless it says otherwise.
    usual = MappingProxyType({})

    def __init__(self, settings=None, as_of=LONG_AFTER):
        self.settings, self.as_of = settings or Settings(), as_of
        self.loaded = defaultdict(list)
        self.computed = {}
        self.files = 0

    def add(self, table, rows):
        self.files += 1
        for line, row in enumerate(rows, 2):
            given = self.usual | {"operating_day": DAY, "line": line} | row
            stored = {}
            for column in table.columns:
                value = given.pop(column.public_name, column.default)
                convert = _UNITS.get(column.type)
                stored[column.name] = convert(str(value)) if convert and value is not None else value
            assert given.keys() <= {*self.usual, "operating_day", "line"}, given
            self.loaded[table].append(stored | {"file_id": self.files})
        return self

    def hourly(self, table, column, by_hour, rest=None, day=DAY, **values):
        """A row for each hour with a value."""
        found = {hour: by_hour.get(number, rest) for number, hour in enumerate(hours_of(day), 1)}
        rows = [{"datetime_beginning_utc": hour, column: v} for hour, v in found.items() if v is not None]
        return self.add(table, [row | {"operating_day": day} | values for row in rows])

    def prices(self, market, by_hour, rest=20, day=DAY, **values):
        return self.hourly(RAW_PRICES, "lmp", by_hour, rest, day, market=market, **values)

    def rows(self, wanted, days):
        table = wanted.table
        rows = self.computed.get(table)
        if rows is None:
            rows = table.newest(pl.DataFrame(self.loaded[table], dict(table.schema) | {"file_id": pl.Int64}))
        return rows.filter(pl.col("operating_day").is_in(days).fill_null(True)) if table.is_daily else rows

    def inputs(self, asset, days=None):
        return Inputs(asset, self, days or [DAY], self.as_of)

    def compute(self, asset, days=None):
        outcome = asset.compute(self.inputs(asset, days))
        for table, rows in outcome.tables.items():
            assert rows.filter(~table.is_valid()).is_empty()
            assert rows.n_unique(table.key) == rows.height
        self.computed |= outcome.tables
        return outcome

    def errors(self, asset, days, tables=None):
        """The error checks that fail on these tables, or else on those computed last."""
        tables = {table: (tables or self.computed)[table] for table in asset.tables}
        inputs = self.inputs(asset, days).with_results(tables)
        checks = (check for check in asset.checks if check.severity == "error")
        return [check.name for check in checks if check.offenders(tables[asset.tables[0]], inputs).height]

    def failed_checks(self, asset, table=None, spoil=None):
        """The name and severity of each check that fails, once `spoil` has been at the asset's table."""
        tables = dict(self.compute(asset).tables)
        if table:
            tables[table] = spoil(tables[table])
        findings = examine(asset, self.inputs(asset).with_results(tables), with_gx=False)
        return findings["check_name", "severity"].rows()


class Case(Files):
    usual = MappingProxyType({"csp": "Acme", "resource": "Mill", "zone": "PECO", "location": "51297"})

    def offer(self, curve=((1, 50),), market="both", **values):
        segments = [{"segment": n, "offer_mw": mw, "price": price} for n, (mw, price) in enumerate(curve, 1)]
        return self.add(RAW_DR_OFFERS, [{"market": market} | row | values for row in segments or [{}]])

    def standing(self, curve=((1, 50),), **values):
        return self.offer(curve, operating_day=None, **values)

    def update(self, hour_ending, curve=(), **values):
        return self.offer(curve, hour_ending=hour_ending, **values)

    def commit(self, market, numbers, mw=1, day=DAY, **values):
        shared = {"market": market, "operating_day": day, "committed_mw": mw} | values
        hours = [{"datetime_beginning_utc": hours_of(day)[number - 1]} for number in numbers]
        return self.add(RAW_DR_COMMITMENTS, [shared | hour for hour in hours])

    def inputs(self, asset, days=None):
        dated = (
            row["operating_day"]
            for table in (RAW_DR_OFFERS, RAW_DR_COMMITMENTS)
            for row in self.loaded[table]
        )
        return super().inputs(asset, days or set(dated) - {None} or [DAY])

    def compute(self, asset, days=None):
        if asset is not dr_offer_results:
            self.compute(dr_offer_results)
        return super().compute(asset, days)

    def results(self):
        return self.compute(dr_offer_results).tables[DR_OFFER_RESULTS].sort("file_id", "line")

    def reasons(self):
        return self.results()["reason"].to_list()

    def in_force(self, market, column, day=DAY):
        rows = (
            self.compute(dr_offer_results).tables[DR_OFFERS_IN_FORCE].filter(market=market, operating_day=day)
        )
        return {
            hour_number(day, hour): value for hour, value in rows["datetime_beginning_utc", column].rows()
        }

    def schedule(self, day=DAY):
        return self.compute(dr_schedule, [day]).tables[DR_SCHEDULE]

    def reductions(self, day=DAY):
        """The market and kW of each scheduled hour."""
        rows = self.schedule(day)["datetime_beginning_utc", "market", "reduction_kw"].rows()
        return {hour_number(day, hour): (market, kw) for hour, market, kw in rows}

    def scheduled_hours(self, day=DAY):
        return list(self.reductions(day))

    def estimate(self, day=DAY):
        return self.compute(dr_schedule, [day]).tables[DR_ESTIMATES].row(0, named=True)

    def breaches(self, day=DAY):
        rows = self.compute(dr_audit, [day]).tables[DR_AUDIT]["datetime_beginning_utc", "breach"].rows()
        return [(hour_number(day, hour), breach) for hour, breach in rows]


def hour_number(day, hour):
    return hours_of(day).index(hour) + 1
