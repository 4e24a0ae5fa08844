"""Does the warehouse take a write and a lock? Its own tables are not touched, so a load may be running."""

import logging
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from chargeplan.checks.patience import impatient_session
from chargeplan.errors import ChargeplanError
from chargeplan.redaction import redact
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.base import Warehouse

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

log = logging.getLogger(__name__)


def check_warehouse(location: str | Path) -> str:
    warehouse = open_warehouse(location)
    lock, days = (f"chargeplan_check_{uuid.uuid4().hex[:8]}" for _ in range(2))
    with impatient_session() as spark, ExitStack() as clean_up:
        _drop_later(spark, warehouse, [lock, days], clean_up)
        warehouse.write(lock, pa.table({"holder": ["nobody"]}), "overwrite")
        # The step that the lock rests on: of two writers who saw it free, only one may get it.
        winners = [who for who in ("first", "second") if warehouse.swap(lock, "holder", "nobody", who)]
        if winners != ["first"]:
            raise ChargeplanError(
                f"{warehouse.location} gave its lock to {len(winners)} of 2 writers. "
                "Choose a store that docs/stores.md lists."
            )
        warehouse.replace_days(days, spark.sql("SELECT 1 AS id, DATE '2000-01-01' AS day"), None)
        if warehouse.read(days)["id"].to_pylist() != [1]:
            raise ChargeplanError(
                f"The driver does not see what Spark wrote to {warehouse.location}. "
                "Give a --warehouse that is the same place on every node."
            )
    return f"{warehouse.location} took a lock from the driver and a write from an executor."


def _drop_later(spark: "SparkSession", warehouse: Warehouse, tables: list[str], clean_up: ExitStack) -> None:
    """The tables go, and after them any folder or schema that does not exist yet."""
    if paths := [path for table in tables if (path := warehouse.spark_path(table))]:
        for path in paths:
            _delete_later(spark, path, clean_up)
        return
    names = [warehouse.spark_name(table) for table in tables]
    schema = names[0].rpartition(".")[0]
    if not spark.catalog.databaseExists(schema):
        clean_up.callback(spark.sql, f"DROP SCHEMA IF EXISTS {schema} RESTRICT")
    for name in names:
        clean_up.callback(spark.sql, f"DROP TABLE IF EXISTS {name}")


def _delete_later(spark: Any, location: str, clean_up: ExitStack) -> None:
    """Through Hadoop's file system, which reaches every store that Spark does. SQL cannot delete a path."""
    try:
        path = spark._jvm.org.apache.hadoop.fs.Path(location)
        hadoop = spark._jsparkSession.sessionState().newHadoopConf()
    except AttributeError:
        log.warning("This Spark cannot delete a folder. Remove %s after the check.", redact(location))
        return
    files = path.getFileSystem(hadoop)

    def delete_if_empty(folder: Any) -> None:
        if files.exists(folder) and not files.listStatus(folder):
            files.delete(folder, False)

    missing, parent = [], path.getParent()
    while parent is not None and not files.exists(parent):
        missing.append(parent)
        parent = parent.getParent()
    for folder in reversed(missing):
        clean_up.callback(delete_if_empty, folder)
    clean_up.callback(files.delete, path, True)
