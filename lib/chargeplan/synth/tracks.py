"""Plausible tracks between a synthetic fleet's planted dwells, made without a ping."""

import math

import numpy as np
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.demand.tracks import POINT
from chargeplan.grid import MICRO, cell_centre
from chargeplan.synth.city import CELL_DEGREES, METRES_EAST, METRES_NORTH, City
from chargeplan.synth.schedule import TICK_SECONDS, TICKS_PER_DAY, Stops

# With the planted stops, this pace comes to about 250 km a day.
_KMH = 14.0
_PACE_SPREAD = 0.2
_CHECKPOINT_SECONDS = 900
_KM_EAST, _KM_NORTH = METRES_EAST / 1000, METRES_NORTH / 1000

Points = NDArray[np.void]
Ints = NDArray[np.int64]


def roam(city: City, stops: Stops, origins: Ints, days: int, seed: int) -> tuple[Points, Ints]:
    """The points and offsets of `Tracks`, for taxis whose first pings are at the seconds `origins`."""
    random, taxis = np.random.default_rng([seed, 3]), len(origins)
    planted = np.zeros(len(stops.taxi), POINT)
    planted["time"] = origins[stops.taxi] + stops.first_tick * TICK_SECONDS
    planted["stay"] = (stops.last_tick - stops.first_tick) * TICK_SECONDS
    planted["lon"], planted["lat"] = stops.spot.T / MICRO
    stop_offsets = np.searchsorted(stops.taxi, np.arange(taxis + 1))

    place = random.choice(len(city.share), 4096, p=city.share)
    goals = np.zeros(len(place), POINT)
    goals["lon"], goals["lat"] = (
        cell_centre(cell[place], CELL_DEGREES) for cell in (city.cell_x, city.cell_y)
    )
    pace = _KMH / 3600 * random.lognormal(-(_PACE_SPREAD**2) / 2, _PACE_SPREAD, taxis)

    seconds = (days * TICKS_PER_DAY - 1) * TICK_SECONDS
    driving = taxis * seconds - planted["stay"].sum()
    points = np.zeros(driving // _CHECKPOINT_SECONDS + 2 * (len(planted) + taxis), POINT)
    offsets = np.zeros(taxis + 1, np.int64)
    for taxi in range(taxis):
        own = planted[stop_offsets[taxi] : stop_offsets[taxi + 1]]
        first, picks = origins[taxi], goals[random.integers(len(goals) // 2) :]
        count = _roam_one(points[offsets[taxi] :], own, picks, first, first + seconds, pace[taxi])
        offsets[taxi + 1] = offsets[taxi] + count
    return points[: offsets[-1]], offsets


@compiled
def _roam_one(points: Points, stops: Points, goals: Points, first: int, last: int, pace: float) -> int:
    """One taxi's points from the second `first` to `last`. Returns their number. `pace` is km a second."""
    points[0] = stops[0] if len(stops) else goals[0]
    points[0]["time"], points[0]["stay"] = first, 0
    at = 0
    for stop in stops:
        at = _drive(points, at, goals, stop, stop["time"], pace)
        # The point of arrival becomes the stop.
        km = points[at]["km"]
        points[at] = stop
        points[at]["km"] = km
    return _drive(points, at, goals, points[at], last, pace) + 1


@compiled
def _drive(points: Points, at: int, goals: Points, destination: np.void, due: int, pace: float) -> int:
    """Go on from point `at` to one goal after another, and to the destination in time. Returns the last point."""
    now = points[at]["time"] + points[at]["stay"]
    while now < due:
        here, point, goal = points[at], points[at + 1], goals[at // 2 % len(goals)]
        seconds = min(_CHECKPOINT_SECONDS, due - now)
        km = pace * seconds
        if _km(here, destination) + km > pace * (due - now - seconds):
            goal = destination
            km = max(km, _km(here, goal) * seconds / (due - now))
        share = km / max(_km(here, goal), km)
        point["lon"] = here["lon"] + share * (goal["lon"] - here["lon"])
        point["lat"] = here["lat"] + share * (goal["lat"] - here["lat"])
        at, now = at + 1, now + seconds
        point["time"], point["km"], point["occupied"] = now, here["km"] + km, at % 2
    return at


@compiled
def _km(one: np.void, other: np.void) -> float:
    return math.hypot((one["lon"] - other["lon"]) * _KM_EAST, (one["lat"] - other["lat"]) * _KM_NORTH)
