"""Drive the synthetic taxis from stop to stop, one ping at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.grid import MICRO, cell_size
from chargeplan.synth.city import CELL_DEGREES, METRES_EAST, METRES_NORTH
from chargeplan.synth.fleet import Fleet
from chargeplan.synth.schedule import METRES_PER_TICK, TICK_SECONDS, TICKS_PER_HOUR

CHUNK_PINGS = 500_000

_EAST, _NORTH = METRES_EAST / MICRO, METRES_NORTH / MICRO
_KMH = 3.6 / TICK_SECONDS
# Longer than any way across a cell, so that every fare leaves the cell it began in.
_SHORTEST_FARE_METRES = 1500
_DESTINATIONS = 1 << 16
_NEVER = 1 << 40
# Columns of a taxi's state. Positions are micro-degrees.
_X, _Y, _GOAL_X, _GOAL_Y, _FARES, _NEXT_STOP = range(6)
# Columns of a stop.
_TAXI, _FIRST, _LAST, _SPOT_X, _SPOT_Y, _GATE_X, _GATE_Y = range(7)

Integers = NDArray[np.int64]


class Pings(NamedTuple):
    """Rows in time order."""

    taxi: NDArray[np.int32]
    second: NDArray[np.int32]
    """Since the hour began."""
    lon: NDArray[np.int32]
    lat: NDArray[np.int32]
    """Micro-degrees."""
    speed: NDArray[np.int32]
    """km/h."""
    occupied: NDArray[np.int32]


def drive(fleet: Fleet, odometers: NDArray[np.float64]) -> Iterator[tuple[int, Pings]]:
    """The noise-free pings in bounded chunks, each with the number of the hour that holds it.

    The metres driven along the streets are added to `odometers`, by day and taxi.
    """
    random = np.random.default_rng([fleet.seed, 1])
    stops, destinations = _stop_rows(fleet), _pick_destinations(fleet, random)
    state = _starting_state(fleet, stops, destinations)
    ticks = int(np.clip(CHUNK_PINGS // fleet.taxis, 1, TICKS_PER_HOUR))
    salt = int(random.integers(1 << 62))
    for hour in range(fleet.days * 24):
        for offset in range(0, TICKS_PER_HOUR, ticks):
            count = min(ticks, TICKS_PER_HOUR - offset)
            rows = np.empty((len(Pings._fields), count * fleet.taxis), np.int32)
            first_tick = hour * TICKS_PER_HOUR + offset
            _fill_pings(rows, odometers[hour // 24], state, stops, destinations, first_tick, count, salt)
            yield hour, Pings(*rows)


def _stop_rows(fleet: Fleet) -> Integers:
    """Each taxi's stops, and then one that it never reaches."""
    stops = fleet.stops
    planted = np.column_stack([stops.taxi, stops.first_tick, stops.last_tick, stops.spot, stops.gate])
    endless = np.full((fleet.taxis, planted.shape[1]), _NEVER)
    endless[:, _TAXI], endless[:, _SPOT_X:] = np.arange(fleet.taxis), 0
    rows = np.concatenate([planted, endless])
    return rows[np.argsort(rows[:, _TAXI], kind="stable")]


def _pick_destinations(fleet: Fleet, random: np.random.Generator) -> Integers:
    city = fleet.city
    place = random.choice(len(city.share), _DESTINATIONS, p=city.share)
    cells = np.column_stack([city.cell_x[place], city.cell_y[place]]) + random.normal(0.5, 2, (len(place), 2))
    return (cells * cell_size(CELL_DEGREES)).astype(np.int64)


def _starting_state(fleet: Fleet, stops: Integers, destinations: Integers) -> Integers:
    """A taxi starts at the gate of its first stop, however early that is, or else anywhere."""
    first = np.searchsorted(stops[:, _TAXI], np.arange(fleet.taxis))
    has_stop = stops[first, _FIRST] < _NEVER
    start = np.where(has_stop[:, None], stops[first, _GATE_X:], destinations[first % _DESTINATIONS])
    return np.column_stack([start, start, np.zeros_like(first), first])


@compiled
def _scramble(salt: int, first: int, second: int) -> int:
    """63 random bits that depend on the arguments alone (SplitMix64's finalizer)."""
    bits = np.uint64(salt + (first << 32) + second) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@compiled
def _metres(x: int, y: int, to_x: int, to_y: int) -> float:
    return abs(to_x - x) * _EAST + abs(to_y - y) * _NORTH


@compiled
def _advance(x: int, y: int, to_x: int, to_y: int, metres: float) -> tuple[int, int]:
    """Move along the street grid: east or west first, then north or south."""
    across = abs(to_x - x) * _EAST
    if metres < across:
        return x + int(np.copysign(metres / _EAST, to_x - x)), y
    if metres - across < abs(to_y - y) * _NORTH:
        return to_x, y + int(np.copysign((metres - across) / _NORTH, to_y - y))
    return to_x, to_y


@compiled
def _cruising_metres(salt: int, taxi: int, tick: int) -> float:
    """A pace of 22 to 67 km/h that holds for 80 seconds, which may open with 30 at a red light."""
    bits = _scramble(salt, taxi, (tick + taxi) >> 3)
    is_at_lights = (tick + taxi) & 7 < 3 and bits & 256 > 0
    return 0.0 if is_at_lights else 60.0 + (bits & 127)


@compiled
def _fill_pings(
    rows: NDArray[np.int32],
    odometers: NDArray[np.float64],
    state: Integers,
    stops: Integers,
    destinations: Integers,
    first_tick: int,
    ticks: int,
    salt: int,
) -> None:
    """A taxi takes fares for as long as it can still make its next stop, and then heads there."""
    row = 0
    for tick in range(first_tick, first_tick + ticks):
        for phase in range(TICK_SECONDS):
            for taxi in range(phase, len(state), TICK_SECONDS):
                x, y, stop = state[taxi, _X], state[taxi, _Y], state[taxi, _NEXT_STOP]
                gate_x, gate_y = stops[stop, _GATE_X], stops[stop, _GATE_Y]
                ticks_to_gate = stops[stop, _FIRST] - 1 - tick
                speed, occupied = 0, 0
                if tick > stops[stop, _LAST]:
                    new_x, new_y, speed = gate_x, gate_y, int(_metres(x, y, gate_x, gate_y) * _KMH)
                    state[taxi, _NEXT_STOP] += 1
                    state[taxi, _GOAL_X], state[taxi, _GOAL_Y], state[taxi, _FARES] = gate_x, gate_y, 1
                elif ticks_to_gate < 0:
                    new_x, new_y = stops[stop, _SPOT_X], stops[stop, _SPOT_Y]
                else:
                    goal_x, goal_y = state[taxi, _GOAL_X], state[taxi, _GOAL_Y]
                    if x == goal_x and y == goal_y:
                        pick = _scramble(salt + 1, taxi, tick) % _DESTINATIONS
                        goal_x, goal_y = destinations[pick, 0], destinations[pick, 1]
                        if _metres(x, y, goal_x, goal_y) < _SHORTEST_FARE_METRES:
                            goal_y += int(2 * _SHORTEST_FARE_METRES / _NORTH)
                        state[taxi, _GOAL_X], state[taxi, _GOAL_Y] = goal_x, goal_y
                        state[taxi, _FARES] += 1
                    new_x, new_y = _advance(x, y, goal_x, goal_y, _cruising_metres(salt, taxi, tick))
                    if ticks_to_gate == 0:
                        new_x, new_y = gate_x, gate_y
                    elif _metres(new_x, new_y, gate_x, gate_y) > ticks_to_gate * METRES_PER_TICK:
                        pace = _metres(x, y, gate_x, gate_y) / (ticks_to_gate + 1)
                        new_x, new_y = _advance(x, y, gate_x, gate_y, pace)
                    else:
                        occupied = state[taxi, _FARES] & 1
                    speed = int(_metres(x, y, new_x, new_y) * _KMH)
                odometers[taxi] += _metres(x, y, new_x, new_y)
                state[taxi, _X], state[taxi, _Y] = new_x, new_y
                rows[0, row], rows[1, row] = taxi, tick % TICKS_PER_HOUR * TICK_SECONDS + phase
                rows[2, row], rows[3, row], rows[4, row], rows[5, row] = new_x, new_y, speed, occupied
                row += 1
