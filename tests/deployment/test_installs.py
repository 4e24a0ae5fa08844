import json
import re
import sys
import tomllib
import zipfile

import pandas as pd
import pytest
import shapely
from deltalake import DeltaTable
from packaging.version import Version

from tests.deployment.tools import ROOT, RUNTIME_LIBRARIES, install, run, summaries
from tests.sites.geo_files import write

WHOLE_WORLD = shapely.MultiPolygon([shapely.box(-180, -90, 180, 90)])


def test_the_wheel_holds_every_file_of_the_package_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for path in (ROOT / "lib" / "chargeplan").rglob("*") if path.is_file())
    assert shipped == {
        str(path.relative_to(ROOT / "lib")) for path in files if "__pycache__" not in path.parts
    }


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_outside_the_checkout(source, wheel, tmp_path):
    address = wheel.as_uri() if source == "wheel" else f"git+{ROOT.as_uri()}"
    python = install(tmp_path / "venv", f"chargeplan[local] @ {address}")
    output = run(python.with_name("chargeplan"), "demo", cwd=tmp_path)

    assert "synthetic" in output.lower()
    assert "chargers" in output
    assert (tmp_path / "chargeplan-demo" / "report.html").stat().st_size > 10_000


def lower_bound(requirement):
    name, version = re.match(r"([\w-]+)[>=]=([\d.]+)", requirement).groups()
    return name, Version(version)


@pytest.mark.slow
def test_the_lowest_versions_that_the_package_allows_run_every_stage(wheel, city, tmp_path):
    # Read from the file, because uv would give a wheel's own requirements their newest versions.
    lowest = ["--resolution=lowest-direct", "-r", ROOT / "pyproject.toml", "--extra=local", "--extra=gurobi"]
    python = install(tmp_path / "venv", wheel, *lowest)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounds = dict(map(lower_bound, [*project["dependencies"], *extras["local"], *extras["gurobi"]]))
    listed = json.loads(run(sys.executable, "-m", "uv", "pip", "list", "--format=json", "--python", python))
    installed = {package["name"]: Version(package["version"]) for package in listed}
    # The extra's mlflow lifts mlflow-skinny. The test of the Databricks tasks has that at its own bound.
    assert f"mlflow-skinny=={bounds.pop('mlflow-skinny')}" in RUNTIME_LIBRARIES
    assert {name: installed[name] for name in bounds} == bounds

    def chargeplan(*arguments):
        return run(python.with_name("chargeplan"), *arguments, cwd=tmp_path)

    write(tmp_path / "area.gpkg", [(WHOLE_WORLD, {"name": "World"})], "EPSG:4490")
    settings = [f"--config={city.config}", "--warehouse=tables", "--set=area.polygon=area.gpkg"]
    methods = "--set=plan.method=[exact, paper, fleet]"
    output = chargeplan("run", f"--input={city.feed}", *settings, methods, "--set=solver.name=highs")
    output += chargeplan("plan", *settings, "--set=solver.name=gurobi")
    chargeplan("report", "--warehouse=tables", "--out=report.html")
    chargeplan("export", "--warehouse=tables", "--out=plan.csv")
    pd.read_csv(tmp_path / "plan.csv").to_excel(tmp_path / "plan.xlsx", index=False)
    chargeplan("plan", *settings, "--set=plan.method=evaluate", "--set=plan.sites=plan.xlsx")

    assert [summary["stage"] for summary in summaries(output)] == ["dwells", "cells", "plan", "plan"]
    assert "Asia/Shanghai" in chargeplan("inspect", city.feed)
    plans = DeltaTable(tmp_path / "tables" / "plans").to_pandas()
    assert sorted(plans["method"]) == ["evaluate", "exact", "exact", "fleet", "paper"]
    assert plans["chargers"][plans["method"].isin(["exact", "evaluate"])].nunique() == 1
    assert (tmp_path / "report.html").stat().st_size > 10_000
