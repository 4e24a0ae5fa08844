"""The battery replay's rules as a plain simulation: every taxi lives through every second.

It takes the laid-out tracks and the typical curve's ten figures from chargeplan, and none of its arithmetic.
Energy is in kWh. A step ends early where something happens within it, so no error builds up.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chargeplan.config.scenario import Scenario
from chargeplan.energy.curves import TYPICAL
from chargeplan.simulation.batteries.histories import Histories

HOME = -1
TINY = 1e-9


class Site(NamedTuple):
    x: float
    y: float
    chargers: int
    kw: float
    max_kw: float = math.inf


class Session(NamedTuple):
    """A stranding is a forced one with no site."""

    taxi: int
    is_forced: bool
    site: int | None
    charger: int | None
    plug_in: float
    unplug: float
    kwh_after: float


@dataclass
class Outcome:
    sessions: list[Session] = field(default_factory=list)
    lost_seconds: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    """By taxi and day."""
    grid_kwh: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    """By site, or HOME, and quarter of an hour."""
    events: Counter[str] = field(default_factory=Counter)


def simulate(
    scenario: Scenario, histories: Histories, sites: Sequence[Site], charges: Sequence[float]
) -> Outcome:
    """`charges` are the shares of their batteries that the taxis start with."""
    outcome, battery = Outcome(), Battery(scenario)
    stations = [Station(number, site, battery) for number, site in enumerate(sites)]
    taxis = [
        Taxi(number, charge * battery.kwh, histories, battery, stations, outcome)
        for number, charge in enumerate(charges)
    ]
    turns = sorted((taxi.now, taxi.number, taxi.live()) for taxi in taxis)
    while turns:
        _, number, life = turns[0]
        if next(life, "over") == "over":
            heapq.heappop(turns)
        else:
            heapq.heapreplace(turns, (taxis[number].now, number, life))
    return outcome


class Battery:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.kwh = scenario, scenario.battery_kwh
        self.takes = [self._takes((percent + 0.5) / 100) for percent in range(100)]

    def _takes(self, share: float) -> float:
        curve, peak = self.scenario.charge_curve, self.scenario.car_peak_kw
        if curve == "typical":
            return (peak or 1.3 * self.kwh) * float(np.interp(share * 10, range(1, 11), TYPICAL))
        if curve == "flat":
            return peak or math.inf
        shares, kw = np.transpose(curve)
        return min(float(np.interp(share, shares, kw)), peak or math.inf)

    def fill(self, kwh: float, goal: float, grid_kw: float, seconds: float) -> tuple[float, float]:
        """The energy after charging for so long or up to the goal, and the seconds that it took."""
        spent = 0.0
        while kwh < goal - TINY and spent < seconds - TINY:
            percent = min(max(int(kwh / self.kwh * 100 + TINY), 0), 99)
            per_second = min(self.takes[percent], grid_kw * self.scenario.charging_efficiency) / 3600
            step = min(seconds - spent, (min(goal, (percent + 1) * self.kwh / 100) - kwh) / per_second)
            kwh, spent = kwh + step * per_second, spent + step
        return kwh, spent


class Station:
    def __init__(self, number: int, site: Site, battery: Battery) -> None:
        scenario = battery.scenario
        self.number, self.place = number, (site.x, site.y)
        self.kw, running = min(site.kw, max(battery.takes) / scenario.charging_efficiency), 1
        while running < site.chargers and running * self.kw < site.max_kw - TINY:
            running += 1
        self.kw = min(self.kw, site.max_kw / running)
        self.booked_until = [-math.inf] * running
        low, high = scenario.reserve * battery.kwh, scenario.charge_to * battery.kwh
        self.usual_seconds = battery.fill(low, high, self.kw, math.inf)[1]

    def offer(self, arrival: float) -> tuple[float, int]:
        """When the first charger can be had, and which."""
        return min((max(until, arrival), charger) for charger, until in enumerate(self.booked_until))


class Track:
    """Where the recorded taxi is and what it does, as a list entry for each second."""

    def __init__(self, histories: Histories, taxi: int) -> None:
        points = histories.points[histories.offsets[taxi] : histories.offsets[taxi + 1]]
        arrives, leaves = points["time"], points["time"] + points["stay"]
        self.start, self.end = int(arrives[0]), int(leaves[-1])
        seconds = np.arange(self.start, self.end + 2)
        corners = np.column_stack([arrives, leaves]).ravel()
        self.km, self.x, self.y = (
            np.interp(seconds, corners, np.repeat(points[name], 2)).tolist() for name in ("km", "x", "y")
        )
        latest = np.searchsorted(arrives, seconds, "right") - 1
        self.parked_until = np.where(seconds < leaves[latest], leaves[latest], -np.inf).tolist()
        self.has_fare, self.is_home = points["occupied"][latest].tolist(), points["at_home"][latest].tolist()
        self.day = (np.searchsorted(histories.day_starts, seconds, "right") - 1).tolist()

    def read(self, values: list[float], time: float) -> float:
        second, part = divmod(min(time, self.end) - self.start, 1)
        return values[int(second)] * (1 - part) + values[int(second) + 1] * part

    def place(self, time: float) -> tuple[float, float]:
        return self.read(self.x, time), self.read(self.y, time)


class Taxi:
    """Each `yield` lets the taxis that are behind in time catch up."""

    def __init__(
        self,
        number: int,
        kwh: float,
        histories: Histories,
        battery: Battery,
        stations: list[Station],
        outcome: Outcome,
    ) -> None:
        self.number, self.kwh, self.battery, self.stations = number, kwh, battery, stations
        self.scenario, self.track, self.outcome = battery.scenario, Track(histories, number), outcome
        self.now, self.is_away = float(self.track.start), False
        self.detour_seconds = self.scenario.road_factor / self.scenario.detour_kmh * 3600
        self.detour_kwh = self.scenario.road_factor * self.scenario.kwh_per_km

    def live(self) -> Iterator[None]:
        track, scenario, full = self.track, self.scenario, self.battery.kwh
        while self.now < track.end:
            second = math.floor(self.now) - track.start
            least = scenario.reserve * full / (2 if track.has_fare[second] else 1)
            use = (track.km[second + 1] - track.km[second]) * scenario.kwh_per_km
            if self.kwh < least - TINY or (use > TINY and self.kwh < least + TINY):
                self.outcome.events["left a fare"] += track.has_fare[second]
                yield from self.go_and_charge()
            elif track.parked_until[second] > self.now:
                yield from self.stop(track.parked_until[second], track.is_home[second])
            else:
                until = math.floor(self.now) + 1.0
                if use > TINY:
                    until = min(until, self.now + (self.kwh - least) / use)
                self.kwh -= use * (until - self.now)
                self.now = until
                yield

    def stop(self, end: float, is_home: bool) -> Iterator[None]:
        if is_home:
            yield from self.top_up(None, 0, 0, end)
        elif self.kwh < self.scenario.top_up_below * self.battery.kwh:
            for km, station in self.within_reach():
                arrival = self.now + km * self.detour_seconds
                start, charger = station.offer(arrival)
                if km <= self.scenario.detour_km and start == arrival:
                    yield from self.top_up(station, charger, km, end)
                    break
                self.outcome.events["found it taken"] += km <= self.scenario.detour_km
        yield from self.wait(end)

    def top_up(self, station: Station | None, charger: int, km: float, end: float) -> Iterator[None]:
        kw, drive = station.kw if station else self.scenario.home_kw, km * self.detour_seconds
        plug_in, overhead = self.now + drive, 60 * self.scenario.plug_minutes
        room = end - drive - plug_in - overhead
        after, seconds = self.battery.fill(self.kwh - km * self.detour_kwh, self.battery.kwh, kw, room)
        if after - km * self.detour_kwh <= self.kwh + TINY:
            return
        unplug = plug_in + overhead + seconds
        if station:
            station.booked_until[charger] = unplug
        site = station.number if station else HOME
        self.outcome.events["topped up" if station else "charged at home"] += 1
        yield from self.drive(km)
        yield from self.charge(site, kw, unplug)
        self.outcome.sessions.append(Session(self.number, False, site, charger, plug_in, unplug, self.kwh))
        yield from self.drive(km)

    def go_and_charge(self) -> Iterator[None]:
        goal, offers, self.is_away = self.scenario.charge_to * self.battery.kwh, [], True
        for km, station in self.within_reach():
            start, charger = station.offer(self.now + km * self.detour_seconds)
            offers.append((start + station.usual_seconds, km, station.number, start, charger))
        if offers:
            _, km, site, start, charger = min(offers)
            station = self.stations[site]
            seconds = self.battery.fill(self.kwh - km * self.detour_kwh, goal, station.kw, math.inf)[1]
            station.booked_until[charger] = unplug = start + 60 * self.scenario.plug_minutes + seconds
            self.outcome.events["queued"] += start > self.now + km * self.detour_seconds
            yield from self.drive(km)
            yield from self.wait(start)
            yield from self.charge(site, station.kw, unplug)
            self.outcome.sessions.append(Session(self.number, True, site, charger, start, unplug, self.kwh))
            yield from self.drive(math.dist(station.place, self.track.place(self.now)))
        else:
            end = self.now + 60 * self.scenario.stranded_minutes
            self.outcome.events["stranded"] += 1
            self.outcome.sessions.append(Session(self.number, True, None, None, self.now, end, goal))
            yield from self.wait(end)
            self.kwh = goal
        self.is_away = False

    def within_reach(self) -> list[tuple[float, Station]]:
        """Nearest first, each with its distance in a straight line."""
        here = self.track.place(self.now)
        distances = sorted((math.dist(here, station.place), station.number) for station in self.stations)
        return [(km, self.stations[number]) for km, number in distances if km * self.detour_kwh <= self.kwh]

    def drive(self, km: float) -> Iterator[None]:
        self.kwh -= km * self.detour_kwh
        yield from self.wait(self.now + km * self.detour_seconds)

    def charge(self, site: int, kw: float, until: float) -> Iterator[None]:
        yield from self.wait(self.now + 60 * self.scenario.plug_minutes)
        while self.now < until:
            before, end = self.kwh, min(math.floor(self.now) + 1, until)
            self.kwh = self.battery.fill(before, self.battery.kwh, kw, end - self.now)[0]
            drawn = (self.kwh - before) / self.scenario.charging_efficiency
            self.outcome.grid_kwh[site, int(self.now // 900)] += drawn
            yield from self.wait(end)

    def wait(self, until: float) -> Iterator[None]:
        track = self.track
        while self.now < until:
            second, end = math.floor(self.now) - track.start, min(math.floor(self.now) + 1, until)
            if self.is_away and self.now < track.end and track.parked_until[second] <= self.now:
                self.outcome.lost_seconds[self.number, track.day[second]] += end - self.now
            self.now = end
            yield
