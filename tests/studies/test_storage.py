from dataclasses import replace
from datetime import UTC, datetime

import pandas as pd
import pytest

from chargeplan.errors import ChargeplanError
from chargeplan.planning.results import DETAIL_COLUMNS, METRICS, SITE_COLUMNS
from chargeplan.studies import storage
from chargeplan.studies.comparison import compare_studies
from chargeplan.studies.storage import latest_study, read_study, write_study
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.direct import DirectWarehouse
from tests.format_1 import SECOND_STUDY, unpack
from tests.stages.tables import rows
from tests.studies.studies import first_plan, fleet, make_study, sweep, timed_out


def store(folder, *studies):
    for study in studies:
        write_study(open_warehouse(folder), study)


def assert_same(stored, study):
    assert (stored.study_id, stored.recipe, list(stored.plans)) == (
        study.study_id,
        study.recipe,
        list(study.plans),
    )
    for read, plan in zip(stored.plans.values(), study.plans.values(), strict=True):
        for key in ("name", "scenario", "status", "metrics", "notes"):
            assert getattr(read, key) == getattr(plan, key)
        assert read.details.keys() == {name for name, table in plan.details.items() if len(table)}
        for name, table in {"sites": read.sites, **read.details}.items():
            written = plan.details.get(name, plan.sites)
            pd.testing.assert_frame_equal(
                *(each.astype(object).where(each.notna(), None) for each in (table, written)), check_like=True
            )


def test_every_study_comes_back_as_it_was_whatever_follows_it(tmp_path):
    studies = [make_study(), sweep(), make_study(service=9.6, chargers_per_waiting_space="choose"), fleet()]
    store(tmp_path, *studies)
    for study in studies:
        assert_same(read_study(tmp_path, study.study_id), study)
    assert read_study(tmp_path).study_id == max(studies, key=lambda study: study.created_at).study_id


def test_the_tables_have_their_promised_columns(tmp_path):
    store(tmp_path, sweep())
    plans, sites = (pd.DataFrame(rows(tmp_path, table)) for table in ("plans", "plan_sites"))
    promised = (
        "plan_id method max_reject stations chargers waiting_spaces cost worst_reject gap mlflow_run_id"
    )
    assert {*promised.split(), "promised_share", "served_share", "holdout_served_share"} <= set(plans)
    assert {"cell_x", "cell_y", "waiting_spaces", "reject_rate", "utilization", "wait_minutes"} <= set(sites)
    assert (
        sites.groupby("plan_id")["chargers"].sum().to_dict()
        == plans.set_index("plan_id")["chargers"].to_dict()
    )
    assert (len(plans), plans["is_recommended"].sum(), plans["chargers"].dtype) == (16, 1, "int64")
    assert set(plans["service"]) == {"dwell", "48"}


def test_a_scenario_with_no_plan_is_remembered_but_is_no_row_of_plans(tmp_path):
    study = make_study([first_plan(sweep()), timed_out(max_reject=0.01)])
    store(tmp_path, study)
    assert len(rows(tmp_path, "plans")) == 1
    assert_same(read_study(tmp_path), study)


def test_a_failed_write_leaves_no_part_of_its_study(tmp_path, monkeypatch):
    def write_all_but_studies(self, table, rows):
        if table == "studies":
            raise ChargeplanError("The disk is full.")
        self.write(table, rows, "append")

    def fail_to_store():
        with monkeypatch.context() as patch, pytest.raises(ChargeplanError, match="disk is full"):
            patch.setattr(DirectWarehouse, "append", write_all_but_studies)
            store(tmp_path, make_study())

    fail_to_store()
    with pytest.raises(ChargeplanError, match="no output of `chargeplan plan`"):
        read_study(tmp_path)
    store(tmp_path, sweep())
    fail_to_store()
    assert {row["study_id"] for table in ("plans", "plan_sites") for row in rows(tmp_path, table)} == {
        sweep().study_id
    }


def test_a_study_that_was_cut_short_is_not_the_one_to_follow(tmp_path, monkeypatch):
    def write_and_die(self, table, rows):
        self.write(table, rows, "append")
        if table == "studies":
            raise KeyboardInterrupt

    for before in (None, make_study()):
        store(tmp_path, *filter(None, [before]))
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(DirectWarehouse, "append", write_and_die)
            store(tmp_path, make_study())
        latest = latest_study(open_warehouse(tmp_path))
        assert (latest and latest.study_id) == (before and before.study_id)


def test_new_figures_columns_and_tables_stand_beside_the_rows_of_format_1(tmp_path, monkeypatch):
    warehouse = unpack(tmp_path)
    monkeypatch.setattr(storage, "METRICS", (*METRICS, "noise"))
    monkeypatch.setattr(storage, "SITE_COLUMNS", SITE_COLUMNS | {"trees": "int64", "owner": "object"})
    monkeypatch.setattr(storage, "TABLES", [*storage.TABLES, "plan_rain"])
    monkeypatch.setitem(storage.DETAILS, "rain", "plan_rain")
    monkeypatch.setitem(DETAIL_COLUMNS, "rain", {"is_weekend": "bool", "hour": "int64"})
    old = read_study(warehouse)
    plan = first_plan(make_study())
    plan = replace(
        plan,
        metrics=plan.metrics | {"noise": 1.5},
        sites=plan.sites.assign(trees=2, owner="city"),
        details={"rain": pd.DataFrame({"is_weekend": [False, False, True], "hour": [7, 9, 8]})},
    )
    new = replace(make_study([plan]), created_at=datetime(2027, 1, 1, tzinfo=UTC))
    new = replace(new, changes=compare_studies(old, new), file_digests={"sites.csv": "0f"})
    store(warehouse, new)

    stored = read_study(warehouse)
    assert_same(stored, new)
    assert (stored.changes, stored.file_digests) == (new.changes, new.file_digests)
    assert stored.changes.previous_study_id == SECOND_STUDY
    assert_same(read_study(warehouse, SECOND_STUDY), old)
    for each in old.plans.values():
        assert (each.metrics["noise"], each.scenario.keys()) == (None, plan.scenario.keys())
        assert each.sites[["trees", "owner"]].isna().all(axis=None)


def test_an_unknown_study_is_answered_with_the_known_ones(tmp_path):
    store(tmp_path, sweep())
    with pytest.raises(ChargeplanError, match=sweep().study_id):
        read_study(tmp_path, "yesterday's")
