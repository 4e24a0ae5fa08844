"""One step of the search, at a given shadow price: estimate what many moves would save, and make the best."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Floats, Ints, Records, ratio
from chargeplan.demand.timeline import DAY
from chargeplan.economics.ledger import DAYS_A_YEAR, Ledger
from chargeplan.planning.methods.energy.gains import METER_COSTS, ValuedTrips, estimate_gains
from chargeplan.planning.methods.energy.goals import Solution
from chargeplan.planning.methods.energy.moves import Moves, independent, propose, propose_cuts, trial_stations
from chargeplan.planning.methods.energy.space import Design, SearchSpace
from chargeplan.planning.workers import own_cores, side_by_side
from chargeplan.simulation.batteries.driver import driver_of
from chargeplan.simulation.batteries.network import meter_of
from chargeplan.simulation.batteries.replay import NOTABLE_STRANDED_SHARE, BatteryReplay

# A charger that is held all day is taken to cost other taxis this many times what its price must save.
CONGESTION = 2.0
# A step makes at most FEWEST_MOVES moves, and STRIDE more for each station.
STRIDE, FEWEST_MOVES = 0.3, 2
# If a replay refutes a step, the best part of it is tried: this many sizes, each so many times smaller.
TRIES, SHRINKAGE = 3, 3
# A step weighs its moves on days that hold about this many taxi-days. The next step takes the next days.
SAMPLED_TAXI_DAYS = 7_500


class Estimate(NamedTuple):
    """For each move."""

    saved: Floats
    added_cost: Floats


def _samples_of_days(weight: Floats) -> list[Floats]:
    """Weights that count only a stretch of the days, as much as all of them. A small fleet has a single stretch."""
    days = np.flatnonzero(weight.any(axis=0))
    stretches = np.array_split(days, np.clip(np.count_nonzero(weight) // SAMPLED_TAXI_DAYS, 1, len(days)))
    samples = [weight * np.isin(np.arange(weight.shape[1]), stretch) for stretch in stretches]
    return [sample * (weight.sum() / sample.sum()) for sample in samples]


class LocalSearch:
    """`weight` is taxi × day: how much each taxi-day counts, so that they add up to one day of the fleet."""

    def __init__(
        self, space: SearchSpace, weight: Floats, start: Design, seed: int, counts_bill: bool = False
    ) -> None:
        self.space, self._weight, self.random = space, weight, np.random.default_rng(seed)
        self._ledger = space.terms.ledger if counts_bill else Ledger(space.terms.scenario, None)
        self._samples = itertools.cycle(_samples_of_days(weight))
        self.solutions: list[Solution] = []
        self.current, self._played = self.evaluate(start)

    @property
    def likely_shadow_price(self) -> float:
        """Money saves less at the margin than on average. Half is a guess."""
        return max(self.current.lost, 1) / max(self.current.cost, self.space.charger_price) / 2

    def evaluate(self, design: Design) -> tuple[Solution, BatteryReplay]:
        """Replays the network, and adds it to `solutions`."""
        return self._add(design, self.space.replay(design))

    def evaluate_each(self, designs: Sequence[Design]) -> Iterator[tuple[Solution, BatteryReplay]]:
        """`evaluate`, for as many as the caller takes. Idle cores replay the next ones ahead of that."""
        cores = own_cores()
        for first in range(0, len(designs), cores):
            batch = designs[first : first + cores]
            yield from map(self._add, batch, side_by_side(self.space.replay, batch))

    def _add(self, design: Design, played: BatteryReplay) -> tuple[Solution, BatteryReplay]:
        ledger = self._ledger
        bill = ledger.electricity(played.meters) if ledger.tariff else None
        daily = (played.lost_seconds * self._weight).sum(axis=0) / 60
        solution = Solution(
            design,
            cost=float(self.space.site_costs(design).sum()),
            lost=float(daily.sum()),
            daily=daily[self._weight.any(axis=0)],
            bill=bill.total / ledger.yearly_share if bill else 0,
            is_workable=bool(
                self.space.with_public(design).chargers.any()
                or played.stranded_share <= NOTABLE_STRANDED_SHARE
            ),
        )
        self.solutions.append(solution)
        return solution, played

    def go_to(self, solution: Solution, played: BatteryReplay) -> None:
        self.current, self._played = solution, played

    def estimate(self, moves: Moves, shadow_price: float) -> Estimate:
        return Estimate(self._minutes_saved(moves, shadow_price, self._weight), self._added_cost(moves))

    def take_best(self, designs: list[Design], shadow_price: float) -> None:
        """Goes on from one of these, if any is better than the current network."""
        for solution, played in self.evaluate_each(designs):
            if solution.lagrangian(shadow_price) < self.current.lagrangian(shadow_price):
                self.current, self._played = solution, played

    def step(self, shadow_price: float, stride: float = STRIDE) -> None:
        """Make the most profitable moves, unless a replay shows them to be clearly for the worse."""
        space, design = self.space, self.current.design
        moves = propose(space, design, self.random)
        saved = self._minutes_saved(moves, shadow_price, next(self._samples))
        profit = saved - shadow_price * self._added_cost(moves)
        order = np.argsort(-profit, kind="stable")[: np.count_nonzero(profit > 0)]
        chosen = independent(
            space, design, moves.take(order), FEWEST_MOVES + int(stride * np.count_nonzero(design.chargers))
        )
        # Any move shifts later forced charges, and so moves the lost minutes by about this much by chance.
        chance = float(np.linalg.norm(self._played.lost_seconds * self._weight)) / 60
        sizes = dict.fromkeys(math.ceil(len(chosen.site) / SHRINKAGE**attempt) for attempt in range(TRIES))
        tries = [chosen.take(np.arange(size)).apply(space, design) for size in sizes if size]
        for solution, played in self.evaluate_each(tries):
            if solution.lagrangian(shadow_price) < self.current.lagrangian(shadow_price) + chance:
                self.current, self._played = solution, played
                return

    def trim(self, cost: float) -> None:
        """Take away the chargers that save the least for their price, down to about this cost."""
        space, design = self.space, self.current.design
        if self.current.cost <= cost:
            return
        cuts = propose_cuts(space, design)
        refund = -self._added_cost(cuts)
        is_modest = refund <= max(self.current.cost - cost, refund.min())
        cuts, refund = cuts.take(is_modest), refund[is_modest]
        saved = self._minutes_saved(cuts, self.likely_shadow_price, next(self._samples))
        order = np.argsort(-saved / refund, kind="stable")
        cuts = independent(space, design, cuts.take(order), len(order))
        count = np.searchsorted(np.cumsum(-self._added_cost(cuts)), self.current.cost - cost) + 1
        self.current, self._played = self.evaluate(
            cuts.take(np.arange(len(cuts.site))[:count]).apply(space, design)
        )

    def _added_cost(self, moves: Moves) -> Floats:
        design = self.current.design
        # The last entry serves the moves that close no station.
        now = np.append(self._outlay(np.arange(len(self.space.most)), design.chargers, design.kind), 0)
        return self._outlay(moves.site, moves.chargers, moves.kind) - now[moves.site] - now[moves.closed]

    def _outlay(self, site: Ints, chargers: Ints, kind: Ints) -> Floats:
        """The cost, with a meter's fixed and demand charges where the bill counts."""
        terms, first_day = self.space.terms, self.space.histories.midnights[0].date()
        stations = terms.equip(site, chargers, kind, self.current.design.power_share[site])
        charges = self._ledger.meter_charges(terms.grid_kw(stations), first_day)
        return terms.cost(stations) + charges / self._ledger.yearly_share

    def _minutes_saved(self, moves: Moves, shadow_price: float, weight: Floats) -> Floats:
        """For each move, an estimate from the current network's replay."""
        space, played, histories = self.space, self._played, self.space.histories
        day = np.searchsorted(histories.day_starts, played.trips["left"], "right") - 1
        # Trips of the warm-up have day -1, which is the column of zeros.
        weight = np.pad(weight, ((0, 0), (0, 1)))[played.trips["taxi"], day]
        values, design = space.value_function.after(played), self.current.design
        replayed = ValuedTrips(
            histories.points, histories.offsets, histories.paces, played.trips, weight, values
        )
        # Each station is also tried in place of itself. What that wins is what its closing loses.
        built = np.flatnonzero(design.chargers)
        unchanged = Moves(built, design.chargers[built], design.kind[built], np.full(len(built), -1))
        both = Moves(*np.hstack([moves, unchanged]))
        order, gains = np.lexsort((both.site, space.position[both.site, 0])), np.zeros(len(both.site))
        trial, costs = trial_stations(space, design, both.take(order)), self._meter_costs(shadow_price)
        gains[order] = estimate_gains(replayed, driver_of(played.scenario), played.network, costs, trial)
        closing = np.bincount(built, gains[len(moves.site) :], len(space.most) + 1)
        return (gains[: len(moves.site)] - closing[moves.site] - closing[moves.closed]) / 60

    def _meter_costs(self, shadow_price: float) -> Records:
        """For each site's own meter and its public one, and last for that of elsewhere."""
        terms, ledger, stations = self.space.terms, self._ledger, self._played.network.stations
        costs, public = np.zeros(2 * len(terms.existing) + 1, METER_COSTS), stations[stations["is_public"]]
        # A public charger is rated as the part of a fast one that its power makes.
        costs["congestion"][meter_of(np.arange(len(terms.existing)))] = terms.prices[self.current.design.kind]
        costs["congestion"][public["meter"]] = self.space.charger_price * (
            public["kw"] / terms.kw.max()
        ).clip(0, 1)
        costs["congestion"] *= CONGESTION * shadow_price / (DAY / 60)
        if ledger.tariff and len(public):
            sessions, prices = self._played.at_stations(self._played.trips), ledger.prices_per_kwh(stations)
            costs["premium"] = ledger.own_price_per_kwh
            costs["premium"][stations["meter"]] = prices
            charged = sessions["charge_out"] - sessions["charge_in"]
            costs["premium"] -= ratio(prices[sessions["station"]] @ charged, charged.sum())
            kwh = terms.scenario.battery_kwh / terms.scenario.charging_efficiency
            costs["premium"] *= kwh * DAYS_A_YEAR / ledger.yearly_share * shadow_price * 60
        return costs
