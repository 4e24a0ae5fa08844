"""From a taxi fleet's GPS feed to a charging plan.

The names here are the public API, and later releases keep them working. The modules behind them are not.

Each has an example. Those need `import chargeplan`, and the feed that this command writes:

    chargeplan synth --out city --taxis 60 --days 2 --format parquet

The examples of `load_dwells`, `summarize_cells` and `make_plans` fill the warehouse that the others read.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from chargeplan.config import Config, load_config
    from chargeplan.demand.observations import Observations
    from chargeplan.demand.snapshot import read_observations
    from chargeplan.errors import ChargeplanError
    from chargeplan.planning.results import Plan
    from chargeplan.planning.scenarios import plan_study
    from chargeplan.report.analysis import analyze_study
    from chargeplan.stages.cells import summarize_cells
    from chargeplan.stages.dwells import load_dwells
    from chargeplan.stages.export import export_plan
    from chargeplan.stages.plan import make_plans
    from chargeplan.stages.report import write_report
    from chargeplan.stages.runs import compare_runs, reproduce_run
    from chargeplan.studies.storage import read_study

__all__ = [
    "ChargeplanError",
    "Config",
    "Observations",
    "Plan",
    "analyze_study",
    "compare_runs",
    "export_plan",
    "load_config",
    "load_dwells",
    "make_plans",
    "plan_study",
    "read_observations",
    "read_study",
    "reproduce_run",
    "summarize_cells",
    "write_report",
]

# Imported on first use, so that the command line starts at once and executors load only what they run.
_NAMES_BY_MODULE = {
    "config": ["Config", "load_config"],
    "demand.observations": ["Observations"],
    "demand.snapshot": ["read_observations"],
    "errors": ["ChargeplanError"],
    "planning.results": ["Plan"],
    "planning.scenarios": ["plan_study"],
    "report.analysis": ["analyze_study"],
    "studies.storage": ["read_study"],
    "stages.cells": ["summarize_cells"],
    "stages.dwells": ["load_dwells"],
    "stages.export": ["export_plan"],
    "stages.plan": ["make_plans"],
    "stages.report": ["write_report"],
    "stages.runs": ["compare_runs", "reproduce_run"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
