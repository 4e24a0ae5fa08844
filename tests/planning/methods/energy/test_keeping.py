"""What `plan.keep` leaves alone, and what it changes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_rel

from chargeplan.config import load_config
from chargeplan.errors import ChargeplanError
from chargeplan.planning.methods.energy.goals import FALSE_ALARMS, Solution
from chargeplan.planning.scenarios import plan_scenarios
from chargeplan.synth.fleet import planted_observations
from tests.planning.builders import site_file
from tests.planning.methods.energy.days import (
    EASY,
    HARBOUR,
    MARKET,
    RANK,
    fleet,
    lunch,
    one_by_one,
    plan,
    stations,
)

pytestmark = pytest.mark.usefixtures("short_searches")

TURNS = [lunch(RANK, hour) for hour in (6, 12, 18)]
TOWN = fleet(*TURNS, *[lunch(MARKET)] * 3, days=4)


def keep(earlier, town, base=EASY, workers=one_by_one, **settings):
    config = load_config(None, {"plan": base | settings | {"keep": "S"}})
    (kept,) = plan_scenarios(town, config, workers=workers, kept={"S": {"S-1": earlier}})
    assert kept.is_solved, kept.notes
    return kept


def test_the_noise_is_the_gain_at_which_a_paired_t_test_begins_to_object():
    days = np.random.default_rng(0).normal(100, 5, (2, 9))
    one, other = (Solution(None, 0, each.sum(), daily=each) for each in days)
    at_the_edge = days[0] + (one.noise(other) - (one.lost - other.lost)) / 9
    assert ttest_rel(at_the_edge, days[1], alternative="greater").pvalue == pytest.approx(FALSE_ALARMS)


@pytest.mark.parametrize("goal", [{"budget": 4}, {"max_lost_minutes": 25}, {"hour_cost": 100}])
def test_on_the_same_days_nothing_changes_and_nothing_is_searched(goal):
    def noting(work, tasks):
        done.extend(tasks)
        return one_by_one(work, tasks)

    done, first = [], plan(TOWN, **goal)
    kept = keep(first, TOWN, workers=noting, **goal)
    assert len(done) == 2
    assert kept.sites.equals(first.sites)
    assert kept.details["phases"].equals(first.details["phases"])
    assert kept.metrics["expected_lost_minutes"] == first.metrics["expected_lost_minutes"]
    assert (kept.metrics["kept_share"], kept.metrics["keeping_loss_share"]) == (1, 0)
    assert "of plan S-1" in kept.notes[0]


def test_a_station_follows_taxis_that_have_moved_and_the_plan_says_why():
    kept = keep(plan(TOWN, budget=4), fleet(*TURNS, *[lunch(HARBOUR)] * 3, days=4), budget=4)
    assert stations(kept) == {RANK: 1, HARBOUR: 3}
    assert kept.metrics["kept_share"] == 0.25
    assert "was changed to save 100% in lost time" in kept.notes[0]
    assert stations(kept, "firmness")[HARBOUR] > 0


def test_a_station_stays_where_too_few_taxis_stop_for_a_new_one():
    kept = keep(plan(TOWN, budget=2), fleet(*TURNS, *[lunch(MARKET)] * 2, days=4), budget=2)
    assert stations(kept) == {RANK: 1, MARKET: 1}


def test_a_limit_that_the_plan_has_come_to_miss_is_met_again():
    busier = fleet(*TURNS, *[lunch(MARKET)] * 5, days=4)
    kept = keep(plan(TOWN, max_lost_minutes=0), busier, max_lost_minutes=0)
    assert (stations(kept), kept.metrics["kept_share"]) == ({RANK: 1, MARKET: 5}, 1)
    assert "above plan.max_lost_minutes" in kept.notes[0]


@pytest.mark.parametrize(
    ("before", "after", "why"), [(4, 2, "costs more than plan.budget"), (2, 4, "to save")]
)
def test_another_budget_is_kept_to_and_spent(before, after, why):
    kept = keep(plan(TOWN, budget=before), TOWN, budget=after)
    assert stations(kept) == {RANK: 1, MARKET: after - 1}
    assert why in kept.notes[0]
    assert "since plan.budget changed" in kept.notes[0]


def test_the_site_table_overrules_the_earlier_plan(tmp_path):
    first = plan(TOWN, budget=4)
    capped = keep(first, TOWN, budget=4, sites=site_file(tmp_path, max_chargers={MARKET: 1}))
    assert stations(capped)[MARKET] == 1
    assert "no room for 2 of them" in capped.notes[0]
    built = keep(first, TOWN, budget=4, sites=site_file(tmp_path, existing_chargers={MARKET: 3}))
    assert (built.metrics["cost"], built.metrics["kept_share"]) == (1, 1)


def test_types_and_grid_connections_are_kept():
    types = [{"name": "slow", "kw": 7, "cost": 1}, {"name": "fast", "kw": 60, "cost": 2}]
    settings = {"charger_types": types, "connection_cost_per_kw": 0.05, "budget": 12}
    first = plan(TOWN, **settings)
    kept = keep(first, TOWN, **settings)
    assert "fast" in stations(first, "charger_type").values()
    assert stations(kept, "charger_type") == stations(first, "charger_type")
    assert stations(kept, "grid_kw") == pytest.approx(stations(first, "grid_kw"))


def test_a_gain_within_the_noise_moves_nothing_and_is_reported():
    """With another seed the same city has other first charges, so chance favours other networks."""
    city, base = planted_observations(taxis=80, days=5), {"method": "energy", "budget": 30, "station_cost": 2}
    (first,) = plan_scenarios(city, load_config(None, {"plan": base}), workers=one_by_one)
    kept = keep(replace(first, scenario=first.scenario | {"seed": 2}), city, base, seed=2)
    assert stations(kept) == stations(first)
    assert kept.metrics["keeping_loss_share"] > 0
    assert "Keeping costs" in kept.notes[0]


def test_with_no_warehouse_there_is_nothing_to_keep():
    with pytest.raises(ChargeplanError, match=r"plan\.keep reads a stored study"):
        plan(TOWN, keep="latest")
