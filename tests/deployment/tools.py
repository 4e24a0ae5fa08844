"""Processes, servers and environments for tests that run chargeplan as it is deployed."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
from deltalake import DeltaTable

ROOT = Path(__file__).parents[2]
DWELL_TABLES = ["dwell_events", "vehicle_days", "feed_quality"]
TABLES = [*DWELL_TABLES, "cell_stats", "cell_hours", "plan_sites"]
# What Databricks Runtime 17.3 ships.
RUNTIME_LIBRARIES = [
    "numpy==2.1.3",
    "pandas==2.2.3",
    "pyarrow==19.0.1",
    "scipy==1.15.1",
    "mlflow-skinny==3.0.1",
]
_NOT_INHERITED = ("PYTHONPATH", "PYSPARK_", "SPARK_", "AWS_", "DATABRICKS_", "MLFLOW_")


def bare_environment(**variables):
    """The environment, less whatever would lead a process to the checkout or to someone's account."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "AWS_EC2_METADATA_DISABLED": "true"}
    return kept | quiet | {"SPARK_LOCAL_IP": "127.0.0.1"} | {name: str(v) for name, v in variables.items()}


def run(*command, cwd=None, env=None):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=env or bare_environment(),
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


def summaries(output):
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def background(command, log, *, env=None):
    """A process that runs in its log's folder, and ends with the block, as do its children."""
    with log.open("w") as output:
        process = psutil.Popen(
            list(map(str, command)),
            cwd=log.parent,
            env=env or bare_environment(),
            stdout=output,
            stderr=output,
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@contextmanager
def mlflow_server(folder, *options):
    """The address of a real server on loopback, with its store in the folder."""
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}", "--workers=1"]
    command += [f"--backend-store-uri=sqlite:///{folder}/runs.db", *options]
    env = bare_environment(MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false")
    with background(command, folder / "mlflow.log", env=env):
        wait_until(lambda: is_listening(port), "MLflow")
        yield f"http://127.0.0.1:{port}"


def install(folder, *requirements):
    """The Python of a new environment that holds these requirements and nothing else."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin" / "python"
    run(sys.executable, "-m", "uv", "pip", "install", "--python", python, *requirements, cwd=folder)
    return python


def assert_same_tables(root, local_warehouse, storage_options=None, tables=TABLES):
    for table in tables:
        found, expected = (
            _rows(DeltaTable(f"{place}/{table}", storage_options=options))
            for place, options in ((root, storage_options), (local_warehouse, None))
        )
        assert len(expected), table
        pd.testing.assert_frame_equal(found, expected, obj=table, rtol=1e-12)


def _rows(table):
    rows = table.to_pyarrow_table().to_pandas().drop(columns=["plan_id", "study_id"], errors="ignore")
    return rows.sort_values(list(rows.select_dtypes(exclude="float")), ignore_index=True)
