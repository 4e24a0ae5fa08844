"""Among sites that the data cannot tell apart, build where taxis really park.

A station serves every stop within a detour, so a cell where nobody parks can win over the rank beside it by chance.
Such a station is *astray*: close by there is a vacant site with far more dwells.
"""

import numpy as np

from chargeplan.arrays import Floats
from chargeplan.planning.methods.energy.goals import Goal
from chargeplan.planning.methods.energy.local_search import LocalSearch
from chargeplan.planning.methods.energy.moves import Moves
from chargeplan.planning.methods.energy.space import Design, SearchSpace

NEARBY_KM = 1.0
# A busier site has this many times the dwells, and at least this many more a day.
BUSIER_FACTOR, BUSIER_MARGIN = 2, 1
# Of the lost time: what moving all the new chargers to busier sites may add, and what moving one station may.
ALLOWANCE, MOST_ALLOWANCE = 0.05, 0.01
# The moves are confirmed in this many groups, a replay each.
GROUPS = 4
# A station with this share of the new chargers is worth a replay of its own, whatever its estimate.
LARGE_SHARE = 0.05


def busier_sites(space: SearchSpace, design: Design) -> Moves:
    """Each way to relocate a station that is astray."""
    dwells = space.terms.column("arrivals_per_day", 0)
    movable = np.flatnonzero((design.chargers > 0) & (space.terms.existing == 0))
    nearby = space.tree.query_ball_point(space.position[movable], NEARBY_KM, return_sorted=True)
    closed = np.repeat(movable, [len(sites) for sites in nearby])
    site = np.array([site for sites in nearby for site in sites], np.int64)
    chargers = design.chargers[closed]
    is_busier = dwells[site] >= np.maximum(BUSIER_FACTOR * dwells[closed], dwells[closed] + BUSIER_MARGIN)
    has_room = (design.chargers[site] == 0) & (space.most[site] >= chargers)
    kind = space.allowed_kind(site, chargers, design.kind[closed])
    return Moves(site, chargers, kind, closed).take(is_busier & has_room)


def handicap(space: SearchSpace, design: Design) -> float:
    """The share of the lost time that its stations astray must save, to be worth having there."""
    return float(_allowances(space, design)[np.unique(busier_sites(space, design).closed)].sum())


def _allowances(space: SearchSpace, design: Design) -> Floats:
    new = design.chargers - space.terms.existing
    return np.minimum(ALLOWANCE * new / max(new.sum(), 1), MOST_ALLOWANCE)


def move_to_parking(search: LocalSearch, goal: Goal, shadow_price: float, most_loss: float = np.inf) -> None:
    """Relocates each station astray to the busiest site that is estimated to cost no more and to lose little.

    A replay must then show no loss beyond the noise between days, nor above the share `most_loss` of the lost time.
    """
    space, start = search.space, search.current
    moves = busier_sites(space, start.design)
    if not len(moves.site):
        return
    saved, added_cost = search.estimate(moves, shadow_price)
    allowed = _allowances(space, start.design)[moves.closed] * start.lost
    chosen: list[int] = []
    for index in np.argsort(-space.terms.places["arrivals_per_day"][moves.site], kind="stable"):
        is_taken = moves.site[index] in moves.site[chosen] or moves.closed[index] in moves.closed[chosen]
        if not is_taken and -saved[index] <= allowed[index] and added_cost[index] <= 0:
            chosen.append(index)
    chosen.sort(key=lambda index: -saved[index] / moves.chargers[index])
    for group in np.array_split(chosen, min(len(chosen), GROUPS)) if chosen else ():
        before = search.current
        after, played = search.evaluate(moves.take(group).apply(space, before.design))
        if -goal.gain(before, after) <= min(before.noise(after), most_loss * before.lost):
            search.go_to(after, played)
    _move_large_stations(search, goal)


def _move_large_stations(search: LocalSearch, goal: Goal) -> None:
    """Their estimates can be off by several times the allowance."""
    space, design = search.space, search.current.design
    dwells, new = space.terms.column("arrivals_per_day", 0), design.chargers - space.terms.existing
    for station in np.flatnonzero(new > LARGE_SHARE * new.sum()):
        before = search.current
        moves = busier_sites(space, before.design)
        if len(own := np.flatnonzero(moves.closed == station)):
            busiest = moves.take(own[[dwells[moves.site[own]].argmax()]])
            after, played = search.evaluate(busiest.apply(space, before.design))
            allowed = _allowances(space, before.design)[station] * before.lost
            if after.cost <= before.cost and -goal.gain(before, after) <= allowed:
                search.go_to(after, played)
