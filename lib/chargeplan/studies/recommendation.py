"""Which plan of a study to put first: all are held to one target, whatever each was made for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from chargeplan.planning.results import Plan
from chargeplan.studies.targets import TARGET_SETTINGS, LostTime, lost_minutes, replayed_share, target_of

# These only steer the search for a network. Every other setting is a price or an assumption, and a
# plan that is cheaper under another one of those is not a better plan.
_STEERING = ("method", "chargers_per_waiting_space", "seed", *TARGET_SETTINGS)
_TERMS = "the first solved scenario's prices, charging speed and demand"


@dataclass(frozen=True)
class Recommendation:
    plan_id: str
    reason: str


class _Choice(NamedTuple):
    plan_id: str
    why: str
    """To follow "it"."""


def recommend(solved: dict[str, Plan]) -> Recommendation:
    """Among the plans with the first one's prices and assumptions, the best by the first target."""
    first = next(iter(solved.values()))
    rivals = {plan_id: plan for plan_id, plan in solved.items() if has_same_terms(plan, first)}
    best, why = _choose_by_batteries(rivals) or _choose_by_service(rivals)
    if len(solved) == 1:
        return Recommendation(best, "It is the only plan of this study.")
    if len(rivals) == 1:
        return Recommendation(best, f"It is the only plan made with {_TERMS}.")
    return Recommendation(best, f"Of the {len(rivals)} plans with {_TERMS}, it {why}.")


def _choose_by_batteries(rivals: dict[str, Plan]) -> _Choice | None:
    """None unless the user asked about lost time, and the plans were replayed with batteries."""
    lost = {key: minutes for key, plan in rivals.items() if (minutes := lost_minutes(plan)) is not None}
    energy = [key for key in lost if rivals[key].scenario["method"] == "energy"]

    def first_given(setting: str, among: Iterable[str]) -> Any:
        values = (rivals[key].scenario[setting] for key in among)
        return next((value for value in values if value is not None), None)

    def least_lost(among: Iterable[str]) -> str:
        return min(among, key=lambda key: (lost[key], _cost(rivals[key])))

    def cheapest_keeping(target: LostTime) -> str | None:
        keepers = (key for key in lost if target.is_kept_by(rivals[key]))
        return min(keepers, key=lambda key: (_cost(rivals[key]), lost[key]), default=None)

    if (limit := first_given("max_lost_minutes", lost)) is not None:
        target = LostTime(limit)
        if (best := cheapest_keeping(target)) is not None:
            return _Choice(best, f"is the cheapest that {target.describe()}")
        return _Choice(least_lost(lost), f"loses the least time. None {target.describe()}")
    if (budget := first_given("budget", energy)) is not None:
        affordable = (key for key in lost if _is_within(rivals[key], budget))
        return _Choice(least_lost(affordable), "loses the least time within the first budget")
    if first_given("hour_cost", lost) is not None:
        best = min(lost, key=lambda key: rivals[key].metrics["yearly_cost"] or 0)
        return _Choice(best, "has the least yearly cost, with lost time at plan.hour_cost")
    if energy and (best := cheapest_keeping(target := LostTime(lost[energy[0]]))) is not None:
        return _Choice(best, f"is the cheapest that {target.describe()}, as the first energy plan does")
    return None


def _choose_by_service(rivals: dict[str, Plan]) -> _Choice:
    leader = _leader(rivals)
    if (budget := leader.scenario["budget"]) is not None:
        affordable = {key: plan for key, plan in rivals.items() if _is_within(plan, budget)}
        return _Choice(
            _best_served(affordable), "serves the most taxi-days in replay within the first budget"
        )
    if (target := target_of(leader)) is None:
        return _Choice(_best_served(rivals), "serves the most taxi-days in replay")
    if costs := {key: _cost(plan) for key, plan in rivals.items() if target.is_kept_by(plan)}:
        return _Choice(min(costs, key=costs.__getitem__), f"is the cheapest that {target.describe()}")
    return _Choice(_best_served(rivals), f"serves the most taxi-days in replay. None {target.describe()}")


def _is_within(plan: Plan, budget: float) -> bool:
    """A plan that was made for this budget counts, whatever rounding did to its cost."""
    return _cost(plan) <= budget or plan.scenario["budget"] == budget


def _leader(rivals: dict[str, Plan]) -> Plan:
    """The plan whose scenario sets the target: the first, but `evaluate` asks for nothing."""
    return min(rivals.values(), key=lambda plan: plan.scenario["method"] == "evaluate")


def _best_served(plans: dict[str, Plan]) -> str:
    def rank(plan_id: str) -> tuple[float, float]:
        return -(replayed_share(plans[plan_id]) or 0), _cost(plans[plan_id])

    return min(plans, key=rank)


def _cost(plan: Plan) -> float:
    return plan.metrics["cost"] or 0


def has_same_terms(plan: Plan, other: Plan) -> bool:
    """Whether the two were made under the same prices and assumptions, and so are rivals."""
    return all(key in _STEERING or value == other.scenario[key] for key, value in plan.scenario.items())
