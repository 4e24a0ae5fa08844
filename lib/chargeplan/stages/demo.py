"""A small synthetic city, taken through every stage."""

from pathlib import Path

from chargeplan.config.loading import load_config
from chargeplan.spark.java import find_java
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from chargeplan.stages.plan import StudyResult, make_plans
from chargeplan.stages.report import write_report
from chargeplan.synth.writing import write_feed

TAXIS, DAYS = 150, 4
SETTINGS = {
    "plan.method": ["fleet", "exact", "paper"],
    # The paper's price, from its section 5.3.
    "plan.charger_cost": 40_000,
    "report.currency": "¥",
    "report.title": "Charging plan for a synthetic city",
}


def run_demo(out: str | Path) -> tuple[StudyResult, Path]:
    """The study, and the path of its report."""
    # Before anything is written.
    find_java()
    folder = write_feed(out, TAXIS, DAYS).folder
    config = load_config(folder.config, SETTINGS)
    warehouse, report = folder.root / "warehouse", folder.root / "report.html"
    load_dwells(config, folder.feed, warehouse, rebuild=True)
    summarize_cells(config, warehouse)
    result = make_plans(config, warehouse)
    write_report(warehouse, report)
    return result, report
