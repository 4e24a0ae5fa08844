import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from chargeplan.config import load_config
from chargeplan.demand.candidates import derive_demand
from chargeplan.errors import ChargeplanError
from chargeplan.planning import posing
from chargeplan.planning import scenarios as study_module
from chargeplan.planning.results import METRICS
from chargeplan.studies.evidence import _count_sites_per_day
from tests.planning.builders import FIRST_DAY, SOUTH, WEST, observe, plan, random_dwells, site_file, study


def scenarios(example=None, **settings):
    return load_config(example, {"plan": settings} if settings else {}).plan.scenarios()


def test_the_shipped_studies():
    assert len(set(scenarios("changsha"))) == 7 * 5 * 2 * 2
    assert {scenario.station_cost for scenario in scenarios("cost-ratios")} == set(range(11))
    assert plan_of_example("real-sites").sites["charger_type"].isin(["AC", "DC", ""]).all()


def plan_of_example(name):
    return study_module.plan_study(observe(random_dwells(0)), load_config(name))[0]


def test_a_method_is_not_repeated_for_settings_it_ignores():
    found = scenarios(
        method=["exact", "fleet"], max_reject=[0.1, 0.2, 0.1], served_share=[0.9], budget=[5, 6]
    )
    goals = [(scenario.max_reject, scenario.served_share, scenario.budget) for scenario in found]
    assert goals == [(0.1, None, None), (0.2, None, None), (0.1, 0.9, None), (0.1, None, 5), (0.1, None, 6)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_reject": 5}, "plan.max_reject cannot be 5: give a share"),
        ({"max_reject": [0.1, 0]}, "plan.max_reject cannot be 0"),
        ({"max_reject": []}, "at least 1 item"),
        ({"service": "fast"}, "give dwell, battery, or"),
        ({"service": True}, "plan.service cannot be True"),
        ({"chargers_per_waiting_space": 0}, "give null for no waiting"),
        ({"method": "best"}, "'exact', 'paper', 'fleet' or 'evaluate'"),
        ({"method": "evaluate"}, "Name it in plan.sites"),
        ({"method": "paper", "chargers_per_waiting_space": "choose"}, "only exact can choose"),
        ({"charger_types": [{"name": "AC", "kw": 7, "cost": 1}]}, "Set plan.service=battery"),
        ({"charger_types": [{"name": "AC", "kw": 7}]}, "name, kw and cost"),
        (
            {key: [*range(999)] for key in ("station_cost", "parking_cost", "holdout_days")},
            "997,002,999 scenarios",
        ),
    ],
)
def test_bad_settings_are_refused_when_the_config_is_read(settings, message):
    with pytest.raises(ChargeplanError, match=message):
        scenarios(**settings)


def test_rates_come_from_complete_days_and_dwell_times_from_all():
    dwells = [("a", 0, 1, 30), ("a", 0, 5, 30), ("b", 0, 25, 60), ("x", 0, 26, 60), ("c", 0, 49, 120)]
    dwells += [("b", 1, 2, 30), *(("d", 2, hour, 30) for hour in range(9))]
    fleet = observe(
        dwells, days=2, invalid=["x"], min_dwells_per_day=2, barred_cells=frozenset({(WEST + 2, SOUTH)})
    )
    demand = derive_demand(fleet)
    assert demand.cells.to_numpy().tolist() == [[WEST, SOUTH, 2, 60, 113.0025, 28.2025]]
    assert (demand.incidence.toarray().tolist(), demand.no_candidate_share) == ([[1], [1], [1]], 0.5)


def test_a_partial_day_needs_no_detour():
    whole = [*random_dwells(0, days=2), ("far", 8, 1, 30)]
    stub = [(taxi, 9, 48.1, 30) for taxi in range(14)] + [(taxi, 0, 48.1, 30) for taxi in range(14, 30)]
    for dwells in (whole, whole + stub):
        fleet = observe(dwells, days=2, min_dwells_per_day=1)
        result = plan(fleet)
        assert result.metrics["no_candidate_share"] == pytest.approx(1 / 29)
        assert _count_sites_per_day(fleet, result.sites)["taxi_days"][0] == 1


def test_a_partial_day_is_held_to_the_limit_but_moves_no_figure_of_a_network(tmp_path):
    whole, stub = random_dwells(0, days=2), [(taxi, 0, 48.1, 30) for taxi in range(30)]
    network = {"method": "evaluate", "service": 24, "sites": site_file(tmp_path, chargers={0: 1, 1: 1})}
    alone, beside = (plan(observe(dwells, days=2), **network).metrics for dwells in (whole, whole + stub))
    for key in ("served_share", "served_share_of_all", "promised_share", "mean_reject"):
        assert beside[key] == alone[key] < 1
    assert plan(observe(whole + stub, days=2)).sites["reject_rate"][0] <= 0.05


def test_with_no_complete_day_every_dwell_counts():
    fleet = observe([(taxi, 0, taxi, 30) for taxi in range(3)], complete_days=(), observed_days=0.25)
    assert derive_demand(fleet).cells["arrivals_per_day"].tolist() == [12]


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        (
            {"min_dwells_per_day": 5},
            {},
            "busiest cell has 2 dwells a day.* Lower candidates.min_dwells_per_day",
        ),
        ({"barred_cells": frozenset({(WEST, SOUTH)})}, {}, "no dwell lies where a station may be built"),
        ({"dwells": pd.DataFrame()}, {}, "There is no dwell"),
        ({"invalid": ["a"]}, {}, "No valid taxi-day"),
        ({}, {"holdout_days": 1}, "leaves none of the 1 complete days"),
    ],
)
def test_nothing_to_plan_for_is_an_error_with_a_remedy(changes, settings, message):
    fleet = observe([("a", 0, 1, 30), ("a", 0, 5, 30)], invalid=changes.pop("invalid", ()))
    with pytest.raises(ChargeplanError, match=message):
        study(replace(fleet, **changes), **settings)


@pytest.mark.parametrize(
    ("settings", "rate", "kw"),
    [
        ({}, 16, 26),
        ({"service": 48}, 48, 104),
        ({"service": "battery", "charger_kw": 104}, 48, 104),
        ({"service": "battery", "charger_kw": 50, "battery_kwh": 60, "charging_efficiency": 0.9}, 18, 50),
    ],
)
def test_service_from_dwells_a_rate_or_the_battery(settings, rate, kw):
    (site,) = plan(observe([("a", 0, 1, 60), ("b", 0, 5, 120)]), **settings).sites.itertuples()
    assert (site.service_per_day, site.installed_kw / site.chargers) == pytest.approx((rate, kw))


def test_peak_hours_may_span_midnight():
    fleet = observe([(taxi, 0, hour, 30) for taxi, hour in enumerate([0.1, 0.2, 12, 12.5, 23.1])])
    rates = [result.sites["arrivals_per_day"][0] for result in study(fleet, peak_hours=[None, 24, 2, 1])]
    assert rates == [5, 5, 36, 48]


@pytest.mark.parametrize(("share", "growth"), [(0.5, 1), (1, 2), (0.5, 3)])
def test_a_scaled_fleet_is_sized_for_and_replayed(share, growth):
    fleet = observe(random_dwells(0, taxis=40, days=2, stops=(2,)), days=2)
    sites = plan(fleet, electric_share=share, growth=growth, behaviour="every_dwell").sites
    assert sites["arrivals_per_day"].sum() == pytest.approx(80 * share * growth)
    assert sites["replay_requests"].sum() == 160 * share * growth


@pytest.mark.parametrize("method", ["exact", "paper", "fleet"])
def test_held_out_days_shape_nothing(method):
    known = random_dwells(0, days=3)
    busy = [
        (f"new{taxi}", site, 72 + hour, 200) for taxi, site, hour, _ in random_dwells(1, sites=6, taxis=60)
    ]
    alone = plan(observe(known, days=3), method=method)
    held = plan(observe(known + busy, days=4), method=method, holdout_days=1)
    pd.testing.assert_frame_equal(held.sites, alone.sites)
    assert alone.metrics["holdout_served_share"] is None
    assert held.metrics["holdout_served_share_of_all"] < held.metrics["holdout_served_share"] < 0.9
    assert "held-out days" in held.notes[-1]


def test_the_first_held_out_morning_finds_the_night_still_charging(tmp_path):
    fleet = observe([("a", 0, 23, 180), ("b", 0, 25, 30), ("c", 0, 30, 30)], days=2)
    result = plan(fleet, method="evaluate", sites=site_file(tmp_path, chargers={0: 1}), holdout_days=1)
    assert (result.metrics["served_share"], result.metrics["holdout_served_share"]) == (1, 0.5)


def test_row_order_and_time_units_make_no_difference():
    fleet = observe(random_dwells(0, days=2), days=2)
    dwells = fleet.dwells.sample(frac=1, random_state=0).astype({"started_at": "datetime64[ns, Asia/Tokyo]"})
    shuffled = replace(fleet, dwells=dwells, vehicle_days=fleet.vehicle_days[::-1])
    pd.testing.assert_frame_equal(plan(shuffled, growth=1.5).sites, plan(fleet, growth=1.5).sites)


def test_listed_places_become_candidates_or_the_only_ones(tmp_path):
    dwells = [(taxi, taxi % 2, taxi, 30) for taxi in range(10)] + [("z", 2, 1, 30)]
    sites = site_file(tmp_path, name={1: "Market", 2: "Quiet"})
    plans = study(observe(dwells, min_dwells_per_day=5), sites=sites, only_listed_sites=[False, True])
    assert [result.sites["name"].tolist() for result in plans] == [
        ["", "Market", "Quiet"],
        ["Market", "Quiet"],
    ]


def test_a_column_chargers_is_never_ignored(tmp_path):
    with pytest.raises(ChargeplanError, match="name it existing_chargers"):
        plan(observe(random_dwells(0)), sites=site_file(tmp_path, chargers={0: 3}))


def test_a_plans_own_sites_evaluate_to_the_same_figures(tmp_path):
    fleet, prices = observe(random_dwells(0)), {"station_cost": 3, "parking_cost": 0.25}
    made = plan(fleet, chargers_per_waiting_space="choose", **prices)
    made.sites.to_csv(tmp_path / "plan.csv", index=False)
    judged = plan(fleet, method="evaluate", sites=str(tmp_path / "plan.csv"), **prices)
    pd.testing.assert_frame_equal(judged.sites, made.sites)


def test_every_method_and_a_failure_give_one_schema(tmp_path):
    sites = site_file(tmp_path, name={0: "No charger to evaluate"})
    plans = study(observe(random_dwells(0)), method=["evaluate", "exact", "paper", "fleet"], sites=sites)
    assert [result.status for result in plans] == ["failed", "optimal", "optimal", "heuristic"]
    assert {tuple(result.metrics) for result in plans} == {METRICS}
    assert len({str(result.sites.dtypes) for result in plans}) == 1


def test_an_impossible_scenario_loses_no_other(tmp_path):
    fleet = observe(random_dwells(0, days=2), days=2)
    deserted = site_file(tmp_path, name={9: "No taxi stops here"})
    for settings, cause in [
        ({"holdout_days": [40, 0]}, "plan.holdout_days is 40"),
        ({"sites": [str(tmp_path / "missing.csv"), None]}, "no such file"),
        ({"sites": deserted, "only_listed_sites": [True, False]}, "No valid taxi-day"),
    ]:
        failed, solved = study(fleet, **settings)
        assert (failed.status, solved.status) == ("failed", "optimal")
        assert cause in failed.notes[0]
        assert solved.metrics["cost"] == plan(fleet).metrics["cost"]


def test_a_sweep_derives_demand_once_and_names_what_differs(monkeypatch):
    calls = []
    monkeypatch.setattr(posing, "derive_demand", lambda *given: calls.append(1) or derive_demand(*given))
    plans = study(observe(random_dwells(0)), service=["dwell", 9.6], chargers_per_waiting_space=[None, 5])
    assert (len(calls), len({result.name for result in plans})) == (1, 4)
    assert plans[-1].name == "exact, reject 5%, service 9.6/day, waiting 1 per 5"
    again = plan(observe(random_dwells(0)), **plans[-1].scenario)
    assert np.array_equal(again.sites["chargers"], plans[-1].sites["chargers"])


def test_days_after_the_held_out_ones_are_left_out():
    fleet = observe([("a", 0, 1, 30), ("a", 0, 25, 30), ("a", 0, 49, 300)], days=2)
    assert fleet.dwells["day"].max() == FIRST_DAY + timedelta(days=2)
    assert plan(fleet, holdout_days=1).sites["mean_dwell_minutes"].tolist() == [30]


def test_planning_needs_neither_spark_nor_mlflow():
    code = "import sys, chargeplan.planning.scenarios; print({'pyspark', 'mlflow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
