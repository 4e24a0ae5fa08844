"""The value function: the working time that a taxi will lose after each of its stops, by the charge it leaves with.

A top-up is worth nothing if the taxi would have reached its next one anyway, and a whole forced charge if it
just carries the taxi through. Dynamic programming, backwards over a taxi's stops, tells which. It interpolates
between a few levels of charge, and that smooths out the chance of one day's exact distances.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.arrays import Floats, Ints, Records
from chargeplan.compiled import compiled, compiled_helper
from chargeplan.planning.workers import own_cores, side_by_side
from chargeplan.simulation.batteries.chargers import (
    all_free,
)
from chargeplan.simulation.batteries.curves import seconds_until
from chargeplan.simulation.batteries.driver import (
    OFFER,
    Driver,
    Need,
    approach,
    driver_of,
    plan_session,
    rank_stations,
    wants_top_up,
)
from chargeplan.simulation.batteries.histories import Histories
from chargeplan.simulation.batteries.kernel import FORCED, NO_TOP_UP, STRANDED, TOP_UP
from chargeplan.simulation.batteries.network import HOME_TABLE, NO_LIMIT, Network
from chargeplan.simulation.batteries.power import unclaimed
from chargeplan.simulation.batteries.replay import BatteryReplay
from chargeplan.simulation.batteries.shortlist import shortlist_of
from chargeplan.simulation.batteries.travel import charge_left, km_to, pace_at

# Of charge, evenly from the reserve to full.
LEVELS = 12
# The fleet's mean forced charge counts as this many of a taxi's own.
PRIOR_CHARGES = 5
# The days are a loop. This many of the first stops are gone through once more, as those that follow the last.
LOOPED_STOPS = 8
UNKNOWN = -2
STOP = np.dtype(
    [("x", "f8"), ("y", "f8"), ("left", "f8"), ("stay", "f8"), ("km", "f8"), ("at_home", "?")], align=True
)


class ChargeValues(NamedTuple):
    stop: Ints
    """For each trip of the replay, the stop at which it began, or -1."""
    losses: NDArray[np.float32]
    """Stop × level: the seconds that the taxi goes on to lose, beyond those if it left with a full battery."""
    forced_loss: Floats
    """For each taxi, the seconds that a forced charge loses it."""


class StopChargers(NamedTuple):
    """The charger that each stop can use."""

    table: Ints
    """-1 for none."""
    km: Floats


class ValueFunction:
    """Holds a fleet's stops past the warm-up, which are the same for every network."""

    def __init__(self, histories: Histories) -> None:
        points = histories.points
        self._points = np.flatnonzero((points["stay"] > 0) & (points["time"] >= 0))
        self._offsets = np.searchsorted(self._points, histories.offsets)
        self._stops = np.zeros(len(self._points), STOP)
        for name in ("x", "y", "stay", "km", "at_home"):
            self._stops[name] = points[name][self._points]
        self._stops["left"] = points["time"][self._points]
        self._stop_at = np.full(len(points), -1, np.int32)
        self._stop_at[self._points] = np.arange(len(self._points))
        self._loop_km = histories.daily_km.sum(axis=1)

    def after(self, played: BatteryReplay) -> ChargeValues:
        trips, network, driver = played.trips, played.network, driver_of(played.scenario)
        paces = played.histories.paces
        is_low = (trips["kind"] == FORCED) | (trips["kind"] == STRANDED)
        stop = np.where(is_low, -1, self._stop_at[trips["point"]])
        taxi, lost, taxis = trips["taxi"][is_low], trips["lost_seconds"][is_low], len(self._loop_km)
        low, high = (
            seconds_until(network.tables, -1, charge) for charge in (driver.reserve, driver.charge_to)
        )
        usual = (lost.sum() + high - low) / (len(lost) + 1)
        forced_loss = (np.bincount(taxi, lost, taxis) + PRIOR_CHARGES * usual) / (
            np.bincount(taxi, minlength=taxis) + PRIOR_CHARGES
        )
        chargers = _chargers_taken(len(self._stops), trips, stop, network.stations)
        losses = np.zeros((len(self._stops), LEVELS), np.float32)

        def value_stops(share: Ints) -> None:
            stops, offsets = self._stops, self._offsets
            for_taxis = (stops, offsets, share, chargers, paces, network, driver)
            _find_chargers(*for_taxis)
            _backward_pass(*for_taxis, self._loop_km, forced_loss, losses)

        side_by_side(value_stops, np.array_split(np.arange(taxis), own_cores()))
        return ChargeValues(stop, losses, forced_loss)


@compiled_helper
def loss_at(losses: NDArray, driver: Driver, charge: float) -> float:
    """Interpolates between the levels of `losses`."""
    position = max(charge - driver.reserve, 0.0) / (1 - driver.reserve) * (LEVELS - 1)
    level = min(int(position), LEVELS - 2)
    return losses[level] + (position - level) * (losses[level + 1] - losses[level])


@compiled
def _chargers_taken(stops: int, trips: Records, stop_of_trip: Ints, stations: Records) -> StopChargers:
    """As in the replay, where the taxi looked for one."""
    table, km = np.full(stops, UNKNOWN), np.zeros(stops)
    for trip, stop in zip(trips, stop_of_trip):  # noqa: B905
        if stop >= 0 and trip["kind"] == NO_TOP_UP:
            table[stop] = -1
        elif stop >= 0 and trip["kind"] == TOP_UP:
            station = stations[trip["station"]]
            table[stop], km[stop] = station["table"], km_to(station, trip["x"], trip["y"])
    return StopChargers(table, km)


@compiled
def _find_chargers(
    stops: Records,
    offsets: Ints,
    taxis: Ints,
    chargers: StopChargers,
    paces: Floats,
    network: Network,
    driver: Driver,
) -> None:
    """Fills in the stops where these taxis did not look. All chargers are taken to be free."""
    (table, km), stations, tables = chargers, network.stations, network.tables
    free_at, spare = all_free(stations), unclaimed(network.limits)
    shortlist, offers = shortlist_of(stations, tables), np.zeros(2, OFFER)
    for taxi in taxis:
        for index in range(offsets[taxi], offsets[taxi + 1]):
            stop = stops[index]
            if stop["at_home"]:
                table[index] = HOME_TABLE
            elif table[index] == UNKNOWN:
                pace = pace_at(paces, stop["left"])
                need = Need(stop["x"], stop["y"], stop["left"], driver.reserve, stop["stay"], pace)
                rank_stations(network, free_at, shortlist, spare, driver, need, offers)
                found = offers[0]["station"]
                table[index], km[index] = stations[found]["table"] if found >= 0 else -1, offers[0]["km"]


@compiled
def _backward_pass(
    stops: Records,
    offsets: Ints,
    taxis: Ints,
    chargers: StopChargers,
    paces: Floats,
    network: Network,
    driver: Driver,
    loop_km: Floats,
    forced_loss: Floats,
    losses: NDArray[np.float32],
) -> None:
    """Fills in these taxis' part of `ChargeValues.losses`."""
    table, km = chargers
    levels = np.linspace(driver.reserve, 1, LEVELS)
    tables, spare, offer = network.tables, unclaimed(network.limits), np.zeros(1, OFFER)[0]
    on_arriving, refill = np.empty(LEVELS, np.float32), driver.charge_to - driver.reserve
    for taxi in taxis:
        first, count = offsets[taxi], offsets[taxi + 1] - offsets[taxi]
        # Past the last stop, missing charge is priced at half of what forced charges lose.
        on_arriving[:] = (1 - levels) / refill * forced_loss[taxi] / 2
        for step in range(count + min(count, LOOPED_STOPS) - 1, -1, -1):
            index, following = first + step % count, first + (step + 1) % count
            driven = (
                stops[following]["km"] - stops[index]["km"] + (loop_km[taxi] if following <= index else 0.0)
            )
            on_leaving = losses[index]
            for level in range(LEVELS):
                charge = levels[level] - max(driven, 0.0) * driver.use_per_km
                forced = max(np.ceil((driver.reserve - charge) / refill), 0.0)
                on_leaving[level] = forced * forced_loss[taxi] + loss_at(
                    on_arriving, driver, charge + forced * refill
                )
            least = on_leaving[LEVELS - 1]
            for level in range(LEVELS):
                on_leaving[level] -= least
                on_arriving[level] = on_leaving[level]
            if table[index] < 0:
                continue
            stop, pace, detour = stops[index], pace_at(paces, stops[index]["left"]), km[index]
            for level in range(LEVELS):
                if wants_top_up(driver, levels[level], stop["at_home"]):
                    need = Need(stop["x"], stop["y"], stop["left"], levels[level], stop["stay"], pace)
                    approach(driver, need, detour, False, offer)
                    plan_session(tables, table[index], spare, NO_LIMIT, driver, need, offer)
                    if offer["rank"] < np.inf:
                        back = charge_left(driver.travel, offer["charge_out"], detour)
                        on_arriving[level] = loss_at(on_leaving, driver, back)
