"""What the searches found, as a plan's figures, tables and notes."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.grid import CELL
from chargeplan.phrases import percent
from chargeplan.planning.deadline import REMEDY
from chargeplan.planning.methods.energy.goals import DEFAULT_MINUTES_PER_CHARGER, Solution
from chargeplan.planning.methods.energy.keeping import Inheritance, Review
from chargeplan.planning.methods.energy.keeping_notes import describe_keeping
from chargeplan.planning.methods.energy.local_search import LocalSearch
from chargeplan.planning.methods.energy.path import SearchResult
from chargeplan.planning.methods.energy.phases import Phases
from chargeplan.planning.methods.energy.space import SearchSpace
from chargeplan.planning.methods.energy.validation import (
    HalfResult,
    expect_lost_minutes,
    firmness,
    measure_optimism,
)
from chargeplan.planning.methods.searching import ENOUGH_DAYS, GOAL_TOLERANCE, pareto_front
from chargeplan.planning.problem import Outcome, Problem
from chargeplan.planning.results import DETAIL_COLUMNS, make_table
from chargeplan.planning.workers import side_by_side
from chargeplan.simulation.batteries.histories import Histories
from chargeplan.simulation.batteries.replay import replay_batteries

CURVE_POINTS = 20
# As a share of the budget.
NOTABLE_LEFTOVER = 0.005


class Searches(NamedTuple):
    space: SearchSpace
    path: SearchResult | None
    """None where an earlier plan was reviewed with no search."""
    goal: SearchResult
    phases: Phases
    halves: list[HalfResult]
    earlier: Inheritance | None = None
    review: Review | None = None


def describe_findings(problem: Problem, found: Searches) -> Outcome:
    space, ((shadow_price, best),), earlier = found.space, found.goal.stages, found.earlier
    validation_was_cut = any(half.was_cut for half in found.halves)
    halves = [] if validation_was_cut else found.halves
    optimism = earlier.optimism if earlier and not found.halves else measure_optimism(halves)
    expected = expect_lost_minutes(space, best.design, optimism)
    metrics = {
        "expected_lost_minutes": expected and expected[0],
        "shadow_price": shadow_price,
        "optimism": optimism,
    }
    phases = _phase_table(space, found.phases.networks)
    columns = {"phase": phases.groupby("site")["step"].min().reindex(range(len(space.most))).to_numpy(float)}
    if halves:
        columns["firmness"] = firmness(space, best.design, halves)
    elif earlier and not found.halves:
        columns["firmness"] = np.where(best.design.chargers > space.terms.existing, earlier.firmness, np.nan)
    curve = _curve_table(space, found, problem.driving.play(problem.scenario).held_out)

    status = "heuristic"
    notes = [*_explain_choice(problem, best), _explain_estimate(problem, space.histories, expected)]
    notes += _explain_leftover(problem, space, best)
    if earlier and found.review:
        keeping = describe_keeping(space, earlier, found.review)
        notes.insert(0, keeping.note)
        metrics |= keeping.metrics
    if validation_was_cut or any(part and part.was_cut for part in (found.path, found.goal, found.phases)):
        status = "time_limit"
        notes.insert(0, f"The search skipped steps to keep to its time limit. {REMEDY}")
    limit, lost = problem.scenario.max_lost_minutes, best.lost / space.histories.taxis_per_day
    if limit is not None and lost > limit * (1 + GOAL_TOLERANCE):
        status = "partial"
        notes.insert(0, _explain_shortfall(limit, lost, problem.floor(space.histories)))
    return Outcome(
        space.with_public(best.design),
        status,
        "none",
        metrics,
        tuple(notes),
        {"lost_curve": curve, "phases": make_table(DETAIL_COLUMNS["phases"], dict(phases))},
        site_columns=columns,
    )


def efficient(solutions: list[Solution]) -> list[Solution]:
    return pareto_front(solutions, lambda solution: solution.cost, lambda solution: solution.lost)


def _phase_table(space: SearchSpace, networks: list[Solution]) -> pd.DataFrame:
    added = np.diff([space.terms.existing, *(solution.design.chargers for solution in networks)], axis=0)
    phase, site = np.nonzero(added)
    return pd.DataFrame(
        {"step": phase + 1, "site": site, "added_chargers": added[phase, site]}
        | {axis: space.terms.places[axis][site] for axis in CELL}
        | {
            "cost": np.array([solution.cost for solution in networks])[phase],
            "lost_minutes": np.array([solution.lost for solution in networks])[phase]
            / space.histories.taxis_per_day,
        }
    )


def _curve_points(space: SearchSpace, found: Searches) -> list[Solution]:
    """Evenly along the path, with the network that stands and the one chosen. With no path, along the phases."""
    ((_, best),) = found.goal.stages
    if found.path is None:
        points = [LocalSearch(space, space.every_day, space.standing, 0).current, *found.phases.networks]
    else:
        dearest = max(best.cost, *(solution.cost for _, solution in found.path.stages))
        solutions = efficient(
            [solution for solution in found.path.solutions + found.goal.solutions if solution.cost <= dearest]
        )
        costs = np.log([max(solution.cost, 1e-9) for solution in solutions])
        spread = np.linspace(costs[min(1, len(costs) - 1)], costs[-1], CURVE_POINTS)
        points = [solutions[index] for index in {0, *np.abs(costs - spread[:, None]).argmin(axis=1).tolist()}]
    # The chosen network may lose more than a cheaper one: where the bill counts, and a little by chance.
    others = [each for each in efficient([best, *points]) if not math.isclose(each.cost, best.cost)]
    return sorted([best, *others], key=lambda solution: solution.cost)


def _curve_table(space: SearchSpace, found: Searches, held_out: Histories | None) -> pd.DataFrame:
    shown = _curve_points(space, found)
    public = space.all_terms.public
    columns = {
        "step": np.arange(len(shown)),
        "cost": [solution.cost for solution in shown],
        "stations": [np.count_nonzero(solution.design.chargers + public) for solution in shown],
        "chargers": [(solution.design.chargers + public).sum() for solution in shown],
        "lost_minutes": [solution.lost / space.histories.taxis_per_day for solution in shown],
    }
    if held_out:
        columns["holdout_lost_minutes"] = side_by_side(
            lambda network: replay_batteries(space.terms.scenario, held_out, network).lost_minutes,
            [space.network(solution.design, held_out) for solution in shown],
        )
    return make_table(DETAIL_COLUMNS["lost_curve"], columns)


def _explain_choice(problem: Problem, best: Solution) -> list[str]:
    scenario = problem.scenario
    if scenario.budget and not best.is_workable:
        return [
            "Nothing is built. plan.budget buys no station, and the taxis cannot do without one. Raise it."
        ]
    if any(goal is not None for goal in (scenario.budget, scenario.max_lost_minutes, scenario.hour_cost)):
        return []
    return [
        f"With no goal given, this plan spends the price of a charger wherever that saves the fleet "
        f"{DEFAULT_MINUTES_PER_CHARGER} minutes a day. For another point of the curve, set plan.budget, "
        "plan.max_lost_minutes or plan.hour_cost."
    ]


def _explain_leftover(problem: Problem, space: SearchSpace, best: Solution) -> list[str]:
    budget = problem.scenario.budget
    if not budget or not best.is_workable or best.cost >= budget * (1 - NOTABLE_LEFTOVER):
        return []
    design, terms = best.design, space.terms
    sites = np.flatnonzero(design.chargers < space.most)
    is_growing = design.chargers[sites] > terms.existing[sites]
    kind = space.allowed_kind(
        sites, design.chargers[sites] + 1, np.where(is_growing, design.kind[sites], terms.prices.argmin())
    )
    larger = terms.equip(sites, design.chargers[sites] + 1, kind, design.power_share[sites])
    prices, left = terms.cost(larger) - space.site_costs(design)[sites], budget - best.cost
    reason = "nothing that it buys was found to save time" + (" beyond the noise" if problem.earlier else "")
    if not len(sites):
        reason = "no site has room for another charger"
    elif left < prices.min():
        reason = "it does not pay for another charger"
    return [f"Of plan.budget, {percent(left / budget)} is left: {reason}."]


def _explain_estimate(problem: Problem, histories: Histories, expected: tuple[float, float] | None) -> str:
    if expected is None:
        return "The plan was not checked on other days, so its lost minutes flatter it. That takes two days, and time."
    (minutes, error), days, limit = expected, histories.is_counted.sum(), problem.scenario.max_lost_minutes
    # A few days that happen to agree say nothing about the spread of a week.
    margin = f" ± {2 * error:.1f}" if days >= ENOUGH_DAYS else ""
    note = f"In an unseen week like these days, expect a taxi to lose {minutes:.1f}{margin} minutes a day."
    if limit is not None and minutes > limit:
        note += (
            " That is above plan.max_lost_minutes, which holds for the planning days: lower it for a margin."
        )
    if days < ENOUGH_DAYS:
        note += f" With only {days} days to learn from, other days of the week may differ a lot."
    return note


def _explain_shortfall(limit: float, lost: float, floor: float) -> str:
    reason = "That is the floor: only a larger battery, faster chargers or charging at home can lower it"
    if lost > floor * 1.01 + 1e-9:
        reason = (
            f"With a charger always free at every site, and no cap or power limit, it would be {floor:.1f}"
        )
    return (
        f"No network was found that reaches plan.max_lost_minutes of {limit:g}. This one has every charger "
        f"that helps, and a taxi still loses {lost:.1f} minutes a day, since it runs low between stops. {reason}."
    )
