"""What a scenario asks for, as a yardstick that any method's plan can be held to."""

from dataclasses import dataclass
from typing import Protocol

from chargeplan.planning.results import Plan
from chargeplan.studies.wording import minutes, percent

# The settings that state a target, as opposed to a price or an assumption.
TARGET_SETTINGS = ("max_reject", "served_share", "budget", "max_lost_minutes")
_ROUNDING = 1e-9


class Target(Protocol):
    @property
    def share(self) -> float | None:
        """The share of taxi-days to be served in replay, if it asks for one."""

    def is_kept_by(self, plan: Plan) -> bool: ...

    def describe(self) -> str:
        """What a plan does that keeps it, to follow "it"."""


@dataclass(frozen=True)
class ServedShare:
    """A share of the taxi-days that stop at a candidate, in replay and on any held-out days."""

    share: float

    def is_kept_by(self, plan: Plan) -> bool:
        shares = (plan.metrics[key] for key in ("served_share", "holdout_served_share"))
        return all(share is None or share >= self.share - _ROUNDING for share in shares)

    def describe(self) -> str:
        return f"serves {percent(self.share)} of the taxi-days that stop at a candidate site, in replay"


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


@dataclass(frozen=True)
class LostTime:
    """The most minutes of work that a taxi may lose in a day."""

    limit: float

    @property
    def share(self) -> None:
        return None

    def is_kept_by(self, plan: Plan) -> bool:
        lost = lost_minutes(plan)
        return lost is not None and lost <= self.limit + _ROUNDING

    def describe(self) -> str:
        return f"loses at most {minutes(self.limit)} a taxi-day"


def target_of(plan: Plan) -> Target | None:
    """The plan's own target. A budget sets none, nor does a network that is only evaluated."""
    scenario = plan.scenario
    if scenario["method"] in ("exact", "paper"):
        return RejectLimit(scenario["max_reject"])
    if scenario["method"] == "energy" and scenario["max_lost_minutes"] is not None:
        return LostTime(scenario["max_lost_minutes"])
    return None if scenario["served_share"] is None else ServedShare(scenario["served_share"])


def target_share(plan: Plan) -> float | None:
    target = target_of(plan)
    return None if target is None else target.share


def keeps_target(plan: Plan) -> bool:
    target = target_of(plan)
    return target is not None and target.is_kept_by(plan)


def lost_minutes(plan: Plan) -> float | None:
    """A taxi-day's, to decide by: the method's estimate for unseen days, or else those of the days planned from."""
    expected = plan.metrics["expected_lost_minutes"]
    return plan.metrics["lost_minutes"] if expected is None else expected


def replayed_share(plan: Plan) -> float | None:
    """The share served in replay: on the held-out days, where there are any."""
    held_out = plan.metrics.get("holdout_served_share")
    return plan.metrics.get("served_share") if held_out is None else held_out
