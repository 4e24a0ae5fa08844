"""Run the searches of a study's `energy` scenarios, side by side wherever they are independent."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from chargeplan.planning.energy.checks import CHECK_STEPS, halves, search_half
from chargeplan.planning.energy.ground import Ground
from chargeplan.planning.energy.outcome import Findings
from chargeplan.planning.energy.path import GOAL_STEPS, PATH_STEPS, reach_goal, trace_path
from chargeplan.planning.energy.phases import TRIMMING_STEPS, plan_phases
from chargeplan.planning.problem import Problem
from chargeplan.planning.terms import Terms
from chargeplan.planning.workers import Task, Workers

ALL_STEPS = PATH_STEPS + GOAL_STEPS + TRIMMING_STEPS + 4 * CHECK_STEPS
# The path is the same whatever these are.
_GOAL_SETTINGS = (
    "budget",
    "max_lost_minutes",
    "hour_cost",
    "tariff",
    "years",
    "discount_rate",
    "upkeep_share",
)


def search_networks(
    problems: Sequence[Problem], seconds: float, workers: Workers
) -> list[Findings | Exception]:
    """For each problem what was found, or what went wrong. Each has `seconds`, shared out by its steps."""
    started, per_step = time.perf_counter(), seconds / ALL_STEPS
    grounds = [ground_of(problem) for problem in problems]
    keys = [problem.scenario.model_copy(update=dict.fromkeys(_GOAL_SETTINGS)) for problem in problems]
    tracing = {
        key: Task(partial(trace_path, ground, PATH_STEPS * per_step), PATH_STEPS)
        for key, ground in zip(keys, grounds, strict=True)
    }
    paths = workers("Tracing the curve", tracing)
    results = {number: paths[key] for number, key in enumerate(keys)}
    reaching = {
        number: Task(partial(reach_goal, grounds[number], path, GOAL_STEPS * per_step), GOAL_STEPS)
        for number, path in results.items()
        if not isinstance(path, Exception)
    }
    results |= (reached := workers("Meeting the goal", reaching))

    checking: dict[tuple[int, int], Task] = {}
    for number, searched in reached.items():
        if not isinstance(searched, Exception):
            ground, ((price, best),) = grounds[number], searched.stages
            phasing = partial(plan_phases, ground, best.design, TRIMMING_STEPS * per_step)
            checking[number, 0] = Task(phasing, TRIMMING_STEPS)
            for half in halves(ground.histories, ground.terms.scenario.seed):
                again = partial(search_half, ground, half, best.cost, price, CHECK_STEPS * per_step)
                checking[number, half.number] = Task(again, CHECK_STEPS)
    checked = workers("Checking on other days and taxis", checking)

    each = (time.perf_counter() - started) / max(len(problems), 1)
    for number in {number for number, _ in checked}:
        phases, *checks = parts = [part for (owner, _), part in checked.items() if owner == number]
        found = Findings(grounds[number], paths[keys[number]], reached[number], phases, checks, each)
        results[number] = next((part for part in parts if isinstance(part, Exception)), found)
    return list(results.values())


def ground_of(problem: Problem) -> Ground:
    histories = problem.driving.play(problem.scenario).known
    assert histories, "posing refuses a scenario without tracks"
    most = np.where(problem.places["is_private"], problem.existing, problem.most_chargers)
    return Ground(Terms(problem.scenario, problem.places, problem.tariff), histories, most)
