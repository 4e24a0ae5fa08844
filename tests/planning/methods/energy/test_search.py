"""The whole search on a synthetic city, with too many sites for every small change to be replayed."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.energy_brute_force import CAR, Size, compare
from chargeplan.config import load_config
from chargeplan.demand.tracks import Tracks
from chargeplan.grid import CELL
from chargeplan.planning import deadline
from chargeplan.planning.deadline import Deadline
from chargeplan.planning.methods.energy import local_search, polish
from chargeplan.planning.methods.energy.descent import LEAST_GAIN
from chargeplan.planning.scenarios import plan_scenarios
from chargeplan.planning.workers import on_all_cores
from chargeplan.synth.fleet import FIRST_SECOND, planted_observations
from tests.planning.methods.energy.days import assert_same_plan, one_by_one

CITY = planted_observations(taxis=100, days=4)
SETTINGS = CAR | {"method": "energy", "budget": 60, "station_cost": 2, "holdout_days": 1}


def study(city=CITY, workers=one_by_one, seconds=60, **settings):
    config = load_config(None, {"plan": SETTINGS | settings, "solver.time_limit_seconds": seconds})
    return plan_scenarios(city, config, workers=workers)


@pytest.fixture(scope="module")
def unpolished():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(polish, "MOST_REPLAYS", 0)
        yield


@pytest.fixture(scope="module")
def plan(unpolished):
    (only,) = study()
    assert only.status == "heuristic", only.notes
    return only


@pytest.mark.parametrize("seed", [0, 1])
def test_every_goal_is_within_2_percent_of_brute_force(seed, tmp_path, short_searches):
    cases = list(compare(seed, Size(taxis=30, days=2, sites=5), (0.4,), tmp_path))
    assert len(cases) == 6
    assert all(-1e-9 < case["excess"] <= 0.02 for case in cases), cases


def test_it_loses_less_than_method_exact_for_the_same_money(unpolished):
    (exact,) = study(method="exact", budget=None)
    (energy,) = study(budget=exact.metrics["cost"])
    assert energy.metrics["cost"] <= exact.metrics["cost"]
    assert energy.metrics["lost_minutes"] < exact.metrics["lost_minutes"]


def test_a_budget_so_small_that_queues_are_long_is_still_spent(unpolished):
    starved = {"kwh_per_km": 0.4, "stranded_minutes": 1000, "station_cost": 0, "holdout_days": 0}
    nothing, little = study(budget=[0, 6], **starved)
    assert little.metrics["cost"] == 6
    assert little.metrics["lost_minutes"] < 0.6 * nothing.metrics["lost_minutes"]


def test_a_plan_depends_neither_on_threads_nor_on_the_rest_of_its_study(plan):
    *_, among_others = study(workers=on_all_cores, budget=[20, 60], max_lost_minutes=None, growth=[0.5, 1])
    assert_same_plan(among_others, plan)


def test_the_held_out_days_shape_nothing(plan):
    """On the other last day the taxis drive twice as far, elsewhere, and a new one sorts ahead of them all."""
    points, last_day = CITY.tracks.points.copy(), CITY.complete_days[-1]
    is_late = points["time"] >= FIRST_SECOND + 3 * 86_400
    points["km"][is_late] *= 2
    points["lon"][is_late] += 0.02
    newcomer = points[: CITY.tracks.offsets[1]][is_late[: CITY.tracks.offsets[1]]]
    tracks = Tracks(
        np.concatenate([newcomer, points]),
        np.append(0, CITY.tracks.offsets + len(newcomer)),
        np.array(["A", *CITY.tracks.vehicle_ids], object),
        CITY.tracks.days,
    )
    dwells = CITY.dwells.copy()
    dwells.loc[dwells["day"] == last_day, ["cell_x", "lon"]] += [4, 0.02]
    (other,) = study(replace(CITY, tracks=tracks, dwells=dwells))
    assert other.metrics["holdout_lost_minutes"] > plan.metrics["holdout_lost_minutes"]
    assert_same_plan(other, plan, but=("solve_seconds", "holdout_"))


def test_the_phases_only_add_and_end_in_the_plan(plan):
    phases, built = plan.details["phases"], plan.sites.query("chargers > 0").set_index(CELL)
    assert (phases["added_chargers"] > 0).all()
    by_site, steps = phases.groupby(CELL), phases.groupby("step")[["cost", "lost_minutes"]].first()
    assert by_site["added_chargers"].sum().to_dict() == built["chargers"].to_dict()
    assert by_site["step"].min().to_dict() == built["phase"].to_dict()
    assert steps.index.tolist() == list(range(1, len(steps) + 1))
    assert len(steps) >= 3
    opened = built["phase"].value_counts().reindex(steps.index, fill_value=0)
    spent = phases.groupby("step")["added_chargers"].sum() + 2 * opened
    assert steps["cost"].tolist() == spent.cumsum().tolist()
    assert steps["lost_minutes"].is_monotonic_decreasing
    assert steps["lost_minutes"].iloc[-1] == pytest.approx(plan.metrics["lost_minutes"])


def test_the_curve_falls_from_no_network_and_passes_through_the_plan(plan):
    curve = plan.details["lost_curve"]
    assert len(curve) >= 5
    assert curve["cost"].iloc[0] == 0
    assert (np.diff(curve["cost"]) > 0).all()
    # The budget's last charger is bought on its estimate, though chance may hide what it saves.
    allowed = np.where(curve["cost"] == plan.metrics["cost"], LEAST_GAIN * curve["lost_minutes"], 0)
    assert (np.diff(curve["lost_minutes"]) < allowed[1:]).all()
    assert curve["cost"].tolist() == (curve["chargers"] + 2 * curve["stations"]).tolist()
    own = curve.set_index("cost").loc[plan.metrics["cost"], ["lost_minutes", "holdout_lost_minutes"]]
    assert own.to_dict() == pytest.approx({key: plan.metrics[key] for key in own.index})


def test_weighing_a_day_at_a_time_finds_as_good_a_plan(plan, monkeypatch):
    monkeypatch.setattr(local_search, "SAMPLED_TAXI_DAYS", 100)
    (sampled,) = study()
    assert not sampled.sites["chargers"].equals(plan.sites["chargers"])
    # Chance moves so small a fleet's lost time by a few percent.
    assert sampled.metrics["lost_minutes"] == pytest.approx(plan.metrics["lost_minutes"], rel=0.08)


def test_each_station_has_a_firmness_from_four_other_searches(plan):
    is_built = plan.sites["chargers"] > 0
    assert plan.sites.loc[is_built, "firmness"].isin([0, 0.25, 0.5, 0.75, 1]).all()
    assert plan.sites.loc[is_built, "firmness"].max() >= 0.75
    assert plan.sites.loc[~is_built, "firmness"].isna().all()


def test_the_estimate_for_unseen_days_is_no_lower_than_on_the_planning_days(plan):
    assert 1 - 1e-9 <= plan.metrics["expected_lost_minutes"] / plan.metrics["lost_minutes"] < 2


def test_with_no_time_there_is_still_a_plan_within_the_budget(monkeypatch, unpolished):
    ticks = itertools.count()
    monkeypatch.setattr(deadline, "monotonic", lambda: next(ticks))
    (hurried,) = study(seconds=1)
    assert (hurried.status, hurried.metrics["cost"] <= 60) == ("time_limit", True)
    assert "Raise solver.time_limit_seconds" in hurried.notes[0]
    assert hurried.metrics["expected_lost_minutes"] is None
    assert hurried.details["phases"]["added_chargers"].sum() == hurried.metrics["chargers"]
    # Seven tasks, each of which looked at the clock a few times and gave up.
    assert next(ticks) < 40


@pytest.mark.parametrize(("seconds_a_step", "is_cut"), [(1, False), (4, True)])
def test_steps_are_skipped_so_that_the_last_comes_in_time(monkeypatch, seconds_a_step, is_cut):
    now = 0
    monkeypatch.setattr(deadline, "monotonic", lambda: now)
    limit, taken = Deadline(100), []
    for step in limit.paced(50):
        taken.append(step)
        # The first step compiles.
        now += seconds_a_step if step else 1000
    assert (taken[-1], limit.has_cut_work, len(taken) < 50) == (49, is_cut, is_cut)
    assert now - 1000 <= 100 + seconds_a_step


def test_a_task_that_fails_loses_only_its_own_scenario(short_searches, unpolished):
    def failing_once(work, tasks):
        results = one_by_one(work, tasks)
        return results | {(0, 2): MemoryError()} if (0, 2) in tasks else results

    failed, solved = study(workers=failing_once, budget=[20, 60])
    assert (failed.status, solved.status) == ("failed", "heuristic")
