"""The driver's rule: when to charge, where, and for how long. The replay and the search both follow it.

A taxi that runs low goes where it will have charged soonest. One that is parked takes the free charger that
gives it the most, or where cars are moved, the first that falls free. Energy is a share of the battery.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Floats, Records
from chargeplan.compiled import compiled_helper
from chargeplan.config.scenario import Scenario
from chargeplan.simulation.batteries.chargers import take_charger
from chargeplan.simulation.batteries.curves import seconds_until
from chargeplan.simulation.batteries.network import NO_LIMIT, Network
from chargeplan.simulation.batteries.power import Charged, Spare, charge_until
from chargeplan.simulation.batteries.shortlist import Errand, Shortlist, next_station, strip_at
from chargeplan.simulation.batteries.travel import (
    Pace,
    Travel,
    charge_left,
    drive_seconds,
    km_to,
    km_within,
    needs_tow,
    travel_of,
)

# Lets a station that ties with the best so far be looked at.
SLACK_KM, SLACK_SECONDS = 1e-6, 1e-3
# A session that a driver could have.
OFFER = np.dtype(
    [
        ("station", np.int64),  # -1 for none
        ("meter", np.int64),
        ("charger", np.int64),
        ("km", np.float64),
        ("is_towed", np.bool_),
        ("arrival", np.float64),
        ("plug_in", np.float64),
        ("unplug", np.float64),
        ("charge_in", np.float64),
        ("charge_out", np.float64),
        ("rank", np.float64),  # the driver takes the least, and never an infinite one
        ("full_seconds", np.float64),  # from empty to full on its charger; infinite where power is shared
    ],
    align=True,
)


class Driver(NamedTuple):
    reserve: float
    charge_to: float
    top_up_below: float
    use_per_km: float
    """On the recorded track."""
    detour_km: float
    plug_seconds: float
    cars_are_moved: bool
    travel: Travel


class Need(NamedTuple):
    """Where and when a taxi looks for a charger."""

    x: float
    y: float
    time: float
    charge: float
    stay: float
    """The seconds left of its stop, or 0 if it has run low and must charge."""
    pace: Pace


def driver_of(scenario: Scenario) -> Driver:
    return Driver(
        reserve=float(scenario.reserve),
        charge_to=float(scenario.charge_to),
        top_up_below=float(scenario.top_up_below),
        use_per_km=scenario.kwh_per_km / scenario.battery_kwh,
        detour_km=float(scenario.detour_km),
        plug_seconds=60.0 * scenario.plug_minutes,
        cars_are_moved=scenario.cars_are_moved,
        travel=travel_of(scenario),
    )


@compiled_helper
def wants_top_up(driver: Driver, charge: float, at_home: bool) -> bool:
    return at_home or charge < driver.top_up_below


@compiled_helper
def rank_stations(
    network: Network,
    free_at: Floats,
    shortlist: Shortlist,
    spare: Spare,
    driver: Driver,
    need: Need,
    offers: Records,
) -> None:
    """Fills `offers` with the best of different meters, in the driver's order. The last is working space."""
    for offer in offers:
        offer["station"], offer["rank"] = -1, np.inf
    stations, tables, offer, worst = network.stations, network.tables, offers[-1], offers[-2]
    errand, strip = errand_of(tables, driver, need, 0.0), strip_at(shortlist, need.x)
    while True:
        limit = (
            reach_to_beat(tables, driver, need, worst) if need.stay else worst["rank"] - driver.plug_seconds
        )
        index, strip = next_station(
            shortlist, errand, strip, limit + (SLACK_KM if need.stay else SLACK_SECONDS)
        )
        if index < 0:
            return
        if not need.stay or km_to(stations[index], need.x, need.y) <= limit:
            look_at(network, index, free_at, spare, driver, need, offer)
            if offer["rank"] < np.inf and _is_preferred(offer, worst):
                _insert_last(offers)


@compiled_helper
def errand_of(tables: Floats, driver: Driver, need: Need, patience: float) -> Errand:
    return Errand(
        need.x,
        need.y,
        need.time,
        need.pace,
        driver.travel,
        need.stay > 0,
        patience,
        need.charge,
        driver.charge_to - need.charge,
        _quickest_charge(tables, driver, need),
    )


@compiled_helper
def look_at(
    network: Network, index: int, free_at: Floats, spare: Spare, driver: Driver, need: Need, offer: Records
) -> None:
    """Fills in the session that this station offers."""
    station = network.stations[index]
    km, table, limit = km_to(station, need.x, need.y), station["table"], station["limit"]
    offer["station"], offer["meter"] = index, station["meter"]
    offer["full_seconds"] = network.tables[table, -1] if limit == NO_LIMIT else np.inf
    approach(driver, need, km, needs_tow(driver.travel, station, need.charge, km), offer)
    take_charger(station, free_at, offer)
    plan_session(network.tables, table, spare, limit, driver, need, offer)


@compiled_helper
def approach(driver: Driver, need: Need, km: float, is_towed: bool, offer: Records) -> None:
    """Fills in the way to a charger, and takes that to be free."""
    travel = driver.travel
    offer["km"], offer["is_towed"] = km, is_towed
    offer["charge_in"] = charge_left(travel, need.charge, km)
    offer["arrival"] = offer["plug_in"] = (
        need.time + drive_seconds(need.pace, km) + is_towed * travel.tow_seconds
    )


@compiled_helper
def plan_session(
    tables: Floats, table: int, spare: Spare, limit: int, driver: Driver, need: Need, offer: Records
) -> None:
    """Fills in the charge itself, and its rank.

    A top-up lasts until the battery is full or the taxi must drive back. It must gain more than its detour uses.
    Unless cars are moved, it holds its charger until then in either case.
    """
    start = Charged(offer["charge_in"], offer["plug_in"] + driver.plug_seconds)
    if not need.stay:
        offer["charge_out"], offer["unplug"] = charge_until(
            spare, limit, tables, table, start, driver.charge_to, np.inf
        )
        offer["rank"] = offer["unplug"] - need.time
        return
    offer["rank"], end = np.inf, need.time + need.stay - (offer["arrival"] - need.time)
    if offer["plug_in"] == offer["arrival"] and start.time < end and not offer["is_towed"]:
        offer["charge_out"], offer["unplug"] = charge_until(spare, limit, tables, table, start, 1.0, end)
        if not driver.cars_are_moved:
            offer["unplug"] = end
        back = charge_left(driver.travel, offer["charge_out"], offer["km"])
        if back > need.charge:
            offer["rank"] = -back


@compiled_helper
def reach_to_beat(tables: Floats, driver: Driver, need: Need, rival: Records) -> float:
    """The km beyond which no station with one of these tables can rank as well as `rival`."""
    if rival["rank"] == np.inf:
        return driver.detour_km if need.stay else np.inf
    if need.stay:
        is_fastest = rival["full_seconds"] <= tables[-1, -1]
        return min(rival["km"] + SLACK_KM, driver.detour_km) if is_fastest else driver.detour_km
    seconds = rival["rank"] - driver.plug_seconds - _quickest_charge(tables, driver, need)
    return km_within(need.pace, max(seconds, 0.0)) + SLACK_KM


@compiled_helper
def _quickest_charge(tables: Floats, driver: Driver, need: Need) -> float:
    """The seconds of a forced charge on the fastest charger, with no detour."""
    fastest = len(tables) - 1
    return seconds_until(tables, fastest, driver.charge_to) - seconds_until(tables, fastest, need.charge)


@compiled_helper
def _is_preferred(offer: Records, other: Records) -> bool:
    """A tie goes by the stations' order, so that it does not matter from which side the taxi comes."""
    return (offer["rank"], offer["station"]) < (other["rank"], other["station"])


@compiled_helper
def _insert_last(offers: Records) -> None:
    """Moves the last offer to its place among the others, which keep each meter once."""
    offer, place = offers[-1], 0
    while place < len(offers) - 2 and (
        offers[place]["station"] < 0 or offers[place]["meter"] != offer["meter"]
    ):
        place += 1
    if _is_preferred(offer, offers[place]):
        while place and _is_preferred(offer, offers[place - 1]):
            offers[place] = offers[place - 1]
            place -= 1
        offers[place] = offer
