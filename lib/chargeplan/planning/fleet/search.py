"""Move through networks by what their chargers are worth on one timeline."""

from collections.abc import Iterator

import numpy as np

from chargeplan.arrays import Floats, Ints, expand_ranges
from chargeplan.demand.timeline import Timeline
from chargeplan.planning.fleet.worth import Appraiser, peak_demand
from chargeplan.planning.problem import Problem
from chargeplan.simulation.dwell_replay import replay

# Sites that change between two appraisals, as a share of the stations.
SITES_PER_STEP = 0.02


def served_share(problem: Problem, timeline: Timeline, chargers: Ints) -> float:
    """By the full replay, waiting spaces included."""
    network = problem.equip(np.arange(len(chargers)), chargers)
    stations = (chargers, network.waiting_spaces, problem.charge_seconds(network))
    return replay(timeline, *stations, once_a_day=problem.scenario.behaviour == "once_a_day").served_share


class Search:
    """A network here is the number of chargers at each site."""

    def __init__(self, problem: Problem, timeline: Timeline, *also_served: Timeline) -> None:
        """The largest network is one that turns nobody away, in any of the timelines."""
        self.problem, self.timeline = problem, timeline
        self.sites = np.arange(len(problem.existing))
        seconds = problem.charge_seconds(problem.equip(self.sites, problem.existing))
        peak = np.max([peak_demand(days, seconds) for days in (timeline, *also_served)], axis=0)
        self.most = np.clip(peak, problem.existing, problem.most_chargers)
        self.costs = np.full((len(self.sites), self.most.max() + 1), np.nan)
        site, size = expand_ranges(problem.existing, self.most)
        self.costs[site, size] = problem.cost(problem.equip(site, size))
        once_a_day = problem.scenario.behaviour == "once_a_day"
        self._appraiser = Appraiser(timeline, self.most, seconds, once_a_day=once_a_day)

    def cost(self, chargers: Ints) -> float:
        return float(self.problem.cost(self.problem.equip(self.sites, chargers)).sum())

    def shrink(self, chargers: Ints) -> Iterator[Ints]:
        """Ever smaller networks, one site at a time, each giving up the least for what it saves."""
        while (chargers > self.problem.existing).any():
            gain, extra = self.changes(chargers)
            with np.errstate(invalid="ignore", divide="ignore"):
                loss = np.where(extra < 0, gain / extra, np.inf)
            for site in self._first_few(loss.min(axis=1), np.count_nonzero(chargers > self.problem.existing)):
                # Of equal steps the smallest, so that no size is passed over.
                chargers = resized(chargers, site, np.flatnonzero(loss[site] == loss[site].min())[-1])
                yield chargers

    def grow(self, chargers: Ints, budget: float = np.inf) -> Iterator[Ints]:
        """Ever larger networks within the budget, each gaining the most for what it adds."""
        while True:
            gain, extra = self.changes(chargers)
            left = budget - self.cost(chargers)
            with np.errstate(invalid="ignore", divide="ignore"):
                price = np.where((extra > 0) & (extra <= left) & (gain > 0), extra / gain, np.inf)
            if not np.isfinite(price).any():
                return
            for site in self._first_few(price.min(axis=1), np.count_nonzero(chargers)):
                size = price[site].argmin()
                if extra[site, size] <= left:
                    chargers, left = resized(chargers, site, size), left - extra[site, size]
                    yield chargers

    def changes(self, chargers: Ints) -> tuple[Floats, Floats]:
        """Site × size: the taxi-days gained and the cost added by going to that size."""
        now = (self.sites, np.minimum(chargers, self.most))
        served = self._appraiser.served_by_size(now[1])
        return served - served[now][:, None], self.costs - self.costs[now][:, None]

    def _first_few(self, ranking: Floats, stations: int | np.integer) -> Ints:
        order = np.argsort(ranking, kind="stable")[: 1 + int(SITES_PER_STEP * stations)]
        return order[np.isfinite(ranking[order])]


def resized(chargers: Ints, site: int | np.integer, size: int | np.integer) -> Ints:
    resized = chargers.copy()
    resized[site] = size
    return resized
