"""Time the report of the paper's 140 scenarios at 1,300 sites: to make it, to open it, and to change plan."""

import argparse
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from playwright.sync_api import Browser, sync_playwright

from benchmarks.measuring import REPEATS, note, print_machine, print_table
from chargeplan import __version__, read_observations
from chargeplan.config import load_config
from chargeplan.demand.observations import Observations
from chargeplan.demand.rates import cell_rates
from chargeplan.planning.scenarios import plan_study
from chargeplan.report.page import render_report
from chargeplan.report.places import find_places
from chargeplan.studies.evidence import gather_evidence
from chargeplan.studies.study import Recipe, Study, new_study_id, number_plans
from chargeplan.synth.fleet import planted_observations

SITES, SWITCHES = 1300, 20
# Waits for a mark on the page's body, and then for the frame that shows it.
_UNTIL_PAINTED = """async ([key, value]) => {
  const frame = () => new Promise(requestAnimationFrame);
  while (document.body.dataset[key] !== value) await frame();
  await frame();
  await new Promise((resume) => setTimeout(resume));
}"""


def plan_sweep(city: Observations) -> Study:
    """With the threshold that makes about `SITES` cells candidates."""
    rates = cell_rates(city).cells["arrivals_per_day"]
    city = replace(city, min_dwells_per_day=rates.nlargest(SITES).min())
    config, now = load_config("changsha", {"report.tiles": None}), datetime.now(UTC)
    plans = plan_study(city, config)
    days = pd.DataFrame({"day": city.complete_days, "vehicles": 0, "pings": 0, "is_complete": True})
    evidence = gather_evidence(city, plans[0].sites, pd.DataFrame({"reason": ["kept"], "rows": 1}), days)
    study_id, recipe = new_study_id(now), Recipe(config.flat(), {}, None, None, __version__)
    return Study(study_id, now, recipe, False, number_plans(study_id, plans), evidence)


def time_page(browser: Browser, path: Path, plan_ids: list[str]) -> tuple[float, list[float]]:
    """The seconds until a new page shows every chart, and those of each change of plan."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    started = time.perf_counter()
    page.goto(path.as_uri())
    page.evaluate(_UNTIL_PAINTED, ["ready", "true"])
    opening, switches = time.perf_counter() - started, []
    for plan_id in plan_ids:
        started = time.perf_counter()
        page.select_option("#scenario", plan_id)
        page.evaluate(_UNTIL_PAINTED, ["plan", plan_id])
        switches.append(time.perf_counter() - started)
    page.close()
    return opening, switches


def time_report(study: Study) -> list[tuple[str, str]]:
    started = time.process_time()
    html = render_report(study)
    making = time.process_time() - started
    plan_ids = list(study.solved)[1 :: max(len(study.solved) // SWITCHES, 1)]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        path.write_bytes(html)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        runs = [time_page(browser, path, plan_ids) for _ in range(REPEATS)]
    switches = [statistics.median(plan) for plan in zip(*(run[1] for run in runs), strict=True)]
    return [
        ("size", f"{len(html) / 1e6:.1f} MB"),
        ("making it, CPU", f"{making:.1f} s"),
        ("opening it", f"{statistics.median(run[0] for run in runs):.2f} s"),
        ("changing plan: median, slowest", f"{statistics.median(switches):.2f} s, {max(switches):.2f} s"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--warehouse", help="plan from these dwells (default: the synthetic city)")
    warehouse = parser.parse_args().warehouse
    note("Planning")
    study = plan_sweep(read_observations(warehouse) if warehouse else planted_observations(7957, 3, 0))
    plan = study.plans[study.recommendation.plan_id]
    print_machine()
    shown = len(find_places(study, plan).stations)
    print(
        f"{len(study.solved)} plans of {len(plan.sites):,} sites. The recommended one shows {shown:,} stations.\n"
    )
    print_table(("report", "measured"), time_report(study))


if __name__ == "__main__":
    main()
