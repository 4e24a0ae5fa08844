"""The moves that are tried on a network, and which of them can be made together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from chargeplan.arrays import Flags, Ints, ratio
from chargeplan.planning.equipment import own_stations
from chargeplan.planning.methods.energy.gains import TrialStations
from chargeplan.planning.methods.energy.space import Design, SearchSpace
from chargeplan.simulation.batteries.curves import mean_draw_kw
from chargeplan.simulation.batteries.network import connect_stations, meter_of

OPENING_SIZES = (1, 2, 3, 5, 8)
MOST_RESIZE = 6
# How many neighbours each station may relocate to, and merge into.
RELOCATIONS, MERGERS = 5, 2
# How many vacant sites are drawn for a step.
FEWEST_OPENINGS, OPENINGS_PER_STATION = 100, 2
# A station with no chargers still needs a charge table.
LEAST_KW = 1e-3


class Moves(NamedTuple):
    """Each gives `site` this many chargers of this kind, and closes the station at `closed` unless that is -1."""

    site: Ints
    chargers: Ints
    kind: Ints
    closed: Ints

    def take(self, which: Ints | Flags) -> "Moves":
        return Moves(*(column[which] for column in self))

    def apply(self, space: SearchSpace, design: Design) -> Design:
        chargers, kind = design.chargers.copy(), design.kind.copy()
        chargers[self.closed[self.closed >= 0]] = 0
        chargers[self.site], kind[self.site] = self.chargers, self.kind
        return space.design(chargers, kind, design.power_share)


def propose(space: SearchSpace, design: Design, random: np.random.Generator) -> Moves:
    """Resize, retype, relocate and merge each station, and open some of the other sites."""
    chargers, kind, terms = design.chargers, design.kind, space.terms
    built = np.flatnonzero(chargers)
    size, movable = chargers[built], built[terms.existing[built] == 0]
    # Each entry holds the fields of some `Moves`, as arrays or as one value for all.
    lists: list[tuple] = [
        (built, size + sign * step, kind[built], -1)
        for sign in (1, -1)
        for step in (1, 2 + size // 8, 3 + size // 2, size)
    ]
    vacant = np.flatnonzero((chargers == 0) & (space.most > 0))
    count = min(FEWEST_OPENINGS + OPENINGS_PER_STATION * len(built), len(vacant))
    # A weighted draw without replacement, which favours sites with many stops.
    openings = vacant[
        np.argsort(random.exponential(size=len(vacant)) / np.sqrt(space.stops_nearby[vacant]))[:count]
    ]
    for other, kw in enumerate(terms.kw):
        lists += [(openings, opened, other, -1) for opened in OPENING_SIZES]
        alike = np.ceil(size * terms.kw[kind[built]] / kw).astype(np.int64)
        lists += [(built, retyped, other, -1) for retyped in (size, alike, (size + alike) // 2)]
    nearby = _nearest(space, movable, vacant, 3 * RELOCATIONS)
    for target in random.permutation(nearby)[:RELOCATIONS]:
        lists.append((target, chargers[movable], kind[movable], movable))
    for target in _nearest(space, movable, built, 1 + MERGERS)[1:]:
        for added in (chargers[movable], chargers[movable] // 2):
            lists.append((target, chargers[target] + added, kind[target], movable))
    return _allowed(space, design, lists)


def propose_cuts(space: SearchSpace, design: Design) -> Moves:
    """Take some or all of each station's new chargers away."""
    built = np.flatnonzero(design.chargers)
    size = design.chargers[built]
    lists = [(built, size - step, design.kind[built], -1) for step in (1, 2 + size // 8, 3 + size // 3, size)]
    return _allowed(space, design, lists)


def propose_resizes(space: SearchSpace, design: Design) -> Moves:
    """Each station at every size near its own."""
    built = np.flatnonzero(design.chargers)
    size = design.chargers[built]
    lists = [
        (built, size + sign * np.minimum(step, size + 1), design.kind[built], -1)
        for sign in (1, -1)
        for step in range(1, MOST_RESIZE + 1)
    ]
    return _allowed(space, design, lists)


def _nearest(space: SearchSpace, sites: Ints, among: Ints, count: int) -> Ints:
    """Rank × site."""
    ranks = np.arange(1, min(count, len(among)) + 1)
    if not len(ranks):
        return np.empty((0, len(sites)), np.int64)
    return among[KDTree(space.position[among]).query(space.position[sites], ranks)[1].T]


def _allowed(space: SearchSpace, design: Design, lists: Sequence[tuple]) -> Moves:
    """Within each site's limits, once each, and from west to east with each site's together."""
    site, chargers, kind, closed = np.hstack([np.broadcast_arrays(*columns) for columns in lists])
    chargers = chargers.clip(space.terms.existing[site], space.most[site])
    moves = Moves(site, chargers, space.allowed_kind(site, chargers, kind), closed)
    moves = moves.take(np.lexsort((closed, chargers, moves.kind, site, space.position[site, 0])))
    is_new = np.diff(np.array(moves), prepend=-2).any(axis=0)
    differs = (moves.chargers != design.chargers[moves.site]) | (moves.kind != design.kind[moves.site])
    return moves.take(is_new & differs & (moves.site != moves.closed))


def independent(space: SearchSpace, design: Design, moves: Moves, count: int) -> Moves:
    """The first of these moves that lie too far apart to compete for the same taxis."""
    built = space.position[design.chargers > 0]
    # The distance to the second-nearest station, since the nearest may be at the site itself.
    spacing = KDTree(built).query(space.position[moves.site], [2])[0][:, 0]
    radius = np.maximum(spacing, space.terms.scenario.detour_km).clip(0, 1e4)
    is_locked, chosen = np.zeros(len(design.chargers) + 1, bool), []
    for index, (site, closed) in enumerate(zip(moves.site, moves.closed, strict=True)):
        if is_locked[site] or is_locked[closed]:
            continue
        chosen.append(index)
        for centre in {site, closed} - {-1}:
            is_locked[space.tree.query_ball_point(space.position[centre], radius[index])] = True
        if len(chosen) == count:
            break
    return moves.take(np.array(chosen, np.int64))


def trial_stations(space: SearchSpace, design: Design, moves: Moves) -> TrialStations:
    """A station for each move, which must be in order from west to east.

    Under a power limit it has as many chargers as that feeds on average.
    """
    terms, scenario = space.terms, space.terms.scenario
    sites = terms.equipment(
        terms.equip(moves.site, moves.chargers, moves.kind, design.power_share[moves.site])
    )
    kw = np.minimum(ratio(sites["installed_kw"], moves.chargers), sites["grid_kw"]).clip(LEAST_KW)
    powers, power = np.unique(kw, return_inverse=True)
    fed = np.maximum(np.round(sites["grid_kw"] / mean_draw_kw(scenario, powers)[power]), 1)
    stations = own_stations(scenario, space.histories, sites, moves.site, np.minimum(moves.chargers, fed), kw)
    stations["grid_kw"] = np.inf
    starts = np.flatnonzero(np.diff(moves.site, prepend=-1, append=-1))
    network = connect_stations(scenario, space.histories, stations)
    return TrialStations(network, meter_of(moves.closed), np.repeat(starts[1:], np.diff(starts)))
