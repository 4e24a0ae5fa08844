"""A crowd of parked cars at a few chargers."""

import numpy as np
import pytest

from benchmarks.peers.plain_batteries import Site, simulate
from chargeplan.simulation.batteries.kernel import TOP_UP
from tests.simulation.batteries.tracks import Station, at, play


@pytest.mark.parametrize("seed", range(3))
def test_long_lists_at_several_stations_give_what_the_plain_simulation_does(seed):
    random = np.random.default_rng(seed)
    stations = [Station(x, chargers=2, kw=150) for x in (-0.7, 0.1, 0.6)]
    parked = [
        [at(random.uniform(0, 20), 0, random.uniform(-1, 1), stay=random.uniform(5, 25))] for _ in range(90)
    ]
    played = play(parked, stations, random.uniform(0.3, 0.7, len(parked)))
    expected = simulate(
        played.scenario, played.histories, [Site(*each[:5]) for each in stations], played.first_charge
    )
    top_ups = np.sort(played.trips[played.trips["kind"] == TOP_UP], order="taxi")
    sessions = sorted(expected.sessions)
    assert expected.events["was moved onto a charger"] > 10
    assert top_ups[["taxi", "station"]].tolist() == [(session.taxi, session.site) for session in sessions]
    assert top_ups["plug_in"] == pytest.approx([session.plug_in for session in sessions], abs=1e-3)


def test_a_car_that_would_gain_nothing_leaves_the_charger_to_the_next():
    # The charger falls free at minute 15. The emptier car is 2 minutes away, and must be back by minute 18.
    parked = [[at(0, 0, stay=60)], [at(1, 0, 1, stay=17)], [at(2, 0, stay=60)]]
    trips = play(parked, [Station()], [0.7, 0.3, 0.5]).trips
    top_ups = trips[trips["kind"] == TOP_UP]
    assert (top_ups["taxi"].tolist(), top_ups["plug_in"] / 60) == ([0, 2], pytest.approx([0, 15]))
