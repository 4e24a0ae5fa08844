"""Looking only at the shortlist must give what looking at every station gives."""

import numpy as np
import pytest

from chargeplan.config.scenario import Scenario
from chargeplan.simulation.batteries.chargers import all_free, first_free_time, set_free_time
from chargeplan.simulation.batteries.driver import OFFER, Need, driver_of, look_at, rank_stations
from chargeplan.simulation.batteries.power import unclaimed
from chargeplan.simulation.batteries.shortlist import shortlist_of
from chargeplan.simulation.batteries.travel import Pace
from tests.simulation.batteries.tracks import EASY, Station, circling, histories_of, network_with


@pytest.mark.parametrize("seed", range(24))
def test_the_best_three_meters_are_those_of_a_look_at_every_station(seed):
    """Far from the origin and late in a year, where 32-bit floats are coarsest."""
    random = np.random.default_rng(seed)
    count, town_km = [1, 16, 17, 400][seed % 4], [0.02, 3, 60][seed % 3]
    origin, now = np.array([-19_900, 9_000]) * (seed % 5 > 0), [-1e5, 3e7][seed // 12]
    scenario = Scenario(**EASY | {"charge_curve": ["flat", "typical"][seed // 4 % 2], "plug_minutes": 2})
    places = origin + random.normal(0, town_km, (count, 2))
    stations = [
        Station(
            *places[random.integers(count)],
            chargers=2,
            kw=random.choice([7, 50, 150]),
            grid_kw=random.choice([np.inf, 60]),
            is_public=random.random() < 0.3,
            availability=random.choice([1, 0.6]),
        )
        for _ in range(count)
    ]
    network = network_with(scenario, histories_of(scenario, [circling(10)], 0.8), stations)
    free_at, shortlist = all_free(network.stations), shortlist_of(network.stations, network.tables)
    for index, station in enumerate(network.stations):
        for charger in station["first_charger"] + np.arange(2):
            set_free_time(station, free_at, charger, now + random.choice([30, 20_000]) * random.normal(1))
        shortlist.free_at[index] = first_free_time(station, free_at)
    driver, spare = driver_of(scenario), unclaimed(network.limits)

    for stay in (0.0, 0.0, 3600.0) * 4:
        x, y = places[random.integers(count)] + random.normal(0, 0.5, 2) * random.integers(2)
        pace = Pace(random.uniform(60, 400), random.choice([0.3, 0.7, 1]))
        need = Need(x, y, now, random.uniform(0, 0.7 if stay else 0.2), stay, pace)
        every, offers = np.zeros(count, OFFER), np.zeros(4, OFFER)
        for index in range(count):
            look_at(network, index, free_at, spare, driver, need, every[index])
        every = every[(every["rank"] < np.inf) & (every["km"] <= (driver.detour_km if stay else np.inf))]
        best = {}
        for offer in np.sort(every, order=["rank", "station"]):
            best.setdefault(offer["meter"], offer["station"])
        rank_stations(network, free_at, shortlist, spare, driver, need, offers)
        assert offers["station"][:3].tolist() == [*best.values(), -1, -1, -1][:3]
