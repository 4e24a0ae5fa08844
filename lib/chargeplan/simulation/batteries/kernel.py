"""The replay itself.

Between two decisions a taxi only follows its track, so its next decision can be found by reading ahead. These
decisions and the stations' calls to waiting cars are taken in order of time. A driver books a charger on setting
out, so the whole of a trip is known as soon as it begins.
"""

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints, Records
from chargeplan.compiled import compiled, compiled_helper, prefetch
from chargeplan.simulation.batteries.chargers import (
    all_free,
    first_free_time,
    hold_charger,
)
from chargeplan.simulation.batteries.driver import (
    OFFER,
    Driver,
    Need,
    approach,
    plan_session,
    rank_stations,
    wants_top_up,
)
from chargeplan.simulation.batteries.network import HOME_TABLE, NO_LIMIT, Network
from chargeplan.simulation.batteries.power import Charged, Spare, claim, unclaimed
from chargeplan.simulation.batteries.schedule import FIRST, nothing_due, set_due
from chargeplan.simulation.batteries.shortlist import Shortlist, shortlist_of
from chargeplan.simulation.batteries.travel import charge_left, drive_seconds, km_to, pace_at
from chargeplan.simulation.batteries.waiting import call_waiter, join_lists, need_since, nobody_waits

# What came of a decision. All but the last are sessions. A stranded taxi is towed to its forced charge.
TOP_UP, FORCED, AT_HOME, STRANDED, NO_TOP_UP = range(5)
# The part of the reserve that a driver keeps for reaching a station, fare or no fare.
LAST_RESORT = 0.5
# Tracks are fetched about this many decisions early, and about as far as a taxi drives between two stops.
BRANCHES, POINTS_READ_AHEAD = 16, 32
# That is done once in this many decisions, as several fetches take no longer than one.
READ_TOGETHER = 4

TRIP = np.dtype(
    [
        ("taxi", np.int32),
        ("kind", np.int32),
        ("station", np.int32),  # -1 for none
        ("charger", np.int32),
        ("point", np.int64),  # the last one that the taxi had passed
        ("other_look", np.int64),  # links a stop's first look, in vain, with a later top-up, both ways; or -1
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
        ("missed_km", np.float64),  # of the track, while the taxi was away
    ]
)
# A taxi is on its track at `time`, at or past `point`, with `charge` in its battery at `km`.
TAXI = np.dtype(
    [
        ("point", np.int64),
        ("last_point", np.int64),
        ("fetched", np.int64),  # the `point` from which its track was last read ahead
        ("end", np.float64),  # of its track
        ("time", np.float64),
        ("km", np.float64),
        ("charge", np.float64),
        ("must_charge", np.bool_),
        ("books", np.bool_),  # False for a taxi on trial, which sees every queue but is in none
    ],
    align=True,
)


@compiled
def play(
    points: Records,
    taxis: Records,
    day_starts: Floats,
    paces: Floats,
    driver: Driver,
    network: Network,
    trips: Records,
    lost: Floats,
) -> int:
    """Fills `trips`, and `lost` with seconds per taxi and day. Returns the trips' number, or -1 for no room."""
    stations, tables = network.stations, network.tables
    free_at, spare, shortlist = all_free(stations), unclaimed(network.limits), shortlist_of(stations, tables)
    decisions, waiting = nothing_due(len(taxis)), nobody_waits(len(stations), len(taxis))
    for number, taxi in enumerate(taxis):
        end = points[taxi["last_point"]]
        taxi["end"] = end["time"] + end["stay"]
        set_due(decisions, number, _next_decision(points, taxi, driver))
    count, offers, calls = 0, np.zeros(2, OFFER), waiting.calls
    while min(decisions[FIRST]["due"], calls[FIRST]["due"]) < np.inf:
        if count == len(trips):
            return -1
        trip, offer, look = trips[count], offers[0], -1
        if calls[FIRST]["due"] < decisions[FIRST]["due"]:
            look = call_waiter(waiting, trips, paces, network, free_at, spare, driver, offer)
            if look < 0:
                continue
            number, need = trips[look]["taxi"], need_since(trips[look], paces, calls[FIRST]["due"])
            taxi = taxis[number]
            taxi["point"], trips[look]["other_look"] = trips[look]["point"], count
        else:
            number = decisions[FIRST]["whose"]
            taxi = taxis[number]
            need = _drive_on(points, paces, driver, taxi, decisions[FIRST]["due"])
            if need.stay and points[taxi["point"]]["at_home"]:
                offer["station"] = offer["charger"] = -1
                approach(driver, need, 0.0, False, offer)
                plan_session(tables, HOME_TABLE, spare, NO_LIMIT, driver, need, offer)
            else:
                rank_stations(network, free_at, shortlist, spare, driver, need, offers)
        trip["taxi"], trip["point"], trip["other_look"] = number, taxi["point"], look
        _record(need, offer, trip)
        if trip["station"] >= 0 and taxi["books"]:
            book(stations, trip, free_at, shortlist)
            if stations[trip["station"]]["limit"] != NO_LIMIT:
                spare = claim_power(stations[trip["station"]], tables, spare, driver, trip)
        if need.stay:
            stop = points[taxi["point"]]
            trip["back"] = stop["time"] + stop["stay"]
            km = 0.0 if trip["kind"] == NO_TOP_UP else offer["km"]
            if trip["kind"] == NO_TOP_UP and driver.cars_are_moved and not stop["at_home"]:
                waiting = join_lists(waiting, network, free_at, shortlist, driver, need, trip, count)
        else:
            km = _rejoin(points, paces, stations[trip["station"]], taxi, trip)
            _book_lost_time(points, day_starts, lost, taxi, trip)
        taxi["time"] = trip["back"]
        taxi["charge"] = trip["charge_back"] = charge_left(driver.travel, trip["charge_out"], km)
        count += 1
        set_due(decisions, number, _next_decision(points, taxi, driver))
        if count % READ_TOGETHER == 0:
            _read_ahead(points, taxis, lost, decisions)
    return count


def start_taxis(offsets: Ints, charge: Floats, books: Flags | bool = True) -> Records:
    taxis = np.zeros(len(charge), TAXI)
    taxis["point"], taxis["last_point"] = offsets[:-1], offsets[1:] - 1
    taxis["time"], taxis["charge"], taxis["books"] = -np.inf, charge, books
    return taxis


@compiled_helper
def _read_ahead(points: Records, taxis: Records, lost: Floats, decisions: Records) -> None:
    """Fetches what the leaders of the schedule's branches will need, to save waiting for it."""
    for branch in range(BRANCHES, 2 * BRANCHES if len(decisions) > 2 * BRANCHES else 0):
        number = decisions[branch]["whose"]
        taxi = taxis[np.uint64(number)]
        if taxi["fetched"] != taxi["point"]:
            taxi["fetched"] = taxi["point"]
            prefetch(lost, number * lost.shape[1])
            for level in range(3):
                prefetch(decisions, (len(decisions) // 2 + number) >> (level + 1) << 1)
            for ahead in range(0, POINTS_READ_AHEAD, 2):
                prefetch(points, taxi["point"] + ahead)


@compiled_helper
def _next_decision(points: Records, taxi: Records, driver: Driver) -> float:
    """Moves the taxi's `point` on to its next decision, and returns when that is."""
    low_km = taxi["km"] + (taxi["charge"] - driver.reserve) / driver.use_per_km
    last_km = low_km + driver.reserve * (1 - LAST_RESORT) / driver.use_per_km
    last, is_low = taxi["last_point"], taxi["km"] > low_km
    for index in range(taxi["point"], last + 1):
        point = points[index]
        # Most points are passed over here, which only saves time.
        if not point["stay"] and not is_low and index < last and points[index + 1]["km"] <= low_km:
            continue
        most_km = last_km if point["occupied"] else low_km
        moves_on = point["time"] + point["stay"]
        charge = taxi["charge"] - (point["km"] - taxi["km"]) * driver.use_per_km
        if max(point["km"], taxi["km"]) > most_km:
            time, must_charge = float(point["time"]), True
        elif point["stay"] and moves_on > taxi["time"] and wants_top_up(driver, charge, point["at_home"]):
            time, must_charge = float(point["time"]), False
        elif index < last and points[index + 1]["km"] > most_km:
            ahead = points[index + 1]
            part = (most_km - point["km"]) / (np.float64(ahead["km"]) - point["km"])
            time, must_charge = moves_on + part * (ahead["time"] - moves_on), True
        else:
            continue
        if taxi["time"] >= taxi["end"]:
            break
        taxi["point"], taxi["must_charge"] = index, must_charge
        return max(time, taxi["time"])
    return np.inf


@compiled_helper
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


@compiled_helper
def _drive_on(points: Records, paces: Floats, driver: Driver, taxi: Records, time: float) -> Need:
    """Takes the taxi along its track to the decision that is due at this time."""
    km, x, y = locate(points, taxi["point"], taxi["last_point"], time)
    taxi["km"], taxi["charge"] = km, max(taxi["charge"] - (km - taxi["km"]) * driver.use_per_km, 0.0)
    stop = points[taxi["point"]]
    stay = 0.0 if taxi["must_charge"] else stop["time"] + stop["stay"] - time
    return Need(x, y, time, taxi["charge"], stay, pace_at(paces, time))


@compiled_helper
def _record(need: Need, offer: Records, trip: Records) -> None:
    """Fills in the trip up to unplugging."""
    trip["x"], trip["y"], trip["left"], trip["charge_left"] = need.x, need.y, need.time, need.charge
    trip["lost_seconds"] = trip["missed_km"] = 0
    if offer["rank"] == np.inf:
        trip["kind"], trip["station"], trip["charger"] = NO_TOP_UP, -1, -1
        trip["arrival"] = trip["plug_in"] = trip["unplug"] = need.time
        trip["charge_in"] = trip["charge_out"] = need.charge
        return
    if need.stay:
        trip["kind"] = AT_HOME if offer["station"] < 0 else TOP_UP
    else:
        trip["kind"] = STRANDED if offer["is_towed"] else FORCED
    trip["station"], trip["charger"] = offer["station"], offer["charger"]
    trip["arrival"], trip["plug_in"], trip["unplug"] = offer["arrival"], offer["plug_in"], offer["unplug"]
    trip["charge_in"], trip["charge_out"] = offer["charge_in"], offer["charge_out"]


@compiled_helper
def book(stations: Records, trip: Records, free_at: Floats, shortlist: Shortlist) -> None:
    station = stations[trip["station"]]
    hold_charger(station, free_at, trip)
    shortlist.free_at[trip["station"]] = first_free_time(station, free_at)


@compiled
def claim_power(station: Records, tables: Floats, spare: Spare, driver: Driver, trip: Records) -> Spare:
    """For a station that is under a limit."""
    start = Charged(trip["charge_in"], trip["plug_in"] + driver.plug_seconds)
    return claim(spare, station["limit"], tables, station["table"], start, trip["charge_out"], trip["left"])


@compiled_helper
def _rejoin(points: Records, paces: Floats, station: Records, taxi: Records, trip: Records) -> float:
    """Drive to where the track is on unplugging, and take it up as it is on arrival. Returns the drive's km."""
    _, x, y = locate(points, taxi["point"], taxi["last_point"], trip["unplug"])
    km = km_to(station, x, y)
    trip["back"] = trip["unplug"] + drive_seconds(pace_at(paces, trip["unplug"]), km)
    track_km = locate(points, taxi["point"], taxi["last_point"], trip["back"])[0]
    taxi["km"], trip["missed_km"] = track_km, track_km - taxi["km"]
    return km


@compiled_helper
def _book_lost_time(points: Records, day_starts: Floats, lost: Floats, taxi: Records, trip: Records) -> None:
    """The time away that the track spends outside its stops, on the days on which it falls."""
    start, days = trip["left"], lost.shape[1]
    day = -1
    while day < days and day_starts[day + 1] <= start:
        day += 1
    while start < trip["back"]:
        end = min(trip["back"], day_starts[day + 1]) if day < days else trip["back"]
        seconds = _follow_track(points, taxi, start, end)
        trip["lost_seconds"] += seconds
        if 0 <= day < days:
            lost[trip["taxi"], day] += seconds
        start, day = end, day + 1


@compiled_helper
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
