"""The battery replay's rules as a plain simulation: every taxi lives through every second.

It takes from chargeplan the laid-out tracks, their travel times and the typical curve's ten figures, and none of
its arithmetic.
Energy is in kWh. A step ends early where something happens within it, so no error builds up.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chargeplan.config.scenario import Scenario
from chargeplan.simulation.batteries.curves import TYPICAL
from chargeplan.simulation.batteries.histories import Histories
from chargeplan.simulation.batteries.network import charger_powers

ELSEWHERE, HOME = -1, -2
TINY = 1e-9


class Site(NamedTuple):
    """Own ones in one place share its `max_kw`."""

    x: float
    y: float
    chargers: int
    kw: float
    max_kw: float = math.inf
    is_public: bool = False
    is_available: Callable[[int, int], bool] | None = None
    """For a charger and a second. None for always."""


class Session(NamedTuple):
    taxi: int
    kind: str
    site: int
    charger: int
    plug_in: float
    unplug: float
    kwh_after: float


class Flow(NamedTuple):
    """A steady draw from the grid."""

    start: float
    end: float
    kw: float


@dataclass
class Outcome:
    sessions: list[Session] = field(default_factory=list)
    lost_seconds: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    """By taxi and day."""
    grid_kwh: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    """By site, ELSEWHERE or HOME, and quarter of an hour."""
    events: Counter[str] = field(default_factory=Counter)


def simulate(
    scenario: Scenario, histories: Histories, sites: Sequence[Site], charges: Sequence[float]
) -> Outcome:
    """`charges` are the shares of their batteries that the taxis start with."""
    outcome, battery = Outcome(), Battery(scenario)
    places = [site[:2] for site in sites]
    promised: dict[int, list[Flow]] = defaultdict(list)
    stations = [
        Station(first := places.index(site[:2]), site, [] if site.is_public else promised[first])
        for site in sites
    ] or [Station(ELSEWHERE, Site(*histories.outskirts, 1, min(charger_powers(scenario))), [])]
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

    def fill(
        self, kwh: float, goal: float, station: "Station", now: float, end: float
    ) -> tuple[float, list[Flow]]:
        """The energy after charging up to the goal or the end, on the power that others have left, and the draws."""
        efficiency, flows = self.scenario.charging_efficiency, []
        others = [flow for flow in station.promised if flow.end > now]
        while kwh < goal - TINY and now < end:
            percent = min(int(kwh / self.kwh * 100 + TINY), 99)
            spare = station.site.max_kw - sum(flow.kw for flow in others if flow.start <= now < flow.end)
            kw = max(min(self.takes[percent] / efficiency, station.site.kw, spare), 0)
            until = min([end, *(time for flow in others for time in flow[:2] if time > now)])
            if kw > TINY:
                lacks = min(goal, (percent + 1) * self.kwh / 100) - kwh
                until = min(until, now + 3600 * lacks / kw / efficiency)
                kwh += kw * efficiency * (until - now) / 3600
                flows.append(Flow(now, until, kw))
            now = until
        return kwh, flows


class Station:
    def __init__(self, number: int, site: Site, promised: list[Flow]) -> None:
        self.number, self.site, self.promised = number, site, promised
        self.booked_until = [-math.inf] * site.chargers

    def km_from(self, place: tuple[float, float]) -> float:
        return math.dist(place, self.site[:2])

    def offer(self, arrival: float) -> tuple[float, int]:
        """When the first charger can be had, and which."""
        times = [max(until, arrival) for until in self.booked_until]
        for charger, time in enumerate(times):
            while self.site.is_available and not self.site.is_available(charger, math.floor(time)):
                times[charger] = time = math.floor(time) + 1
        return min(times), times.index(min(times))

    def book(self, charger: int, plug_in: float, unplug: float) -> None:
        """Only the seconds in which the charger is available count towards the session's length."""
        time, owed = plug_in, unplug - plug_in
        while self.site.is_available and owed > TINY:
            step = math.floor(time) + 1 - time
            if self.site.is_available(charger, math.floor(time)):
                step = min(step, owed)
                owed -= step
            time += step
        self.booked_until[charger] = max(time, unplug)


class Option(NamedTuple):
    station: Station
    charger: int
    km: float
    is_towed: bool
    arrival: float
    plug_in: float
    unplug: float
    kwh_after: float
    flows: list[Flow]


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
        self.paces = histories.paces.tolist()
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
        stations, full = self.stations, self.battery.kwh
        if is_home:
            stations = [Station(HOME, Site(*self.track.place(self.now), 1, self.scenario.home_kw), [])]
        if is_home or self.kwh < self.scenario.top_up_below * full:
            here = self.track.place(self.now)
            near = [station for station in stations if station.km_from(here) <= self.scenario.detour_km]
            best = self.best_top_up(near, end)
            if not best and not is_home and self.scenario.cars_are_moved:
                best = yield from self.wait_for_charger(near, end)
            if best:
                self.outcome.events["held a charger when full"] += best.unplug > best.flows[-1].end + 1
                drive = best.arrival - self.now
                yield from self.charge("at home" if is_home else "top-up", best)
                yield from self.drive(best.km, drive)
        yield from self.wait(end)

    def best_top_up(self, stations: list[Station], end: float) -> Option | None:
        options = [self.consider(station, self.battery.kwh, end) for station in stations]
        self.outcome.events["found it taken"] += any(option.plug_in > option.arrival for option in options)
        free = [option for option in options if option.plug_in == option.arrival and not option.is_towed]
        best = max(free, key=self.preference, default=None)
        return best if best and self.preference(best)[0] > self.kwh + 1e-7 else None

    def wait_for_charger(self, near: list[Station], end: float) -> Generator[None, None, Option | None]:
        """Tries each station when a charger there is free. Of the cars that wait, the emptiest is a moment ahead."""
        since, moment = dict.fromkeys(near, self.now), 1e-6 * self.kwh / self.battery.kwh
        while since:
            station = min(since, key=lambda station: station.offer(since[station])[0])
            turn = station.offer(since[station])[0] + moment
            if turn >= end:
                break
            if turn > self.now:
                yield from self.wait(turn)
            elif best := self.best_top_up([station], end):
                self.outcome.events["was moved onto a charger"] += 1
                return best
            elif (option := self.consider(station, self.battery.kwh, end)).plug_in > option.arrival:
                since[station] = option.plug_in
            else:
                del since[station]
        return None

    def preference(self, option: Option) -> tuple[float, bool, float]:
        site = option.station.site
        return round(option.kwh_after - option.km * self.detour_kwh, 8), not site.is_public, -site.kw

    def go_and_charge(self) -> Iterator[None]:
        goal, self.is_away = self.scenario.charge_to * self.battery.kwh, True
        options = [self.consider(station, goal, math.inf) for station in self.stations]
        best = min(
            options,
            key=lambda option: (
                round(option.unplug, 5),
                option.station.site.is_public,
                option.station.site.kw,
            ),
        )
        self.outcome.events["queued"] += best.plug_in > best.arrival
        yield from self.charge("stranded" if best.is_towed else "forced", best)
        km = best.station.km_from(self.track.place(self.now))
        yield from self.drive(km, self.seconds_for(km))
        self.is_away = False

    def consider(self, station: Station, goal: float, back_by: float) -> Option:
        km = station.km_from(self.track.place(self.now))
        is_towed = km * self.detour_kwh > self.kwh or station.number == ELSEWHERE
        drive = self.seconds_for(km)
        arrival = self.now + drive + is_towed * 60 * self.scenario.stranded_minutes
        plug_in, charger = station.offer(arrival)
        start, kwh = plug_in + 60 * self.scenario.plug_minutes, max(self.kwh - km * self.detour_kwh, 0)
        after, flows = self.battery.fill(kwh, goal, station, start, back_by - drive)
        is_freed = after > goal - TINY and (self.scenario.cars_are_moved or back_by == math.inf)
        unplug = flows[-1].end if flows and is_freed else back_by - drive
        return Option(station, charger, km, is_towed, arrival, plug_in, unplug, after, flows)

    def seconds_for(self, km: float) -> float:
        at_1km, exponent = self.paces[math.floor(self.now / 3600) % 24]
        return at_1km * km**exponent

    def drive(self, km: float, seconds: float) -> Iterator[None]:
        self.kwh = max(self.kwh - km * self.detour_kwh, 0)
        yield from self.wait(self.now + seconds)

    def charge(self, kind: str, option: Option) -> Iterator[None]:
        station, outcome = option.station, self.outcome
        station.book(option.charger, option.plug_in, option.unplug)
        outcome.events["public"] += station.site.is_public
        if station.site.max_kw < math.inf:
            outcome.events["shared power"] += any(
                flow.end > option.flows[0].start for flow in station.promised
            )
            station.promised += option.flows
        outcome.events[kind] += 1
        yield from self.drive(option.km, self.seconds_for(option.km))
        for flow in option.flows:
            yield from self.wait(flow.start)
            while self.now < flow.end:
                end = min(math.floor(self.now) + 1, flow.end)
                drawn = flow.kw * (end - self.now) / 3600
                self.kwh += drawn * self.scenario.charging_efficiency
                outcome.grid_kwh[station.number, int(self.now // 900)] += drawn
                yield from self.wait(end)
        yield from self.wait(option.unplug)
        outcome.sessions.append(
            Session(self.number, kind, station.number, option.charger, option.plug_in, self.now, self.kwh)
        )

    def wait(self, until: float) -> Iterator[None]:
        track = self.track
        while self.now < until:
            second, end = math.floor(self.now) - track.start, min(math.floor(self.now) + 1, until)
            if self.is_away and self.now < track.end and track.parked_until[second] <= self.now:
                self.outcome.lost_seconds[self.number, track.day[second]] += end - self.now
            self.now = end
            yield
