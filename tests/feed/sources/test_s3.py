"""Feeds on an S3 server on loopback."""

import gzip
import pickle

import boto3
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from moto.server import ThreadedMotoServer

from chargeplan.spark.session import local_needs
from chargeplan.warehouse.access import open_warehouse
from tests.feed.fleet import PINGS, opened, pings_in, read, refusal, text_of


@pytest.fixture
def bucket(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    variables = {
        "EC2_METADATA_DISABLED": "true",
        "ACCESS_KEY_ID": "dummy",
        "SECRET_ACCESS_KEY": "dummy",
        "REGION": "us-east-1",
        "DEFAULT_REGION": "us-east-1",
        "ENDPOINT_URL": endpoint,
        "ENDPOINT_URL_S3": endpoint,
    }
    for name, value in variables.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    yield boto3.resource("s3", endpoint_url=endpoint).create_bucket(Bucket="fleet")
    server.stop()


def test_folders_globs_and_dates(bucket):
    parquet = pa.BufferOutputStream()
    pq.write_table(pa.table(list(zip(*PINGS[40:], strict=True)), ["id", "time", "lon", "lat"]), parquet)
    bucket.put_object(Key="gps/2015-10-07/a.csv", Body=text_of(pings=PINGS[:20]))
    bucket.put_object(Key="gps/2015-10-08/b.csv.gz", Body=gzip.compress(text_of(pings=PINGS[20:40]).encode()))
    bucket.put_object(Key="gps/2015-10-08/c.parquet", Body=parquet.getvalue().to_pybytes())
    bucket.put_object(Key="gps/_SUCCESS", Body="")
    assert read("s3://fleet/gps/") == read("s3a://fleet/gps/2015-*/*") == sorted(PINGS)
    feed = opened("s3a://dummy:hush@fleet/gps/{date}", "2015-10-08", "2015-10-08")
    assert pings_in(pickle.loads(pickle.dumps(feed)).batches()) == sorted(PINGS)
    assert feed.sources[0] == "s3a://fleet/gps/2015-10-07/a.csv"
    assert not feed.has_beside("SYNTHETIC.md")
    bucket.put_object(Key="gps/2015-10-07/SYNTHETIC.md", Body="# Synthetic data")
    assert feed.has_beside("SYNTHETIC.md")
    message = refusal("s3://dummy:hush@fleet/missing")
    assert "no input" in message
    assert "hush" not in message


def test_a_vacuum_counts_the_objects_that_it_removed(bucket, monkeypatch):
    monkeypatch.setitem(local_needs, "s3", False)
    store = open_warehouse("s3://fleet/warehouse")
    for number in range(3):
        store.write("numbers", pa.table({"n": [number]}), "overwrite")
    assert [store.vacuum("numbers", 0), store.vacuum("numbers", 0)] == [2, 0]
    assert sum("/part-" in item.key for item in bucket.objects.all()) == 1
