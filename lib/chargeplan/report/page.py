"""The report: one HTML file that needs no server and no network."""

import base64
import gzip
import json
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from chargeplan.planning.results import Plan
from chargeplan.report.columns import COLUMNS
from chargeplan.report.exhibits.exhibit import Exhibit
from chargeplan.report.exhibits.fleet import describe_fleet, describe_quality
from chargeplan.report.exhibits.methods import compare_methods
from chargeplan.report.exhibits.network import describe_service, describe_stations
from chargeplan.report.exhibits.regression import describe_regression
from chargeplan.report.exhibits.scenarios import compare_scenarios, tabulate_scenarios
from chargeplan.report.exhibits.sweeps import LIMIT_METHODS, describe_sweep
from chargeplan.studies import wording
from chargeplan.studies.study import Study
from chargeplan.studies.targets import target_share

_ASSETS = resources.files("chargeplan.report") / "assets"
_SCRIPTS = ("tables.js", "map.js", "page.js")


def render_report(study: Study) -> bytes:
    settings = study.recipe.settings
    currency = settings["report.currency"]
    recommendation = study.recommendation
    plan = study.plans[recommendation.plan_id]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.globals.update(wording=wording, target_share=target_share)
    shared = _study_data(study, plan, currency)
    return (
        environment.from_string(_asset("report.html"))
        .render(
            study=study,
            settings=settings,
            currency=currency,
            recommendation=recommendation,
            plan=plan,
            days=study.evidence["days"],
            methods=[method for method, exhibits in shared["sweeps"].items() if exhibits],
            is_full_study=any(card["key"] == "beta" for cards in shared["sweeps"].values() for card in cards),
            study_data=_pack(shared),
            plan_data={plan_id: _pack(_plan_data(each, currency)) for plan_id, each in study.solved.items()},
            style=_asset("report.css"),
            plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
            script="\n".join(map(_asset, _SCRIPTS)),
        )
        .encode()
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def _study_data(study: Study, plan: Plan, currency: str) -> dict[str, Any]:
    scenarios = tabulate_scenarios(study)
    settings = study.recipe.settings
    return {
        "columns": COLUMNS,
        "currency": currency,
        "tiles": settings["report.tiles"],
        "cellDegrees": settings["grid.cell_degrees"],
        "cells": _columns(study.evidence["cells"]),
        "sweeps": {method: _cards(describe_sweep(scenarios, method, currency)) for method in LIMIT_METHODS},
        "sections": {
            "comparisons": _cards(compare_methods(scenarios) | compare_scenarios(scenarios)),
            "fleet": _cards(describe_fleet(study)),
            "model": _cards(describe_regression(plan, study.solved.values())),
            "quality": _cards(describe_quality(study)),
        },
    }


def _plan_data(plan: Plan, currency: str) -> dict[str, Any]:
    sites = {name: _values(column.to_numpy()) for name, column in plan.sites.items() if name in COLUMNS}
    requests, rejections = (
        plan.sites[key].to_numpy(float) for key in ("replay_requests", "replay_rejections")
    )
    sites["replay_reject_rate"] = _values(rejections / np.where(requests > 0, requests, np.nan))
    hours = plan.details.get("site_hours")
    return {
        "headline": wording.headline(plan, currency),
        "outcome": " ".join(wording.outcome(plan)),
        "notes": plan.notes,
        "sites": sites,
        "hours": None if hours is None else _columns(hours),
        "sections": {"service": _cards(describe_service(plan)), "stations": _cards(describe_stations(plan))},
    }


def _cards(exhibits: dict[str, Exhibit]) -> list[dict[str, Any]]:
    return [
        {
            "key": key,
            "title": exhibit.title,
            "caption": exhibit.caption,
            "paper": exhibit.paper,
            "figure": exhibit.figure,
            "table": None if exhibit.figure or exhibit.table is None else _columns(exhibit.table),
        }
        for key, exhibit in exhibits.items()
    ]


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): _values(column.to_numpy(), decimals=12) for name, column in table.items()}


def _values(values: np.ndarray, decimals: int = 5) -> list[Any]:
    if values.dtype.kind == "f":
        return np.where(np.isfinite(values), values.round(decimals), None).tolist()  # type: ignore[call-overload]
    return np.where(pd.isna(values), None, values).tolist() if values.dtype == object else values.tolist()  # type: ignore[call-overload]


def _pack(data: dict[str, Any]) -> str:
    """Compressed, the browser unpacks only the plan on show. In base64, no name can end the script tag."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=3, mtime=0)).decode()
