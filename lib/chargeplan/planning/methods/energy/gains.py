"""The lost time that each of many moves would save, all estimated from one replay.

The replay's trips are gone through again, in order. Each move has a trial station with its own queue, in place of
the one or two stations that the move replaces. If the driver's rule would choose it, the move gains the value of
its session over that of the best station that is left. A session at a built station is charged a congestion cost,
since it may turn another taxi away.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.arrays import Floats, Ints, Records
from chargeplan.compiled import compiled, compiled_helper, prefetch
from chargeplan.demand.timeline import DAY
from chargeplan.planning.methods.energy.value_function import LEVELS, ChargeValues, loss_at
from chargeplan.planning.workers import own_cores, side_by_side
from chargeplan.simulation.batteries.chargers import (
    all_free,
    free_time,
    hold_charger,
    set_free_time,
    take_charger,
)
from chargeplan.simulation.batteries.driver import (
    OFFER,
    SLACK_KM,
    Driver,
    Need,
    approach,
    plan_session,
    rank_stations,
    reach_to_beat,
)
from chargeplan.simulation.batteries.kernel import (
    AT_HOME,
    FORCED,
    NO_TOP_UP,
    STRANDED,
    book,
    claim_power,
    locate,
)
from chargeplan.simulation.batteries.network import NO_LIMIT, Network
from chargeplan.simulation.batteries.power import Spare, unclaimed
from chargeplan.simulation.batteries.shortlist import shortlist_of
from chargeplan.simulation.batteries.travel import charge_left, drive_seconds, km_to, needs_tow, pace_at

# A driver's three best stations: enough to know the best that is left when two are replaced.
KNOWN = 3
# Freeing a charger helps other taxis this share as much as taking one hurts them.
RELIEF = 0.5
# In a replay a longer queue would hold back the trips that feed it.
LONGEST_WAIT = 4 * 3600
# The trial queues start this long before the first trip that counts.
QUEUE_WARM_UP = 2 * LONGEST_WAIT
# The values of a stop are fetched from memory this many trips before they are needed.
TRIPS_READ_AHEAD = 4
# Enough to cut the city into strips of about equal work.
SAMPLED_TRIPS = 1000
# A site, and where its trial stations begin and end.
TRIAL_SITE = np.dtype(
    [("x", "f8"), ("y", "f8"), ("site", "i8"), ("meter", "i8"), ("first", "i4"), ("end", "i4")], align=True
)
NO_METER = np.iinfo(np.int64).min
# Of an offer, in seconds of work.
VALUED = np.dtype([("value", "f8"), ("congestion_cost", "f8")])
# What a session on a meter costs besides the taxi's own time, in seconds of work.
METER_COSTS = np.dtype(
    [
        ("congestion", "f8"),  # to other taxis, for each second that it holds a charger
        ("premium", "f8"),  # for a whole battery, over the fleet's mean price of energy
    ]
)


class Stakes(NamedTuple):
    """What hangs on a trip. Only a forced charge has the fields after `stop`."""

    weight: float
    stop: int
    back_x: float
    back_y: float
    """Where the taxi rejoins its track."""
    lost_share: float
    """Of the time away: that which is not a stop anyway."""
    seconds_per_battery: float


class CountedTime(NamedTuple):
    start: float
    end: float


class ValuedTrips(NamedTuple):
    """A replay's trips, with what is needed to value other sessions in their place."""

    points: Records
    offsets: Ints
    paces: Floats
    trips: Records
    weight: Floats
    """How much each trip counts."""
    values: ChargeValues


class TrialStations(NamedTuple):
    network: Network
    """One station for each move, in place of what is at its site."""
    closed: Ints
    """For each, the meter of a second station that it replaces, or one that no station has."""
    ends: Ints
    """For each, where the stations of its site end."""


class TrialQueues(NamedTuple):
    """When each trial charger falls free."""

    free_at: Floats
    after_parked: Floats
    """The same once the parked cars that wait for it have had their turn. They hold back no other taxi."""


def estimate_gains(
    replayed: ValuedTrips, driver: Driver, built: Network, costs: Records, trial: TrialStations
) -> Floats:
    """The seconds that each trial station would win, once the stations that it replaces are closed.

    `costs` has the METER_COSTS of each meter. No trial station bears on another, so the city is cut into a strip
    for each core, each with about as many trips.
    """
    gains, counted = np.zeros(len(trial.closed)), replayed.weight.nonzero()[0]
    if not len(counted):
        return gains
    times = replayed.trips["left"]
    period = CountedTime(times[counted[0]] - QUEUE_WARM_UP, times[counted[-1]])
    first = np.flatnonzero(np.diff(trial.ends, prepend=-1))
    sites = np.zeros(len(first), TRIAL_SITE)
    sites["first"], sites["end"] = first, trial.ends[first]
    for name in ("x", "y", "site", "meter"):
        sites[name] = trial.network.stations[name][first]
    sample = np.sort(replayed.trips["x"][:: len(replayed.trips) // SAMPLED_TRIPS + 1])
    borders = [strip[0] for strip in np.array_split(sample, min(own_cores(), len(sample)))[1:]]
    side_by_side(
        lambda strip: _weigh_strip(replayed, period, driver, built, costs, trial, strip, gains),
        [strip for strip in np.split(sites, np.searchsorted(sites["x"], borders)) if len(strip)],
    )
    return gains


@compiled
def _weigh_strip(
    replayed: ValuedTrips,
    period: CountedTime,
    driver: Driver,
    built: Network,
    costs: Records,
    trial: TrialStations,
    sites: Records,
    gains: Floats,
) -> None:
    """Adds up the `gains` of the trial stations at these sites, over the trips of this period."""
    stations, tables, losses, trips = built.stations, built.tables, replayed.values.losses, replayed.trips
    free_at, spare, shortlist = all_free(stations), unclaimed(built.limits), shortlist_of(stations, tables)
    queues = TrialQueues(all_free(trial.network.stations), all_free(trial.network.stations))
    offers, valued, trying = np.zeros(KNOWN + 1, OFFER), np.zeros(KNOWN, VALUED), np.zeros(2, OFFER)
    detour_km = driver.detour_km + 2 * SLACK_KM
    west, east = sites[0]["x"] - detour_km, sites[-1]["x"] + detour_km
    stops, all_losses = replayed.values.stop, losses.ravel()
    for index, trip in enumerate(trips):
        if trip["left"] > period.end:
            break
        prefetch(all_losses, stops[min(index + TRIPS_READ_AHEAD, len(trips) - 1)] * LEVELS + LEVELS // 2)
        is_near = trip["kind"] == FORCED or trip["kind"] == STRANDED or west <= trip["x"] <= east
        # A stop is one need, however often the taxi looked.
        is_need = trip["kind"] != AT_HOME and not 0 <= trip["other_look"] < index
        if is_near and is_need and period.start <= trip["left"]:
            need, stakes = _describe(replayed, driver, index)
            rank_stations(built, free_at, shortlist, spare, driver, need, offers)
            if trip["kind"] == NO_TOP_UP and trip["other_look"] >= 0:
                _offer_later_top_up(stations, trips[trip["other_look"]], need, offers[0])
            _value_offers(stations, losses, costs, driver, need, stakes, offers, valued)
            _try_stations(
                trial,
                sites,
                queues,
                spare,
                losses,
                costs,
                driver,
                need,
                stakes,
                offers,
                valued,
                trying,
                gains,
            )
        if trip["charger"] >= 0:
            station = stations[trip["station"]]
            book(stations, trip, free_at, shortlist)
            if station["limit"] != NO_LIMIT:
                spare = claim_power(station, tables, spare, driver, trip)


@compiled_helper
def _value_offers(
    stations: Records,
    losses: NDArray,
    costs: Records,
    driver: Driver,
    need: Need,
    stakes: Stakes,
    offers: Records,
    valued: Records,
) -> None:
    for place in range(KNOWN):
        offer, own = offers[place], valued[place]
        own["value"], own["congestion_cost"] = -stakes.lost_share * DAY, 0.0
        if offer["station"] >= 0:
            own["value"] = _value(stations[offer["station"]], losses, costs, driver, need, stakes, offer)
            held = offer["unplug"] - offer["plug_in"]
            own["congestion_cost"] = held * costs[offer["meter"]]["congestion"]


@compiled_helper
def _offer_later_top_up(stations: Records, top_up: Records, need: Need, offer: Records) -> None:
    """Its rank is the wait, which puts it behind any charger that is free at once."""
    station = stations[top_up["station"]]
    offer["station"], offer["meter"], offer["km"] = (
        top_up["station"],
        station["meter"],
        km_to(station, need.x, need.y),
    )
    offer["plug_in"], offer["unplug"] = top_up["plug_in"], top_up["unplug"]
    offer["charge_in"], offer["charge_out"] = top_up["charge_in"], top_up["charge_out"]
    offer["rank"] = top_up["left"] - need.time


@compiled_helper
def _describe(replayed: ValuedTrips, driver: Driver, index: int) -> tuple[Need, Stakes]:
    trip, weight = replayed.trips[index], replayed.weight[index]
    is_low, away = trip["kind"] == FORCED or trip["kind"] == STRANDED, trip["back"] - trip["left"]
    pace = pace_at(replayed.paces, trip["left"])
    need = Need(trip["x"], trip["y"], trip["left"], trip["charge_left"], 0.0 if is_low else away, pace)
    if not is_low:
        return need, Stakes(weight, max(replayed.values.stop[index], 0), 0.0, 0.0, 0.0, 0.0)
    last = replayed.offsets[trip["taxi"] + 1] - 1
    _, x, y = locate(replayed.points, trip["point"], last, trip["unplug"])
    per_battery = replayed.values.forced_loss[trip["taxi"]] / (driver.charge_to - driver.reserve)
    return need, Stakes(weight, 0, x, y, trip["lost_seconds"] / away, per_battery)


@compiled_helper
def _try_stations(
    trial: TrialStations,
    sites: Records,
    queues: TrialQueues,
    spare: Spare,
    losses: NDArray,
    costs: Records,
    driver: Driver,
    need: Need,
    stakes: Stakes,
    offers: Records,
    valued: Records,
    trying: Records,
    gains: Floats,
) -> None:
    """Offers one trip to the trial stations. `offers` are the built ones, and `trying` is working space."""
    stations, tables, if_free, offer = trial.network.stations, trial.network.tables, trying[0], trying[1]
    free_at, after_parked = queues
    reach = reach_to_beat(tables, driver, need, offers[1]) + SLACK_KM
    # A parked car that has to wait would take a charger anywhere within reach.
    has_to_wait = need.stay > 0 and offers[0]["rank"] > 0
    reach_of_best = reach if has_to_wait else reach_to_beat(tables, driver, need, offers[0]) + SLACK_KM
    best_meter = offers[0]["meter"] if offers[0]["station"] >= 0 else NO_METER
    for place in range(first_east_of(sites, need.x - reach), len(sites)):
        site = sites[np.uint64(place)]
        if site["x"] > need.x + reach:
            break
        if abs(site["y"] - need.y) > reach:
            continue
        km = km_to(site, need.x, need.y)
        if km > reach:
            continue
        # Beyond the best station's reach, a move matters only if it closes that station.
        may_win, table, value_if_free = km <= reach_of_best or site["meter"] == best_meter, -1, 0.0
        for index in range(np.uint64(site["first"]), np.uint64(site["end"])):
            if not may_win and trial.closed[index] != best_meter:
                continue
            station, remaining = stations[index], 0
            # The best of the built stations that the move does not replace.
            while offers[remaining]["station"] >= 0 and (
                offers[remaining]["meter"] == site["meter"]
                or offers[remaining]["meter"] == trial.closed[index]
            ):
                remaining += 1
            if table < 0:
                approach(driver, need, km, needs_tow(driver.travel, site, need.charge, km), if_free)
            if station["table"] != table:
                table = station["table"]
                plan_session(tables, table, spare, NO_LIMIT, driver, need, if_free)
                value_if_free = _value(station, losses, costs, driver, need, stakes, if_free)
            # The baseline is the network with the replaced stations closed. The caller subtracts what that loses.
            baseline, fallback, relief = (
                valued[min(remaining, 1)],
                valued[remaining],
                1.0 if remaining else RELIEF,
            )
            offered = fallback["value"] - relief * fallback["congestion_cost"]
            if if_free["rank"] < offers[remaining]["rank"]:
                trying[1] = if_free
                take_charger(station, free_at, offer)
                wait = offer["plug_in"] - offer["arrival"]
                if wait:
                    plan_session(tables, table, spare, NO_LIMIT, driver, need, offer)
                if offer["rank"] < offers[remaining]["rank"]:
                    offered = value_if_free - stakes.lost_share * wait
                    if wait < LONGEST_WAIT:
                        hold_charger(station, free_at, offer)
                        charger, held = offer["charger"], offer["unplug"] - offer["plug_in"]
                        pushed = free_time(station, after_parked, charger) + held
                        set_free_time(
                            station, after_parked, charger, max(pushed, free_time(station, free_at, charger))
                        )
                elif need.stay and driver.cars_are_moved and offers[remaining]["rank"] > 0:
                    take_charger(station, after_parked, offer)
                    wait = offer["plug_in"] - need.time
                    if wait < min(offers[remaining]["rank"], need.stay):
                        later = Need(
                            need.x, need.y, need.time + wait, need.charge, need.stay - wait, need.pace
                        )
                        approach(driver, later, km, False, offer)
                        plan_session(tables, table, spare, NO_LIMIT, driver, later, offer)
                        if offer["rank"] < np.inf:
                            offered = _value(station, losses, costs, driver, need, stakes, offer)
                            hold_charger(station, after_parked, offer)
            gains[index] += stakes.weight * (
                offered - baseline["value"] + relief * baseline["congestion_cost"]
            )


@compiled_helper
def first_east_of(sites: Records, x: float) -> int:
    low, high = 0, len(sites)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sites[middle]["x"] < x else (low, middle)
    return low


@compiled_helper
def _value(
    station: Records,
    losses: NDArray,
    costs: Records,
    driver: Driver,
    need: Need,
    stakes: Stakes,
    offer: Records,
) -> float:
    """The seconds of work that this session wins."""
    if offer["rank"] == np.inf:
        return 0.0
    premium = (offer["charge_out"] - offer["charge_in"]) * costs[station["meter"]]["premium"]
    if need.stay:
        ahead, back = losses[stakes.stop], charge_left(driver.travel, offer["charge_out"], offer["km"])
        return loss_at(ahead, driver, need.charge) - loss_at(ahead, driver, back) - premium
    km = km_to(station, stakes.back_x, stakes.back_y)
    away = offer["unplug"] - need.time + drive_seconds(need.pace, km)
    used = offer["charge_out"] - charge_left(driver.travel, offer["charge_out"], km)
    return -stakes.lost_share * away - used * stakes.seconds_per_battery - premium
