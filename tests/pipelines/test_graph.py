"""What Dagster is told about the graph."""

from datetime import date
from pathlib import Path

import dagster as dg
import pytest

from assets import GRAPH
from market.calendar import shift
from pipelines.wiring import build_definitions
from warehouse import clock

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    definitions = build_definitions(tmp_path_factory.mktemp("none"))
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def test_partitions_reach_from_2011_to_a_week_ahead(graph):
    days = graph.get(dg.AssetKey("screening_results")).partitions_def
    assert days.get_first_partition_key() == "2011-01-01"
    assert days.get_last_partition_key() == str(shift(clock.today(), 7))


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
