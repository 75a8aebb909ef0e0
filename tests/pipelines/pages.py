"""Dagster's UI as its pages see it: GraphQL, in this process."""

import contextlib

import dagster as dg
from dagster._core.remote_origin import InProcessCodeLocationOrigin
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import InProcessWorkspaceLoadTarget
from dagster_graphql.test.utils import execute_dagster_graphql

from pipelines.instance.storage import instance_of
from pipelines.upkeep import upkeep_sensors
from pipelines.wiring import build_definitions

_NODES = """{ assetNodes {
  assetKey { path } jobNames isPartitioned partitionKeys
  partitionStats { numPartitions numMaterialized numFailed }
  assetMaterializations(limit: 1) { partition description }
  targetingInstigators { ... on Schedule { name } }
  assetChecksOrError { ... on AssetChecks { checks {
    name executionForLatestMaterialization { status evaluation { severity description } }
  } } }
} }"""
_DAY = """query ($name: String!, $day: String!) { assetNodeOrError(assetKey: {path: [$name]}) {
  ... on AssetNode { staleStatus(partition: $day) assetMaterializations(partitions: [$day], limit: 1) {
    runId description metadataEntries { label
      ... on IntMetadataEntry { value: intRepr } ... on FloatMetadataEntry { number: floatValue }
      ... on MarkdownMetadataEntry { text: mdStr } ... on UrlMetadataEntry { url }
} } } } }"""
_STALE = """query ($keys: [AssetKeyInput!], $days: [String!]) {
  assetNodes(assetKeys: $keys) { assetKey { path } staleStatusByPartition(partitions: $days) } }"""
_PLOTS = """query ($name: String!) { assetNodeOrError(assetKey: {path: [$name]}) { ... on AssetNode {
  partitionKeyConnection(limit: 120, ascending: false) { results }
  latestMaterializationByPartition { partition metadataEntries { label ... on IntMetadataEntry { intRepr } } }
} } }"""
_LOADED = {}


def __getattr__(name):
    """Dagster caches a location by its module and attribute, so each load has a name of its own."""
    if name not in _LOADED:
        raise AttributeError(name)
    return _LOADED[name]


class Pages:
    def __init__(self, workspace, home):
        self.workspace, self.instance, self.home = workspace, workspace.instance, home

    def sense(self):
        (sensor,) = (each for each in upkeep_sensors(self.home) if each.name == "report_log")
        sensor.evaluate_tick(dg.build_sensor_context(self.instance))
        return self

    def query(self, text, **variables):
        reply = execute_dagster_graphql(self.workspace.create_request_context(), text, variables)
        assert not reply.errors, reply.errors
        return reply.data

    def assets(self):
        return {node["assetKey"]["path"][0]: node for node in self.query(_NODES)["assetNodes"]}

    def problems(self):
        """All that the graph draws in amber or red: by asset for its state, and by asset and check."""
        found = {}
        for name, node in self.assets().items():
            if stats := node["partitionStats"]:
                if missing := stats["numPartitions"] - stats["numMaterialized"]:
                    found[name] = f"{missing} missing, {stats['numFailed']} failed"
            elif not node["assetMaterializations"]:
                found[name] = "never materialized"
            for check in node["assetChecksOrError"]["checks"]:
                last = check["executionForLatestMaterialization"] or {"status": "not evaluated"}
                if last["status"] != "SUCCEEDED":
                    found[name, check["name"]] = (last.get("evaluation") or {}).get(
                        "description", last["status"]
                    )
        return found

    def day(self, name, day):
        node = self.query(_DAY, name=name, day=str(day))["assetNodeOrError"]
        (event,) = node["assetMaterializations"]
        entries = {
            each.pop("label"): next(iter(each.values()), None) for each in event.pop("metadataEntries")
        }
        return event | entries | {"stale": node["staleStatus"] == "STALE"}

    def plotted(self, name, label):
        node = self.query(_PLOTS, name=name)["assetNodeOrError"]
        return {
            event["partition"]: entry["intRepr"]
            for event in node["latestMaterializationByPartition"]
            if event["partition"] in node["partitionKeyConnection"]["results"]
            for entry in event["metadataEntries"]
            if entry["label"] == label
        }

    def marked_stale(self, names, days):
        keys, days = [{"path": [name]} for name in names], [str(day) for day in days]
        return {
            (node["assetKey"]["path"][0], day)
            for node in self.query(_STALE, keys=keys, days=days)["assetNodes"]
            for day, status in zip(days, node["staleStatusByPartition"], strict=True)
            if status == "STALE"
        }


@contextlib.contextmanager
def pages(home):
    name = f"defs_{len(_LOADED)}"
    _LOADED[name] = build_definitions(home)
    target = LoadableTargetOrigin(module_name=__name__, attribute=name)
    origin = InProcessCodeLocationOrigin(target, location_name="bidscreen")
    with (
        instance_of(home) as instance,
        WorkspaceProcessContext(instance, InProcessWorkspaceLoadTarget(origin)) as workspace,
    ):
        yield Pages(workspace, home)
