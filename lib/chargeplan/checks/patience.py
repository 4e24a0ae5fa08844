"""Spark waits for ever for executors that never come, and a check must not."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from chargeplan.errors import ChargeplanError
from chargeplan.spark.session import spark_session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

PATIENCE_SECONDS = 120.0


@contextmanager
def impatient_session() -> Iterator["SparkSession"]:
    """A session in which the jobs of this block, and no others, are cancelled once it takes too long."""
    with spark_session() as spark:
        context, tag = spark.sparkContext, f"chargeplan-check-{uuid.uuid4().hex}"
        done, overdue = threading.Event(), threading.Event()

        def watch() -> None:
            while not done.wait(1 if overdue.is_set() else PATIENCE_SECONDS):
                overdue.set()
                context.cancelJobsWithTag(tag)

        context.addJobTag(tag)
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield spark
        except Exception:
            if not overdue.is_set():
                raise
            raise ChargeplanError(
                f"Spark gave no answer within {PATIENCE_SECONDS:g} s. See in its UI whether it has executors."
            ) from None
        finally:
            done.set()
            context.removeJobTag(tag)
