import json
from collections import Counter

import pytest

from chargeplan.cli import main
from chargeplan.config import Config
from chargeplan.demand.snapshot import read_snapshot
from chargeplan.errors import ChargeplanError
from chargeplan.stages import maintain
from chargeplan.studies.storage import read_study
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.direct import DirectWarehouse
from chargeplan.warehouse.through_spark import SparkWarehouse
from tests.format_1 import FIRST_STUDY, ROWS, SECOND_STUDY, unpack
from tests.stages.tables import contents


@pytest.fixture
def warehouse(tmp_path):
    return unpack(tmp_path)


def lost_studies(capsys, warehouse, *options):
    main(["maintain", "--warehouse", str(warehouse), *options])
    return [study["study_id"] for study in json.loads(capsys.readouterr().out)["unreproducible"]]


def data_files(warehouse):
    return {path for path in warehouse.rglob("*.parquet") if "_delta_log" not in path.parts}


def days_read_by(warehouse, study_id):
    versions = read_study(warehouse, study_id).recipe.table_versions
    return len(read_snapshot(open_warehouse(warehouse), Config(), versions=versions).feed_days)


def test_compacting_merges_files_and_only_names_what_a_vacuum_would_lose(warehouse, capsys):
    before = contents(warehouse, ROWS)
    assert lost_studies(capsys, warehouse, "--keep-days=0") == [FIRST_STUDY]
    assert contents(warehouse, ROWS) == before
    assert len(open_warehouse(warehouse)._open("plans").file_uris()) == 1
    assert days_read_by(warehouse, FIRST_STUDY) == 2


def test_a_vacuum_spares_what_was_replaced_lately(warehouse, capsys):
    assert lost_studies(capsys, warehouse, "--vacuum", "--keep-days=36500") == []
    assert days_read_by(warehouse, FIRST_STUDY) == 2


@pytest.mark.parametrize("through_spark", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_vacuum_loses_only_the_studies_that_it_names(warehouse, through_spark, request, monkeypatch):
    if through_spark:
        request.getfixturevalue("spark")
        monkeypatch.setattr(
            maintain, "open_warehouse", lambda path: SparkWarehouse(f"file:{path}", is_catalog=False)
        )
    before = contents(warehouse, ROWS)
    store = maintain.open_warehouse(warehouse)
    for table in filter(store.describe, maintain.TABLES):
        store.compact(table)
    files, properties = data_files(warehouse), store.describe("cell_stats").properties

    summary = maintain.maintain_tables(warehouse, keep_days=0, vacuum=True)

    assert [study["study_id"] for study in summary["unreproducible"]] == [FIRST_STUDY]
    gone = Counter(path.relative_to(warehouse).parts[0] for path in files - data_files(warehouse))
    assert +Counter(summary["removed_files"]) == gone != Counter()
    assert store.describe("cell_stats").properties == properties
    assert contents(warehouse, ROWS) == before
    assert days_read_by(warehouse, SECOND_STUDY) == 3
    with pytest.raises(ChargeplanError, match="vacuumed"):
        days_read_by(warehouse, FIRST_STUDY)


def test_a_vacuum_that_removes_nothing_says_so_and_loses_no_study(warehouse, monkeypatch):
    vacuum = DirectWarehouse.vacuum
    monkeypatch.setattr(DirectWarehouse, "vacuum", lambda store, table, _: vacuum(store, table, 87_600))
    summary = maintain.maintain_tables(warehouse, keep_days=0, vacuum=True)
    assert set(summary["removed_files"].values()) == {0}
    assert summary["unreproducible"] == []


def test_a_second_vacuum_counts_no_file_again_and_still_names_the_study(warehouse):
    maintain.maintain_tables(warehouse, keep_days=0, vacuum=True)
    summary = maintain.maintain_tables(warehouse, keep_days=0, vacuum=True)
    assert set(summary["removed_files"].values()) == {0}
    assert [study["study_id"] for study in summary["unreproducible"]] == [FIRST_STUDY]
