import json

import pytest

from chargeplan.cli import main
from chargeplan.config import Config
from chargeplan.demand.snapshot import read_snapshot
from chargeplan.errors import ChargeplanError
from chargeplan.stages import maintain
from chargeplan.studies.storage import read_study
from chargeplan.warehouse.access import open_warehouse
from chargeplan.warehouse.through_spark import SparkWarehouse
from tests.format_1 import FIRST_STUDY, ROWS, SECOND_STUDY, unpack
from tests.stages.tables import contents


@pytest.fixture
def warehouse(tmp_path):
    return unpack(tmp_path)


def lost_studies(capsys, warehouse, *options):
    main(["maintain", "--warehouse", str(warehouse), *options])
    return [study["study_id"] for study in json.loads(capsys.readouterr().out)["unreproducible"]]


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
def test_a_vacuum_loses_only_the_studies_that_it_names(
    warehouse, capsys, through_spark, request, monkeypatch
):
    if through_spark:
        request.getfixturevalue("spark")
        monkeypatch.setattr(
            maintain, "open_warehouse", lambda path: SparkWarehouse(f"file:{path}", is_catalog=False)
        )
    before = contents(warehouse, ROWS)
    assert lost_studies(capsys, warehouse, "--vacuum", "--keep-days=0") == [FIRST_STUDY]
    assert contents(warehouse, ROWS) == before
    assert days_read_by(warehouse, SECOND_STUDY) == 3
    with pytest.raises(ChargeplanError, match="vacuumed"):
        days_read_by(warehouse, FIRST_STUDY)
