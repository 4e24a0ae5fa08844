"""What can be done with the runs that MLflow holds: compare them, or plan one again."""

import json
import logging
import tempfile
import time
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

import pandas as pd

from chargeplan import __version__
from chargeplan.config import Config, load_config
from chargeplan.demand.snapshot import read_snapshot
from chargeplan.errors import ChargeplanError
from chargeplan.stages.plan import StudyResult, run_study
from chargeplan.studies.files import replace_files
from chargeplan.studies.study import Recipe
from chargeplan.tracking.run_writer import search_runs
from chargeplan.tracking.store import TrackingError, TrackingStore
from chargeplan.tracking.study_runs import PARENT_TAG, RECIPE, copy_of
from chargeplan.warehouse.access import open_warehouse

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

log = logging.getLogger(__name__)


def compare_runs(warehouse: str | Path, config: Config | None = None) -> pd.DataFrame:
    """A row for each scenario that MLflow holds of a warehouse, oldest first, with its params and metrics."""
    store = open_warehouse(warehouse)
    tracker = TrackingStore.locate((config or Config()).mlflow, store.local_path)
    with tracker.client() as client:
        runs = search_runs(client, tracker.find_experiment(client).experiment_id)
    ours = [
        run
        for run in runs
        if PARENT_TAG in run.data.tags and run.data.tags.get("warehouse") == store.location
    ]
    if not ours:
        raise ChargeplanError(f"MLflow holds no plan of {store.location}. Run `chargeplan plan`.")
    return pd.DataFrame(
        map(_row, sorted(ours, key=lambda run: (run.info.start_time, run.data.tags["plan_id"])))
    )


def reproduce_run(run_id: str, warehouse: str | Path, config: Config | None = None) -> StudyResult:
    """Plan a logged study or scenario again, from the table versions that it read, as a new study.

    Only `config.mlflow` is used: it says where the run is.
    """
    started = time.monotonic()
    config, store = config or Config(), open_warehouse(warehouse)
    tracker = TrackingStore.locate(config.mlflow, store.local_path)
    with tempfile.TemporaryDirectory(prefix="chargeplan-") as folder:
        try:
            with tracker.client() as client:
                recipe, settings = _fetch(client, client.get_run(run_id), store.location, folder)
        except TrackingError as error:
            raise ChargeplanError(f"{error} Give the id of a finished run of `chargeplan plan`.") from None
        if recipe.package_version != __version__:
            log.warning(
                "The run was made by chargeplan %s, and this is %s.", recipe.package_version, __version__
            )
        logged = load_config(None, settings | {"mlflow": config.mlflow.model_dump()})
        snapshot = read_snapshot(store, logged, recipe.first_day, recipe.last_day, recipe.table_versions)
        return run_study(store, snapshot, started, is_rerun=True)


def _fetch(client: "MlflowClient", run: "Run", warehouse: str, folder: str) -> tuple[Recipe, dict[str, Any]]:
    """A run's recipe, and its planning settings with their files replaced by their logged copies."""
    if (source := run.data.tags.get("warehouse", warehouse)) != warehouse:
        log.warning("The run read %s. It is reproduced only if %s is a copy of that.", source, warehouse)
    recipe = Recipe(
        **json.loads(Path(client.download_artifacts(run.info.run_id, RECIPE, folder)).read_bytes())
    )
    parent = run.data.tags.get(PARENT_TAG, run.info.run_id)

    def restore(path: str) -> str:
        if not client.list_artifacts(parent, str(PurePosixPath(copy_of(path)).parent)):
            log.warning("The run has no copy of %s, so that is read as it is now.", path)
            return path
        return client.download_artifacts(parent, copy_of(path), folder)

    return recipe, replace_files(recipe.planning_settings, restore)


def _row(run: "Run") -> dict[str, Any]:
    tags = run.data.tags
    return {
        "run_id": run.info.run_id,
        "study_id": tags["study_id"],
        "plan_id": tags["plan_id"],
        "name": run.info.run_name,
        "status": tags["plan_status"],
        **{key: _param_value(text) for key, text in run.data.params.items()},
        **run.data.metrics,
    }


def _param_value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
