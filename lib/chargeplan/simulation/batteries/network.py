"""Stations as the replay sees them, and a driver's choice among them."""

from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Floats, Ints, Records, offsets_of
from chargeplan.compiled import compiled
from chargeplan.config.scenario import Scenario
from chargeplan.energy.curves import accepted_kw, charge_tables

HOME_TABLE = 0
STATION = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("site", np.int64),
        ("first_charger", np.int64),
        ("chargers", np.int64),  # that can run at once
        ("table", np.int64),
        ("extra_seconds", np.float64),  # of a forced charge here, beyond one at the fastest station
    ]
)


class Habits(NamedTuple):
    """The car and its driver. Energy is a share of the battery, and a detour's km are a straight line."""

    reserve: float
    charge_to: float
    top_up_below: float
    use_per_km: float
    detour_km: float
    use_per_detour_km: float
    seconds_per_detour_km: float
    plug_seconds: float
    stranded_seconds: float


class Network(NamedTuple):
    stations: Records
    """Of dtype STATION, from west to east."""
    tables: Floats
    """Charge tables, of which the first is for taxis' own chargers."""
    is_ample: bool
    """A charger is always free."""


class Choice(NamedTuple):
    station: int
    """-1 where there is none."""
    charger: int
    km: float
    seconds: float
    """The drive, the wait and the station's extra seconds."""


def habits_of(scenario: Scenario) -> Habits:
    use = scenario.kwh_per_km / scenario.battery_kwh
    return Habits(
        reserve=float(scenario.reserve),
        charge_to=float(scenario.charge_to),
        top_up_below=float(scenario.top_up_below),
        use_per_km=use,
        detour_km=float(scenario.detour_km),
        use_per_detour_km=use * scenario.road_factor,
        seconds_per_detour_km=3600 * scenario.road_factor / scenario.detour_kmh,
        plug_seconds=60.0 * scenario.plug_minutes,
        stranded_seconds=60.0 * scenario.stranded_minutes,
    )


class Equipment(NamedTuple):
    """Groups of like chargers. Powers are at the grid, and `max_kw` is infinite for no limit."""

    site: Ints
    x: Floats
    y: Floats
    chargers: Ints
    kw: Floats
    max_kw: Floats


def share_power(scenario: Scenario, chargers: Ints, kw: Floats, max_kw: Floats) -> tuple[Ints, Floats]:
    """Under a limit, as many chargers run at once as it takes to use it up, each on an equal share."""
    draw = np.minimum(kw, accepted_kw(scenario).max() / scenario.charging_efficiency)
    running = np.minimum(chargers, np.ceil(max_kw / draw - 1e-9)).astype(np.int64)
    return running, np.minimum(draw, max_kw / np.maximum(running, 1))


def build_network(scenario: Scenario, equipment: Equipment, is_ample: bool = False) -> Network:
    running, kw = share_power(scenario, equipment.chargers, equipment.kw, equipment.max_kw)
    built = np.flatnonzero(running)
    built = built[np.argsort(equipment.x[built], kind="stable")]
    powers, table = np.unique(kw[built], return_inverse=True)
    tables = charge_tables(scenario, np.array([scenario.home_kw, *powers], float))
    fill = forced_seconds(scenario, tables)[table + 1]
    stations = np.zeros(len(built), STATION)
    for name in ("site", "x", "y"):
        stations[name] = getattr(equipment, name)[built]
    stations["chargers"], stations["first_charger"] = running[built], offsets_of(running[built])[:-1]
    stations["table"], stations["extra_seconds"] = table + 1, fill - fill.min(initial=np.inf)
    return Network(stations, tables, is_ample)


def ample_network(scenario: Scenario, x: Floats, y: Floats, kw: float) -> Network:
    """A charger of this power is always free at each of these places."""
    sites, ones = np.arange(len(x)), np.ones(len(x), np.int64)
    equipment = Equipment(sites, x, y, ones, np.full(len(x), kw), np.full(len(x), np.inf))
    return build_network(scenario, equipment, is_ample=True)


def forced_seconds(scenario: Scenario, tables: Floats) -> Floats:
    """How long each table takes from the reserve to the end of a forced charge."""
    low, high = scenario.reserve, scenario.charge_to
    shares = np.linspace(0, 1, tables.shape[1])
    return np.array([np.diff(np.interp([low, high], shares, table))[0] for table in tables])


@compiled
def choose_station(
    stations: Records, free_at: Floats, pace: float, trip: Records, most_km: float, may_wait: bool
) -> Choice:
    """The least drive, wait and charge if the driver `may_wait`, or else the nearest free charger.

    `trip` says when and where the taxi leaves, and `pace` is seconds per km. Of a station's free chargers
    the lowest-numbered is taken.
    """
    x, y = trip["x"], trip["y"]
    best = Choice(-1, -1, 0.0, np.inf)
    east = first_east_of(stations, x)
    for index, step in ((east, 1), (east - 1, -1)):
        while 0 <= index < len(stations) and abs(stations[index]["x"] - x) <= most_km:
            station = stations[index]
            squared = (station["x"] - x) ** 2 + (station["y"] - y) ** 2
            if squared <= most_km**2 and station["chargers"]:
                km = np.sqrt(squared)
                arrival = trip["left"] + km * pace
                charger, start = -1, np.inf
                for other in range(station["first_charger"], station["first_charger"] + station["chargers"]):
                    free = max(free_at[other], arrival)
                    charger, start = (other, free) if free < start else (charger, start)
                    if start == arrival:
                        break
                wait = start - arrival
                seconds = km * pace + (wait + station["extra_seconds"] if may_wait else 0.0)
                if seconds < best.seconds and (may_wait or wait == 0):
                    best = Choice(index, charger, km, seconds)
                    most_km = min(most_km, seconds / pace)
            index += step
    return best


@compiled
def first_east_of(places: Records, x: float) -> int:
    low, high = 0, len(places)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[middle]["x"] < x else (low, middle)
    return low
