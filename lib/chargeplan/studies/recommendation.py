"""Which plan of a study to put first: all are held to one target, whatever each was made for."""

from dataclasses import dataclass

from chargeplan.planning.results import Plan
from chargeplan.studies.targets import TARGET_SETTINGS, replayed_share, target_of

# These only steer the search for a network. Every other setting is a price or an assumption, and a
# plan that is cheaper under another one of those is not a better plan.
_STEERING = ("method", "chargers_per_waiting_space", *TARGET_SETTINGS)
_TERMS = "the first solved scenario's prices, charging speed and demand"


@dataclass(frozen=True)
class Recommendation:
    plan_id: str
    reason: str


def recommend(solved: dict[str, Plan]) -> Recommendation:
    """Among the plans with the first one's prices and assumptions, the best by the first target."""
    first = next(iter(solved.values()))
    rivals = {plan_id: plan for plan_id, plan in solved.items() if _has_same_terms(plan, first)}
    best, why = _choose(rivals)
    if len(solved) == 1:
        return Recommendation(best, "It is the only plan of this study.")
    if len(rivals) == 1:
        return Recommendation(best, f"It is the only plan made with {_TERMS}.")
    return Recommendation(best, f"Of the {len(rivals)} plans with {_TERMS}, it {why}.")


def _choose(rivals: dict[str, Plan]) -> tuple[str, str]:
    """The best plan, and what makes it so."""
    leader = _leader(rivals)
    if (budget := leader.scenario["budget"]) is not None:
        affordable = {key: plan for key, plan in rivals.items() if _cost(plan) <= budget or plan is leader}
        return _best_served(affordable), "serves the most taxi-days in replay within the first budget"
    if (target := target_of(leader)) is None:
        return _best_served(rivals), "serves the most taxi-days in replay"
    if costs := {key: _cost(plan) for key, plan in rivals.items() if target.is_kept_by(plan)}:
        return min(costs, key=costs.__getitem__), f"is the cheapest that {target.describe()}"
    return _best_served(rivals), f"serves the most taxi-days in replay. None {target.describe()}"


def _leader(rivals: dict[str, Plan]) -> Plan:
    """The plan whose scenario sets the target: the first, but `evaluate` asks for nothing."""
    return min(rivals.values(), key=lambda plan: plan.scenario["method"] == "evaluate")


def _best_served(plans: dict[str, Plan]) -> str:
    def rank(plan_id: str) -> tuple[float, float]:
        return -(replayed_share(plans[plan_id]) or 0), _cost(plans[plan_id])

    return min(plans, key=rank)


def _cost(plan: Plan) -> float:
    return plan.metrics["cost"] or 0


def _has_same_terms(plan: Plan, other: Plan) -> bool:
    return all(key in _STEERING or value == other.scenario[key] for key, value in plan.scenario.items())
