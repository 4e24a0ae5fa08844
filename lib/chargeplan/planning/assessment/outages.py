"""What a plan loses without its most important station, and without any public charger."""

from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.simulation.batteries.network import ELSEWHERE, build_network, meter_of
from chargeplan.simulation.batteries.repeats import lost_minutes_with
from chargeplan.simulation.batteries.replay import BatteryReplay

# Stations are taken out one at a time, the busiest first, until this many points of the tracks have been played.
MOST_POINTS_PLAYED = 5_000_000


class Outages(NamedTuple):
    sites: Ints
    lost_minutes: Floats
    """With that station out on every day."""


def try_outages(played: BatteryReplay) -> Outages:
    meters, stations = played.meters, played.network.stations
    site = np.append(meters.own_sites, meters.public_sites)
    meter = meter_of(site, np.arange(len(site)) >= len(meters.own_sites))
    kwh = np.append(meters.own.kwh_per_day, meters.public.kwh_per_day)
    used = np.flatnonzero((kwh > 0) & (site != ELSEWHERE))
    busiest = used[np.argsort(-kwh[used], kind="stable")]
    tried = busiest[: max(MOST_POINTS_PLAYED // len(played.histories.points), 1)]
    return Outages(
        site[tried], np.array([lost_without(played, stations["meter"] == out) for out in meter[tried]])
    )


def lost_without(played: BatteryReplay, is_out: Flags) -> float:
    """The lost minutes without these of the network's stations."""
    if not is_out.any():
        return played.lost_minutes
    scenario, histories = played.scenario, played.histories
    network = build_network(scenario, histories, played.network.stations[~is_out])
    return lost_minutes_with(scenario, histories, network)
