"""What one replay says a change would save, against a replay of the change."""

import numpy as np
import pytest

from chargeplan.config import load_config
from chargeplan.planning.methods.energy.local_search import LocalSearch
from chargeplan.planning.methods.energy.method import search_space_of
from chargeplan.planning.methods.energy.moves import Moves
from chargeplan.planning.methods.energy.validation import HalfResult, firmness
from chargeplan.planning.posing import pose_problems
from tests.planning.builders import site_file
from tests.planning.methods.energy.days import EASY, fleet, lunch


def space_for(town, **settings):
    scenarios = load_config(None, {"plan": EASY | settings}).plan.scenarios()
    return search_space_of(pose_problems(town, scenarios)[0])


def design(space, *chargers):
    return space.design(np.array(chargers), np.zeros(len(chargers), np.int64))


def estimate_and_truth(space, before, site, chargers, closed=-1):
    """The minutes a day that the change saves."""
    search = LocalSearch(space, space.every_day, design(space, *before), seed=0)
    change = Moves(*np.array([[site], [chargers], [0], [closed]]))
    after, _ = search.evaluate(change.apply(space, search.current.design))
    return search.estimate(change, 0).saved[0], search.current.lost - after.lost


@pytest.mark.parametrize(
    ("before", "change", "sign"),
    [((0, 3), (0, 3), 1), ((0, 3), (0, 3, 1), 1), ((3, 3), (0, 0), -1), ((3, 0), (1, 3, 0), -1)],
    ids=["open", "move nearer", "close", "move away"],
)
def test_a_station_is_worth_the_drive_that_it_spares_taxis_that_run_low(tmp_path, before, change, sign):
    """They circle all day, 2 km from the far site."""
    circling = [(0, 0, 0, 0), (0, 23.99, 0, 120)]
    town = fleet(*[circling] * 3, lunch(0, km=0), days=56)
    sites = site_file(tmp_path, name={0: "near", 4: "far"})
    space = space_for(town, sites=sites, only_listed_sites=True, top_up_below=0)
    estimate, truth = estimate_and_truth(space, before, *change)
    # Six charges a day, each with 8 minutes of driving and 2 of charging to make up for it.
    assert sign * truth == pytest.approx(60, rel=0.15)
    assert estimate == pytest.approx(truth, rel=0.1)


def test_a_charger_is_worth_the_forced_charges_that_its_top_ups_spare(tmp_path):
    town = fleet(*[lunch(0)] * 3, days=28)
    space = space_for(town, sites=site_file(tmp_path, name={0: "rank", 4: "far"}), only_listed_sites=True)
    estimate, truth = estimate_and_truth(space, (0, 3), 0, 3)
    assert truth > 60
    assert estimate == pytest.approx(truth, rel=0.2)


def test_firmness_is_the_share_of_other_searches_that_build_at_that_very_site(tmp_path):
    sites = site_file(tmp_path, name=dict.fromkeys((0, 1, 2, 9), "site"))
    space = space_for(fleet(*[lunch(0)] * 3), sites=sites)
    others = [(2, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 1), (1, 0, 0, 0)]
    checks = [HalfResult(None, design(space, *chargers), 0, 0, False) for chargers in others]
    np.testing.assert_equal(firmness(space, design(space, 1, 0, 0, 5), checks), [0.5, np.nan, np.nan, 0.25])


def test_a_station_that_only_stands_has_no_firmness_and_vouches_for_no_neighbour(tmp_path):
    space = space_for(fleet(*[lunch(0)] * 3), sites=site_file(tmp_path, existing_chargers={0: 0, 1: 2}))
    checks = [HalfResult(None, design(space, *chargers), 0, 0, False) for chargers in [(0, 2), (0, 3)]]
    np.testing.assert_equal(firmness(space, design(space, 1, 2), checks), [0, np.nan])
