"""Run the replay, and add up what it did to the taxis and to the grid."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from chargeplan.arrays import Flags, Floats, Ints, Records, ratio
from chargeplan.compiled import compiled
from chargeplan.config.scenario import Scenario
from chargeplan.errors import ChargeplanError
from chargeplan.simulation.batteries import kernel
from chargeplan.simulation.batteries.driver import Driver, driver_of
from chargeplan.simulation.batteries.histories import Histories
from chargeplan.simulation.batteries.kernel import AT_HOME, FORCED, NO_TOP_UP, STRANDED, TOP_UP, claim_power
from chargeplan.simulation.batteries.load import QUARTER, Load
from chargeplan.simulation.batteries.network import ELSEWHERE, HOME_TABLE, NO_LIMIT, Network
from chargeplan.simulation.batteries.power import Charged, charge_until, unclaimed

NOTABLE_STRANDED_SHARE = 0.01
# They take about 250 MB.
MOST_FORCED_CHARGES = 2_000_000
CAUSES = ("driving", "queueing", "charging", "stranded")
STATION_USE = np.dtype([(name, float) for name in ("sessions", "forced", "queue_seconds", "plugged_seconds")])


class Meters(NamedTuple):
    """What a replay draws from the grid."""

    own: Load
    public: Load
    homes: Load
    own_sites: Ints
    """The site of each meter of `own`, in order."""
    public_sites: Ints
    """Likewise. With no station at all, the one site is ELSEWHERE."""
    public_prices: Floats
    home_count: int

    @property
    def total(self) -> Load:
        return Load(self.own.total().kw + self.public.total().kw + self.homes.kw, self.own.clock)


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
        return self.histories.per_taxi_day(self.lost_seconds) / 60

    @property
    def uninterrupted_share(self) -> float:
        return self.histories.per_taxi_day(self.histories.on_duty & (self.lost_seconds == 0))

    @property
    def stranded_share(self) -> float:
        """Of taxi-days: those on which a taxi is towed, or is still away after that."""
        towed, histories = self.trips.compress(self.trips["kind"] == STRANDED), self.histories
        changes = np.zeros((len(histories.vehicles), len(histories.day_starts) + 1), np.int64)
        np.add.at(changes, (towed["taxi"], self._day_of(towed["left"]).clip(0)), 1)
        np.add.at(changes, (towed["taxi"], self._day_of(towed["back"]) + 1), -1)
        return histories.per_taxi_day((changes.cumsum(axis=1)[:, :-2] > 0) & histories.on_duty)

    @property
    def missed_km_share(self) -> float:
        """Of the recorded km: those that go by while a taxi is away to charge."""
        return float(self.trips["missed_km"].sum() / (self.histories.total_km or 1))

    @cached_property
    def driven_km(self) -> Floats:
        """For each taxi, the km of its track that it drives on a year's mean day: those that it is not away for."""
        trips, histories = self.counted_trips, self.histories
        weights = histories.day_weights[self._day_of(trips["left"])]
        missed = np.bincount(trips["taxi"], trips["missed_km"] * weights, len(histories.vehicles))
        return (histories.daily_km @ histories.day_weights - missed).clip(0)

    @property
    def low_points(self) -> Ints:
        """The point of its track that a taxi had last passed, each time it ran low."""
        kind = self.counted_trips["kind"].copy()
        return self.counted_trips["point"][(kind == FORCED) | (kind == STRANDED)]

    @property
    def taxis_lost_minutes(self) -> Floats:
        """Each taxi's own mean."""
        days = self.histories.on_duty.sum(axis=1)
        return ratio(self.lost_seconds.sum(axis=1), days)[days > 0] / 60

    @cached_property
    def counted_trips(self) -> Records:
        left, starts = self.trips["left"], self.histories.day_starts
        trips = self.trips[bisect_left(left, starts[0]) : bisect_left(left, starts[-1])]
        is_counted = self.histories.is_counted
        return trips if is_counted.all() else trips.compress(is_counted[self._day_of(trips["left"])])

    @property
    def station_use(self) -> Records:
        """For each of the network's stations, its STATION_USE on the days that count."""
        return _add_up_sessions(self.counted_trips, len(self.network.stations))

    def at_stations(self, trips: Records) -> Records:
        """Those of the trips that charge at one of the network's sites."""
        site = np.append(self.network.stations["site"], ELSEWHERE)[trips["station"]]
        return trips.compress(site != ELSEWHERE)

    def lost_minutes_by_cause(self) -> dict[str, float]:
        """Each trip's loss is shared among its parts by their length. A queue may date from the warm-up."""
        seconds = _share_out_losses(self.trips)
        return dict(zip(CAUSES, (self.lost_minutes * seconds / (seconds.sum() or 1)).tolist(), strict=True))

    @cached_property
    def meters(self) -> Meters:
        histories, stations = self.histories, self.network.stations
        quarters = pd.date_range(
            histories.midnights[0], histories.midnights[-1], freq=f"{QUARTER}s", inclusive="left"
        )
        _, first, meter = np.unique(stations["meter"], return_index=True, return_inverse=True)
        # All the homes share the last meter.
        charge = np.zeros((len(first) + 1, len(quarters)))
        _spread_sessions(
            self.trips, self.network, driver_of(self.scenario), np.append(meter, len(first)), charge
        )
        is_counted = histories.is_counted[self._day_of(np.arange(len(quarters), dtype=float) * QUARTER)]
        kw = charge[:, is_counted] * (
            self.scenario.battery_kwh / self.scenario.charging_efficiency * 3600 / QUARTER
        )
        clock, metered = quarters[is_counted].tz_localize(None), stations[first]
        is_public = metered["is_public"]
        return Meters(
            own=Load(kw[:-1][~is_public], clock),
            public=Load(kw[:-1][is_public], clock),
            homes=Load(kw[-1:], clock),
            own_sites=metered["site"][~is_public],
            public_sites=metered["site"][is_public],
            public_prices=metered["price_per_kwh"][is_public],
            home_count=round(self.scenario.home_charging_share * len(histories.vehicles)),
        )

    def _day_of(self, times: Floats) -> Ints:
        """-1 in the warm-up."""
        return np.searchsorted(self.histories.day_starts, times, "right") - 1


def replay_batteries(
    scenario: Scenario, histories: Histories, network: Network, books: Flags | bool = True
) -> BatteryReplay:
    """A taxi that `books` no charger has the days that it would have as one more, but `meters` is then wrong."""
    driver, gain = driver_of(scenario), scenario.charge_to - scenario.reserve
    charge = scenario.reserve + histories.first_fill * gain
    charges = int(histories.total_km * driver.use_per_km / gain) + len(charge)
    # Detours use energy too, so how many more charges it takes is known only afterwards.
    for room in (2 * charges, 2 * MOST_FORCED_CHARGES) if charges <= MOST_FORCED_CHARGES else ():
        taxis = kernel.start_taxis(histories.offsets, charge, books)
        trips, lost = _room_for_trips(2 * histories.stops + room), np.zeros(histories.on_duty.shape)
        count = kernel.play(
            histories.points, taxis, histories.day_starts, histories.paces, driver, network, trips, lost
        )
        if count >= 0:
            return BatteryReplay(
                scenario, histories, network, charge, trips[:count], lost * histories.is_counted
            )
    raise ChargeplanError(
        f"The battery replay holds {MOST_FORCED_CHARGES:,} forced charges, and this fleet needs more: one from "
        f"plan.reserve to plan.charge_to lasts {gain / driver.use_per_km:.3g} km. Check those, plan.battery_kwh and "
        "plan.kwh_per_km, or plan for fewer taxis or days."
    )


def _room_for_trips(count: int) -> Records:
    """Arrow's allocator hands out the last replay's memory again, where NumPy's would have new pages cleared."""
    return np.frombuffer(pa.allocate_buffer(count * kernel.TRIP.itemsize), kernel.TRIP)


@compiled
def _share_out_losses(trips: Records) -> Floats:
    """The seconds for each of the CAUSES."""
    driving = queueing = charging = stranded = 0.0
    for trip in trips:
        if trip["back"] > 0 and trip["kind"] == STRANDED:
            stranded += trip["lost_seconds"]
        elif trip["back"] > 0 and trip["lost_seconds"] > 0:
            share = trip["lost_seconds"] / (trip["back"] - trip["left"])
            driving += share * (trip["arrival"] - trip["left"] + trip["back"] - trip["unplug"])
            queueing += share * (trip["plug_in"] - trip["arrival"])
            charging += share * (trip["unplug"] - trip["plug_in"])
    return np.array([driving, queueing, charging, stranded])


@compiled
def _add_up_sessions(trips: Records, stations: int) -> Records:
    uses = np.zeros(stations, STATION_USE)
    for trip in trips:
        if trip["station"] >= 0:
            use = uses[trip["station"]]
            use["sessions"] += 1
            use["forced"] += trip["kind"] != TOP_UP
            use["queue_seconds"] += trip["plug_in"] - trip["arrival"]
            use["plugged_seconds"] += trip["unplug"] - trip["plug_in"]
    return uses


@compiled
def _spread_sessions(trips: Records, network: Network, driver: Driver, meter: Ints, charge: Floats) -> None:
    """Adds to meter × quarter of an hour the share of a battery that was filled."""
    stations, tables, spare = network.stations, network.tables, unclaimed(network.limits)
    for trip in trips:
        if trip["kind"] == NO_TOP_UP:
            continue
        station, at_home = stations[trip["station"]], trip["kind"] == AT_HOME
        table, limit = (HOME_TABLE, NO_LIMIT) if at_home else (station["table"], station["limit"])
        now = Charged(trip["charge_in"], trip["plug_in"] + driver.plug_seconds)
        for quarter in range(
            int(now.time // QUARTER), min(int(trip["unplug"] // QUARTER) + 1, charge.shape[1])
        ):
            after = charge_until(
                spare, limit, tables, table, now, trip["charge_out"], (quarter + 1.0) * QUARTER
            )
            if quarter >= 0:
                charge[meter[trip["station"]], quarter] += after.charge - now.charge
            now = after
        if limit != NO_LIMIT:
            spare = claim_power(station, tables, spare, driver, trip)
