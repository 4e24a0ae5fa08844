"""Read a warehouse as an outside user would."""

import pyarrow as pa
from deltalake import DeltaTable

from chargeplan.config import load_config

DWELL_TABLES = ["dwell_events", "cell_runs", "vehicle_days", "tracks", "feed_quality", "feed_days"]


def config(**settings):
    """Keys use `__` for the dot."""
    given = {key.replace("__", "."): value for key, value in settings.items()}
    return load_config(overrides={"feed.timezone": "Asia/Shanghai"} | given)


def rows(warehouse, table):
    return pa.table(DeltaTable(warehouse / table).scan()).to_pylist()


def contents(warehouse, tables=DWELL_TABLES):
    return {table: sorted(str(sorted(row.items())) for row in rows(warehouse, table)) for table in tables}


def versions(warehouse):
    return {log.parent.name: DeltaTable(log.parent).version() for log in warehouse.glob("*/_delta_log")}


def dwells(warehouse):
    return sorted(
        (
            row["vehicle_id"],
            row["cell_x"],
            row["cell_y"],
            row["started_at"].timestamp(),
            row["ended_at"].timestamp(),
        )
        for row in rows(warehouse, "dwell_events")
    )
