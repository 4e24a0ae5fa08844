import sys

import boto3
import pytest

from tests.deployment.tools import (
    DWELL_TABLES,
    assert_same_tables,
    background,
    bare_environment,
    free_port,
    is_listening,
    run,
    summaries,
    wait_until,
)

pytestmark = pytest.mark.slow

SECRET = "not-a-real-secret-key"


@pytest.fixture
def s3(city, tmp_path):
    """The variables that lead to an S3 server on loopback, which holds the city's feed."""
    port = free_port()
    with background(
        [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], tmp_path / "moto.log"
    ):
        wait_until(lambda: is_listening(port), "moto")
        endpoint, region, key = f"http://127.0.0.1:{port}", "us-east-1", "testing"
        client = boto3.client(
            "s3", region, endpoint_url=endpoint, aws_access_key_id=key, aws_secret_access_key=SECRET
        )
        client.create_bucket(Bucket="fleet")
        for path in city.feed.iterdir():
            client.upload_file(str(path), "fleet", f"feed/{path.name}")
        yield {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_REGION": region,
            "AWS_ACCESS_KEY_ID": key,
            "AWS_SECRET_ACCESS_KEY": SECRET,
        }


def test_feed_and_warehouse_on_s3(s3, city, environment, local_warehouse, tmp_path):
    command = [environment / "bin" / "python", "-m", "chargeplan"]
    warehouse, env = "--warehouse=s3a://fleet/warehouse", bare_environment(**s3)
    settings = [f"--config={city.config}", f"--set=mlflow.tracking_uri=sqlite:///{tmp_path}/runs.db"]
    output = run(*command, "run", "--input=s3a://fleet/feed", warehouse, *settings, cwd=tmp_path, env=env)
    run(*command, "report", warehouse, "--out=report.html", cwd=tmp_path, env=env)

    assert_same_tables("s3://fleet/warehouse", local_warehouse, s3 | {"AWS_ALLOW_HTTP": "true"})
    assert summaries(output)[-1]["synthetic"]
    assert SECRET not in output + (tmp_path / "report.html").read_text()
    assert SECRET.encode() not in (tmp_path / "runs.db").read_bytes()


def test_core_site_leads_all_three_clients_to_a_bucket(s3, city, environment, local_warehouse, tmp_path):
    settings = {
        "endpoint": s3["AWS_ENDPOINT_URL"],
        "endpoint.region": s3["AWS_REGION"],
        "access.key": s3["AWS_ACCESS_KEY_ID"],
        "secret.key": SECRET,
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
    }
    properties = "".join(
        f"<property><name>fs.s3a.bucket.fleet.{key}</name><value>{value}</value></property>"
        for key, value in settings.items()
    )
    (tmp_path / "core-site.xml").write_text(f"<configuration>{properties}</configuration>")
    # A client that went by the variables would find no bucket under this address.
    astray = s3 | {"AWS_ENDPOINT_URL": f"{s3['AWS_ENDPOINT_URL']}/astray"}
    env = bare_environment(HADOOP_CONF_DIR=tmp_path, **astray)
    command = [environment / "bin" / "python", "-m", "chargeplan"]
    where = [f"--config={city.config}", "--warehouse=s3://fleet/warehouse"]
    run(*command, "dwells", "--input=s3://fleet/feed", *where, cwd=tmp_path, env=env)
    run(*command, "cells", *where, cwd=tmp_path, env=env)

    options = s3 | {"AWS_ALLOW_HTTP": "true"}
    assert_same_tables("s3://fleet/warehouse", local_warehouse, options, tables=[*DWELL_TABLES, "cell_stats"])


def test_a_schema_in_hives_metastore_outlives_the_process(city, environment, local_warehouse, tmp_path):
    command = [environment / "bin" / "python", "-m", "chargeplan"]
    settings = [f"--config={city.config}", "--warehouse=spark_catalog.taxis"]
    tracking = f"--set=mlflow.tracking_uri=sqlite:///{tmp_path}/runs.db"
    output = run(*command, "dwells", f"--input={city.feed}", *settings, cwd=tmp_path)
    output += run(*command, "cells", *settings, cwd=tmp_path)
    output += run(*command, "plan", *settings, tracking, cwd=tmp_path)

    assert [summary["stage"] for summary in summaries(output)] == ["dwells", "cells", "plan"]
    assert (tmp_path / "metastore_db").is_dir()
    assert_same_tables(tmp_path / "spark-warehouse" / "taxis.db", local_warehouse)
