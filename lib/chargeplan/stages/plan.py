"""The plan stage: solve every scenario, store the plans in Delta, and log them to MLflow."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from chargeplan import __version__
from chargeplan.config import Config
from chargeplan.demand.snapshot import Snapshot, read_snapshot
from chargeplan.errors import ChargeplanError
from chargeplan.planning.results import Plan
from chargeplan.planning.study import plan_study
from chargeplan.redaction import redact_values
from chargeplan.reporting import tracking
from chargeplan.reporting.evidence import gather_evidence
from chargeplan.reporting.page import render_report
from chargeplan.reporting.storage import write_study
from chargeplan.reporting.study import Recipe, Study, new_study_id, number_plans
from chargeplan.reporting.tracking_store import TrackingError, TrackingStore
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.base import Warehouse

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StudyResult:
    study: Study
    summary: dict[str, Any]
    tracking: TrackingStore

    @property
    def plans(self) -> list[Plan]:
        return list(self.study.plans.values())


def check_tracking(config: Config, warehouse: str | Path) -> None:
    """Fail now if MLflow would fail after the work."""
    TrackingStore.locate(config.mlflow, open_warehouse(warehouse).local_path).open_writer()


def make_plans(
    config: Config,
    warehouse: str | Path,
    *,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
) -> StudyResult:
    """Plan every scenario of the config from a warehouse's dwells, and store and log them as one study."""
    started = time.monotonic()
    store = open_warehouse(warehouse)
    return run_study(store, read_snapshot(store, config, first_day, last_day), started)


def run_study(warehouse: Warehouse, snapshot: Snapshot, started: float) -> StudyResult:
    config = snapshot.config
    tracker = TrackingStore.locate(config.mlflow, warehouse.local_path)
    writer = tracker.open_writer()
    site_tables = tracking.read_site_tables(config)
    study = _assemble(snapshot, plan_study(snapshot.observations, config))
    try:
        # The runs start first, so that the tables can name them. A failure there must not lose the plans.
        failure = _try_tracking(tracker, lambda: tracking.open_runs(writer, study, warehouse.location))
        rows, versions = write_study(warehouse, study)
        if not failure:
            log.info("Stored study %s. Logging it to MLflow.", study.study_id)
            files = {"report.html": render_report(study), **site_tables}
            failure = _try_tracking(tracker, lambda: tracking.finish_runs(writer, study, files))
    finally:
        _try_tracking(tracker, writer.fail_unfinished)
    if failure:
        raise TrackingError(
            f"{failure} The plans are safe in Delta, as study {study.study_id} in {warehouse.location}, and "
            "`chargeplan report` shows them. To have them in MLflow too, mend it and run `chargeplan plan` again."
        )
    summary = _summarize(study, snapshot) | {"rows": rows, "versions": versions}
    return StudyResult(study, summary | {"seconds": round(time.monotonic() - started, 1)}, tracker)


def _assemble(snapshot: Snapshot, plans: list[Plan]) -> Study:
    solved = [plan for plan in plans if plan.is_solved]
    if not solved:
        causes = " ".join(list(dict.fromkeys(note for plan in plans for note in plan.notes))[:3])
        raise ChargeplanError(f"No scenario gave a plan, so the stored tables are as they were. {causes}")
    now = datetime.now(UTC)
    study_id = new_study_id(now)
    first_day, last_day = (str(day) if day else None for day in (snapshot.window.first, snapshot.window.last))
    return Study(
        study_id=study_id,
        created_at=now,
        recipe=Recipe(
            redact_values(snapshot.config.flat()), snapshot.versions, first_day, last_day, __version__
        ),
        is_synthetic=snapshot.is_synthetic,
        plans=number_plans(study_id, plans),
        evidence=gather_evidence(
            snapshot.observations, solved[0].sites, snapshot.feed_quality, snapshot.feed_days
        ),
    )


def _try_tracking(tracker: TrackingStore, step: Callable[[], None]) -> TrackingError | None:
    try:
        with tracker.guarded():
            step()
    except TrackingError as error:
        return error
    return None


def _summarize(study: Study, snapshot: Snapshot) -> dict[str, Any]:
    return {
        "stage": "plan",
        "study_id": study.study_id,
        "run_id": study.run_ids[study.study_id],
        "synthetic": study.is_synthetic,
        "scenarios": len(study.plans),
        "solved": len(study.solved),
        "recommended": study.recommendation.plan_id,
        "days": len(snapshot.feed_days),
        "complete_days": len(snapshot.observations.complete_days),
        "versions_read": snapshot.versions,
    }
