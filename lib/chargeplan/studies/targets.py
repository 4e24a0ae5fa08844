"""What a scenario asks for, as a yardstick that any method's plan can be held to."""

from dataclasses import dataclass
from typing import Protocol

from chargeplan.planning.results import Plan
from chargeplan.studies.wording import percent

# The settings that state a target, as opposed to a price or an assumption.
TARGET_SETTINGS = ("max_reject", "served_share", "budget")
_ROUNDING = 1e-9


class Target(Protocol):
    @property
    def share(self) -> float:
        """The share of taxi-days to be served in replay."""

    def is_kept_by(self, plan: Plan) -> bool: ...

    def describe(self) -> str:
        """What a plan does that keeps it, to follow "it"."""


@dataclass(frozen=True)
class ServedShare:
    """A share of all taxi-days, in replay and on any held-out days."""

    share: float

    def is_kept_by(self, plan: Plan) -> bool:
        shares = (plan.metrics[key] for key in ("served_share", "holdout_served_share"))
        return all(share is None or share >= self.share - _ROUNDING for share in shares)

    def describe(self) -> str:
        return f"serves {percent(self.share)} of taxi-days in replay"


@dataclass(frozen=True)
class RejectLimit:
    """A limit for each taxi-day, which asks more than serving the same share of them all."""

    limit: float

    @property
    def share(self) -> float:
        return 1 - self.limit

    def is_kept_by(self, plan: Plan) -> bool:
        worst = plan.metrics["worst_reject"] or 0
        return worst <= self.limit * (1 + _ROUNDING) and ServedShare(self.share).is_kept_by(plan)

    def describe(self) -> str:
        replay = ServedShare(self.share).describe()
        return f"keeps every taxi-day's risk within {percent(self.limit)} and {replay}"


def target_of(plan: Plan) -> Target | None:
    """The plan's own target. A budget sets none, nor does a network that is only evaluated."""
    scenario = plan.scenario
    if scenario["method"] in ("exact", "paper"):
        return RejectLimit(scenario["max_reject"])
    return None if scenario["served_share"] is None else ServedShare(scenario["served_share"])


def target_share(plan: Plan) -> float | None:
    target = target_of(plan)
    return None if target is None else target.share


def keeps_target(plan: Plan) -> bool:
    target = target_of(plan)
    return target is not None and target.is_kept_by(plan)


def replayed_share(plan: Plan) -> float | None:
    """The share served in replay: on the held-out days, where there are any."""
    held_out = plan.metrics.get("holdout_served_share")
    return plan.metrics.get("served_share") if held_out is None else held_out
