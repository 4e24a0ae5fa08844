"""Method `fleet` against the paper's 5% plan on held-out days, and against brute force on small fleets."""

import itertools
import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.feeds import ARCHIVES, real_feed
from benchmarks.measuring import parser_for, print_table, run_chargeplan
from chargeplan import load_config, plan_study, read_observations
from chargeplan.demand.observations import Observations
from chargeplan.planning.fleet.method import spend_budget
from chargeplan.planning.fleet.path import trace_path
from chargeplan.planning.fleet.search import Search, served_share
from chargeplan.planning.results import Plan
from chargeplan.planning.scenarios import pose_problems
from chargeplan.synth.fleet import planted_observations

HELD_OUT = 0.4
STATION_COSTS = (0, 5)
WIDER_DWELLS_PER_DAY = 1
SMALL_FLEETS, SMALL_SITES, SMALL_TARGET = 10, 5, 0.9


def plan(observations: Observations, **settings: Any) -> Plan:
    return plan_study(observations, load_config(None, {"plan": settings}))[0]


def cost_to_serve(fleet: Plan, share: float) -> float:
    """Read off the curve, whose networks were all chosen without the held-out days."""
    curve = fleet.details["curve"]
    return float(np.interp(share, curve["holdout_served_share"].cummax(), curve["cost"], right=np.nan))


def cost_to_serve_of_all(fleet: Plan, share_of_all: float) -> float:
    """Plans with different candidates can be compared only on all taxi-days."""
    metrics: dict[str, Any] = fleet.metrics
    touching = metrics["holdout_served_share_of_all"] / metrics["holdout_served_share"]
    return cost_to_serve(fleet, share_of_all / touching)


def saving(cost: float, papers_cost: float) -> str:
    saved = 1 - cost / papers_cost
    return mark("out of reach" if np.isnan(saved) else f"{saved:.1%}", saved >= 0.1)


def mark(text: str, is_met: bool) -> str:
    return text if is_met else f"{text} (missed)"


def compare_with_paper(name: str, observations: Observations) -> Iterator[list[str]]:
    days = len(observations.complete_days)
    held_out = round(HELD_OUT * days)
    if not held_out:
        raise SystemExit(f"{name} has {days} complete days, too few to hold any out.")
    for station_cost in STATION_COSTS:
        settings = {"holdout_days": held_out, "station_cost": station_cost}
        paper: dict[str, Any] = plan(observations, method="paper", **settings).metrics
        fleet = plan(observations, method="fleet", **settings)
        ours: dict[str, Any] = fleet.metrics
        share = ours["cost"] / paper["cost"]
        wider = plan(
            replace(observations, min_dwells_per_day=WIDER_DWELLS_PER_DAY), method="fleet", **settings
        )
        yield [
            f"{name}, {held_out} of {days}",
            str(station_cost),
            f"{paper['cost']:,.0f}",
            f"{paper['holdout_served_share']:.1%}",
            f"{ours['cost']:,.0f}",
            mark(f"{ours['holdout_served_share']:.1%}", ours["holdout_served_share"] >= 0.94),
            mark(f"{share:.1%}", share <= 0.55 or station_cost > 0),
            saving(cost_to_serve(fleet, paper["holdout_served_share"]), paper["cost"]),
            saving(cost_to_serve_of_all(wider, paper["holdout_served_share_of_all"]), paper["cost"]),
        ]


def small_fleet(seed: int) -> Observations:
    """A few cells of a small synthetic city: so few that every network can be tried."""
    city = planted_observations(150, 6, seed)
    cells = (
        city.dwells.groupby(["cell_x", "cell_y"]).size().nlargest(20).sample(SMALL_SITES, random_state=seed)
    )
    return replace(city, dwells=city.dwells.merge(cells.index.to_frame(index=False)), min_dwells_per_day=0)


def every_network(search: Search, most_cost: float) -> tuple[np.ndarray, np.ndarray]:
    """The cost and the served share of every network that costs no more than this."""
    networks = np.array(list(itertools.product(*(range(most + 1) for most in search.most))))
    costs = search.costs[search.sites, networks].sum(axis=1)
    shares = [
        served_share(search.problem, search.timeline, chargers) for chargers in networks[costs <= most_cost]
    ]
    return costs[costs <= most_cost], np.array(shares)


def compare_with_brute_force(station_cost: float) -> list[str]:
    """Brute force fits the observed days. So does the bare search; the method gives up some of that on purpose."""
    searched, budgeted, targeted = [], [], []
    for seed in range(SMALL_FLEETS):
        city, settings = small_fleet(seed), {"method": "fleet", "station_cost": station_cost}
        problem = pose_problems(city, load_config(None, {"plan": settings}).plan.scenarios())[0]
        search = Search(problem, problem.demand.timeline)
        cost = plan(city, served_share=SMALL_TARGET, **settings).metrics["cost"] or 0
        costs, shares = every_network(search, cost)
        least = costs[shares >= SMALL_TARGET].min()
        budget = round(0.7 * least)
        most = shares[costs <= budget].max()
        found = spend_budget(search, trace_path(search), budget)
        searched.append(100 * (most - served_share(problem, search.timeline, found)))
        budgeted.append(100 * (most - (plan(city, budget=budget, **settings).metrics["served_share"] or 0)))
        targeted.append(100 * (cost / least - 1))
    return [
        str(station_cost),
        *(f"{statistics.mean(gaps):.1f} ({max(gaps):.1f})" for gaps in (searched, budgeted, targeted)),
    ]


def real_fleets(work: Path) -> Iterator[tuple[str, Observations]]:
    for name in ARCHIVES:
        if feed := real_feed(work, name):
            with tempfile.TemporaryDirectory(dir=work) as warehouse:
                feed.load(f"{name}, dwells", Path(warehouse))
                run_chargeplan(f"{name}, cells", "cells", "--warehouse", warehouse)
                yield name, read_observations(warehouse)


def main() -> None:
    fleets = [
        *real_fleets(parser_for(__doc__).parse_args().work),
        ("synthetic", planted_observations(7957, 7, 0)),
    ]
    header = [
        "fleet, days held out",
        "station cost",
        "`paper` cost",
        "serves",
        "`fleet` cost",
        "serves (≥ 94%)",
    ]
    header += [
        "of `paper` cost (≤ 55% at station cost 0)",
        "saving at equal service (≥ 10%)",
        "the same with more candidates",
    ]
    print_table(header, (row for fleet in fleets for row in compare_with_paper(*fleet)))
    print(f"Gap to brute force on {SMALL_FLEETS} synthetic fleets of {SMALL_SITES} sites: mean (worst).\n")
    header = [
        "station cost",
        "bare search for a budget, points served",
        "`fleet` for a budget, points served",
    ]
    print_table(
        [*header, f"`fleet` for {SMALL_TARGET:.0%}, % of cost"], map(compare_with_brute_force, STATION_COSTS)
    )


if __name__ == "__main__":
    main()
