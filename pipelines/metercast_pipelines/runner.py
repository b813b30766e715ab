"""Dagster jobs, run in this process and recorded in the project's own instance."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

import dagster as dg

from metercast.errors import UserError
from metercast_assets.delivery_days import range_tags
from metercast_pipelines.definitions import build_definitions
from metercast_pipelines.failures import COMMAND_TAG
from metercast_pipelines.scaffold import prepare_dagster_home
from metercast_resources.project import Project

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_job(
    project: Project,
    name: str,
    days: Sequence[date] = (),
    config: Mapping[str, Any] | None = None,
    skip: Sequence[str] = (),
    only: Sequence[str] = (),
) -> dg.ExecuteInProcessResult:
    """Run a job, or `only` some assets, or all but `skip`, over `days` if it is partitioned."""
    job = build_definitions(project, days).resolve_job_def(name)
    assets = [key for key in job.asset_layer.executable_asset_keys if key.path[0] not in skip]
    assets = [key for key in assets if key.path[0] in only] if only else assets
    with _instance(project) as instance:
        try:
            return job.execute_in_process(
                run_config={**_QUIET, **(config or {})},
                instance=instance,
                tags={COMMAND_TAG: "true", **(range_tags(days[0], days[-1]) if days else {})},
                asset_selection=assets if skip or only else None,
            )
        except dg.DagsterError as error:
            raise (error.__cause__ if isinstance(error.__cause__, UserError) else error) from None


def metadata_of(result: dg.ExecuteInProcessResult, asset: str) -> dict[str, Any]:
    entries = result.asset_materializations_for_node(asset)[-1].metadata
    return {name: entry.value for name, entry in entries.items()}


@contextmanager
def _instance(project: Project) -> Iterator[dg.DagsterInstance]:
    prepare_dagster_home(project)
    with dg.DagsterInstance.from_config(str(project.dagster_home)) as instance:
        yield instance
