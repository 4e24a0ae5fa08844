"""A study on a real `mlflow server`, seen through its UI."""

import json
from urllib.parse import quote

import pytest
from mlflow import MlflowClient

from chargeplan.cli import main
from tests.deployment.tools import mlflow_server
from tests.report.browser import chromium, open_page
from tests.stages.city import copy_city
from tests.stages.tables import rows

pytestmark = pytest.mark.slow


@pytest.fixture
def server(tmp_path):
    with mlflow_server(tmp_path) as address:
        yield address


def test_the_ui_compares_scenarios_and_previews_their_artifacts(spark, server, tmp_path_factory, capsys):
    warehouse = copy_city(tmp_path_factory)[1]
    command = ["plan", "--warehouse", str(warehouse), "--set", f"mlflow.tracking_uri={server}"]
    main([*command, "--set", "plan.max_reject=[0.05, 0.2]", "--set", "plan.method=[exact, paper]"])
    parent = json.loads(capsys.readouterr().out.splitlines()[-1])["run_id"]
    plans = rows(warehouse, "plans")
    experiment = MlflowClient(server).get_run(parent).info.experiment_id
    runs = f"{server}/#/experiments/{experiment}/runs"

    with chromium() as browser:
        page = open_page(browser, server)
        chosen = quote(json.dumps([plan["mlflow_run_id"] for plan in plans]))
        page.goto(f"{server}/#/compare-runs?runs={chosen}&experiments={quote(json.dumps([experiment]))}")
        methods = page.locator("tr", has=page.get_by_text("plan.method", exact=True)).locator("td")
        methods.first.wait_for()
        assert methods.all_inner_texts() == [plan["method"] for plan in plans]
        page.locator(".js-plotly-plot").first.wait_for()
        page.get_by_text(f"{plans[0]['installed_kw']:g}", exact=True).first.wait_for(state="attached")

        def preview(run_id, artifact):
            page.goto(f"{runs}/{run_id}/artifacts/{artifact}")
            # The UI keeps the artifact that it shows when only the address's fragment changes.
            page.reload()
            return page

        first = plans[0]["mlflow_run_id"]
        preview(first, "sites.csv").get_by_text("existing_chargers").first.wait_for()
        preview(first, "sites.geojson").locator(".leaflet-marker-icon").first.wait_for(state="attached")
        preview(parent, "report.html").frame_locator("iframe").locator("body[data-ready]").wait_for()

    main([*command, "--reproduce", plans[0]["mlflow_run_id"]])
    assert [plan["chargers"] for plan in rows(warehouse, "plans")].count(plans[0]["chargers"]) >= 2
