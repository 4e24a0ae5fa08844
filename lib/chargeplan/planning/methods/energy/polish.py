"""A best-first search that replays every neighbour of the best networks.

A small fleet can afford it, and needs it: there a single charger changes too much for an estimate to hold.
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from chargeplan.planning.deadline import Deadline
from chargeplan.planning.methods.energy.goals import Goal, Solution
from chargeplan.planning.methods.energy.local_search import LocalSearch
from chargeplan.planning.methods.energy.space import Design, SearchSpace
from chargeplan.planning.methods.searching import GOAL_TOLERANCE

MOST_REPLAYS, MOST_POINTS_PLAYED = 1500, 20_000_000
# It ends once the neighbours of this many networks in a row hold no better one, unless a limit is still missed.
PATIENCE = 12


def can_polish(space: SearchSpace, design: Design) -> bool:
    """False where one network's neighbours would use up the allowance."""
    usable = np.count_nonzero(space.most) * len(space.terms.kw)
    return bool(usable * (1 + np.count_nonzero(design.chargers)) <= _allowance(space) / 2)


def _allowance(space: SearchSpace) -> int:
    return min(MOST_REPLAYS, MOST_POINTS_PLAYED // len(space.histories.points))


def polish(search: LocalSearch, goal: Goal, deadline: Deadline) -> None:
    """Adds to the search's solutions."""
    space, best, allowance = search.space, min(search.solutions, key=goal.rank), _allowance(search.space)
    known = {solution.design.key: solution for solution in search.solutions}
    waiting = [(_promise(goal, solution), key) for key, solution in known.items()]
    heapq.heapify(waiting)
    seen, patience = set(known), PATIENCE
    while waiting and patience and allowance > 0 and not deadline.is_over():
        origin = known[heapq.heappop(waiting)[1]]
        if origin is not best and origin.cost > _most_worth_paying(goal, best) + _one_station(space):
            continue
        patience -= goal.allows(best.cost, best.lost)
        for design in _neighbours(space, origin.design):
            if (key := design.key) in seen:
                continue
            seen.add(key)
            if space.site_costs(design).sum() <= _most_worth_paying(goal, best):
                known[key] = solution = search.evaluate(design)[0]
                heapq.heappush(waiting, (_promise(goal, solution), key))
                allowance -= 1
                if goal.rank(solution) < goal.rank(best):
                    best, patience = solution, PATIENCE


def _promise(goal: Goal, solution: Solution) -> tuple[float, float]:
    return solution.lost if goal.shadow_price is None else solution.lagrangian(
        goal.shadow_price
    ), solution.cost


def _one_station(space: SearchSpace) -> float:
    return space.charger_price + space.terms.scenario.station_cost


def _most_worth_paying(goal: Goal, best: Solution) -> float:
    """Once a limit is met or nothing is lost, the search is for the least lost time below that network's cost."""
    if not best.is_workable:
        return goal.budget * (1 + GOAL_TOLERANCE)
    if goal.shadow_price is not None:
        return best.lagrangian(goal.shadow_price) / goal.shadow_price * (1 + GOAL_TOLERANCE)
    if best.lost == 0 or best.lost <= goal.most_lost < np.inf:
        return best.cost * (1 - GOAL_TOLERANCE)
    return goal.budget * (1 + GOAL_TOLERANCE)


def _neighbours(space: SearchSpace, design: Design) -> Iterator[Design]:
    """Take none, one or all of a station's new chargers away, and put none, one or as many anywhere."""
    new = design.chargers - space.terms.existing
    removals = [(0, 0), *((site, count) for site in np.flatnonzero(new) for count in {1, new[site]})]
    kinds = range(len(space.terms.kw))
    for (source, taken), target, kind in itertools.product(removals, np.flatnonzero(space.most), kinds):
        for added in {0, 1, taken}:
            chargers, chosen = design.chargers.copy(), design.kind.copy()
            chargers[source] -= taken
            chargers[target] += added
            chosen[target] = kind
            if chargers[target] <= space.most[target]:
                yield space.design(chargers, chosen, design.power_share)
