"""Feeds through a real Spark session."""

import gzip
import os
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources import locating, tasks
from chargeplan.feed.sources.files import Store
from chargeplan.feed.sources.origins import Files
from tests.feed.fleet import PINGS, START, Ping, make_pings, opened, read, refusal, text_of, write

SCHEMA = "source string, vehicle string, seconds long, lon double, lat double"


def through_spark(spark, feed):
    def rows(batches):
        for batch in batches:
            vehicles = [batch.vehicle_ids[code] for code in batch.vehicle]
            columns = [[batch.source] * len(vehicles), vehicles, batch.seconds, batch.lon, batch.lat]
            yield pa.record_batch(columns, names=["source", "vehicle", "seconds", "lon", "lat"])

    found = feed.map_batches(spark, rows, SCHEMA).collect()
    assert {row.source for row in found} == set(feed.sources)
    return sorted(Ping(*row[1:]) for row in found)


def table_of(pings):
    vehicles, seconds, lons, lats = zip(*pings, strict=True)
    times = pa.array(seconds, pa.timestamp("s", "UTC")).cast(pa.timestamp("us", "UTC"))
    return pa.table(
        {
            "Taxi": vehicles,
            "time": times,
            "fix": [{"lon": x, "lat": y} for x, y in zip(lons, lats, strict=True)],
        }
    )


def test_a_file_cut_among_tasks(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "_LEAST_WORK", 1000)
    monkeypatch.setattr(tasks, "_LEAST_PIECE", 100)
    assert through_spark(spark, opened(write(tmp_path / "a.csv"))) == sorted(PINGS)


def test_a_delta_table_gives_its_current_rows_near_the_window(spark, tmp_path):
    later = make_pings(start=START + 30 * 86_400)
    write_deltalake(tmp_path, table_of(make_pings(["replaced"])))
    write_deltalake(tmp_path, table_of(PINGS + later), mode="overwrite")
    assert read(tmp_path) == sorted(PINGS + later)
    assert through_spark(spark, opened(tmp_path, "2015-10-08", "2015-10-08")) == sorted(PINGS)


def test_a_catalog_table(spark):
    spark.createDataFrame(table_of(PINGS)).createOrReplaceGlobalTempView("pings")
    assert through_spark(spark, opened("global_temp.pings")) == sorted(PINGS)
    assert "no file, folder or readable table" in refusal("global_temp.missing")


def test_a_store_that_only_spark_can_reach(spark, tmp_path):
    spark.conf.set("fs.viewfs.mounttable.fleet.link./data", tmp_path.as_uri())
    write(tmp_path / "text/2015-10-08/a b.csv.gz", gzip.compress(text_of(pings=PINGS[:20]).encode("utf-16")))
    write(tmp_path / "text/2015-10-09/b.csv", text_of(pings=PINGS[20:]))
    write(tmp_path / "text/2015-10-09/README.txt", "not pings")
    feed = opened("viewfs://fleet/data/text/{date}", "2015-10-08", "2015-10-08")
    assert through_spark(spark, feed) == sorted(PINGS)
    spark.createDataFrame(table_of(PINGS)).coalesce(1).write.partitionBy("Taxi").parquet(
        str(tmp_path / "parquet")
    )
    assert through_spark(spark, opened("viewfs://fleet/data/parquet")) == sorted(PINGS)
    write_deltalake(tmp_path / "delta", table_of(make_pings(["replaced"])))
    write_deltalake(tmp_path / "delta", table_of(PINGS), mode="overwrite")
    assert read("viewfs://fleet/data/delta") == sorted(PINGS)
    assert "no input" in refusal("viewfs://fleet/data/missing")


@pytest.fixture
def on_a_cluster(monkeypatch):
    monkeypatch.setattr(locating, "is_databricks", lambda: True)


def kept_from_workers(feed):
    driver = os.getpid()

    class Mount(Store):
        def open(self, path):
            if os.getpid() != driver:
                raise PermissionError(1, "Operation not permitted")
            return Store().open(path)

    origin = Files([file._replace(store=Mount()) for file in feed.origin.files])
    return replace(feed, inputs=replace(feed.inputs, origin=origin))


def test_files_that_the_executors_can_open_stay_with_them(spark, tmp_path, on_a_cluster):
    feed = opened(write(tmp_path / "a.csv"))
    assert locating.origin_for_executors(feed.origin, spark) is feed.origin


@pytest.mark.parametrize("name", ["a [1] 5%.csv", "a [1].parquet"])
def test_files_that_only_the_driver_can_open_come_through_spark(spark, tmp_path, on_a_cluster, caplog, name):
    if name.endswith("csv"):
        write(tmp_path / name)
    else:
        pq.write_table(table_of(PINGS), tmp_path / name)
    feed = kept_from_workers(opened(tmp_path))
    assert through_spark(spark, feed) == sorted(PINGS)
    assert caplog.text.count("Operation not permitted") == 1


def test_files_that_spark_cannot_read_either_are_refused(spark, tmp_path, on_a_cluster):
    hidden = kept_from_workers(opened(write(tmp_path / "_a.csv")))
    with pytest.raises(ChargeplanError, match="skips names"):
        through_spark(spark, hidden)
    feed = opened(write(tmp_path / "b.csv"))
    (tmp_path / "b.csv").unlink()
    with pytest.raises(ChargeplanError, match=r"executors cannot .*b\.csv.*every node"):
        through_spark(spark, feed)
