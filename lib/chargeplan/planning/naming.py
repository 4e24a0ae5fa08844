"""Names that tell a study's scenarios apart."""

from pathlib import PurePath
from typing import Any

from chargeplan.config.scenario import Scenario
from chargeplan.redaction import redact


def name_scenarios(scenarios: list[Scenario]) -> list[str]:
    """The method and its goal, then whatever else differs within the study."""
    said = ("method", "max_reject", "served_share", "budget", "max_lost_minutes")
    values = {key: list(dict.fromkeys(getattr(s, key) for s in scenarios)) for key in Scenario.model_fields}
    swept = [key for key in values if key not in said and len(values[key]) > 1]
    names = [
        ", ".join([_goal(s), *(_label(key, getattr(s, key), values[key]) for key in swept)])
        for s in scenarios
    ]
    return [name if names.count(name) == 1 else f"{name} #{number}" for number, name in enumerate(names, 1)]


def _goal(scenario: Scenario) -> str:
    if scenario.served_share is not None:
        return f"fleet, serve {scenario.served_share * 100:g}%"
    if scenario.budget is not None:
        return f"{scenario.method}, budget {scenario.budget:.12g}"
    if scenario.method == "energy" and scenario.max_lost_minutes is not None:
        return f"energy, lose {scenario.max_lost_minutes:g} min"
    if scenario.method in ("energy", "evaluate"):
        return scenario.method
    return f"{scenario.method}, reject {scenario.max_reject * 100:g}%"


def _label(key: str, value: Any, values: list[Any]) -> str:
    if key == "chargers_per_waiting_space":
        return {None: "no waiting", "choose": "waiting chosen"}.get(value, f"waiting 1 per {value}")
    if key in ("sites", "tariff") and isinstance(value, str):
        value = PurePath(redact(value)).name
    elif isinstance(value, float):
        value = f"{value:.12g}/day" if key == "service" else f"{value:.12g}"
    elif not isinstance(value, str | int | None):
        value = f"no. {values.index(value) + 1}"
    return f"{key} {'none' if value is None else value}".replace("_", " ")
