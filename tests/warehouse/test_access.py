import pytest

from chargeplan.errors import ChargeplanError
from chargeplan.spark.session import local_needs
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.through_spark import SparkWarehouse


@pytest.fixture(autouse=True)
def _leave_the_shared_session_plain(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    for need in local_needs:
        monkeypatch.setitem(local_needs, need, False)


@pytest.mark.parametrize(
    ("location", "name"),
    [
        ("main.fleet-a", "`main`.`fleet-a`.`plans`"),
        ("./main.fleet", "delta.`file:{here}/main.fleet/plans`"),
        ("file://{here}/my%20tables", "delta.`file:{here}/my tables/plans`"),
        ("s3a://bucket/a`b/", "delta.`s3a://bucket/a``b/plans`"),
        ("s3://bucket/w", "delta.`s3a://bucket/w/plans`"),
        ("abfss://data@account.example/w", "delta.`abfss://data@account.example/w/plans`"),
    ],
)
def test_kinds_of_location(tmp_path, location, name):
    assert open_warehouse(location.format(here=tmp_path)).spark_name("plans") == name.format(here=tmp_path)


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("", "empty"),
        ("notes.txt/w", "is a file"),
        ("a[1]", "plainer"),
        ("s3a://key:hunter2@bucket/w", "credentials"),
    ],
)
def test_unusable_locations(tmp_path, location, message):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(ChargeplanError, match=message) as error:
        open_warehouse(location)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("location", "path"),
    [
        ("s3://bucket/w", "s3://bucket/w/plans"),
        ("/Volumes/main/taxis/w", "dbfs:/Volumes/main/taxis/w/plans"),
        ("/dbfs/taxis", "dbfs:/taxis/plans"),
    ],
)
def test_on_databricks_only_spark_touches_shared_storage(monkeypatch, location, path):
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "17.3")
    store = open_warehouse(location)
    assert isinstance(store, SparkWarehouse)
    assert store.spark_path("plans") == path


def test_a_lock_on_a_log_store_for_one_driver_is_warned_of(spark, caplog):
    SparkWarehouse("hdfs://cluster/w", is_catalog=False)._warn_of_weak_lock()
    SparkWarehouse("spark_catalog.default", is_catalog=True)._warn_of_weak_lock()
    spark.conf.set("spark.delta.logStore.s3a.impl", "io.delta.storage.S3DynamoDBLogStore")
    SparkWarehouse("s3://bucket/w", is_catalog=False)._warn_of_weak_lock()
    spark.conf.unset("spark.delta.logStore.s3a.impl")
    assert "lock" not in caplog.text
    SparkWarehouse("s3://bucket/w", is_catalog=False)._warn_of_weak_lock()
    assert "spark.delta.logStore.s3a.impl" in caplog.text
