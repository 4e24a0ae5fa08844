"""The parked cars that wait for a charger.

Such a car is on the list of each station within its reach. When a charger there can be had, the station calls the
emptiest of them. All the lists lie in one array, and one that outgrows its place moves to the end.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Floats, Ints, Records
from chargeplan.compiled import compiled, compiled_helper
from chargeplan.simulation.batteries.chargers import first_free_time, take_charger
from chargeplan.simulation.batteries.driver import SLACK_KM, Driver, Need, errand_of, look_at
from chargeplan.simulation.batteries.network import Network
from chargeplan.simulation.batteries.power import Spare
from chargeplan.simulation.batteries.schedule import FIRST, leaf_of, nothing_due, set_due
from chargeplan.simulation.batteries.shortlist import Shortlist, next_station, strip_at
from chargeplan.simulation.batteries.travel import km_to, pace_at

FEWEST_PLACES = 8
WAITER = np.dtype(
    [
        ("taxi", np.int32),
        ("look", np.int32),  # the trip on which it found no charger
        ("charge", np.float64),
        ("since", np.float64),  # it is not called earlier
        ("until", np.float64),
    ]
)
LIST = np.dtype([("first", np.int64), ("end", np.int64), ("room_end", np.int64)])


class Waiting(NamedTuple):
    waiters: Records
    lists: Records
    """One for each station. A last one is the vacant rest of `waiters`."""
    looks: Ints
    """For each taxi, the `look` of its entries that still hold, or -1."""
    calls: Records
    """The schedule of the stations. A call may be due early, as it knows nothing of later bookings."""


@compiled
def nobody_waits(stations: int, taxis: int) -> Waiting:
    return Waiting(
        np.empty(0, WAITER), np.zeros(stations + 1, LIST), np.full(taxis, -1), nothing_due(stations)
    )


@compiled
def join_lists(
    waiting: Waiting,
    network: Network,
    free_at: Floats,
    shortlist: Shortlist,
    driver: Driver,
    need: Need,
    trip: Records,
    look: int,
) -> Waiting:
    """Only at stations where a charger may fall free before the stop ends."""
    errand, strip = errand_of(network.tables, driver, need, need.stay), strip_at(shortlist, need.x)
    waiting.looks[trip["taxi"]] = look
    while True:
        index, strip = next_station(shortlist, errand, strip, driver.detour_km + SLACK_KM)
        if index < 0:
            return waiting
        station, own = network.stations[index], waiting.lists[index]
        if km_to(station, need.x, need.y) > driver.detour_km:
            continue
        if own["end"] == own["room_end"]:
            waiting = _with_room(waiting, index, need.time)
        waiter = waiting.waiters[own["end"]]
        waiter["taxi"], waiter["look"], waiter["charge"] = trip["taxi"], look, need.charge
        waiter["since"], waiter["until"] = need.time, trip["back"]
        own["end"] += 1
        time = max(first_free_time(station, free_at), need.time)
        if time < waiting.calls[leaf_of(waiting.calls, index)]["due"]:
            set_due(waiting.calls, index, time)


@compiled_helper
def call_waiter(
    waiting: Waiting,
    trips: Records,
    paces: Floats,
    network: Network,
    free_at: Floats,
    spare: Spare,
    driver: Driver,
    offer: Records,
) -> int:
    """Makes the first call that is due. Returns the `look` of the car that takes the `offer`, or -1."""
    time, station = waiting.calls[FIRST]["due"], waiting.calls[FIRST]["whose"]
    offer["arrival"] = time
    take_charger(network.stations[station], free_at, offer)
    place, later = _emptiest(waiting, station, time) if offer["plug_in"] == time else (-1, offer["plug_in"])
    if place < 0:
        set_due(waiting.calls, station, later)
        return -1
    waiter = waiting.waiters[place]
    look_at(network, station, free_at, spare, driver, need_since(trips[waiter["look"]], paces, time), offer)
    if offer["rank"] < np.inf:
        waiting.looks[waiter["taxi"]] = -1
        return waiter["look"]
    # Either the charger would be unavailable by the time the car got there, or it is not worth the drive.
    waiter["since"] = offer["plug_in"] if offer["plug_in"] > offer["arrival"] else np.inf
    return -1


@compiled_helper
def need_since(look: Records, paces: Floats, time: float) -> Need:
    """That of a car which has waited from this trip until this time."""
    return Need(look["x"], look["y"], time, look["charge_left"], look["back"] - time, pace_at(paces, time))


@compiled
def _with_room(waiting: Waiting, station: int, time: float) -> Waiting:
    """Leaves the station's list at most half full."""
    _emptiest(waiting, station, time)
    waiters, own, vacant = waiting.waiters, waiting.lists[station], waiting.lists[-1]
    count, room = own["end"] - own["first"], own["room_end"] - own["first"]
    if 2 * count >= room:
        first, room = vacant["first"], max(2 * room, FEWEST_PLACES)
        if first + room > len(waiters):
            waiters = np.concatenate((waiters, np.empty(first + room, WAITER)))
        waiters[first : first + count] = waiters[own["first"] : own["end"]]
        own["first"], own["end"] = first, first + count
        own["room_end"] = vacant["first"] = first + room
    return Waiting(waiters, waiting.lists, waiting.looks, waiting.calls)


@compiled_helper
def _emptiest(waiting: Waiting, station: int, time: float) -> tuple[int, float]:
    """Who is called at this time, or -1, and the first time at which anybody can be. Strikes off those who left."""
    waiters, own = waiting.waiters, waiting.lists[station]
    kept, found, least, soonest = np.uint64(own["first"]), -1, np.inf, np.inf
    for place in range(np.uint64(own["first"]), np.uint64(own["end"])):
        waiter = waiters[place]
        is_there = (waiter["until"] > time) & (waiting.looks[np.uint32(waiter["taxi"])] == waiter["look"])
        since = waiter["since"] if is_there else np.inf
        charge = waiter["charge"] if since <= time else np.inf
        found, least, soonest = (
            int(np.int64(kept)) if charge < least else found,
            min(charge, least),
            min(since, soonest),
        )
        waiters[kept] = waiter
        kept += np.uint64(is_there)
    own["end"] = kept
    return found, soonest
