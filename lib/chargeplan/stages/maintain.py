"""Look after a warehouse: merge small files, and delete those that only old versions need."""

import json
import logging
import time
from pathlib import Path
from typing import Any

from chargeplan.errors import ChargeplanError
from chargeplan.stages import cells, dwells
from chargeplan.studies import storage
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.base import Warehouse
from chargeplan.warehouse.journal import settled_versions, transaction
from chargeplan.warehouse.state import STATE_TABLE

log = logging.getLogger(__name__)

TABLES = [*dwells.TABLES, *cells.TABLES, *storage.TABLES]


def maintain_tables(warehouse: str | Path, *, keep_days: int = 30, vacuum: bool = False) -> dict[str, Any]:
    """Compact every table; with `vacuum`, also give up the versions replaced over `keep_days` days ago.

    The summary lists the studies that read such a version. Their plans stay, but cannot be made again.
    """
    if keep_days < 0:
        raise ChargeplanError("--keep-days cannot be negative.")
    started = time.monotonic()
    store = open_warehouse(warehouse)
    # Undoing an unfinished write needs the old files, so that must be settled first.
    tables = list(settled_versions(store, "dwells", TABLES))
    with transaction(store, "maintain", []):
        for table in tables:
            store.compact(table)
        lost = _unreproducible(store, time.time() - keep_days * 86_400) if "studies" in tables else []
        for study in lost:
            outcome = "can no longer be reproduced" if vacuum else "could not be reproduced after --vacuum"
            log.warning("Study %s (MLflow run %s) %s.", study["study_id"], study["mlflow_run_id"], outcome)
        # Not the state table: its files are tiny, and each study reads a version that the study itself replaces.
        for table in tables if vacuum else []:
            store.vacuum(table, keep_days * 24)
    return {
        "stage": "maintain",
        "vacuumed": vacuum,
        "unreproducible": lost,
        "seconds": round(time.monotonic() - started, 1),
        "versions": {table: store.version(table) for table in tables},
    }


def _unreproducible(store: Warehouse, cutoff: float) -> list[dict[str, str]]:
    studies = (
        store.read("studies")
        .sort_by("created_at")
        .select(["study_id", "mlflow_run_id", "recipe"])
        .to_pylist()
    )
    read = [json.loads(study.pop("recipe"))["table_versions"] for study in studies]
    # The user may have dropped `tracks`, as personal data.
    tables = [table for table in set().union(*read) - {STATE_TABLE} if store.describe(table)]
    times = {table: store.commit_times(table) for table in tables}
    return [
        study
        for study, versions in zip(studies, read, strict=True)
        if any(times[table].get(versions[table] + 1, cutoff) < cutoff for table in versions.keys() & times)
    ]
