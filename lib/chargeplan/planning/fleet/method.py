"""The cheapest network for a share of taxi-days, or the best one for a budget."""

from dataclasses import dataclass
from itertools import compress, takewhile
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.arrays import Floats, Ints
from chargeplan.demand.resampling import scale_fleet
from chargeplan.planning.fleet.path import trace_path
from chargeplan.planning.fleet.sample import plausible_days, split_folds
from chargeplan.planning.fleet.search import Search, served_share
from chargeplan.planning.problem import Outcome, Problem
from chargeplan.planning.results import DETAIL_COLUMNS, make_table

ROUNDING = 1e-9
# Where a target is out of reach, the last sliver of what is in reach would cost a large part of the plan.
NOT_WORTH_CHASING = 0.002


@dataclass(frozen=True)
class Frontier:
    """All that does not depend on the target or the budget."""

    search: Search
    path: list[Ints]
    curve: pd.DataFrame


def plan_for_fleet(problem: Problem, frontier: Frontier) -> Outcome:
    """`frontier` is `trace_frontier` of this problem, or of one that differs only in its target."""
    target, budget, curve = problem.scenario.served_share, problem.scenario.budget, frontier.curve
    chargers = (
        spend_budget(frontier.search, frontier.path, budget or 0)
        if target is None
        else _meet_target(frontier, target)
    )
    promised = float(np.interp(frontier.search.cost(chargers), curve["cost"], curve["promised_share"]))
    reached = _observed_share(problem, chargers)
    is_short = target is not None and reached < target - ROUNDING
    notes = []
    if is_short:
        notes.append(
            "The caps and exclusions of plan.sites put the target out of reach: the best network found "
            f"serves {curve['served_share'].max():.2%}. This plan stops near that, at {reached:.2%}."
        )
    elif target is not None and promised < target - ROUNDING:
        notes.append(f"The target is met on the observed days. On unseen days expect about {promised:.2%}.")
    return Outcome(
        problem.equip(frontier.search.sites, chargers),
        "partial" if is_short else "heuristic",
        "search",
        {"promised_share": min(promised, reached)},
        tuple(notes),
        {"curve": curve, "build_order": _build_order(frontier.search, chargers)},
    )


def trace_frontier(problem: Problem) -> Frontier:
    """Cost against service. The promise at each cost is what the search achieves on days it has not seen."""
    known, held_out = problem.demand.scaled(problem.scale)
    search = Search(problem, plausible_days(problem.demand.timeline, problem.scale), known)
    path = trace_path(search)
    observed = np.array([_observed_share(problem, chargers) for chargers in path])
    is_worthwhile = observed >= np.maximum.accumulate(observed)
    path, observed = list(compress(path, is_worthwhile)), observed[is_worthwhile]
    costs = np.array([search.cost(chargers) for chargers in path])
    values = {
        "cost": costs,
        "stations": np.count_nonzero(path, axis=1),
        "chargers": np.sum(path, axis=1),
        "served_share": observed,
        "promised_share": np.minimum(_cross_validate(problem, costs), observed),
        "holdout_served_share": [served_share(problem, held_out, x) if held_out else np.nan for x in path],
    }
    return Frontier(search, path, make_table(DETAIL_COLUMNS["curve"], values))


def spend_budget(search: Search, path: list[Ints], budget: float) -> Ints:
    """Come at the budget from the networks on both sides of it, and keep what serves most."""
    budget *= 1 + ROUNDING
    within = sum(search.cost(chargers) <= budget for chargers in path)
    starts = path[max(within - 2, 0) : within]
    for dearer in path[within : within + 2]:
        starts.append(next(chargers for chargers in search.shrink(dearer) if search.cost(chargers) <= budget))
    filled = [[start, *search.grow(start, budget)][-1] for start in starts]

    def merit(chargers: Ints) -> tuple[float, ...]:
        problem = search.problem
        return (
            served_share(problem, search.timeline, chargers),
            _observed_share(problem, chargers),
            -search.cost(chargers),
        )

    return max(filled, key=merit)


def _meet_target(frontier: Frontier, target: float) -> Ints:
    """Spend what the target takes on unseen days, and no less than it takes on the observed ones."""
    search, curve = frontier.search, frontier.curve
    costs, promised, observed = (
        curve[name].to_numpy() for name in ("cost", "promised_share", "served_share")
    )
    goal, floor = _within_reach(target, promised[-1]), _within_reach(target, observed[-1])
    point = int(np.argmax(promised >= goal))
    between = slice(max(point - 1, 0), point + 1)
    needed = np.interp(goal, promised[between], costs[between])
    start = frontier.path[max(point, int(np.argmax(observed >= floor)))]
    trimmed = [start, *takewhile(lambda chargers: search.cost(chargers) >= needed, search.shrink(start))]
    return next(
        chargers for chargers in reversed(trimmed) if _observed_share(search.problem, chargers) >= floor
    )


def _within_reach(target: float, ceiling: float) -> float:
    return target - ROUNDING if ceiling >= target - ROUNDING else ceiling - NOT_WORTH_CHASING


def _cross_validate(problem: Problem, costs: Floats) -> Floats:
    """Search again without each part of the known days, and replay on that part.

    Unseen days would fall short of the mean half the time, so one standard error is taken off.
    """
    shares, weights = [], []
    for learnt, checked in split_folds(problem.demand.timeline):
        checked = scale_fleet(checked, problem.scale)
        if learnt.touches_site.any() and checked.touches_site.any():
            search = Search(problem, plausible_days(learnt, problem.scale))
            path = trace_path(search)
            served = [served_share(problem, checked, chargers) for chargers in path]
            shares.append(np.interp(costs, [search.cost(chargers) for chargers in path], served))
            weights.append(checked.touches_site.sum())
    if not shares:
        return np.ones(len(costs))
    error = np.std(shares, axis=0) / np.sqrt(max(len(shares) - 1, 1))
    return np.maximum.accumulate(np.average(shares, axis=0, weights=weights) - error)


def _build_order(search: Search, chargers: Ints) -> pd.DataFrame:
    """Taking the plan apart, least useful piece first, and reading that backwards."""
    networks = np.array([chargers, *search.shrink(chargers)][::-1])
    site = np.argmax(np.diff(networks, axis=0), axis=1)
    ends_step = np.diff(site, append=-1) != 0
    site, after = site[ends_step], networks[1:][ends_step]
    values: dict[str, Any] = {
        name: search.problem.places[name][site] for name in ("cell_x", "cell_y", "name")
    }
    values |= {
        "step": np.arange(len(site)) + 1,
        "added_chargers": np.diff(after.sum(axis=1), prepend=networks[0].sum()),
        "chargers": after[np.arange(len(site)), site],
        "cost": [search.cost(network) for network in after],
        "served_share": [_observed_share(search.problem, network) for network in after],
    }
    return make_table(DETAIL_COLUMNS["build_order"], values)


def _observed_share(problem: Problem, chargers: Ints) -> float:
    return served_share(problem, problem.demand.scaled(problem.scale)[0], chargers)
