"""Small cases, written in MW and dollars, and computed through the stages in memory."""

from collections import defaultdict
from datetime import UTC, date, datetime
from types import MappingProxyType

import polars as pl

from assets.catalog import ASSETS
from assets.declaration import Evidence
from assets.quality import examine
from market.calendar import EASTERN, hours_of
from market.settings import Settings
from market.units import to_kw, to_micros
from warehouse.schema import Type
from warehouse.stages.demand_response import AUDIT, SCHEDULE, VERDICTS
from warehouse.stages.stage import Inputs
from warehouse.tables.demand_response import (
    DR_AUDIT,
    DR_ESTIMATES,
    DR_OFFER_RESULTS,
    DR_OFFERS_IN_FORCE,
    DR_SCHEDULE,
    RAW_DR_COMMITMENTS,
    RAW_DR_OFFERS,
)
from warehouse.tables.inputs import RAW_PRICES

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

    def inputs(self, stage, days=None):
        return Inputs(stage, self, days or [DAY], self.as_of)

    def compute(self, stage, days=None):
        outcome = stage.compute(self.inputs(stage, days))
        for table, rows in outcome.tables.items():
            assert rows.filter(~table.is_valid()).is_empty()
            assert rows.n_unique(table.key) == rows.height
        self.computed |= outcome.tables
        return outcome

    def failed_checks(self, stage, table=None, spoil=None):
        """The name and severity of each check that fails, once `spoil` has been at the stage's table."""
        tables = dict(self.compute(stage).tables)
        if table:
            tables[table] = spoil(tables[table])
        findings = examine(ASSETS[stage.name], Evidence(self.inputs(stage), tables))
        return findings["check_name", "severity"].rows()


class Case(Files):
    usual = MappingProxyType({"csp": "Acme", "resource": "Mill", "zone": "PECO", "location": "51297"})

    def offer(self, curve=((1, 50),), market="both", **values):
        segments = [{"segment": n, "offer_mw": mw, "price": price} for n, (mw, price) in enumerate(curve, 1)]
        return self.add(RAW_DR_OFFERS, [{"market": market} | row | values for row in segments or [{}]])

    def update(self, hour_ending, curve=(), **values):
        return self.offer(curve, hour_ending=hour_ending, **values)

    def commit(self, market, numbers, mw=1, day=DAY, **values):
        shared = {"market": market, "operating_day": day, "committed_mw": mw} | values
        hours = [{"datetime_beginning_utc": hours_of(day)[number - 1]} for number in numbers]
        return self.add(RAW_DR_COMMITMENTS, [shared | hour for hour in hours])

    def inputs(self, stage, days=None):
        dated = (
            row["operating_day"]
            for table in (RAW_DR_OFFERS, RAW_DR_COMMITMENTS)
            for row in self.loaded[table]
        )
        return super().inputs(stage, days or set(dated))

    def compute(self, stage, days=None):
        if stage is not VERDICTS:
            self.compute(VERDICTS)
        return super().compute(stage, days)

    def results(self):
        return self.compute(VERDICTS).tables[DR_OFFER_RESULTS].sort("file_id", "line")

    def reasons(self):
        return self.results()["reason"].to_list()

    def in_force(self, market, column, day=DAY):
        rows = self.compute(VERDICTS).tables[DR_OFFERS_IN_FORCE].filter(market=market, operating_day=day)
        return {
            hour_number(day, hour): value for hour, value in rows["datetime_beginning_utc", column].rows()
        }

    def schedule(self, day=DAY):
        return self.compute(SCHEDULE, [day]).tables[DR_SCHEDULE]

    def reductions(self, day=DAY):
        """The market and kW of each scheduled hour."""
        rows = self.schedule(day)["datetime_beginning_utc", "market", "reduction_kw"].rows()
        return {hour_number(day, hour): (market, kw) for hour, market, kw in rows}

    def scheduled_hours(self, day=DAY):
        return list(self.reductions(day))

    def estimate(self, day=DAY):
        return self.compute(SCHEDULE, [day]).tables[DR_ESTIMATES].row(0, named=True)

    def breaches(self, day=DAY):
        rows = self.compute(AUDIT, [day]).tables[DR_AUDIT]["datetime_beginning_utc", "breach"].rows()
        return [(hour_number(day, hour), breach) for hour, breach in rows]


def hour_number(day, hour):
    return hours_of(day).index(hour) + 1
