"""The jars that match the installed Python packages, fetched once."""

import logging
import os
import subprocess
import tempfile
import zipfile
from importlib import metadata, util
from pathlib import Path

from chargeplan.errors import ChargeplanError
from chargeplan.spark.java import find_java

log = logging.getLogger(__name__)

NO_SPARK = "Spark is not installed: install chargeplan with its `local` extra, as in pip install '.[local]'."


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "chargeplan")


def spark_home() -> Path:
    """The folder of the pyspark that Python imports."""
    spec = util.find_spec("pyspark")
    if spec is None or spec.origin is None:
        raise ChargeplanError(NO_SPARK)
    return Path(spec.origin).parent


def maven_coordinates(*, s3: bool = False) -> list[str]:
    """`group:artifact:version` of every jar that Spark itself lacks, dependencies included."""
    try:
        spark, delta, sedona = map(metadata.version, ("pyspark", "delta-spark", "apache-sedona"))
    except metadata.PackageNotFoundError:
        raise ChargeplanError(NO_SPARK) from None
    coordinates = [
        f"io.delta:delta-spark_2.13:{delta}",
        f"io.delta:delta-storage:{delta}",
        f"org.apache.sedona:sedona-spark-shaded-{_minor(spark)}_2.13:{sedona}",
    ]
    # The pair that matches the Hadoop of Spark 4.0. The SDK is 558 MB, so it comes only on demand.
    for_s3 = ["org.apache.hadoop:hadoop-aws:3.4.1", "software.amazon.awssdk:bundle:2.24.6"]
    return coordinates + for_s3 if s3 else coordinates


def fetch_jars(*, s3: bool = False) -> list[Path]:
    """The jars' paths in `$CHARGEPLAN_JARS` or the user's cache, downloading any that is not there."""
    folder = Path(os.environ.get("CHARGEPLAN_JARS") or cache_folder() / "jars").absolute()
    jars = {name: folder / "{1}-{2}.jar".format(*name.split(":")) for name in maven_coordinates(s3=s3)}
    for coordinate, jar in jars.items():
        if not zipfile.is_zipfile(jar):
            _download(coordinate, jar)
    return list(jars.values())


def _minor(version: str) -> str:
    return ".".join(version.split(".")[:2])


def _download(coordinate: str, jar: Path) -> None:
    """Through the Ivy that ships with Spark, which checks each checksum."""
    command = [find_java(), "-jar", str(next((spark_home() / "jars").glob("ivy-*.jar")))]
    if settings := os.environ.get("CHARGEPLAN_IVY_SETTINGS"):
        command += ["-settings", settings]
    log.info("Fetching %s (once)", coordinate)
    try:
        jar.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
            command += ["-cache", scratch, "-notransitive", "-dependency", *coordinate.split(":")]
            subprocess.run(command, capture_output=True, check=True)
            next(Path(scratch).rglob(jar.name)).replace(jar)
    except (OSError, StopIteration, subprocess.CalledProcessError):
        raise ChargeplanError(
            f"The jar {coordinate} is missing and could not be fetched: save it as {jar}, "
            "or name the Ivy settings of your mirror in CHARGEPLAN_IVY_SETTINGS."
        ) from None
