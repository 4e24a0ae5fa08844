"""What the S3 settings come to. No test here opens a connection."""

import os

import pytest
from pyarrow import fs

from chargeplan import storage
from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources.locating import _store_of
from chargeplan.spark.s3 import direct_access
from chargeplan.spark.session import local_needs
from chargeplan.storage import Keys, bucket_settings, s3_options
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.through_spark import SparkWarehouse

KEYS = {"access.key": "hadoop", "secret.key": "hush"}
VARIABLES = {"AWS_ACCESS_KEY_ID": "variable", "AWS_SECRET_ACCESS_KEY": "quiet"}
PROVIDER = "aws.credentials.provider"
ASSUMED_ROLE = "org.apache.hadoop.fs.s3a.auth.AssumedRoleCredentialProvider"
INSTANCE = "com.amazonaws.auth.InstanceProfileCredentialsProvider"
DEFAULT_CHAIN = "software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider"


@pytest.fixture(autouse=True)
def _no_amazon(monkeypatch):
    for name in list(os.environ):
        if name.startswith("AWS_") and name != "AWS_EC2_METADATA_DISABLED":
            monkeypatch.delenv(name)
    monkeypatch.setattr(fs, "resolve_s3_region", {"fleet": "ap-east-1"}.__getitem__)
    monkeypatch.setitem(local_needs, "s3", False)
    yield
    storage._ask_region.cache_clear()


@pytest.mark.parametrize(
    ("settings", "variables", "keys"),
    [
        ({}, {}, Keys()),
        ({}, VARIABLES, Keys("variable", "quiet")),
        (KEYS, VARIABLES, Keys("hadoop", "hush")),
        (KEYS | {"session.token": "token"}, {}, Keys("hadoop", "hush", "token")),
        ({"access.key": "half"}, VARIABLES, Keys("variable", "quiet")),
        (KEYS | {PROVIDER: DEFAULT_CHAIN}, VARIABLES, Keys("variable", "quiet")),
        (KEYS | {PROVIDER: INSTANCE}, {}, Keys()),
        (KEYS | {"requester.pays.enabled": "false"}, {}, Keys("hadoop", "hush")),
        ({PROVIDER: INSTANCE}, VARIABLES, None),
        (KEYS | {PROVIDER: ASSUMED_ROLE}, {}, None),
        (KEYS, VARIABLES | {"AWS_SESSION_TOKEN": "of other keys"}, None),
        (KEYS | {"encryption.algorithm": "SSE-KMS"}, {}, None),
        ({"security.credential.provider.path": "jceks://file/keys"}, VARIABLES, None),
    ],
)
def test_the_keys_are_those_that_hadoop_would_take(monkeypatch, settings, variables, keys):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    options = s3_options(settings, "fleet")
    assert (options and options.keys) == keys
    assert "hush" not in repr(options)


@pytest.mark.parametrize(
    ("settings", "endpoint", "region"),
    [
        ({}, None, "ap-east-1"),
        ({"endpoint": "s3.amazonaws.com"}, None, "ap-east-1"),
        ({"endpoint.region": "eu-west-2"}, None, "eu-west-2"),
        (
            {"endpoint": "s3.cn-north-1.amazonaws.com.cn"},
            "https://s3.cn-north-1.amazonaws.com.cn",
            "cn-north-1",
        ),
        ({"endpoint": "store:9000", "connection.ssl.enabled": "false"}, "http://store:9000", "us-east-1"),
    ],
)
def test_endpoint_and_region(settings, endpoint, region):
    options = s3_options(settings, "fleet")
    assert (options.endpoint, options.region) == (endpoint, region)


def test_a_buckets_own_settings_come_first():
    s3a = {
        "access.key": "all",
        "bucket.a.b.access.key": "own",
        "bucket.a.b.endpoint": " ",
        "endpoint": "store",
    }
    assert bucket_settings(s3a, "a.b")["access.key"] == "own"
    assert "endpoint" not in bucket_settings(s3a, "a.b")
    assert bucket_settings(s3a, "a")["access.key"] == "all"


def test_the_warehouse_is_given_its_buckets_region():
    assert open_warehouse("s3://fleet/w")._options["AWS_REGION"] == "ap-east-1"


def test_hadoops_own_configuration_decides_for_feed_and_warehouse(spark):
    hadoop, prefix = spark._jsc.hadoopConfiguration(), "fs.s3a.bucket.fleet."
    try:
        for key, value in KEYS.items():
            hadoop.set(prefix + key, value)
        assert direct_access("s3a://fleet/w").keys == Keys("hadoop", "hush")
        spark.conf.set(prefix + PROVIDER, ASSUMED_ROLE)
        assert isinstance(open_warehouse("s3://fleet/w"), SparkWarehouse)
        assert _store_of("s3://fleet/gps") == (None, "s3a://fleet/gps")
    finally:
        spark.conf.unset(prefix + PROVIDER)
        for key in KEYS:
            hadoop.unset(prefix + key)


def test_spark_is_not_sent_to_amazon_for_a_warehouse_in_another_store(spark, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://store.invalid")
    with pytest.raises(ChargeplanError, match=r"spark\.hadoop\.fs\.s3a\.endpoint"):
        open_warehouse("s3://fleet/w").spark_path("plans")
