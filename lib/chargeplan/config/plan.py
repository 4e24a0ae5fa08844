"""Settings for planning, and the scenarios that their lists multiply into."""

import itertools
import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from chargeplan.config.scenario import Scenario
from chargeplan.config.section import Section
from chargeplan.config.sweeps import Single, sweeping

MAX_SCENARIOS = 1000
DEFAULT_SERVED_SHARE = 0.95

if TYPE_CHECKING:
    Sweeps = Section
else:
    Sweeps = create_model("Sweeps", __base__=Section, **sweeping(Scenario))


class PlanSettings(Sweeps):
    """Each setting of a scenario, with one value or a list."""

    def scenarios(self) -> list[Scenario]:
        """Every combination of the listed values, less those that differ only in what a method ignores."""
        lists = self.lists()
        targets = [(share, None) for share in lists.pop("served_share") if share is not None]
        targets += [(None, budget) for budget in lists.pop("budget") if budget is not None]
        sweeps = [_method_sweep(lists, method, targets) for method in lists["method"]]
        count = sum(math.prod(map(len, sweep.values())) for sweep in sweeps)
        if count > MAX_SCENARIOS:
            raise ValueError(
                f"the lists multiply into {count:,} scenarios and a study holds at most {MAX_SCENARIOS:,}. "
                "Shorten a list, or split the study"
            )
        return [
            _scenario(dict(zip(sweep, values, strict=True)))
            for sweep in sweeps
            for values in itertools.product(*sweep.values())
        ]

    def lists(self) -> dict[str, list[Any]]:
        """Each setting's distinct values."""
        return {
            key: list(dict.fromkeys(value)) if isinstance(value, list) else [value] for key, value in self
        }

    @model_validator(mode="after")
    def _scenarios_make_sense(self) -> Self:
        for scenario in self.scenarios():
            _check(scenario)
        return self


def _method_sweep(lists: dict[str, list[Any]], method: str, targets: list[Any]) -> dict[str, list[Any]]:
    sweep: dict[str, list[Any]] = {**lists, "method": [method], "target": [(None, None)]}
    if method == "fleet":
        sweep["target"] = targets or [(DEFAULT_SERVED_SHARE, None)]
    if method in ("fleet", "evaluate"):
        sweep["max_reject"] = lists["max_reject"][:1]
    if method != "exact":
        fixed = [rule for rule in lists["chargers_per_waiting_space"] if rule != "choose"]
        if not fixed:
            raise ValueError(
                f"only exact can choose waiting spaces. Give {method} a number or null "
                "in plan.chargers_per_waiting_space"
            )
        sweep["chargers_per_waiting_space"] = fixed
    return sweep


def _scenario(values: dict[str, Any]) -> Scenario:
    values["served_share"], values["budget"] = values.pop("target")
    return Scenario(**values)


def _check(scenario: Scenario) -> None:
    if len({kind.name.casefold() for kind in scenario.charger_types}) < len(scenario.charger_types):
        raise ValueError("two of plan.charger_types have the same name. Rename one")
    if scenario.sites is None and (scenario.method == "evaluate" or scenario.only_listed_sites):
        raise ValueError(
            "plan.method=evaluate and plan.only_listed_sites need a table. Name it in plan.sites"
        )
    if scenario.charger_types and scenario.method in ("paper", "fleet"):
        raise ValueError(f"{scenario.method} cannot choose among plan.charger_types. Set plan.method=exact")
    if scenario.charger_types and scenario.service != "battery":
        raise ValueError("plan.charger_types differ in how long a charge takes. Set plan.service=battery")


class SolverSettings(Section):
    name: Literal["auto", "gurobi", "highs"] = "auto"
    time_limit_seconds: Single[Annotated[float, Field(gt=0)]] = 60
    gap: Single[Annotated[float, Field(ge=0, lt=1)]] = 0
