"""Start Spark on this machine: on loopback, sized to it, and quiet."""

import atexit
import hashlib
import logging
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chargeplan.errors import ChargeplanError
from chargeplan.spark.jars import cache_folder, fetch_jars, maven_coordinates, spark_home
from chargeplan.spark.java import find_java
from chargeplan.storage import environment_endpoint, environment_region

if TYPE_CHECKING:
    from pyspark import SparkConf
    from pyspark.sql import SparkSession

log = logging.getLogger(__name__)

DELTA = {
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
}
# Unless this variable or Java property is `true`, Sedona reports the OS and the Java version to its makers.
NO_TELEMETRY = "DO_NOT_TRACK"
JAVA_OPTIONS = [
    f"-D{NO_TELEMETRY}=true",
    # The heavy loops run in Python, so the optimizing compiler would only take a core from them.
    "-XX:TieredStopAtLevel=1",
    "-XX:ReservedCodeCacheSize=128m",
    "-XX:+UseParallelGC",
    # Loading Spark's classes would otherwise set off one full collection after another.
    "-XX:MetaspaceSize=256m",
    "-XX:+UseTransparentHugePages",
]
# The young generation gets one of this many parts of the heap.
YOUNG_PARTS = 12
# Workers reuse the memory of one batch for the next, instead of asking the system for fresh pages.
WORKER_ENVIRONMENT = {
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
    "PYTHONPATH": str(Path(__file__).parents[2]),
}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def heap_megabytes(memory_bytes: int, cores: int) -> int:
    """1 GB a core, up to a third of the machine: the Python workers need the rest, and sorts can spill."""
    return max(1024, min(1024 * (cores + 1), memory_bytes // 3 // 2**20))


def class_archive() -> Path:
    """Where `chargeplan prepare` saves the classes that this Java loads for this Spark and its jars."""
    install = f"{Path(find_java()).resolve()} {spark_home()} {maven_coordinates()}"
    return cache_folder() / "classes" / f"{hashlib.sha256(os.fsencode(install)).hexdigest()[:16]}.jsa"


def start_local(*, s3: bool = False, hive: bool = False, save_classes: Path | None = None) -> "SparkSession":
    """A session with Delta and Sedona's jars that lives until the process ends, or `stop_local`."""
    # Java passes over an archive that no longer fits its jars.
    archive = class_archive()
    sharing = [f"-XX:SharedArchiveFile={archive}"] if archive.exists() else []
    options = [f"-XX:ArchiveClassesAtExit={save_classes}"] if save_classes else sharing
    settings = _settings(fetch_jars(s3=s3), [*JAVA_OPTIONS, *options]) | (_s3_settings() if s3 else {})
    if hive:
        settings["spark.sql.catalogImplementation"] = "hive"
    log.info("Starting Spark on %d cores with %sB", usable_cores(), settings["spark.driver.memory"].upper())

    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    os.environ |= {"SPARK_HOME": str(spark_home()), "SPARK_LOCAL_IP": "127.0.0.1"}
    os.environ["PYSPARK_PYTHON"] = sys.executable
    scratch = Path(tempfile.mkdtemp(prefix="chargeplan-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    spark_log = Path(os.environ.get("CHARGEPLAN_SPARK_LOG") or scratch / "spark.log")
    if not hive:
        # Spark would leave an empty spark-warehouse folder wherever the command was started.
        settings["spark.sql.warehouse.dir"] = str(scratch / "catalog")
    conf = SparkConf(loadDefaults=False).setAll(list(settings.items()))
    return SparkSession(SparkContext(conf=conf, gateway=_quiet_gateway(conf, spark_log)))


def stop_local(spark: "SparkSession") -> None:
    """End a session of `start_local`, and wait for its JVM to exit. The process cannot start another."""
    # No public call waits for the JVM. Without this one, it ends with the process.
    gateway: Any = getattr(spark.sparkContext, "_gateway", None)
    spark.stop()
    with suppress(AttributeError):
        gateway.shutdown()
        gateway.proc.communicate()


def _quiet_gateway(conf: "SparkConf", spark_log: Path) -> Any:
    """A JVM that writes to the log, which no public call offers. None leaves Spark to start a loud one."""
    from pyspark.errors import PySparkRuntimeError

    try:
        from pyspark.java_gateway import launch_gateway

        with spark_log.open("ab") as output:
            return launch_gateway(conf, {"stdout": output, "stderr": subprocess.STDOUT})
    except (ImportError, TypeError):
        return None
    except PySparkRuntimeError:
        last_words = " ".join(spark_log.read_text(errors="replace").split())[-400:]
        raise ChargeplanError(f"Spark did not start: {last_words}") from None


def _memory_bytes() -> int:
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    container = Path("/sys/fs/cgroup/memory.max")
    limit = container.read_text().strip() if container.exists() else ""
    return min(machine, int(limit)) if limit.isdigit() else machine


def _settings(jars: list[Path], java_options: list[str]) -> dict[str, str]:
    cores = usable_cores()
    heap = heap_megabytes(_memory_bytes(), cores)
    # Fresh memory is slow to come by. A small young generation and small pages for sorts use the same again.
    java_options = [*java_options, f"-Xmn{heap // YOUNG_PARTS}m"]
    return DELTA | {
        "spark.app.name": "chargeplan",
        "spark.master": f"local[{cores}]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": f"{heap}m",
        # Unlike spark.jars, the class path copies nothing at start-up.
        "spark.driver.extraClassPath": os.pathsep.join(map(str, jars)),
        "spark.driver.extraJavaOptions": shlex.join(java_options),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.python.daemon.module": "chargeplan.spark.daemon",
        **{f"spark.executorEnv.{name}": value for name, value in WORKER_ENVIRONMENT.items()},
        "spark.buffer.pageSize": "4m",
        "spark.shuffle.file.buffer": "256k",
        "spark.sql.inMemoryColumnarStorage.compressed": "false",
        "spark.shuffle.compress": "false",
        "spark.shuffle.spill.compress": "false",
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.shuffle.partitions": str(cores),
        # By default, VACUUM lists each table with 10,000 tasks.
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": str(cores),
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
        "spark.sql.execution.arrow.maxBytesPerBatch": str(32 * 2**20),
        "spark.databricks.delta.snapshotPartitions": "1",
    }


def _s3_settings() -> dict[str, str]:
    """Keys stay off the command line: Hadoop reads them from the environment itself."""
    settings = {}
    if region := environment_region():
        settings["spark.hadoop.fs.s3a.endpoint.region"] = region
    if endpoint := environment_endpoint():
        settings["spark.hadoop.fs.s3a.endpoint"] = endpoint
        settings["spark.hadoop.fs.s3a.path.style.access"] = "true"
    return settings | {"spark.hadoop.fs.s3.impl": "org.apache.hadoop.fs.s3a.S3AFileSystem"}
