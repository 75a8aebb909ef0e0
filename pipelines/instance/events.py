"""Writes events that Dagster's public API cannot: in batches, and with a data version for each day."""

import contextlib
import logging
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import dagster as dg
from dagster._core.definitions import data_version as versions
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData,
)
from dagster._core.definitions.assets.job.asset_layer import AssetLayer
from dagster._core.events import DagsterEventBatchMetadata, StepMaterializationData
from dagster._core.instance.utils import RUNLESS_JOB_NAME, RUNLESS_RUN_ID
from dagster._core.storage.asset_check_execution_record import AssetCheckExecutionRecord
from dagster_shared.record import copy

_MATERIALIZATION = dg.DagsterEventType.ASSET_MATERIALIZATION
# An event id after all others: no change to an input can come later than this.
NEVER = 2**31 - 1


class Writer:
    """Events for one run and step, or for none."""

    def __init__(
        self, instance: dg.DagsterInstance, run: dg.DagsterRun | None = None, step_key: str | None = None
    ) -> None:
        self.instance, self.step_key = instance, step_key
        self.run_id, self.job_name = (run.run_id, run.job_name) if run else (RUNLESS_RUN_ID, RUNLESS_JOB_NAME)

    def materializations(self, events: Sequence[dg.AssetMaterialization]) -> None:
        """All of one asset, as PostgreSQL's batches require."""
        batch = uuid.uuid4().hex
        for event in events:
            place = DagsterEventBatchMetadata(batch, is_end=event is events[-1])
            self._write(_MATERIALIZATION, StepMaterializationData(event), event.description, place)

    def check(self, evaluation: dg.AssetCheckEvaluation) -> None:
        self._write(dg.DagsterEventType.ASSET_CHECK_EVALUATION, evaluation, evaluation.description)

    def newest_id(self) -> int:
        return self.instance.event_log_storage.get_maximum_record_id() or 0

    def _write(self, kind: dg.DagsterEventType, data: Any, message: str | None, place: Any = None) -> None:
        event = dg.DagsterEvent(
            kind.value, self.job_name, event_specific_data=data, message=message, step_key=self.step_key
        )
        self.instance.report_dagster_event(event, self.run_id, logging.DEBUG, batch_metadata=place)


@contextlib.contextmanager
def without_dagsters_materializations(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Drops the events that Dagster makes of a step's output, which give a whole range one data version."""
    should_store = instance.should_store_event

    def is_kept(event: dg.EventLogEntry) -> bool:
        return not (event.run_id == run_id and event.dagster_event_type is _MATERIALIZATION) and should_store(
            event
        )

    vars(instance)["should_store_event"] = is_kept
    try:
        yield
    finally:
        del vars(instance)["should_store_event"]


def version_tags(
    data_version: str | None, code_version: str, read_up_to: Mapping[str, int]
) -> dict[str, str]:
    """Dagster marks the day stale when an input's version changes after the event id given for it."""
    tags = {versions.CODE_VERSION_TAG: code_version}
    if data_version:
        tags |= {versions.DATA_VERSION_TAG: data_version, versions.DATA_VERSION_IS_USER_PROVIDED_TAG: "true"}
    for name, event_id in read_up_to.items():
        tags[f"{versions.INPUT_DATA_VERSION_TAG_PREFIX}/{name}"] = versions.DEFAULT_DATA_VERSION.value
        tags[f"{versions.INPUT_EVENT_POINTER_TAG_PREFIX}/{name}"] = str(event_id)
    return tags


def newest_materializations(
    instance: dg.DagsterInstance, names: Iterable[str]
) -> dict[str, dg.EventLogRecord]:
    entries = (each.asset_entry for each in instance.get_asset_records([dg.AssetKey(name) for name in names]))
    return {
        entry.asset_key.to_user_string(): entry.last_materialization_record
        for entry in entries
        if entry.last_materialization_record
    }


def aimed_at(evaluation: dg.AssetCheckEvaluation, event: dg.EventLogRecord | None) -> dg.AssetCheckEvaluation:
    """The UI shows a check's result only if it is of the asset's newest materialization."""
    target = event and AssetCheckEvaluationTargetMaterializationData(
        storage_id=event.storage_id, run_id=event.run_id, timestamp=event.timestamp
    )
    return copy(evaluation, target_materialization_data=target)


def newest_executions(
    instance: dg.DagsterInstance, keys: Sequence[dg.AssetCheckKey]
) -> Mapping[dg.AssetCheckKey, AssetCheckExecutionRecord]:
    return instance.event_log_storage.get_latest_asset_check_execution_by_key(keys)


def remembered(instance: dg.DagsterInstance, name: str) -> str:
    key = f"bidscreen/{name}"
    return instance.daemon_cursor_storage.get_cursor_values({key}).get(key, "")


def remember(instance: dg.DagsterInstance, name: str, value: str) -> None:
    instance.daemon_cursor_storage.set_cursor_values({f"bidscreen/{name}": value})


def materializing(names: Iterable[str]) -> AssetLayer:
    """Makes a job of ops, and so its schedules and sensors, show on the assets that it materializes."""
    return AssetLayer.for_external_job(dg.AssetKey(name) for name in names)
