"""A cluster's owner may have changed any of these, and the tables must not show it."""

from contextlib import contextmanager

import pyarrow as pa
import pytest
from deltalake import write_deltalake

from chargeplan.dwells.loads import storing
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from tests.dwells.fleet import DAY, MIDNIGHT, reference_dwells, wander
from tests.stages.tables import DWELL_TABLES, config, contents, dwells

CHANGED = {
    "spark.sql.execution.arrow.useLargeVarTypes": "true",
    "spark.sql.execution.arrow.maxRecordsPerBatch": "7",
    "spark.sql.execution.arrow.maxBytesPerBatch": "1000",
    "spark.sql.session.timeZone": "America/St_Johns",
    "spark.sql.ansi.enabled": "false",
    "spark.sql.adaptive.enabled": "true",
    "spark.sql.timestampType": "TIMESTAMP_NTZ",
    "spark.sql.caseSensitive": "true",
    "spark.sql.datetime.java8API.enabled": "true",
    "spark.sql.parquet.outputTimestampType": "INT96",
    "spark.sql.sources.partitionOverwriteMode": "dynamic",
}
SETTINGS = config(cleaning__enabled=False, candidates__min_dwells_per_day=1)
TABLES = [*DWELL_TABLES, "cell_stats", "cell_hours"]


@contextmanager
def changed(spark):
    before = {key: spark.conf.get(key) for key in CHANGED}
    try:
        for key, value in CHANGED.items():
            spark.conf.set(key, value)
        yield
    finally:
        for key, value in before.items():
            spark.conf.set(key, value)


@pytest.mark.slow
def test_changed_session_settings_give_the_same_tables(spark, tmp_path, monkeypatch):
    pings = wander(2, 10, MIDNIGHT, 3)
    vehicles, seconds, lon, lat, *_ = zip(*pings, strict=True)
    times = pa.array(seconds, pa.timestamp("s", "UTC")).cast(pa.timestamp("us", "UTC"))
    # A Delta table comes through Spark's reader, so the settings bear on every step.
    feed, usual, other = tmp_path / "feed", tmp_path / "usual", tmp_path / "other"
    write_deltalake(feed, pa.table({"Vehicle_ID": vehicles, "Time": times, "Lon": lon, "Lat": lat}))
    load_dwells(SETTINGS, feed, usual)
    summarize_cells(SETTINGS, usual)

    with changed(spark):
        # The driver writes the first load, and Spark the second.
        load_dwells(SETTINGS, feed, other, last_day="2015-10-08")
        monkeypatch.setattr(storing, "DRIVER_ROWS", 0)
        monkeypatch.setattr(storing, "DRIVER_POINTS", 0)
        load_dwells(SETTINGS, feed, other, first_day="2015-10-09")
        summarize_cells(SETTINGS, other)
        assert dwells(other) == reference_dwells(pings)
        assert contents(other, TABLES) == contents(usual, TABLES)

        load_dwells(SETTINGS, feed, other, first_day="2015-10-10", rebuild=True)
        assert dwells(other) == reference_dwells(
            [ping for ping in pings if ping.second >= MIDNIGHT + 2 * DAY]
        )
