import csv
import io
import itertools
import json
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
from mlflow import MlflowClient
from mlflow.data import get_source

from chargeplan import __version__
from chargeplan.cli import main
from chargeplan.config import load_config
from chargeplan.errors import ChargeplanError
from chargeplan.planning.scenarios import plan_study
from chargeplan.stages import plan as stage
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from chargeplan.stages.runs import compare_runs, reproduce_run
from chargeplan.studies.storage import read_study
from chargeplan.tracking.study_runs import site_table_artifact
from tests.stages.city import copy_city
from tests.stages.tables import rows, versions
from tests.studies.studies import timed_out


@pytest.fixture
def city(spark, tmp_path_factory):
    return copy_city(tmp_path_factory)


@pytest.fixture
def warehouse(city):
    return city[1]


@pytest.fixture(scope="module")
def uri(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('tracking')}/mlflow.db"


@pytest.fixture
def plan(warehouse, uri):
    def make(last_day=None, **settings):
        config = load_config(overrides={"plan": settings or None, "mlflow.tracking_uri": uri})
        return stage.make_plans(config, warehouse, last_day=last_day)

    return make


def artifact(run, name):
    return (Path(unquote(urlsplit(run.info.artifact_uri).path)) / name).read_text("utf-8-sig")


def statuses(uri, warehouse):
    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name("chargeplan").experiment_id
    return [run.info.status for run in client.search_runs([experiment], f"tags.warehouse = '{warehouse}'")]


def test_the_command_stores_a_study_and_logs_the_same_to_a_store_beside_it(warehouse, capsys):
    read = versions(warehouse)
    main(["plan", "--warehouse", str(warehouse), "--set", "plan.max_reject=[0.05, 0.2]"])
    *text, last = capsys.readouterr().out.splitlines()
    summary = json.loads(last)
    assert text[0].startswith("Synthetic data")
    assert text[-1] == f"MLflow: mlflow ui --backend-store-uri sqlite:///{warehouse}-mlflow/mlflow.db"
    assert (summary["stage"], summary["days"], summary["rows"]["plans"]) == ("plan", 2, 2)
    assert summary["versions"]["plans"] == versions(warehouse)["plans"]

    client = MlflowClient(text[-1].split()[-1])
    parent = client.get_run(summary["run_id"])
    assert (parent.info.status, parent.data.tags["synthetic"]) == ("FINISHED", "true")
    assert "<h1>Build" in artifact(parent, "report.html")
    for row in rows(warehouse, "plans"):
        run = client.get_run(row["mlflow_run_id"])
        assert (run.info.run_name, run.data.tags["mlflow.parentRunId"]) == (row["name"], summary["run_id"])
        assert run.data.params["plan.max_reject"] == str(row["max_reject"])
        assert run.data.params["version.dwell_events"] == str(read["dwell_events"])
        sources = {each.dataset.name: get_source(each) for each in run.inputs.dataset_inputs}
        assert sources["dwell_events"].path == f"file:{warehouse}/dwell_events"
        assert all(source.delta_table_version == read[name] for name, source in sources.items())
        assert run.data.params["version.chargeplan"] == __version__
        assert {"cost", "parking_spots", "installed_kw", "gap", "served_share"} <= run.data.metrics.keys()
        assert run.data.metrics == {key: row[key] for key in run.data.metrics}
        stations = list(csv.DictReader(io.StringIO(artifact(run, "sites.csv"))))
        assert sum(int(station["chargers"]) for station in stations) == row["chargers"]
        assert len(json.loads(artifact(run, "sites.geojson"))["features"]) == row["stations"]
    assert compare_runs(warehouse)["plan.max_reject"].tolist() == [0.05, 0.2]


def test_a_run_is_reproduced_after_more_days_are_loaded_and_its_site_table_is_gone(city, plan, uri, capsys):
    folder, warehouse = city
    sites = write_sites(warehouse, "existing_chargers", 2)
    first = plan(max_reject=[0.05, 0.2], sites=str(sites))
    one_day = plan(last_day="2015-10-08")

    load_dwells(load_config(folder.config), str(folder.feed), warehouse, first_day="2015-10-10")
    summarize_cells(load_config(folder.config), warehouse)
    assert not plan(sites=str(sites)).plans[0].sites.equals(first.plans[0].sites)
    sites.unlink()

    tracking = load_config(overrides={"mlflow.tracking_uri": uri})
    child = first.study.run_ids[list(first.study.plans)[1]]
    for run_id, expected in ((first.summary["run_id"], first.plans), (child, first.plans[1:])):
        for again, original in zip(reproduce_run(run_id, warehouse, tracking).plans, expected, strict=True):
            pd.testing.assert_frame_equal(again.sites, original.sites)

    command = ["plan", "--warehouse", str(warehouse), "--set", f"mlflow.tracking_uri={uri}", "--reproduce"]
    main([*command, one_day.summary["run_id"]])
    pd.testing.assert_frame_equal(
        *(study.plans[study.find(None)].sites for study in (read_study(warehouse), one_day.study)),
        check_dtype=False,
    )
    for wrong, message in ((["0" * 32], "id of a finished run"), ([child, "--from", "today"], "Drop --from")):
        with pytest.raises(SystemExit):
            main([*command, *wrong])
        assert message in capsys.readouterr().err


def write_sites(warehouse, column, chargers):
    busiest = max(rows(warehouse, "cell_stats"), key=lambda cell: cell["dwell_count"])
    lon, lat = ((busiest[axis] + 0.5) * 0.005 for axis in ("cell_x", "cell_y"))
    sites = warehouse.parent / "sites.csv"
    sites.write_text(f"name,lon,lat,{column}\nDepot,{lon},{lat},{chargers}\n")
    return sites


def test_each_child_of_a_study_of_every_method_is_reproduced_alone(plan, warehouse, uri):
    sites = write_sites(warehouse, "chargers", 2)
    study = plan(method=["evaluate", "exact", "paper", "fleet"], budget=9, sites=str(sites)).study
    tracking = load_config(overrides={"mlflow.tracking_uri": uri})
    assert len(study.solved) == 4
    for plan_id, original in study.plans.items():
        (again,) = reproduce_run(study.run_ids[plan_id], warehouse, tracking).plans
        pd.testing.assert_frame_equal(again.sites, original.sites)


def test_a_scenario_that_times_out_is_a_failed_run_beside_the_others(plan, uri, warehouse, monkeypatch):
    monkeypatch.setattr(stage, "plan_study", lambda *given: [timed_out(), *plan_study(*given)])
    study = plan().study
    runs = [MlflowClient(uri).get_run(study.run_ids[plan_id]) for plan_id in study.plans]
    assert [(run.info.status, run.data.tags["plan_status"]) for run in runs] == [
        ("FAILED", "timed_out"),
        ("FINISHED", "optimal"),
    ]
    assert runs[0].data.params.keys() == runs[1].data.params.keys()
    assert len(rows(warehouse, "plans")) == 1


def test_with_no_plan_at_all_nothing_is_written(plan, warehouse, monkeypatch):
    monkeypatch.setattr(stage, "plan_study", lambda *_: [timed_out()])
    before = versions(warehouse)
    with pytest.raises(ChargeplanError, match=r"No scenario gave a plan.*Time ran out"):
        plan()
    assert versions(warehouse) == before


def test_the_store_is_checked_before_any_solving(warehouse, monkeypatch):
    monkeypatch.setattr(stage, "plan_study", lambda *_: pytest.fail("solved first"))
    Path(f"{warehouse}-mlflow").write_text("in the way")
    with pytest.raises(ChargeplanError, match=r"mlflow\.tracking_uri"):
        stage.make_plans(load_config(), warehouse)


@contextmanager
def breaking(call, after=0):
    """A method of MLflow's client works so many times, and then fails."""
    working, calls = getattr(MlflowClient, call), itertools.count()

    def fail(*given, **named):
        if next(calls) >= after:
            raise ConnectionError("lost https://ann:hunter2@mlflow.invalid")
        return working(*given, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MlflowClient, call, fail)
        yield


@pytest.mark.parametrize(
    ("call", "after", "left"),
    [
        ("create_run", 0, []),
        ("create_run", 2, ["FAILED", "FAILED"]),
        ("log_artifacts", 1, ["FAILED", "FAILED", "FINISHED"]),
        ("set_terminated", 2, ["FINISHED", "FINISHED", "RUNNING"]),
    ],
)
def test_plans_outlive_a_store_that_fails_and_a_retry_logs_them(
    plan, warehouse, uri, monkeypatch, call, after, left
):
    settings = {"max_reject": [0.05, 0.2], "sites": str(write_sites(warehouse, "existing_chargers", 2))}
    with breaking(call, after), pytest.raises(ChargeplanError, match="plans are safe in Delta") as error:
        plan(**settings)
    stored = read_study(warehouse)
    assert stored.study_id in str(error.value)
    assert "hunter2" not in str(error.value)
    assert sorted(statuses(uri, warehouse)) == left

    # A cluster gives each attempt its files in another folder.
    moved = Path(settings["sites"]).rename(warehouse.parent / "moved.csv")
    monkeypatch.setattr(stage, "plan_study", lambda *_: pytest.fail("planned again"))
    summary = plan(**settings | {"sites": str(moved)}).summary
    assert (summary["study_id"], summary["rows"]) == (stored.study_id, {})
    assert statuses(uri, warehouse) == ["FINISHED"] * 3
    assert [row["mlflow_run_id"] for row in rows(warehouse, "studies")] == [summary["run_id"]]
    parent = MlflowClient(uri).get_run(summary["run_id"])
    assert artifact(parent, site_table_artifact(settings["sites"])) == moved.read_text()
    for row in rows(warehouse, "plans"):
        run = MlflowClient(uri).get_run(row["mlflow_run_id"])
        assert run.data.tags["mlflow.parentRunId"] == summary["run_id"]
        assert run.data.metrics["cost"] == stored.plans[row["plan_id"]].metrics["cost"] == row["cost"]


def test_only_an_unlogged_study_of_the_same_inputs_stands_in_for_a_new_one(plan, warehouse):
    sites = str(write_sites(warehouse, "existing_chargers", 2))
    with breaking("create_run"), pytest.raises(ChargeplanError):
        plan(sites=sites)
    unlogged = read_study(warehouse).study_id
    others = [plan(sites=sites, max_reject=0.2), plan(sites=sites, last_day="2015-10-08")]
    write_sites(warehouse, "existing_chargers", 3)
    others.append(plan(sites=sites))
    write_sites(warehouse, "existing_chargers", 2)
    assert plan(sites=sites).study.study_id == unlogged
    others.append(plan(sites=sites))
    assert {row["study_id"]: row["mlflow_run_id"] for row in rows(warehouse, "studies")}.items() > {
        result.study.study_id: result.summary["run_id"] for result in others
    }.items()
    assert len(rows(warehouse, "studies")) == 5


def test_no_run_looks_finished_when_the_plans_could_not_be_stored(plan, warehouse, uri):
    (warehouse / "plans").write_text("in the way")
    with pytest.raises(ChargeplanError, match="plans"):
        plan()
    assert statuses(uri, warehouse) == ["FAILED", "FAILED"]
