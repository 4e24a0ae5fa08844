"""Run the replay, and add up what it did to the taxis and to the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.arrays import Floats, Ints, Records, ratio
from chargeplan.compiled import compiled
from chargeplan.config.scenario import Scenario
from chargeplan.energy.curves import charge_after
from chargeplan.energy.load import QUARTER, Load
from chargeplan.simulation.batteries import kernel
from chargeplan.simulation.batteries.histories import WARM_UP_DAYS, Histories
from chargeplan.simulation.batteries.kernel import AT_HOME, FORCED, STRANDED, TOP_UP
from chargeplan.simulation.batteries.network import HOME_TABLE, Network, habits_of

TRIPS_PER_TAXI_DAY = 24


@dataclass(frozen=True)
class BatteryReplay:
    scenario: Scenario
    histories: Histories
    network: Network
    first_charge: Floats
    """What each taxi begins the warm-up with."""
    trips: Records
    """Of dtype TRIP, in order of leaving. Those of the warm-up come first."""
    lost_seconds: Floats
    """Taxi × day, and 0 on days that do not count."""

    @property
    def lost_minutes(self) -> float:
        """A taxi-day, over all taxis."""
        return float(self.lost_seconds.sum() / 60 / self.histories.taxi_days)

    @property
    def uninterrupted_share(self) -> float:
        return float(np.mean(self.lost_seconds[self.histories.on_duty] == 0))

    @property
    def stranded_share(self) -> float:
        stranded = self.counted_trips[self.counted_trips["kind"] == STRANDED]
        days = np.zeros_like(self.histories.on_duty)
        days[stranded["taxi"], self._day_of(stranded)] = True
        return float(np.mean(days[self.histories.on_duty]))

    @property
    def low_points(self) -> Ints:
        """The point of its track that a taxi had last passed, each time it ran low."""
        return self.counted_trips["point"][np.isin(self.counted_trips["kind"], (FORCED, STRANDED))]

    @property
    def taxis_lost_minutes(self) -> Floats:
        """Each taxi's own mean."""
        days = self.histories.on_duty.sum(axis=1)
        return ratio(self.lost_seconds.sum(axis=1), days)[days > 0] / 60

    @cached_property
    def counted_trips(self) -> Records:
        is_counted = np.concatenate([self.histories.is_counted, [False]])
        return self.trips[is_counted[self._day_of(self.trips)]]

    def lost_minutes_by_cause(self) -> dict[str, float]:
        """Each trip's loss is shared among its parts by their length. A queue may date from the warm-up."""
        trips = self.trips[(self.trips["lost_seconds"] > 0) & (self.trips["back"] > 0)]
        share = trips["lost_seconds"] / (trips["back"] - trips["left"])
        plugged, is_forced = trips["unplug"] - trips["plug_in"], trips["kind"] == FORCED
        seconds = {
            "driving": share @ (trips["arrival"] - trips["left"] + trips["back"] - trips["unplug"]),
            "queueing": share @ (trips["plug_in"] - trips["arrival"]),
            "charging": share @ (plugged * is_forced),
            "stranded": share @ (plugged * ~is_forced),
        }
        total = sum(seconds.values()) or 1
        return {cause: float(self.lost_minutes * part / total) for cause, part in seconds.items()}

    def load(self, sites: Ints) -> Load:
        """At the grid: a meter for each of these sites, which are in order, and a last one for all the homes."""
        midnights, network = self.histories.midnights, self.network
        quarters = pd.date_range(midnights[0], midnights[-1], freq=f"{QUARTER}s", inclusive="left")
        meter = np.append(np.searchsorted(sites, network.stations["site"]), len(sites))
        charge = np.zeros((len(sites) + 1, len(quarters)))
        _spread_sessions(self.trips, network, 60.0 * self.scenario.plug_minutes, meter, charge)
        kw = charge * (self.scenario.battery_kwh / self.scenario.charging_efficiency * 3600 / QUARTER)
        is_counted = self.histories.is_counted[
            np.searchsorted(self.histories.day_starts, np.arange(len(quarters)) * QUARTER, "right") - 1
        ]
        return Load(kw[:, is_counted], quarters[is_counted].tz_localize(None))

    def _day_of(self, trips: Records) -> np.ndarray:
        """-1 in the warm-up."""
        return np.searchsorted(self.histories.day_starts, trips["left"], "right") - 1


def replay_batteries(scenario: Scenario, histories: Histories, network: Network) -> BatteryReplay:
    charge = scenario.reserve + histories.luck * (scenario.charge_to - scenario.reserve)
    room = TRIPS_PER_TAXI_DAY * len(charge) * (int(histories.is_counted.sum()) + WARM_UP_DAYS)
    while True:
        taxis = kernel.start_taxis(histories.offsets, charge)
        trips, lost = np.empty(room, kernel.TRIP), np.zeros(histories.on_duty.shape)
        count = kernel.play(
            histories.points, taxis, histories.day_starts, habits_of(scenario), network, trips, lost
        )
        if count >= 0:
            return BatteryReplay(
                scenario, histories, network, charge, trips[:count], lost * histories.is_counted
            )
        room *= 4


@compiled
def _spread_sessions(
    trips: Records, network: Network, plug_seconds: float, meter: Ints, charge: Floats
) -> None:
    """Adds to meter × quarter of an hour the share of a battery that was filled."""
    for trip in trips:
        if trip["kind"] not in (TOP_UP, FORCED, AT_HOME):
            continue
        table = HOME_TABLE if trip["kind"] == AT_HOME else network.stations[trip["station"]]["table"]
        start, before = trip["plug_in"] + plug_seconds, trip["charge_in"]
        for quarter in range(int(start // QUARTER), int(trip["unplug"] // QUARTER) + 1):
            seconds = min((quarter + 1) * QUARTER, trip["unplug"]) - start
            after = charge_after(network.tables, table, trip["charge_in"], seconds)
            if 0 <= quarter < charge.shape[1]:
                charge[meter[trip["station"]], quarter] += after - before
            before = after
