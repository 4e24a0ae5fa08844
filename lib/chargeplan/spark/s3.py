"""How Spark reaches a bucket, so that the driver's own clients reach it the same way."""

import os
from contextlib import suppress
from importlib import util
from pathlib import Path
from typing import TYPE_CHECKING

from chargeplan.errors import ChargeplanError
from chargeplan.spark.session import existing_session, local_needs, spark_session
from chargeplan.storage import Keys, S3Options, bucket_of, bucket_settings, is_databricks, s3_options

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_S3A = "fs.s3a."
_KEYSTORE = "security.credential.provider.path"


def direct_access(uri: str, login: Keys | None = None) -> S3Options | None:
    """The options for pyarrow and delta-rs. None where the bucket must be left to Spark."""
    if is_databricks() and not login:
        # Unity Catalog lends its credentials to Spark alone, and commits go through the workspace's service.
        return None
    if not existing_session() and _has_s3_settings_on_disk():
        local_needs["s3"] = True
        with spark_session():
            pass  # Only Hadoop knows what its files come to, with their includes and variables.
    spark, bucket = existing_session(), bucket_of(uri)
    return s3_options(_settings(spark, bucket) if spark else {}, bucket, login)


def check_same_store(uri: str, options: S3Options) -> None:
    """Spark takes `AWS_ENDPOINT_URL` only as it starts and along with keys. Else it would turn to Amazon."""
    spark = existing_session()
    is_elsewhere = options.endpoint and ".amazonaws.com" not in options.endpoint
    if spark and is_elsewhere and "endpoint" not in _settings(spark, bucket_of(uri)):
        raise ChargeplanError(
            f"AWS_ENDPOINT_URL leads to the store of {uri}, but this Spark does not follow it. "
            "Start Spark with the same address in spark.hadoop.fs.s3a.endpoint."
        )


def _settings(spark: "SparkSession", bucket: str) -> dict[str, str]:
    """As Spark's readers get them: Hadoop's files, then `spark.hadoop.*`, then what was set on the session."""
    session = spark.conf.getAll
    settings = _with_prefix(session, f"spark.hadoop.{_S3A}")
    # No public call gives Hadoop's own configuration. Without this one, the session's settings must do.
    with suppress(AttributeError):
        hadoop = spark._jsc.hadoopConfiguration()
        settings = dict(hadoop.getPropsWithPrefix(_S3A))
        if keystore := hadoop.get(f"hadoop.{_KEYSTORE}"):
            settings[_KEYSTORE] = keystore
    return bucket_settings(settings | _with_prefix(session, _S3A), bucket)


def _with_prefix(settings: dict[str, str], prefix: str) -> dict[str, str]:
    return {key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)}


def _has_s3_settings_on_disk() -> bool:
    """Whether a local session would find any in the files that it reads as it starts."""
    folders = filter(None, map(os.environ.get, ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_CONF_DIR")))
    files = (Path(folder, name) for folder in folders for name in ("core-site.xml", "spark-defaults.conf"))
    is_named = any(os.access(file, os.R_OK) and _S3A.encode() in file.read_bytes() for file in files)
    return is_named and util.find_spec("pyspark") is not None
