"""The plan stage: solve every scenario, store the plans in Delta, and log them to MLflow."""

import time
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from chargeplan import __version__
from chargeplan.config import Config
from chargeplan.demand.snapshot import Snapshot, read_snapshot
from chargeplan.errors import ChargeplanError
from chargeplan.planning.batteries.assumptions import vary_assumptions
from chargeplan.planning.results import Plan
from chargeplan.planning.scenarios import plan_study, replan_study
from chargeplan.redaction import redact_values
from chargeplan.stages.keeping import StudyKeeper
from chargeplan.studies.evidence import gather_evidence
from chargeplan.studies.study import Recipe, Study, new_study_id, number_plans
from chargeplan.tracking import study_runs as tracking
from chargeplan.tracking.run_writer import RunWriter
from chargeplan.tracking.store import TrackingStore
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.base import Warehouse


@dataclass(frozen=True)
class StudyResult:
    study: Study
    summary: dict[str, Any]
    tracking: TrackingStore

    @property
    def plans(self) -> list[Plan]:
        return list(self.study.plans.values())


def check_tracking(config: Config, warehouse: str | Path) -> RunWriter:
    """Fail now if MLflow would fail after the work."""
    return TrackingStore.locate(config.mlflow, open_warehouse(warehouse).local_path).open_writer()


def make_plans(
    config: Config,
    warehouse: str | Path,
    *,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
) -> StudyResult:
    """Plan every scenario of the config from a warehouse's dwells, and store and log them as one study.

    If the same study is stored already and its logging broke off, that one is logged, and nothing is planned.
    """
    started = time.monotonic()
    store = open_warehouse(warehouse)
    return run_study(store, read_snapshot(store, config, first_day, last_day), started)


def make_plans_after_check(config: Config, warehouse: str | Path, writer: RunWriter) -> StudyResult:
    """With the writer of `check_tracking`, so that hours of loading end in no second, impatient check."""
    started = time.monotonic()
    store = open_warehouse(warehouse)
    return run_study(store, read_snapshot(store, config), started, writer=writer)


def run_study(
    warehouse: Warehouse,
    snapshot: Snapshot,
    started: float,
    *,
    writer: RunWriter | None = None,
    is_rerun: bool = False,
) -> StudyResult:
    config, recipe = snapshot.config, _recipe(snapshot)
    tracker = TrackingStore.locate(config.mlflow, warehouse.local_path)
    site_tables = tracking.read_site_tables(config)
    fingerprint = recipe.fingerprint(site_tables)
    keeper = StudyKeeper(warehouse, tracker, writer or tracker.open_writer(), site_tables)
    if not (kept := keeper.resume(fingerprint)):
        plans = (replan_study if is_rerun else plan_study)(snapshot.observations, config)
        kept = keeper.keep(_assemble(snapshot, recipe, fingerprint, plans))
    summary = _summarize(kept.study, snapshot) | {"rows": kept.rows, "versions": kept.versions}
    return StudyResult(kept.study, summary | {"seconds": round(time.monotonic() - started, 1)}, tracker)


def _recipe(snapshot: Snapshot) -> Recipe:
    first_day, last_day = (str(day) if day else None for day in (snapshot.window.first, snapshot.window.last))
    return Recipe(redact_values(snapshot.config.flat()), snapshot.versions, first_day, last_day, __version__)


def _assemble(snapshot: Snapshot, recipe: Recipe, fingerprint: str, plans: list[Plan]) -> Study:
    solved = [plan for plan in plans if plan.is_solved]
    if not solved:
        causes = " ".join(list(dict.fromkeys(note for plan in plans for note in plan.notes))[:3])
        raise ChargeplanError(f"No scenario gave a plan, so the stored tables are as they were. {causes}")
    now = datetime.now(UTC)
    study_id = new_study_id(now)
    study = Study(
        study_id=study_id,
        created_at=now,
        recipe=recipe,
        is_synthetic=snapshot.is_synthetic,
        plans=number_plans(study_id, plans),
        evidence=gather_evidence(
            snapshot.observations, solved[0].sites, snapshot.feed_quality, snapshot.feed_days
        ),
        fingerprint=fingerprint,
    )
    best = study.plans[study.recommendation.plan_id]
    if best.metrics["lost_minutes"] is not None:
        scenario = snapshot.config.plan.scenarios()[list(study.plans).index(study.recommendation.plan_id)]
        best.details["assumptions"] = vary_assumptions(snapshot.observations, scenario, best.sites)
    return study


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
