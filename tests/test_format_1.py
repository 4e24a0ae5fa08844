import re
import shlex
from datetime import date

import pytest

import chargeplan
from chargeplan.cli import main
from chargeplan.synth.writing import write_feed
from chargeplan.warehouse.access import open_warehouse
from tests.dwells.fleet import DAY, HOME_CELL, NOON, stay, write_csv
from tests.format_1 import FIRST_STUDY, ROWS, SECOND_STUDY, unpack
from tests.stages.tables import config, dwells


@pytest.fixture
def warehouse(tmp_path):
    return unpack(tmp_path)


def test_every_table_opens_whole(warehouse):
    assert {table: open_warehouse(warehouse).read(table).num_rows for table in ROWS} == ROWS


def test_it_has_no_tracks(warehouse):
    assert chargeplan.read_observations(warehouse).tracks is None


def test_its_studies_can_be_read_reported_and_exported(warehouse, tmp_path):
    study = chargeplan.read_study(warehouse)
    assert study.study_id == SECOND_STUDY
    assert [(plan.status, plan.metrics["cost"]) for plan in study.plans.values()] == [
        ("partial", 6),
        ("heuristic", 2),
    ]
    assert chargeplan.write_report(warehouse, tmp_path / "report.html")["plans"] == 2
    chargeplan.export_plan(warehouse, tmp_path / "plan.csv", plan=f"{FIRST_STUDY}-1")
    assert FIRST_STUDY in (tmp_path / "plan.csv").read_text("utf-8-sig")


def test_it_takes_another_day_and_another_study(warehouse, tmp_path, spark):
    before, settings = (
        dwells(warehouse),
        config(area__bbox=[111, 27, 115, 29], candidates__min_dwells_per_day=1),
    )
    chargeplan.load_dwells(settings, write_csv(tmp_path / "day.csv", stay(NOON + 3 * DAY, 1500)), warehouse)
    chargeplan.summarize_cells(settings, warehouse)
    chargeplan.make_plans(settings, warehouse)
    assert dwells(warehouse) == [*before, ("a", *HOME_CELL, NOON + 3 * DAY, NOON + 3 * DAY + 1500)]
    assert open_warehouse(warehouse).read("studies").num_rows == 3
    seen = chargeplan.read_observations(warehouse)
    assert seen.tracks.days == (date(2015, 10, 11),)
    assert seen.vehicle_days.dropna(subset="km")[["vehicle_id", "km"]].values.tolist() == [["a", 0]]


def test_it_gives_no_battery_figure_until_the_commands_in_its_note_are_run(warehouse, tmp_path, spark):
    def plan():
        return chargeplan.plan_study(chargeplan.read_observations(warehouse), config())[0]

    before = plan()
    assert before.metrics["lost_minutes"] is None
    (note,) = (note for note in before.notes if "backfill" in note)
    load, summarize = map(shlex.split, re.findall("`chargeplan (.*?)`", note))
    made = write_feed(tmp_path / "synth", 12, 3).folder
    options = ["--config", str(made.config), "--warehouse", str(warehouse)]
    main([*load, *options, "--input", str(made.feed)])
    main([*summarize, *options, "--set", "candidates.min_dwells_per_day=1"])
    after = plan()
    assert (after.metrics["taxis_per_day"], after.metrics["lost_minutes"] > 0) == (12, True)
    assert not any("backfill" in note for note in after.notes)
