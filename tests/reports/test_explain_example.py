"""Every verdict of the worked example is traced to rows that add up to what was stored."""

from dataclasses import asdict

from assets.screening_results.tables import ACCEPTED_BIDS, REJECTED_HOURS
from reports.explanation.case import Cases
from reports.explanation.outline import Outline
from tests.reports.conftest import EXAMPLE_DAYS
from tests.reports.helpers import walk
from tests.scenario import LONG_AFTER


def test_the_trace_agrees_with_the_screening(example):
    snapshot = example.warehouse.snapshot()
    hours, standing = set(), set()
    for day in EXAMPLE_DAYS:
        cases = Cases(snapshot, day, LONG_AFTER)
        outline = Outline(cases)
        for lse, zone in cases.verdicts.select("lse", "zone").unique().iter_rows():
            case = cases.case(lse, zone)
            assert not any("Restated" in step["text"] for step in walk(asdict(outline.tree(case))))
            standing |= {
                row["line"] for rows in case.standing.hours.values() for row in rows if row["bid_kw"]
            }
            for verdict in case.verdicts:
                assert verdict.totals.peak_kw == verdict.row["peak_bid_kw"]
                met = cases.calculation_met(verdict)
                assert (met and met.limit_kw) == verdict.row["posted_limit_kw"]
                place = (lse, zone, verdict.row["sequence"])
                hours |= {(*place, hour, verdict.totals.total_kw(hour)) for hour in verdict.hours_over}
    stored = snapshot.read(REJECTED_HOURS).select(
        "lse", "zone", "sequence", "datetime_beginning_utc", "bid_kw", "excess_kw"
    )
    assert hours == {row[:-1] for row in stored.iter_rows() if row[-1]} != set()
    assert standing == set(snapshot.read(ACCEPTED_BIDS)["line"])
