import json

import pandas as pd
import pytest
import shapely

from chargeplan.cli import main
from chargeplan.config.site_table import SiteTableSettings
from chargeplan.errors import ChargeplanError
from chargeplan.planning.results import EXPORT_COLUMNS, SITE_COLUMNS
from chargeplan.sites.columns import parse_site_table
from chargeplan.spark.session import with_sedona
from chargeplan.stages.export import export_plan
from chargeplan.stages.report import write_report
from chargeplan.studies.storage import write_study
from chargeplan.warehouse.access import open_warehouse
from tests.exports.test_exports import write_districts
from tests.studies.studies import first_plan, make_study, sweep


@pytest.fixture(scope="module")
def studies():
    return sweep(), make_study(max_reject=[0.1, 0.2])


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory, studies):
    folder = tmp_path_factory.mktemp("warehouse")
    for study in studies:
        write_study(open_warehouse(folder), study)
    return folder


def test_a_plan_is_found_by_default_by_name_and_by_id(warehouse, studies, tmp_path):
    older, latest = (list(study.plans.items()) for study in studies)
    for wanted, (plan_id, plan) in (
        (None, latest[0]),
        (latest[1][1].name, latest[1]),
        (older[3][0], older[3]),
    ):
        assert export_plan(warehouse, tmp_path / "plan.csv", plan=wanted)["plan_id"] == plan_id
        stations = pd.read_csv(tmp_path / "plan.csv")
        assert (len(stations), stations["chargers"].sum()) == (
            plan.metrics["stations"],
            plan.metrics["chargers"],
        )


def test_an_export_is_read_back_as_a_site_table_with_no_warning(warehouse, studies, tmp_path, caplog):
    districts = write_districts(tmp_path / "all.geojson", ({"name": "All"}, shapely.box(100, 20, 120, 40)))
    export_plan(warehouse, tmp_path / "plan.csv", districts=districts)
    table = parse_site_table(
        (tmp_path / "plan.csv").read_bytes(), SiteTableSettings(), [*SITE_COLUMNS, *EXPORT_COLUMNS]
    )
    assert table.places["chargers"].sum() == first_plan(studies[1]).metrics["chargers"]
    assert not caplog.records


def test_district_totals_add_up_to_the_plan(warehouse, studies, tmp_path, capsys):
    sites = first_plan(studies[1]).sites
    border = sites["lon"].iloc[len(sites) // 2]
    halves = (
        ({"name": "=West"}, shapely.box(100, 20, border, 40)),
        ({"name": "East"}, shapely.box(border, 20, 120, 40)),
    )
    districts = write_districts(tmp_path / "districts.geojson", *halves)
    main(
        [
            "export",
            "--warehouse",
            str(warehouse),
            "--out",
            f"{tmp_path}/new/plan.geojson",
            "--districts",
            str(districts),
        ]
    )
    plan_file, totals_file = json.loads(capsys.readouterr().out)["files"]
    west = sites.loc[sites["lon"] <= border, "chargers"].sum()
    totals = pd.read_csv(totals_file)[["district", "chargers"]].to_numpy().tolist()
    assert totals == [["'=West", west], ["East", sites["chargers"].sum() - west]]
    assert {feature["properties"]["district"] for feature in pd.read_json(plan_file)["features"]} == {
        "=West",
        "East",
    }


def test_sedona_reads_the_geoparquet(spark, warehouse, tmp_path):
    summary = export_plan(warehouse, tmp_path / "plan.parquet")
    stations = with_sedona(spark).read.format("geoparquet").load(str(tmp_path / "plan.parquet"))
    assert stations.where("ST_X(geometry) = lon AND ST_Y(geometry) = lat").count() == summary["rows"] > 0


def test_the_report_command_shows_the_latest_study_or_the_one_named(warehouse, studies, tmp_path):
    for flags, study in (([], studies[1]), (["--study", studies[0].study_id], studies[0])):
        main(["report", "--warehouse", str(warehouse), "--out", str(tmp_path / "report.html"), *flags])
        assert f"Study {study.study_id}" in (tmp_path / "report.html").read_text("utf-8")


def test_mistakes_are_named_and_write_nothing(warehouse, tmp_path):
    (tmp_path / "file").touch()
    for mistake, message in (
        (lambda: export_plan(warehouse, tmp_path / "plan.xlsx"), r"\.csv, \.geojson"),
        (lambda: export_plan(warehouse, tmp_path / "plan.csv", plan="best"), "has no plan 'best'"),
        (lambda: export_plan(warehouse, tmp_path / "plan.csv", districts=tmp_path / "gone"), "no such file"),
        (lambda: export_plan(warehouse, tmp_path / "file" / "plan.csv"), "Cannot write"),
        (lambda: write_report(warehouse, tmp_path), "is a folder"),
        (lambda: write_report(tmp_path / "nowhere", tmp_path / "report.html"), "chargeplan plan"),
    ):
        with pytest.raises(ChargeplanError, match=message):
            mistake()
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
