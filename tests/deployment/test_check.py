import time

import pytest

from chargeplan.checks import patience
from chargeplan.checks.cluster import check_executors
from chargeplan.checks.solver import check_solver
from chargeplan.checks.tracking import check_mlflow
from chargeplan.checks.warehouse import check_warehouse
from chargeplan.cli import main
from chargeplan.config.reporting import MlflowSettings
from chargeplan.errors import ChargeplanError
from chargeplan.stages.check import attempt
from chargeplan.warehouse.direct import DirectWarehouse

NAMES = ["solver", "mlflow", "feed", "executors", "sedona", "warehouse"]


@pytest.fixture(autouse=True)
def on_a_busy_machine(monkeypatch):
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", 1200)


def lines(capsys):
    """Each line's verdict and message, by its name."""
    split = (line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines())
    return {name: (verdict, message) for verdict, name, message in split}


def test_a_sound_deployment_passes_and_nothing_is_left(spark, city, tmp_path, capsys):
    main(["check", f"--config={city.config}", f"--input={city.feed}", f"--warehouse={tmp_path}/new/tables"])

    assert [(name, verdict) for name, (verdict, _) in lines(capsys).items()] == [(n, "ok") for n in NAMES]
    assert not list(tmp_path.iterdir())


def test_one_failure_hides_no_other_line(spark, city, tmp_path, capsys):
    (tmp_path / "file").touch()
    inputs = [f"--input={tmp_path}/absent", f"--input={city.feed}"]
    with pytest.raises(SystemExit) as exit:
        main(["check", f"--config={city.config}", *inputs, f"--warehouse={tmp_path}/file"])

    found = lines(capsys)
    assert exit.value.code == 1
    assert [name for name in NAMES if found[name][0] == "ok"] == ["solver", "executors", "sedona"]
    assert found["warehouse"][1] == f"{tmp_path}/file is a file. Give a folder for the warehouse."
    assert "There is no input at" in found["feed"][1]


def test_an_unforeseen_error_is_one_line_with_a_remedy_and_no_password():
    def fail():
        raise OSError("no route to\nhttps://me:hidden@host/")

    outcome = attempt("feed", fail)
    assert not outcome.is_ok
    assert (
        outcome.message == "OSError: no route to https://***@host/. Give an --input that every node can read."
    )


def test_a_store_that_gives_the_lock_twice_fails_and_keeps_only_what_it_had(spark, tmp_path, monkeypatch):
    (tmp_path / "plans").mkdir()
    monkeypatch.setattr(DirectWarehouse, "swap", lambda *_: True)
    with pytest.raises(ChargeplanError, match="gave its lock to 2 of 2 writers"):
        check_warehouse(tmp_path)
    assert list(tmp_path.iterdir()) == [tmp_path / "plans"]


@pytest.mark.slow
def test_a_catalog_loses_the_schema_that_was_made_for_the_check(spark):
    assert "took a lock" in check_warehouse("spark_catalog.only_checked")
    assert not spark.catalog.databaseExists("only_checked")


def test_executors_with_another_version_fail(spark, monkeypatch):
    monkeypatch.setattr("chargeplan.checks.cluster.__version__", "99")
    with pytest.raises(ChargeplanError, match="and the driver has 99"):
        check_executors()


def test_a_job_that_does_not_end_is_cancelled_and_later_ones_run(spark, monkeypatch):
    monkeypatch.setattr(patience, "PATIENCE_SECONDS", 1)
    with pytest.raises(ChargeplanError, match="no answer within 1 s"), patience.impatient_session():
        spark.range(1).mapInArrow(lambda batches: time.sleep(600) or batches, "id long").collect()
    assert spark.range(3).count() == 3


def test_a_store_in_use_keeps_its_experiments_and_gains_no_run(tmp_path):
    from mlflow import MlflowClient

    uri = f"sqlite:///{tmp_path}/runs.db"
    client = MlflowClient(uri)
    existing = client.create_experiment("existing", (tmp_path / "artifacts").as_uri())
    for experiment in ("existing", "new"):
        check_mlflow(MlflowSettings(tracking_uri=uri, experiment=experiment), tmp_path / "warehouse")

    assert {experiment.name for experiment in client.search_experiments()} == {"Default", "existing"}
    assert not client.search_runs([existing])
    assert client.create_experiment("new")


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_solver_that_is_asked_for_is_the_one_tried(solver):
    assert check_solver(solver).startswith(f"{solver} solved")
