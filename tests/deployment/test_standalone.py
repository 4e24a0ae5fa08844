import shutil
import subprocess

import pytest

import chargeplan
from chargeplan.planning.scenarios import plan_scenarios
from tests.deployment.standalone import standalone_cluster
from tests.deployment.tools import DWELL_TABLES, assert_same_tables, background, summaries, wait_until
from tests.planning.methods.energy.days import assert_same_plan, one_by_one


@pytest.fixture
def cluster(environment, tmp_path):
    with standalone_cluster(tmp_path, environment) as running:
        yield running


def test_two_workers_with_their_own_copy_of_the_package_find_the_dwells_of_a_local_run(
    cluster, city, local_warehouse, tmp_path
):
    cluster.submit(
        "dwells", f"--config={city.config}", f"--input={city.feed}", f"--warehouse={tmp_path / 'w'}"
    )

    assert_same_tables(tmp_path / "w", local_warehouse, tables=DWELL_TABLES)
    for worker in ("a", "b"):
        # Compiled code appears only where a module ran: each executor ran its own unpacked copy.
        assert any((tmp_path / worker).glob("app-*/*/environment/**/chargeplan/dwells/runs/__pycache__/*"))


@pytest.mark.slow
def test_each_job_on_two_workers_gives_the_tables_of_a_local_run(cluster, city, local_warehouse, tmp_path):
    where = [f"--warehouse={tmp_path / 'warehouse'}"]
    settings = [f"--config={city.config}", *where]
    output = cluster.submit("dwells", f"--input={city.feed}", *settings)
    output += cluster.submit("cells", *settings)
    output += cluster.submit("plan", *settings, f"--set=mlflow.tracking_uri=sqlite:///{tmp_path}/runs.db")
    cluster.submit("report", *where, "--out=report.html")

    assert [summary["stage"] for summary in summaries(output)] == ["dwells", "cells", "plan"]
    assert_same_tables(tmp_path / "warehouse", local_warehouse)
    assert "synthetic" in (tmp_path / "report.html").read_text().lower()


@pytest.mark.slow
def test_two_workers_search_out_the_plans_that_one_core_makes_one_after_another(
    cluster, city, local_warehouse, tmp_path
):
    warehouse = shutil.copytree(local_warehouse, tmp_path / "warehouse")
    settings = {"plan.method": "energy", "plan.budget": [10, 30], "plan.electric_share": [0.8, 1]}
    settings |= {"solver.time_limit_seconds": 10_000, "mlflow.tracking_uri": f"sqlite:///{tmp_path}/runs.db"}
    options = [f"--set={key}={value}" for key, value in settings.items()]
    cluster.submit("plan", f"--config={city.config}", f"--warehouse={warehouse}", *options)

    config = chargeplan.load_config(city.config, settings)
    expected = plan_scenarios(chargeplan.read_observations(warehouse), config, workers=one_by_one)
    assert [plan.status for plan in expected] == ["heuristic"] * 4
    for stored, plan in zip(chargeplan.read_study(warehouse).plans.values(), expected, strict=True):
        # Text comes back from Delta in another of pandas' types.
        assert_same_plan(stored, plan, check_dtype=False)
    for worker in ("a", "b"):
        # Numba saves a kernel where it first ran.
        assert any((tmp_path / worker).glob("app-*/*/environment/**/energy/__pycache__/gains._weigh*"))


@pytest.mark.slow
def test_an_executor_killed_with_its_shuffle_output_changes_no_table(
    cluster, city, local_warehouse, tmp_path
):
    arguments = [f"--config={city.config}", f"--input={city.feed}", f"--warehouse={tmp_path / 'warehouse'}"]
    arguments.append(f"--set=mlflow.tracking_uri=sqlite:///{tmp_path}/runs.db")
    # With spark.jars.packages as conf/ has it, which the other test leaves out.
    with background(
        cluster.command("run", *arguments, offline=False), tmp_path / "log", env=cluster.env
    ) as job:
        wait_until(
            lambda: job.poll() is not None or any(tmp_path.glob("a/scratch/*/*/*/*/*.index")), "a shuffle"
        )
        for process in cluster.workers[0].children(recursive=True):
            process.kill()
        status = job.wait(900)

    log = (tmp_path / "log").read_text()
    assert status == 0, log[-4000:]
    assert "Lost executor" in log
    assert_same_tables(tmp_path / "warehouse", local_warehouse)


@pytest.mark.slow
def test_executors_without_the_package_are_named_as_the_cause(cluster, city, environment, tmp_path):
    bare = tmp_path / "bare"
    shutil.copytree(environment, bare, symlinks=True, ignore=shutil.ignore_patterns("chargeplan"))
    shutil.make_archive(tmp_path / "environment", "gztar", bare)
    command = cluster.command("dwells", f"--config={city.config}", f"--input={city.feed}", "--warehouse=lost")
    done = subprocess.run(command, cwd=tmp_path, env=cluster.env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 1
    assert "chargeplan: The executors cannot import chargeplan" in done.stdout
