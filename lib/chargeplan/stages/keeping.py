"""Keep a study in both Delta and MLflow. No failure of MLflow loses it, and a retry completes what is missing."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from chargeplan.report.page import render_report
from chargeplan.studies.storage import find_study, read_study_from, record_runs, write_study
from chargeplan.studies.study import Study
from chargeplan.tracking import study_runs as tracking
from chargeplan.tracking.run_writer import RunWriter
from chargeplan.tracking.store import TrackingError, TrackingStore
from chargeplan.warehouse.base import Warehouse

log = logging.getLogger(__name__)


class Kept(NamedTuple):
    study: Study
    rows: dict[str, int]
    """Those added, by table."""
    versions: dict[str, int]
    """Those written, by table."""


@dataclass(frozen=True)
class StudyKeeper:
    warehouse: Warehouse
    tracker: TrackingStore
    writer: RunWriter
    site_tables: Sequence[bytes | None]

    def keep(self, study: Study) -> Kept:
        """Store and log a new study."""
        with self._logging(study):
            # The runs start first, so that the tables can name them. A failure there must not lose the plans.
            try:
                self._open_runs(study)
            except TrackingError:
                write_study(self.warehouse, replace(study, run_ids={}))
                raise
            rows, versions = write_study(self.warehouse, study)
            log.info("Stored study %s. Logging it to MLflow.", study.study_id)
            self._finish_runs(study)
        return Kept(study, rows, versions)

    def resume(self, fingerprint: str) -> Kept | None:
        """Log the stored study of these inputs, if its logging broke off. None if there is no such study."""
        if (stored := find_study(self.warehouse, fingerprint)) is None:
            return None
        with self.tracker.guarded():
            runs = tracking.find_runs(self.writer, stored.study_id)
        finished = {key for key, run in runs.items() if run.status == "FINISHED"}
        # Runs that the tables name and this store lacks are in another store, or were deleted.
        if stored.study_id in finished or (stored.names_runs and stored.study_id not in runs):
            return None
        log.info("Study %s has these inputs and is not fully in MLflow. Logging it.", stored.study_id)
        as_stored = read_study_from(self.warehouse, stored.study_id)
        study = replace(as_stored, run_ids={key: run.run_id for key, run in runs.items()})
        with self._logging(study):
            self._open_runs(study)
            is_recorded = stored.names_runs and as_stored.run_ids.items() <= study.run_ids.items()
            versions = {} if is_recorded else record_runs(self.warehouse, study)
            self._finish_runs(study, finished)
        return Kept(study, {}, versions)

    def _open_runs(self, study: Study) -> None:
        with self.tracker.guarded():
            tracking.open_runs(self.writer, study, self.warehouse.location)

    def _finish_runs(self, study: Study, finished: Collection[str] = ()) -> None:
        files = {"report.html": render_report(study)}
        files |= tracking.site_table_files(study.recipe, self.site_tables)
        with self.tracker.guarded():
            tracking.finish_runs(self.writer, study, self.warehouse, files, finished)

    @contextmanager
    def _logging(self, study: Study) -> Iterator[None]:
        """Around work that has stored the study by the time that it raises a TrackingError."""
        try:
            yield
        except TrackingError as error:
            raise TrackingError(
                f"{error} The plans are safe in Delta, as study {study.study_id} in {self.warehouse.location}, "
                "and `chargeplan report` shows them. To have them in MLflow too, mend it and run "
                "`chargeplan plan` with the same settings, which then logs this study and plans nothing."
            ) from None
        finally:
            # A store that has just used up its retries is not waited for a second time.
            with suppress(TrackingError), self.tracker.guarded(is_patient=False):
                self.writer.fail_unfinished()
