"""The replay itself.

Between two decisions a taxi only follows its track, so its next decision can be found by reading ahead. A tree
holds the next one of every taxi, and they are taken in order of time. A driver books a charger on setting
out, so the whole of a trip is known as soon as it begins.
"""

import math

import numpy as np

from chargeplan.arrays import Floats, Ints, Records
from chargeplan.compiled import compiled
from chargeplan.energy.curves import charge_after, seconds_until
from chargeplan.simulation.batteries.network import HOME_TABLE, Habits, Network, choose_station

# What came of a decision. The first three are sessions.
TOP_UP, FORCED, AT_HOME, STRANDED, NO_TOP_UP = range(5)
# The part of the reserve that a driver keeps for reaching a station, fare or no fare.
LAST_RESORT = 0.5

TRIP = np.dtype(
    [
        ("taxi", np.int32),
        ("kind", np.int32),
        ("station", np.int32),  # -1 for none
        ("charger", np.int32),
        ("point", np.int64),  # the last one that the taxi had passed
        ("x", np.float64),  # where the taxi left its track
        ("y", np.float64),
        ("left", np.float64),
        ("arrival", np.float64),
        ("plug_in", np.float64),  # power flows once the overhead has passed
        ("unplug", np.float64),
        ("back", np.float64),
        ("charge_left", np.float64),
        ("charge_in", np.float64),
        ("charge_out", np.float64),
        ("charge_back", np.float64),
        ("lost_seconds", np.float64),
    ]
)
# A taxi is on its track at `time`, at or past `point`, with `charge` in its battery at `km`.
TAXI = np.dtype(
    [
        ("point", np.int64),
        ("last_point", np.int64),
        ("time", np.float64),
        ("km", np.float64),
        ("charge", np.float64),
        ("must_charge", np.bool_),
    ],
    align=True,
)


@compiled
def play(
    points: Records,
    taxis: Records,
    day_starts: Floats,
    habits: Habits,
    network: Network,
    trips: Records,
    lost: Floats,
) -> int:
    """Fills `trips`, and `lost` with seconds per taxi and day. Returns the trips' number, or -1 for no room."""
    stations, tables = network.stations, network.tables
    free_at = np.full(stations["chargers"].sum(), -np.inf)
    leaves = 2 ** math.ceil(math.log2(len(taxis)))
    due, whose = np.full(2 * leaves, np.inf), np.zeros(2 * leaves, np.int64)
    for number in range(len(taxis)):
        _schedule(due, whose, number, _next_decision(points, taxis[number], habits))
    count = 0
    while due[1] < np.inf:
        if count == len(trips):
            return -1
        time, number = due[1], whose[1]
        taxi, trip = taxis[number], trips[count]
        km, trip["x"], trip["y"] = locate(points, taxi["point"], taxi["last_point"], time)
        taxi["km"], taxi["charge"] = km, taxi["charge"] - (km - taxi["km"]) * habits.use_per_km
        trip["taxi"], trip["left"], trip["charge_left"] = number, time, taxi["charge"]
        trip["point"], trip["station"], trip["charger"] = taxi["point"], -1, -1
        trip["arrival"] = trip["plug_in"] = trip["unplug"] = time
        trip["charge_in"] = trip["charge_out"] = taxi["charge"]
        trip["lost_seconds"] = 0
        if taxi["must_charge"]:
            _force_charge(stations, tables, free_at, habits, trip)
            _rejoin(points, stations, habits, taxi, trip)
            _book_lost_time(points, day_starts, lost, taxi, trip)
        else:
            _use_stop(stations, tables, free_at, habits, points[taxi["point"]], taxi, trip)
        if trip["charger"] >= 0 and not network.is_ample:
            free_at[trip["charger"]] = trip["unplug"]
        taxi["time"], trip["charge_back"] = trip["back"], taxi["charge"]
        _schedule(due, whose, number, _next_decision(points, taxi, habits))
        count += 1
    return count


def start_taxis(offsets: Ints, charge: Floats) -> Records:
    taxis = np.zeros(len(charge), TAXI)
    taxis["point"], taxis["last_point"] = offsets[:-1], offsets[1:] - 1
    taxis["time"], taxis["charge"] = -np.inf, charge
    return taxis


@compiled
def _schedule(due: Floats, whose: Ints, taxi: int, time: float) -> None:
    """A tree with a leaf for each taxi. Node n holds the earlier of nodes 2n and 2n + 1, or on a tie the first."""
    node = len(due) // 2 + taxi
    due[node], whose[node] = time, taxi
    while node > 1:
        node //= 2
        earlier = 2 * node + (due[2 * node + 1] < due[2 * node])
        due[node], whose[node] = due[earlier], whose[earlier]


@compiled
def _next_decision(points: Records, taxi: Records, habits: Habits) -> float:
    """Moves the taxi's `point` on to its next decision, and returns when that is."""
    low_km = taxi["km"] + (taxi["charge"] - habits.reserve) / habits.use_per_km
    last_km = low_km + habits.reserve * (1 - LAST_RESORT) / habits.use_per_km
    top_up_km = taxi["km"] + (taxi["charge"] - habits.top_up_below) / habits.use_per_km
    last, is_low = taxi["last_point"], taxi["km"] > low_km
    for index in range(taxi["point"], last + 1):
        point = points[index]
        # Most points are passed over here, which only saves time.
        if not point["stay"] and not is_low and index < last and points[index + 1]["km"] <= low_km:
            continue
        most_km = last_km if point["occupied"] else low_km
        moves_on = point["time"] + point["stay"]
        if max(point["km"], taxi["km"]) > most_km:
            time, must_charge = float(point["time"]), True
        elif point["stay"] and moves_on > taxi["time"] and (point["km"] > top_up_km or point["at_home"]):
            time, must_charge = float(point["time"]), False
        elif index < last and points[index + 1]["km"] > most_km:
            ahead = points[index + 1]
            part = (most_km - point["km"]) / (np.float64(ahead["km"]) - point["km"])
            time, must_charge = moves_on + part * (ahead["time"] - moves_on), True
        else:
            continue
        end = points[last]
        if taxi["time"] >= end["time"] + end["stay"]:
            break
        taxi["point"], taxi["must_charge"] = index, must_charge
        return max(time, taxi["time"])
    return np.inf


@compiled
def locate(points: Records, index: int, last: int, time: float) -> tuple[float, float, float]:
    """The km, x and y of the track from point `index` to `last`, at a time that is not before the first."""
    while index < last and points[index + 1]["time"] < time:
        index += 1
    point, ahead = points[index], points[min(index + 1, last)]
    moves_on = point["time"] + point["stay"]
    part = (time - moves_on) / (ahead["time"] - moves_on) if ahead["time"] >= time > moves_on else 0.0
    return (
        point["km"] + part * (np.float64(ahead["km"]) - point["km"]),
        point["x"] + part * (np.float64(ahead["x"]) - point["x"]),
        point["y"] + part * (np.float64(ahead["y"]) - point["y"]),
    )


@compiled
def top_up(
    tables: Floats, table: int, habits: Habits, charge: float, stay: float, km: float
) -> tuple[float, float]:
    """The charge on unplugging at a charger `km` from a stop, and the seconds that power flows.

    It flows until the stop ends or the battery is full, and for 0 seconds unless that gains more than the
    detour uses.
    """
    use = km * habits.use_per_detour_km
    seconds = stay - 2 * km * habits.seconds_per_detour_km - habits.plug_seconds
    if seconds <= 0:
        return charge, 0.0
    charge_out = charge_after(tables, table, charge - use, seconds)
    if charge_out - use <= charge:
        return charge, 0.0
    return charge_out, min(
        seconds, seconds_until(tables, table, 1.0) - seconds_until(tables, table, charge - use)
    )


@compiled
def _use_stop(
    stations: Records,
    tables: Floats,
    free_at: Floats,
    habits: Habits,
    stop: Records,
    taxi: Records,
    trip: Records,
) -> None:
    trip["kind"], trip["back"] = NO_TOP_UP, stop["time"] + stop["stay"]
    station, charger, km, table = -1, -1, 0.0, HOME_TABLE
    if not stop["at_home"]:
        most_km = min(habits.detour_km, taxi["charge"] / habits.use_per_detour_km)
        station, charger, km, _ = choose_station(
            stations, free_at, habits.seconds_per_detour_km, trip, most_km, False
        )
        if station < 0:
            return
        table = stations[station]["table"]
    drive, use = km * habits.seconds_per_detour_km, km * habits.use_per_detour_km
    charge_out, seconds = top_up(tables, table, habits, taxi["charge"], trip["back"] - trip["left"], km)
    if seconds == 0:
        return
    trip["kind"], trip["station"], trip["charger"] = AT_HOME if stop["at_home"] else TOP_UP, station, charger
    trip["arrival"] = trip["plug_in"] = trip["left"] + drive
    trip["unplug"] = trip["plug_in"] + habits.plug_seconds + seconds
    trip["charge_in"], trip["charge_out"] = taxi["charge"] - use, charge_out
    taxi["charge"] = charge_out - use


@compiled
def _force_charge(stations: Records, tables: Floats, free_at: Floats, habits: Habits, trip: Records) -> None:
    most_km = trip["charge_left"] / habits.use_per_detour_km
    choice = choose_station(stations, free_at, habits.seconds_per_detour_km, trip, most_km, True)
    trip["charge_out"] = habits.charge_to
    if choice.station < 0:
        trip["kind"], trip["unplug"] = STRANDED, trip["left"] + habits.stranded_seconds
        return
    table = stations[choice.station]["table"]
    trip["kind"], trip["station"], trip["charger"] = FORCED, choice.station, choice.charger
    trip["arrival"] = trip["left"] + choice.km * habits.seconds_per_detour_km
    trip["plug_in"] = max(trip["arrival"], free_at[choice.charger])
    trip["charge_in"] = trip["charge_left"] - choice.km * habits.use_per_detour_km
    seconds = seconds_until(tables, table, habits.charge_to) - seconds_until(tables, table, trip["charge_in"])
    trip["unplug"] = trip["plug_in"] + habits.plug_seconds + seconds


@compiled
def _rejoin(points: Records, stations: Records, habits: Habits, taxi: Records, trip: Records) -> None:
    """Drive to where the track is on unplugging, and take it up as it is on arrival."""
    km = 0.0
    if trip["kind"] == FORCED:
        _, x, y = locate(points, taxi["point"], taxi["last_point"], trip["unplug"])
        km = np.sqrt((x - stations[trip["station"]]["x"]) ** 2 + (y - stations[trip["station"]]["y"]) ** 2)
    trip["back"] = trip["unplug"] + km * habits.seconds_per_detour_km
    taxi["km"] = locate(points, taxi["point"], taxi["last_point"], trip["back"])[0]
    taxi["charge"] = trip["charge_out"] - km * habits.use_per_detour_km


@compiled
def _book_lost_time(points: Records, day_starts: Floats, lost: Floats, taxi: Records, trip: Records) -> None:
    """The time away that the track spends outside its stops, on the days on which it falls."""
    start, days = trip["left"], lost.shape[1]
    day = np.searchsorted(day_starts, start, "right") - 1
    while start < trip["back"]:
        end = min(trip["back"], day_starts[day + 1]) if day < days else trip["back"]
        seconds = _follow_track(points, taxi, start, end)
        trip["lost_seconds"] += seconds
        if 0 <= day < days:
            lost[trip["taxi"], day] += seconds
        start, day = end, day + 1


@compiled
def _follow_track(points: Records, taxi: Records, start: float, end: float) -> float:
    """Moves the taxi's `point` on to the time `end`, and returns the seconds outside stops since `start`."""
    index, seconds = taxi["point"], 0.0
    while index < taxi["last_point"]:
        moves_on, arrives = points[index]["time"] + points[index]["stay"], points[index + 1]["time"]
        seconds += max(min(end, arrives) - max(start, moves_on), 0.0)
        if arrives > end:
            break
        index += 1
    taxi["point"] = index
    return seconds
