"""The scenarios of a study side by side."""

import json
from collections.abc import Sequence

import pandas as pd

from chargeplan.report.exhibits.exhibit import (
    BLUE,
    METHOD_COLOURS,
    ORANGE,
    Exhibit,
    as_text,
    axis,
    chart,
    dots,
    line,
    share_axis,
)
from chargeplan.studies.study import Study
from chargeplan.studies.targets import keeps_target, replayed_share, target_share
from chargeplan.studies.wording import queue_label, speed_label

_LISTED = [
    "plan_id",
    "scenario",
    "status",
    "stations",
    "chargers",
    "waiting_spaces",
    "cost",
    "worst_reject",
    "promised_share",
    "served_share",
    "holdout_served_share",
    "keeps_target",
]


def tabulate_scenarios(study: Study) -> pd.DataFrame:
    """A row for each scenario, solved or not, in the order of the sweep: its settings and its metrics."""
    return pd.DataFrame(
        {
            **plan.scenario,
            "served_share": None,
            **plan.metrics,
            "plan_id": plan_id,
            "scenario": plan.name,
            "settings": plan.scenario,
            "status": plan.status,
            "is_solved": plan.is_solved,
            "speed": speed_label(plan.scenario),
            "queue": queue_label(plan.scenario),
            "replayed_share": replayed_share(plan),
            "keeps_target": keeps_target(plan) if plan.is_solved and target_share(plan) else None,
        }
        for plan_id, plan in study.plans.items()
    )


def pair_up(left: pd.DataFrame, right: pd.DataFrame, differing: str, suffixes: Sequence[str]) -> pd.DataFrame:
    """The solved scenarios of both tables that agree in every setting but one."""

    def keyed(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[rows["is_solved"]]
        keys = [json.dumps(settings | {differing: None}, sort_keys=True) for settings in rows["settings"]]
        return rows.assign(key=pd.Series(keys, rows.index, object))

    return keyed(left).merge(keyed(right), on="key", suffixes=tuple(suffixes))


def compare_scenarios(scenarios: pd.DataFrame) -> dict[str, Exhibit]:
    if len(scenarios) == 1:
        return {}
    exhibits = {"cost_and_service": _cost_and_service(scenarios[scenarios["is_solved"]])}
    ratios = _by_cost_ratio(scenarios)
    if len(ratios) > 1:
        exhibits["station_cost"] = _station_cost(ratios)
    caption = "Click a scenario to see it on the map."
    return exhibits | {"scenarios": Exhibit("Every scenario", caption, scenarios[_LISTED])}


def _cost_and_service(solved: pd.DataFrame) -> Exhibit:
    traces = [
        dots(
            rows["cost"],
            rows["replayed_share"],
            str(method),
            METHOD_COLOURS[str(method)],
            text=[as_text(name) for name in rows["scenario"]],
            customdata=rows["plan_id"].tolist(),
        )
        for method, rows in solved.groupby("method")
    ]
    return Exhibit(
        "Cost against service",
        "A dot for each plan, on the held-out days where there are any. Plans made under different prices "
        "or charging speeds are not rivals. Click a dot to see its plan.",
        solved[["plan_id", "scenario", "cost", "replayed_share"]],
        chart(traces, axis("Cost"), share_axis("Taxi-days served in replay")),
    )


def _by_cost_ratio(scenarios: pd.DataFrame) -> pd.DataFrame:
    """The first scenario at each ratio, which has the first listed value of every other setting."""
    rows = scenarios.assign(cost_ratio=scenarios["station_cost"] / scenarios["charger_cost"])
    rows = rows.drop_duplicates("cost_ratio")
    return rows[rows["is_solved"]].sort_values("cost_ratio")


def _station_cost(ratios: pd.DataFrame) -> Exhibit:
    low, high = ratios.iloc[0], ratios.iloc[-1]
    traces = [
        line(ratios["cost_ratio"], ratios[key], key, color)
        for key, color in (("stations", BLUE), ("chargers", ORANGE))
    ]
    return Exhibit(
        "When opening a station costs more",
        f"From a station that costs {low['cost_ratio']:g} chargers to one that costs {high['cost_ratio']:g}, the plan "
        f"goes from {low['stations']:,.0f} stations to {high['stations']:,.0f}, and from "
        f"{low['chargers']:,.0f} chargers to {high['chargers']:,.0f}.",
        ratios[["plan_id", "cost_ratio", "stations", "chargers"]],
        chart(traces, axis("Cost of a station, in chargers"), axis("Count", rangemode="tozero")),
        "Section 5.1",
    )
