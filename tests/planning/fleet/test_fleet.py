import itertools

import numpy as np
import pytest

from chargeplan.config import load_config
from chargeplan.planning.fleet.method import spend_budget
from chargeplan.planning.fleet.path import trace_path
from chargeplan.planning.fleet.search import Search, served_share
from chargeplan.planning.fleet.worth import Appraiser, peak_demand
from chargeplan.planning.scenarios import pose_problems
from tests.planning.builders import WEST, observe, plan, random_dwells, site_file, study


def pose(observations, **settings):
    config = load_config(None, {"plan": {"method": "fleet"} | settings})
    return pose_problems(observations, config.plan.scenarios())[0]


@pytest.fixture(scope="module")
def city():
    return observe(random_dwells(0, sites=30, taxis=120, days=8, stops=(1, 2, 3)), days=8)


@pytest.fixture(scope="module")
def plans(city):
    return study(
        city, method="fleet", served_share=[0.8, 0.95], budget=[0, 50, 1e6], holdout_days=4, station_cost=2
    )


def test_targets_hold_on_observed_and_unseen_days(plans):
    for result in plans[:2]:
        target = result.scenario["served_share"]
        assert result.status == "heuristic"
        assert target <= result.metrics["served_share"] < target + 0.06
        assert result.metrics["holdout_served_share"] >= target - 0.02


def test_a_budget_is_used_but_never_passed(plans):
    nothing, some, ample = (result.metrics for result in plans[2:])
    assert (nothing["cost"], nothing["served_share"]) == (0, 0)
    assert 48 <= some["cost"] <= 50
    assert ample["served_share"] == 1


def test_the_curve_runs_from_nothing_to_everyone(plans):
    curve = plans[0].details["curve"]
    assert all(curve[name].is_monotonic_increasing for name in ("cost", "served_share", "promised_share"))
    assert curve["served_share"].iloc[[0, -1]].tolist() == [0, 1]
    assert curve["holdout_served_share"].notna().all()


def test_the_build_order_adds_up_to_the_plan_and_each_step_is_replayed(city, plans, tmp_path):
    result = plans[1]
    order, built = result.details["build_order"], result.sites.query("chargers > 0")
    assert order.groupby("cell_x")["added_chargers"].sum().tolist() == built["chargers"].tolist()
    assert order["cost"].iloc[-1] == result.metrics["cost"]
    first = order.head(10)
    sites = site_file(tmp_path, chargers=dict(zip(first["cell_x"] - WEST, first["chargers"], strict=True)))
    early = plan(city, method="evaluate", sites=sites, holdout_days=4, station_cost=2).metrics
    assert (early["cost"], early["served_share"]) == tuple(first[["cost", "served_share"]].iloc[-1])


def test_existing_chargers_caps_and_exclusions_are_kept(tmp_path):
    fleet = observe(random_dwells(0, taxis=40, days=2, stops=(1,)), days=2)
    sites = site_file(tmp_path, existing_chargers={0: 30}, max_chargers={1: 1}, excluded={2: "yes"})
    result = plan(fleet, method="fleet", sites=sites)
    assert result.sites["chargers"].tolist()[:3] == [30, 1, 0]
    assert result.status == "partial"
    assert "out of reach" in result.notes[0]


def test_a_target_out_of_reach_is_not_chased_at_any_cost(city, tmp_path):
    sites = site_file(tmp_path, excluded=dict.fromkeys(range(10), "yes"))
    short = plan(city, method="fleet", sites=sites)
    ceiling = short.details["curve"]["served_share"].max()
    assert ceiling - 0.002 <= short.metrics["served_share"] < 0.95
    assert short.metrics["cost"] < 0.9 * short.details["curve"]["cost"].max()


def test_nowhere_to_build(tmp_path):
    result = plan(observe([("a", 0, 1, 30)]), method="fleet", sites=site_file(tmp_path, excluded={0: 1}))
    assert (result.status, result.metrics["cost"], len(result.details["build_order"])) == ("partial", 0, 0)


def test_taxis_that_take_turns_every_day_share_one_charger():
    fleet = observe([(taxi, 0, 24 * day + 2 * taxi, 90) for day in range(3) for taxi in range(10)], days=3)
    assert plan(fleet, method="fleet", served_share=1).metrics["chargers"] == 1


@pytest.mark.parametrize(
    "settings",
    [{"chargers_per_waiting_space": 2}, {"behaviour": "every_dwell", "service": 48}, {"electric_share": 0.5}],
)
def test_other_settings_meet_the_target_on_one_day(settings):
    metrics = plan(observe(random_dwells(0, taxis=90)), method="fleet", served_share=0.8, **settings).metrics
    assert 0.8 <= metrics["served_share"] < 0.95


def test_worth_is_exact_where_every_dwell_asks():
    dwells = random_dwells(0, taxis=30) + [(taxi, taxi % 4, 20, 60) for taxi in range(30)]
    problem = pose(observe(dwells), behaviour="every_dwell")
    timeline, chargers, seconds = problem.demand.timeline, np.array([2, 0, 1, 3]), np.full(4, np.inf)
    most = peak_demand(timeline, seconds)
    worth = Appraiser(timeline, most, seconds, once_a_day=False).served_by_size(chargers)
    for site in range(4):
        networks = [np.where(np.arange(4) == site, size, chargers) for size in range(most[site] + 1)]
        served = np.array([30 * served_share(problem, timeline, network) for network in networks])
        assert worth[site, : most[site] + 1] == pytest.approx(served - served[0])


@pytest.mark.parametrize("station_cost", [0, 3])
def test_the_search_comes_close_to_brute_force(station_cost):
    gaps = []
    for seed in range(5):
        problem = pose(
            observe(random_dwells(seed, taxis=20, days=3, stops=(1, 2)), days=3), station_cost=station_cost
        )
        timeline, budget = problem.demand.timeline, 7 + 3 * station_cost
        networks = [
            x
            for x in itertools.product(range(7), repeat=4)
            if sum(x) + station_cost * np.count_nonzero(x) <= budget
        ]
        best = max(served_share(problem, timeline, np.array(network)) for network in networks)
        search = Search(problem, timeline)
        gaps.append(best - served_share(problem, timeline, spend_budget(search, trace_path(search), budget)))
    assert min(gaps) == 0
    assert np.mean(gaps) < 0.015
