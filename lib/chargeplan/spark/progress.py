"""Show how far Spark's tasks have got."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from chargeplan.progress import progress
from chargeplan.spark.session import is_own_session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5


@contextmanager
def task_progress(spark: "SparkSession", work: str) -> Iterator[None]:
    """Log the work, and follow its tasks on a session that chargeplan started. Clusters have a UI for that."""
    log.info("%s", work)
    if not is_own_session(spark):
        yield
        return
    ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(spark, work, ended), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        # The bar must be gone before anything else is printed, but a hung JVM must not hold up an error.
        watcher.join(2 * POLL_SECONDS)


def _watch(spark: "SparkSession", work: str, ended: threading.Event) -> None:
    """Spark plans stages as it goes, so the total is that of the stages seen so far."""
    tracker, tasks_by_stage = spark.sparkContext.statusTracker(), {}
    with progress(work, unit="tasks") as shown:
        while not ended.wait(POLL_SECONDS):
            active = list(filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())))
            tasks_by_stage.update({stage.stageId: stage.numTasks for stage in active})
            if total := sum(tasks_by_stage.values()):
                shown.show(total - sum(stage.numTasks - stage.numCompletedTasks for stage in active), total)
