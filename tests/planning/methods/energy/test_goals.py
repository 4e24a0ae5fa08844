"""What is built for each goal, on fleets whose best network can be told by hand."""

import pytest

from chargeplan.studies.recommendation import recommend
from tests.planning.methods.energy.days import HARBOUR, MARKET, RANK, fleet, lunch, plan, stations, study

pytestmark = pytest.mark.usefixtures("short_searches")

# Three taxis can take turns at one charger at the rank. The three at the market need one each.
TURNS = [lunch(RANK, hour) for hour in (6, 12, 18)]
TOWN = fleet(*TURNS, *[lunch(MARKET)] * 3)
# 100 km before the day's stop and 100 after it: no network spares these a forced charge.
LONG_DAYS = fleet(*[lunch(RANK, hour, km=200) for hour in (6, 12, 18)])


def test_a_budget_buys_the_least_lost_time_and_is_not_spent_on_what_saves_none():
    nothing, one, two, enough, huge = study(TOWN, budget=[0, 1.9, 2, 4, 1e12])
    assert stations(nothing) == {}
    assert (nothing.status, nothing.metrics["stranded_share"] > 0.5) == ("heuristic", True)
    assert one.metrics["cost"] == 1
    assert stations(two) == {RANK: 1, MARKET: 1}
    assert stations(enough) == stations(huge) == {RANK: 1, MARKET: 3}
    assert huge.metrics["lost_minutes"] == 0


def test_a_budget_that_buys_no_station_says_so():
    nothing = plan(TOWN, budget=3, station_cost=5)
    assert stations(nothing) == {}
    assert nothing.notes[0].startswith("Nothing is built. plan.budget buys no station")


def test_a_limit_is_kept_at_the_least_cost():
    none_lost, some_lost, any_lost = study(TOWN, max_lost_minutes=[0, 25, 1440], station_cost=5)
    assert (stations(none_lost), none_lost.metrics["cost"]) == ({RANK: 1, MARKET: 3}, 14)
    # Two of the six taxis then charge for half an hour every 60 km, and a stranded one would lose four hours.
    assert stations(some_lost) == {RANK: 1, MARKET: 1}
    assert 0 < some_lost.metrics["lost_minutes"] <= 25
    # No limit is so loose that the fleet can do without a charger.
    assert any_lost.metrics["chargers"] == 1


def test_the_price_of_an_hour_buys_the_least_yearly_cost():
    # A charger costs 1,000 a year. The first at a place saves some 2,000 hours, and a further one 200 or less.
    money = {"charger_cost": 10_000, "years": 10, "discount_rate": 0}
    free, cheap, dear = study(TOWN, hour_cost=[0, 2, 100], **money)
    assert (free.metrics["chargers"], free.metrics["yearly_cost"]) == (1, pytest.approx(1000))
    assert stations(cheap) == {RANK: 1, MARKET: 1}
    assert (stations(dear), dear.metrics["yearly_cost"]) == ({RANK: 1, MARKET: 3}, pytest.approx(4000))


def test_a_tariffs_demand_charge_counts_against_chargers_that_run_at_once():
    money = {"hour_cost": 100, "charger_cost": 10_000, "discount_rate": 0}
    energy_only = plan(TOWN, tariff=0.1, **money)
    assert stations(energy_only) == {RANK: 1, MARKET: 3}
    # Six taxis draw 14 kWh a day each, through a charger that loses a fifth.
    assert energy_only.metrics["yearly_cost"] == pytest.approx(4000 + 6 * 14 / 0.8 * 365 * 0.1, rel=1e-4)
    # A charger of 30 kW now adds 72,000 a year, which only the first at a place earns.
    assert stations(plan(TOWN, tariff={"per_kwh": 0.1, "demand_per_kw_month": 200}, **money)) == {
        RANK: 1,
        MARKET: 1,
    }
    assert plan(TOWN, tariff=0.1, **money | {"hour_cost": 0}).metrics["chargers"] == 1


def test_with_no_goal_a_charger_must_save_an_hour_a_day_and_the_plan_says_so():
    chosen = plan(fleet(*TURNS, *[lunch(MARKET, hour, km=5) for hour in (6, 12, 18)], days=4))
    # At 5 km a day, a taxi at the market runs low once in twelve days.
    assert stations(chosen)[RANK] == 1
    assert chosen.metrics["chargers"] <= 2
    assert "saves the fleet 60 minutes a day" in chosen.notes[0]


def test_a_limit_below_the_floor_gets_the_floor_and_the_reason():
    best = plan(LONG_DAYS, max_lost_minutes=1)
    assert best.status == "partial"
    assert 30 <= best.metrics["lost_minutes"] <= best.metrics["floor_lost_minutes"] + 1e-9
    assert f"still loses {best.metrics['lost_minutes']:.1f} minutes" in best.notes[0]
    assert "only a larger battery" in best.notes[0]


@pytest.mark.parametrize("goal", [{}, {"budget": 5}, {"max_lost_minutes": 0}, {"hour_cost": 50}])
def test_nothing_is_built_where_nothing_is_ever_lost(goal):
    idle = plan(fleet(*[lunch(HARBOUR, km=0)] * 3), **goal)
    assert (stations(idle), idle.status) == ({}, "heuristic")
    assert idle.metrics["lost_minutes"] == idle.metrics["expected_lost_minutes"] == 0
    assert idle.details["phases"].empty


@pytest.mark.parametrize("goal", [{"budget": 4}, {"max_lost_minutes": 25}, {"hour_cost": 100}, {}])
def test_it_is_recommended_over_a_dearer_plan_that_loses_as_much(goal):
    exact, energy = study(TOWN, method=["exact", "energy"], max_reject=1e-4, **goal)
    assert exact.metrics["cost"] > energy.metrics["cost"]
    assert recommend({"exact": exact, "energy": energy}).plan_id == "energy"
