"""Which stations are worth a driver's look, the most promising first.

Each station gets a bound that it cannot beat, worked out roughly and for many at once. So only a few need the
driver's exact rule. Bounds are made for a strip of stations around the taxi, which is widened when needed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.arrays import Floats, Records
from chargeplan.compiled import compiled, compiled_helper
from chargeplan.simulation.batteries.curves import STEPS
from chargeplan.simulation.batteries.lanes import (
    ROUGHNESS,
    WIDTH,
    Lanes,
    higher,
    if_below,
    least_bits,
    load,
    lower_bits,
    root,
    rough_power,
    store_numbered,
)
from chargeplan.simulation.batteries.travel import Pace, Travel

# More than 32-bit floats can get wrong: of a distance anywhere on Earth, and as a share of any other figure.
ROUNDING_KM, ROUNDING = 0.004, 1e-6
# Stations on each side of the taxi.
FIRST_STRIP = 4 * WIDTH
INFINITE_BITS = int(np.float32(np.inf).view(np.int32))


class Shortlist(NamedTuple):
    """For each station, and for some more that fill the last lanes and are never free."""

    x: NDArray[np.float32]
    y: NDArray[np.float32]
    slowness: NDArray[np.float32]
    """The seconds for a whole battery at its highest power."""
    free_at: NDArray[np.float32]
    """No charger of its is free before this."""
    bounds: NDArray[np.int32]
    """Working space, as `store_numbered` fills it."""
    mask: int


class Errand(NamedTuple):
    """A parked taxi's bounds are km. Those of one that must charge are the seconds until it has."""

    x: float
    y: float
    time: float
    pace: Pace
    travel: Travel
    is_parked: bool
    patience: float
    """Of a parked taxi: the seconds that it would wait, beyond its drive."""
    charge: float
    lacking: float
    quickest: float
    """The seconds in which the fastest charger gives what is `lacking`."""


class Strip(NamedTuple):
    """The stations that have a bound so far."""

    first: int
    end: int
    beyond: float
    """A bound for all the others."""


@compiled
def shortlist_of(stations: Records, tables: Floats) -> Shortlist:
    """With every charger free."""
    size = -(-len(stations) // WIDTH) * WIDTH
    x, y, slowness, free_at = np.full((4, size), np.inf, np.float32)
    highest = np.array([(table[1:] - table[:-1]).min() * STEPS for table in tables])
    for index in range(size):
        station = stations[min(index, len(stations) - 1)]
        x[index], y[index], slowness[index] = station["x"], station["y"], highest[station["table"]]
    free_at[: len(stations)] = -np.inf
    return Shortlist(x, y, slowness, free_at, np.empty(size, np.int32), 2 ** int(np.ceil(np.log2(size))) - 1)


@compiled_helper
def strip_at(shortlist: Shortlist, x: float) -> Strip:
    """Holds no station yet."""
    first, count = 0, len(shortlist.x) // WIDTH
    while count > 1:
        half = count // 2
        first += half * WIDTH * (shortlist.x[np.uint64(first + half * WIDTH)] <= x)
        count -= half
    return Strip(first, first, -np.inf)


@compiled_helper
def next_station(shortlist: Shortlist, errand: Errand, strip: Strip, limit: float) -> tuple[int, Strip]:
    """Takes the station with the least bound off the list. It is -1 once no bound is below the `limit`."""
    while True:
        least = lower_bits(np.inf, np.inf)
        for first in range(strip.first, strip.end, WIDTH):
            least = lower_bits(least, load(shortlist.bounds, first))
        bits = least_bits(least)
        bound = _as_float(bits & ~shortlist.mask)
        if strip.beyond < min(bound, limit):
            strip = _widen(shortlist, errand, strip)
        elif bound < limit:
            shortlist.bounds[np.uint64(bits & shortlist.mask)] = INFINITE_BITS
            return bits & shortlist.mask, strip
        else:
            return -1, strip


@compiled_helper
def _widen(shortlist: Shortlist, errand: Errand, strip: Strip) -> Strip:
    step = max(strip.end - strip.first, FIRST_STRIP)
    west, east = max(strip.first - step, 0), min(strip.end + step, len(shortlist.x))
    now = errand.time + ROUNDING * abs(errand.time)
    for start, end in ((west, strip.first), (strip.end, east)):
        for first in range(start, end, WIDTH):
            across, along = load(shortlist.x, first) - errand.x, load(shortlist.y, first) - errand.y
            km, wait = root(across * across + along * along), load(shortlist.free_at, first) - now
            bounds = _bounds(errand, km, wait, load(shortlist.slowness, first))
            store_numbered(shortlist.bounds, first, bounds, shortlist.mask)
    apart = min(
        errand.x - shortlist.x[west - 1] if west else np.inf,
        shortlist.x[east] - errand.x if east < len(shortlist.x) else np.inf,
    )
    if apart == np.inf:
        return Strip(west, east, np.inf)
    none = higher(0, 0)
    return Strip(west, east, _as_float(least_bits(_bounds(errand, higher(apart, 0), none, none))))


@compiled_helper
def _bounds(errand: Errand, km: Lanes, wait: Lanes, slowness: Lanes) -> Lanes:
    pace, least_km = errand.pace, higher(km - ROUNDING_KM, 0)
    if errand.is_parked:
        longest_drive = rough_power(km + ROUNDING_KM, pace.exponent) * (pace.seconds_at_1km * ROUGHNESS)
        return if_below(wait, longest_drive + errand.patience * (1 + ROUNDING), least_km, np.inf)
    drive = rough_power(least_km, pace.exponent) * (pace.seconds_at_1km / ROUGHNESS)
    used = least_km * errand.travel.use_per_km
    arrival = drive + if_below(errand.charge, used, errand.travel.tow_seconds, 0)
    charging = higher(slowness * errand.lacking, errand.quickest)
    charging = charging + slowness * if_below(used, errand.charge, used, errand.charge)
    return (higher(arrival, wait) + charging) * (1 - ROUNDING)


@compiled_helper
def _as_float(bits: int) -> float:
    return np.float64(np.int32(bits).view(np.float32))
