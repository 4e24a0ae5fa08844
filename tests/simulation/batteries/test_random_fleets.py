"""The compiled replay against the plain simulation, and what must hold whatever the fleet."""

import functools
import itertools
from collections import Counter

import numpy as np
import pytest

from benchmarks.peers.plain_batteries import HOME, simulate
from chargeplan.simulation.batteries.kernel import AT_HOME, FORCED, NO_TOP_UP, STRANDED, TOP_UP
from tests.simulation.batteries.tracks import at, play, station

SEEDS = range(16)
TOWN_KM = 4


def random_track(random):
    """Three hours round the second midnight, with fares and stops. The last point is a stop."""
    minute, km, place, points = 1350 + random.uniform(0, 20), 0, random.uniform(0, TOWN_KM, 2), []
    while True:
        is_last, is_stop = minute > 1530, random.random() < 0.25
        stay = random.uniform(4, 35) * (is_stop or is_last)
        fare, home = not stay and random.random() < 0.6, bool(stay) and random.random() < 0.15
        points.append(at(minute, km, *place, stay=stay, fare=fare, home=home))
        if is_last:
            return points
        ahead = random.uniform(0, TOWN_KM, 2)
        driven = np.hypot(*(ahead - place)) * random.uniform(1, 2)
        minute, km, place = minute + stay + 0.1 + driven * random.uniform(1, 2), km + driven, ahead


@functools.cache
def random_case(seed):
    """The stations and the replay. Batteries are small, so that much happens in a few hours."""
    random = np.random.default_rng(seed)
    curve = ["typical", "flat", ((0.2, 30), (0.6, 22), (1, 2))][seed % 3]
    settings = {
        "battery_kwh": random.uniform(4, 8),
        "charge_curve": curve,
        "car_peak_kw": [None, 20][seed % 2],
        "charging_efficiency": random.uniform(0.7, 1),
        "reserve": random.uniform(0.1, 0.3),
        "charge_to": random.choice([0.7, 1]),
        "top_up_below": random.uniform(0.5, 1),
        "plug_minutes": random.choice([0, 3]),
        "detour_km": random.uniform(0.5, 3),
        "road_factor": random.uniform(1, 1.4),
        "stranded_minutes": 20,
    }
    stations = [
        station(
            *random.uniform(0, TOWN_KM, 2), random.integers(1, 4), kw, random.choice([np.inf, 1.4 * kw, 6])
        )
        for kw in random.choice([11, 22, 50], random.integers(1, 4))
    ]
    tracks = [random_track(random) for _ in range(5)]
    return stations, play(tracks, stations, random.uniform(0.3, 1, 5), days=2, **settings)


@functools.cache
def plain(seed):
    stations, played = random_case(seed)
    return simulate(played.scenario, played.histories, stations, played.first_charge)


def trips_of(played, *kinds):
    return played.trips[np.isin(played.trips["kind"], kinds)]


@pytest.mark.parametrize("seed", SEEDS)
def test_it_equals_the_plain_simulation(seed):
    (stations, played), expected = random_case(seed), plain(seed)
    trips = np.sort(played.trips[played.trips["kind"] != NO_TOP_UP], order=["taxi", "left"])
    sessions = sorted(expected.sessions, key=lambda session: (session.taxi, session.plug_in))
    assert len(trips) == len(sessions)
    for trip, session in zip(trips, sessions, strict=True):
        site, charger = {STRANDED: (None, None), AT_HOME: (HOME, 0)}.get(trip["kind"]) or (
            played.network.stations[trip["station"]]["site"],
            trip["charger"] - played.network.stations[trip["station"]]["first_charger"],
        )
        assert (trip["taxi"], trip["kind"] in (FORCED, STRANDED), site, charger) == session[:4]
        kwh = trip["charge_out"] * played.scenario.battery_kwh
        assert (trip["plug_in"], trip["unplug"], kwh) == pytest.approx(session[4:], abs=1e-3)

    lost, kwh = np.zeros((5, 2)), np.zeros((len(stations) + 1, 2 * 96))
    for table, amounts in ((lost, expected.lost_seconds), (kwh, expected.grid_kwh)):
        for where, amount in amounts.items():
            table[where] = amount
    assert played.lost_seconds == pytest.approx(lost, abs=1e-3)
    assert played.load(np.arange(len(stations))).kw / 4 == pytest.approx(kwh, abs=1e-5)


def test_the_random_fleets_meet_every_rule():
    events = sum((plain(seed).events for seed in SEEDS), Counter())
    rules = ("topped up", "found it taken", "charged at home", "queued", "left a fare", "stranded")
    assert min(events[rule] for rule in rules) >= 5, events


@pytest.mark.parametrize("seed", SEEDS)
def test_energy_balances_for_every_taxi(seed):
    """What a battery gains is what it was given, less the track that it followed and its detours."""
    _, played = random_case(seed)
    scenario, histories = played.scenario, played.histories
    for taxi, (start, end) in enumerate(itertools.pairwise(histories.offsets)):
        points, trips = histories.points[start:end], played.trips[played.trips["taxi"] == taxi]
        corners = np.column_stack([points["time"], points["time"] + points["stay"]]).ravel()
        left, back = (np.interp(trips[end], corners, np.repeat(points["km"], 2)) for end in ("left", "back"))
        drives = (trips["arrival"] - trips["left"]) * np.where(trips["kind"] == TOP_UP, 2, 1)
        drives += (trips["back"] - trips["unplug"]) * (trips["kind"] == FORCED)
        km = left - np.append(0, back[:-1]) + drives / 3600 * scenario.detour_kmh
        gains = trips["charge_out"] - trips["charge_in"] - km * scenario.kwh_per_km / scenario.battery_kwh
        assert trips["charge_back"] == pytest.approx(played.first_charge[taxi] + np.cumsum(gains), abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_grid_gives_what_the_batteries_take_and_the_losses(seed):
    stations, played = random_case(seed)
    sessions, scenario = trips_of(played, TOP_UP, FORCED, AT_HOME), played.scenario
    taken = (sessions["charge_out"] - sessions["charge_in"]).sum() * scenario.battery_kwh
    given = played.load(np.arange(len(stations))).kwh_per_day.sum() * 2
    assert given * scenario.charging_efficiency == pytest.approx(taken)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_charger_holds_two_and_no_power_limit_is_passed(seed):
    stations, played = random_case(seed)
    sessions = np.sort(trips_of(played, TOP_UP, FORCED), order=["charger", "plug_in"])
    is_same = sessions["charger"][1:] == sessions["charger"][:-1]
    assert (sessions["plug_in"][1:] >= sessions["unplug"][:-1])[is_same].all()

    # The fastest hundredth of each session, held throughout, bounds its power at every moment.
    seconds = np.diff(played.network.tables).min(axis=1)[played.network.stations["table"]]
    most_kw = 36 * played.scenario.battery_kwh / seconds / played.scenario.charging_efficiency
    for session in sessions:
        here = sessions[sessions["station"] == session["station"]]
        plugged = np.count_nonzero(
            (here["plug_in"] <= session["plug_in"]) & (session["plug_in"] < here["unplug"])
        )
        site, kw = stations[played.network.stations[session["station"]]["site"]], most_kw[session["station"]]
        assert plugged <= site.chargers
        assert kw <= site.kw + 1e-6
        assert plugged * kw <= site.max_kw + 1e-6
