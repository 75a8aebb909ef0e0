"""What Dagster is told about the graph."""

from datetime import date
from pathlib import Path

import dagster as dg
import pytest

from assets import GRAPH
from market.calendar import shift
from market.deadlines import posting_time
from market.settings import Settings
from pipelines.partitions import Span
from pipelines.wiring import build_definitions
from tests.scenario import DAY, SECOND
from warehouse import clock

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    definitions = build_definitions(
        tmp_path_factory.mktemp("none"), including=[date(2025, 1, 1), clock.today()]
    )
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def ends(partitions):
    keys = partitions.get_partition_keys()
    return (date.fromisoformat(keys[0]), date.fromisoformat(keys[-1])) if keys else None


def test_partitions_cover_the_data_and_a_live_warehouse_reaches_a_week_ahead(market):
    def days():
        return ends(Span.of(market.home, Settings()).operating_days())

    today = clock.today()
    assert days() == (today, shift(today, 7))
    market.forecast(1000).store()
    assert days() == (DAY, shift(DAY, 1))
    market.load("A", 1, [shift(DAY, -3)]).store()
    # That load is in the look-back up to 17 days later, and each limit is compared with the day before's.
    assert days() == (shift(DAY, -3), shift(DAY, 15))
    market.forecast(1000, [today]).store()
    assert days() == (shift(DAY, -3), shift(today, 7))


def test_a_posting_has_a_partition_from_when_it_is_due():
    first, settings = shift(clock.today(), -9), Settings()
    assert ends(Span(first, shift(first, 16), True, None).posted_days(settings)) is None
    posted = Span(first, shift(first, 16), True, (first, first)).posted_days(settings)
    day = shift(first, 12)
    due = posting_time(day, settings)
    assert [posted.get_partition_keys(at)[-1] for at in (due - SECOND, due)] == [
        str(shift(day, -1)),
        str(day),
    ]


@pytest.mark.parametrize(
    ("asset", "parent", "first", "last"),
    [
        ("recent_load_shares", "daily_load_shares", -17, -3),
        ("reference_points", "peak_load_forecasts", 0, 0),
        ("screening_results", "demand_bid_limits", -13, 0),
    ],
)
def test_partition_mappings_state_the_look_back(graph, asset, parent, first, last):
    day = date(2025, 11, 10)
    found = graph.get_parent_partition_keys_for_child(str(day), dg.AssetKey(parent), dg.AssetKey(asset))
    keys = sorted(found.partitions_subset.get_partition_keys())
    assert (keys[0], keys[-1]) == (str(shift(day, first)), str(shift(day, last)))


def test_every_asset_is_described_and_every_computed_one_has_a_version_and_its_source(graph):
    for node in graph.asset_nodes:
        assert node.description and node.metadata["dagster/column_schema"].columns
        if node.is_materializable:
            references = node.metadata["dagster/code_references"].code_references
            assert node.code_version and all(Path(link.file_path).is_file() for link in references)


def test_column_lineage_names_real_columns():
    for column in (column for table in GRAPH.tables.values() for column in table.columns):
        for table, name in (source.split(".") for source in column.sources):
            assert GRAPH.tables[table][name].name == name


def test_dagster_dev_gets_the_same_configuration_as_the_product():
    assert (ROOT / "dagster.yaml").read_text() == (ROOT / "pipelines/instance/dagster.yaml").read_text()
