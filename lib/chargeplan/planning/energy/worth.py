"""The working time that each of many changes to a network would save: all of them from one replay.

The replay's trips are gone through again, in order. Each change has a station of its own, with its own queue,
that stands in for the one or two that it replaces. A driver who would choose it gains what it offers over the
best station that is left. Using a charger elsewhere has a price, since it may turn another taxi away.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.arrays import Floats, Ints, Records
from chargeplan.compiled import compiled
from chargeplan.energy.curves import seconds_until
from chargeplan.planning.energy.outlook import loss_at
from chargeplan.simulation.batteries.kernel import AT_HOME, FORCED, STRANDED, locate, top_up
from chargeplan.simulation.batteries.network import Habits, Network, first_east_of

# A driver's three best stations: enough to know the best that is left when two are replaced.
KNOWN = 3
# Freeing a charger helps other taxis this share as much as taking one hurts them.
RELIEF = 0.5
OFFER = np.dtype([("site", "i8"), ("rank", "f8"), ("value", "f8"), ("toll", "f8")])
NEED = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("left", "f8"),
        ("charge", "f8"),
        ("weight", "f8"),
        ("stay", "f8"),  # 0 for a forced charge, and only that has the fields below
        ("back_x", "f8"),
        ("back_y", "f8"),
        ("lost_share", "f8"),
        ("energy_worth", "f8"),  # seconds for a whole battery
    ]
)


class Evidence(NamedTuple):
    """A replay, and what its charge was worth."""

    points: Records
    offsets: Ints
    trips: Records
    weight: Floats
    """How much each trip counts."""
    stop: Ints
    losses: NDArray[np.float32]
    forced_loss: Floats


class Trial(NamedTuple):
    """Stations that stand in for others."""

    network: Network
    """Each is at its own site, in place of what is there."""
    closed: Ints
    """For each, a second site that it replaces, or -1."""
    ends: Ints
    """For each, where the stations of its site end."""


@compiled
def weigh(
    evidence: Evidence, habits: Habits, built: Network, toll: Floats, trial: Trial
) -> tuple[Floats, Floats]:
    """The seconds that each site's closing would lose, and that each trial station would then win.

    `toll` is per site: the seconds that others lose for each second that one of its chargers is held.
    """
    closing, gains = np.zeros(len(toll)), np.zeros(len(trial.closed))
    free_at = np.full(built.stations["chargers"].sum(), -np.inf)
    trial_free_at = np.full(trial.network.stations["chargers"].sum(), -np.inf)
    best, need = np.zeros(KNOWN, OFFER), np.zeros(1, NEED)[0]
    for index, trip in enumerate(evidence.trips):
        if trip["kind"] == AT_HOME:
            continue
        _describe(evidence, habits, index, need)
        losses = evidence.losses[max(evidence.stop[index], 0)]
        _rank_stations(built, free_at, toll, habits, need, losses, best)
        if best[0]["site"] >= 0:
            closing[best[0]["site"]] += need["weight"] * (
                best[0]["value"] - best[1]["value"] + best[1]["toll"]
            )
        _try_stations(trial, trial_free_at, habits, need, losses, best, gains)
        if trip["charger"] >= 0:
            free_at[trip["charger"]] = trip["unplug"]
    return closing, gains


@compiled
def _describe(evidence: Evidence, habits: Habits, index: int, need: Records) -> None:
    trip = evidence.trips[index]
    need["x"], need["y"], need["left"], need["charge"] = (
        trip["x"],
        trip["y"],
        trip["left"],
        trip["charge_left"],
    )
    need["weight"], need["stay"] = evidence.weight[index], trip["back"] - trip["left"]
    if trip["kind"] == FORCED or trip["kind"] == STRANDED:
        last = evidence.offsets[trip["taxi"] + 1] - 1
        _, need["back_x"], need["back_y"] = locate(evidence.points, trip["point"], last, trip["unplug"])
        need["stay"], need["lost_share"] = 0, trip["lost_seconds"] / (trip["back"] - trip["left"])
        need["energy_worth"] = evidence.forced_loss[trip["taxi"]] / (habits.charge_to - habits.reserve)


@compiled
def _reach(habits: Habits, need: Records, rank: float) -> float:
    """The km within which a station could rank this well."""
    km = min(need["charge"] / habits.use_per_detour_km, rank / habits.seconds_per_detour_km)
    return min(km, habits.detour_km) if need["stay"] else km


@compiled
def _rank_stations(
    built: Network,
    free_at: Floats,
    toll: Floats,
    habits: Habits,
    need: Records,
    losses: Floats,
    best: Records,
) -> None:
    """Fills `best` in the driver's order. What is left over offers going without."""
    for offer in best:
        offer["site"], offer["rank"], offer["toll"] = -1, np.inf, 0
        offer["value"] = 0 if need["stay"] else -need["lost_share"] * habits.stranded_seconds
    stations, reach = built.stations, _reach(habits, need, np.inf)
    east = first_east_of(stations, need["x"])
    for index, step in ((east, 1), (east - 1, -1)):
        while 0 <= index < len(stations) and abs(stations[index]["x"] - need["x"]) <= reach:
            station = stations[index]
            index += step
            squared = (station["x"] - need["x"]) ** 2 + (station["y"] - need["y"]) ** 2
            if squared > reach**2:
                continue
            km = np.sqrt(squared)
            _, wait = _first_free(station, free_at, need["left"] + km * habits.seconds_per_detour_km)
            rank = _rank(station, habits, need, km, wait)
            if rank < best[KNOWN - 1]["rank"]:
                value, held = _serve(station, built.tables, habits, need, losses, km)
                value -= need["lost_share"] * wait
                _insert(best, station["site"], rank, value, held * toll[station["site"]])
                reach = _reach(habits, need, best[KNOWN - 1]["rank"])


@compiled
def _try_stations(
    trial: Trial, free_at: Floats, habits: Habits, need: Records, losses: Floats, best: Records, gains: Floats
) -> None:
    stations, reach = trial.network.stations, _reach(habits, need, best[1]["rank"]) + 1e-9
    start = first_east_of(stations, need["x"] - reach)
    while start < len(stations) and stations[start]["x"] <= need["x"] + reach:
        first, start = start, trial.ends[start]
        squared = (stations[first]["x"] - need["x"]) ** 2 + (stations[first]["y"] - need["y"]) ** 2
        if squared > reach**2:
            continue
        km = np.sqrt(squared)
        arrival = need["left"] + km * habits.seconds_per_detour_km
        table, value, held = -1, 0.0, 0.0
        for index in range(first, start):
            station, left = stations[index], 0
            site, closed = station["site"], trial.closed[index]
            while best[left]["site"] >= 0 and (best[left]["site"] == site or best[left]["site"] == closed):
                left += 1
            # `closing` has already moved the taxi on from its first choice.
            before, after = best[min(left, 1)], best[left]
            share = 1.0 if left else RELIEF
            offered = after["value"] - share * after["toll"]
            if _rank(station, habits, need, km, 0.0) < after["rank"]:
                charger, wait = _first_free(station, free_at, arrival)
                if _rank(station, habits, need, km, wait) < after["rank"]:
                    if station["table"] != table:
                        table = station["table"]
                        value, held = _serve(station, trial.network.tables, habits, need, losses, km)
                    offered = value - need["lost_share"] * wait
                    # In a replay a long queue would hold back the trips that feed it.
                    if held and wait < habits.stranded_seconds:
                        free_at[charger] = arrival + wait + held
            gains[index] += need["weight"] * (offered - before["value"] + share * before["toll"])


@compiled
def _first_free(station: Records, free_at: Floats, arrival: float) -> tuple[int, float]:
    """The charger, and the wait for it."""
    first, wait = -1, np.inf
    for charger in range(station["first_charger"], station["first_charger"] + station["chargers"]):
        if free_at[charger] <= arrival:
            return charger, 0.0
        if free_at[charger] - arrival < wait:
            first, wait = charger, free_at[charger] - arrival
    return first, wait


@compiled
def _rank(station: Records, habits: Habits, need: Records, km: float, wait: float) -> float:
    """As in `choose_station`: the least is taken."""
    if need["stay"]:
        return np.inf if wait else km * habits.seconds_per_detour_km
    return km * habits.seconds_per_detour_km + wait + station["extra_seconds"]


@compiled
def _serve(
    station: Records, tables: Floats, habits: Habits, need: Records, losses: Floats, km: float
) -> tuple[float, float]:
    """The seconds of work that a session here wins before any wait, and how long it holds the charger."""
    table, charge, use = station["table"], need["charge"], km * habits.use_per_detour_km
    if need["stay"]:
        out, seconds = top_up(tables, table, habits, charge, need["stay"], km)
        if seconds == 0:
            return 0.0, 0.0
        return loss_at(losses, habits, charge) - loss_at(
            losses, habits, out - use
        ), habits.plug_seconds + seconds
    held = habits.plug_seconds + seconds_until(tables, table, habits.charge_to)
    held -= seconds_until(tables, table, charge - use)
    back_km = np.sqrt((station["x"] - need["back_x"]) ** 2 + (station["y"] - need["back_y"]) ** 2)
    away = held + (km + back_km) * habits.seconds_per_detour_km
    return -need["lost_share"] * away - back_km * habits.use_per_detour_km * need["energy_worth"], held


@compiled
def _insert(best: Records, site: int, rank: float, value: float, toll: float) -> None:
    """Keeps `best` in order, with each site once."""
    place = 0
    while place < KNOWN - 1 and best[place]["site"] != site:
        place += 1
    if rank >= best[place]["rank"]:
        return
    while place and rank < best[place - 1]["rank"]:
        best[place] = best[place - 1]
        place -= 1
    offer = best[place]
    offer["site"], offer["rank"], offer["value"], offer["toll"] = site, rank, value, toll
