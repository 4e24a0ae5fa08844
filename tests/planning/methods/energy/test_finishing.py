"""The end of a search, without the replay of every neighbour that only a small fleet can afford."""

import numpy as np
import pytest

from chargeplan.planning.deadline import Deadline
from chargeplan.planning.methods.energy import polish
from chargeplan.planning.methods.energy.descent import descend
from chargeplan.planning.methods.energy.goals import Goal
from chargeplan.planning.methods.energy.local_search import Estimate, LocalSearch
from chargeplan.planning.methods.energy.parking import move_to_parking
from tests.planning.builders import site_file
from tests.planning.methods.energy.days import MARKET, RANK, fleet, lunch, plan
from tests.planning.methods.energy.test_estimates import design, space_for

TOWN = fleet(*[lunch(RANK, hour) for hour in (6, 12, 18)], *[lunch(MARKET)] * 3, days=8)


@pytest.mark.parametrize(
    ("goal", "start"),
    [
        (Goal(budget=4), (1, 1)),
        (Goal(budget=4), (3, 1)),
        (Goal(budget=4), (4, 0)),
        (Goal(most_lost=0), (3, 4)),
    ],
    ids=["spend", "move chargers", "open a station", "cut"],
)
def test_the_descent_ends_at_the_best_network(goal, start):
    space = space_for(TOWN)
    search = LocalSearch(space, space.every_day, design(space, *start), seed=0)
    descend(search, goal, 10, Deadline())
    assert search.current.design.chargers.tolist() == [1, 3]


@pytest.mark.parametrize(("station_cost", "chargers"), [(0, [3, 0]), (1, [0, 3])])
def test_a_station_moves_from_an_empty_cell_to_the_rank_beside_it_unless_that_is_dearer(
    tmp_path, station_cost, chargers
):
    sites = site_file(tmp_path, station_cost={RANK: station_cost, RANK + 1: 0})
    space = space_for(fleet(*[lunch(RANK)] * 3, days=8), sites=sites)
    search = LocalSearch(space, space.every_day, design(space, 0, 3), seed=0)
    move_to_parking(search, Goal(budget=np.inf), 10)
    assert search.current.design.chargers.tolist() == chargers


def test_a_replay_overrules_an_estimate_that_would_keep_a_large_station_from_its_rank(tmp_path, monkeypatch):
    space = space_for(fleet(*[lunch(RANK)] * 3, days=8), sites=site_file(tmp_path, name={RANK + 1: "beside"}))
    search = LocalSearch(space, space.every_day, design(space, 0, 3), seed=0)
    monkeypatch.setattr(search, "estimate", lambda *_: Estimate(np.array([-1e9]), np.zeros(1)))
    move_to_parking(search, Goal(budget=3), 10)
    assert search.current.design.chargers.tolist() == [3, 0]


def test_a_station_stays_in_the_empty_cell_that_alone_serves_two_ranks(tmp_path):
    town = fleet(*[lunch(RANK)] * 3, *[lunch(RANK + 4, hour=18)] * 3, days=8)
    space = space_for(town, sites=site_file(tmp_path, name={RANK + 2: "between"}))
    search = LocalSearch(space, space.every_day, design(space, 0, 3, 0), seed=0)
    move_to_parking(search, Goal(budget=3), 10)
    assert search.current.design.chargers.tolist() == [0, 3, 0]


@pytest.mark.parametrize(
    ("budget", "notes"),
    [
        (4, []),
        (2.5, ["Of plan.budget, 20% is left: it does not pay for another charger."]),
        (10, ["Of plan.budget, 60% is left: nothing that it buys was found to save time."]),
    ],
)
def test_a_note_says_why_money_is_left(monkeypatch, short_searches, budget, notes):
    monkeypatch.setattr(polish, "MOST_REPLAYS", 0)
    assert [note for note in plan(TOWN, budget=budget).notes if "is left" in note] == notes
