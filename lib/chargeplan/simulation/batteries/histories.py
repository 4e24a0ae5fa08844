"""A stretch of a fleet's tracks, laid out for the replay.

The energy that batteries hold at the start is free, and would flatter a short stretch. So the stretch is
taken as a loop: its last days are played once more ahead of it, and not counted. A unit that is off from the
last evening to the first morning stands through that night, as through any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chargeplan.arrays import Flags, Floats, Ints, Records, offsets_of
from chargeplan.compiled import compiled
from chargeplan.demand.movement import Movement
from chargeplan.demand.timeline import DAY
from chargeplan.demand.tracks import Tracks
from chargeplan.grid import cell_index
from chargeplan.simulation.batteries.fleets import DrawnFleet, FleetSettings
from chargeplan.simulation.batteries.load import day_weights

KM_PER_DEGREE = 111.195
WARM_UP_DAYS = 2
# A shorter gap where the loop closes is that between two pings.
SHORTEST_NIGHT_SECONDS = 1800
HOME_KM = 0.3
OUTSKIRTS, OUTSKIRTS_SAMPLE = 0.95, 200_000
# Times are seconds since the first midnight, and positions are km on a plane.
PLAYED_POINT = np.dtype(
    [
        ("time", np.int32),
        ("stay", np.int32),
        ("km", np.float32),
        ("x", np.float32),
        ("y", np.float32),
        ("occupied", np.bool_),
        ("at_home", np.bool_),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Histories:
    points: Records
    """Of dtype PLAYED_POINT, taxi after taxi."""
    offsets: Ints
    vehicles: Ints
    """For each taxi, the vehicle whose track it follows."""
    midnights: pd.DatetimeIndex
    """Local: the start of each day from the first counted one to the last, and the end of that."""
    is_counted: Flags
    """For each of those days. A partial day between complete ones is played only."""
    km_per_lon: float
    first_fill: Floats
    """For each taxi, as in `DrawnFleet`."""
    paces: Floats
    """Hour of the day × the fields of a `Pace`."""
    min_day_seconds: float = 0

    @cached_property
    def day_starts(self) -> Floats:
        return (self.midnights - self.midnights[0]).total_seconds().to_numpy()

    @cached_property
    def on_duty(self) -> Flags:
        """Taxi × day: the taxi-days that count."""
        return (
            _active_seconds(self.points, self.offsets, self.day_starts) >= self.min_day_seconds
        ) & self.is_counted

    @cached_property
    def day_weights(self) -> Floats:
        """Each day's share of a year, as the bill counts it, and 0 for one that is not counted."""
        weights = np.zeros(len(self.is_counted))
        weights[self.is_counted] = day_weights(self.midnights[:-1][self.is_counted].date)
        return weights

    @cached_property
    def taxi_days(self) -> int:
        return int(self.on_duty.sum())

    @cached_property
    def taxis_per_day(self) -> float:
        return round(float(self.on_duty.sum(axis=0) @ self.day_weights), 9)

    def per_taxi_day(self, amounts: NDArray) -> float:
        """The mean of taxi × day over a year's taxi-days."""
        return float(amounts.sum(axis=0) @ self.day_weights / self.taxis_per_day)

    @cached_property
    def daily_km(self) -> Floats:
        """Taxi × day."""
        km = np.zeros((len(self.vehicles), len(self.day_starts)))
        for taxi, (start, end) in enumerate(pairwise(self.offsets)):
            if end > start:
                own = self.points[start:end]
                km[taxi] = np.interp(self.day_starts, corners_of(own), np.repeat(own["km"], 2))
        return np.diff(km)

    @cached_property
    def total_km(self) -> float:
        """The warm-up included."""
        return float(self.points["km"][self.offsets[1:][np.diff(self.offsets) > 0] - 1].sum())

    @cached_property
    def stops(self) -> int:
        return int(np.count_nonzero(self.points["stay"]))

    @property
    def km_per_taxi_day(self) -> float:
        return self.per_taxi_day(self.daily_km)

    @cached_property
    def outskirts(self) -> tuple[float, float]:
        """The x and y of a point that is further from the middle of the tracks than nearly all others."""
        sample = self.points[:: len(self.points) // OUTSKIRTS_SAMPLE + 1]
        x, y = sample["x"], sample["y"]
        order = np.argsort(np.hypot(x - np.median(x), y - np.median(y)), kind="stable")
        point = order[int(OUTSKIRTS * len(order))]
        return float(x[point]), float(y[point])

    def of_vehicles(self, vehicles: Ints) -> "Histories":
        """Only the taxis that follow these."""
        is_kept, counts = np.isin(self.vehicles, vehicles), np.diff(self.offsets)
        return replace(
            self,
            points=self.points[np.repeat(is_kept, counts)],
            offsets=offsets_of(counts[is_kept]),
            vehicles=self.vehicles[is_kept],
            first_fill=self.first_fill[is_kept],
        )

    def to_plane(self, lon: NDArray, lat: NDArray) -> tuple[Floats, Floats]:
        return lon * self.km_per_lon, lat * KM_PER_DEGREE

    def to_degrees(self, x: NDArray, y: NDArray) -> tuple[Floats, Floats]:
        return x.astype(float) / self.km_per_lon, y.astype(float) / KM_PER_DEGREE

    def visits(self, points: Ints, cell_degrees: float) -> pd.DataFrame:
        """cell_x, cell_y, lon, lat and vehicle at each of these points."""
        passed = self.points.take(points)
        lon, lat = self.to_degrees(passed["x"], passed["y"])
        vehicle = self.vehicles[np.searchsorted(self.offsets, points, "right") - 1]
        cells = {"cell_x": cell_index(lon, cell_degrees), "cell_y": cell_index(lat, cell_degrees)}
        return pd.DataFrame(cells | {"lon": lon, "lat": lat, "vehicle": vehicle})


def corners_of(track: Records) -> Ints:
    """When it reaches each point, and when it moves on."""
    return np.column_stack([track["time"], track["time"] + track["stay"]]).ravel()


def local_midnights(days: Sequence[date], timezone: str) -> pd.DatetimeIndex:
    """The start of each day from the first to the last, and the end of the last."""
    clock = pd.date_range(days[0], periods=(days[-1] - days[0]).days + 2)
    return clock.tz_localize(timezone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")


def vehicles_seen(tracks: Tracks, days: Sequence[date], timezone: str) -> Ints:
    if not days:
        return np.empty(0, np.int64)
    ends = local_midnights(days, timezone)[[0, -1]].as_unit("s").asi8.astype(float)
    return np.flatnonzero(_active_seconds(tracks.points, tracks.offsets, ends) >= 0)


def lay_out(
    movement: Movement, days: Sequence[date], timezone: str, fleet: DrawnFleet, settings: FleetSettings
) -> Histories:
    """The fleet's tracks on these days, which are in order and hold a point of each of its vehicles."""
    tracks, midnights = movement.tracks, local_midnights(days, timezone)
    start, end = midnights.as_unit("s").asi8[[0, -1]]

    def follow(taxi: int) -> Records:
        vehicle = fleet.vehicles[taxi]
        track = tracks.points[tracks.offsets[vehicle] : tracks.offsets[vehicle + 1]]
        return _run_laps(
            _close_loop(track, start, end, settings.silent_stops), end - start, fleet.delay[taxi]
        )

    # Each is made twice, since holding them all until they are joined would take twice the memory.
    offsets = offsets_of(np.array([len(follow(taxi)) for taxi in range(len(fleet.vehicles))]))
    points = np.empty(offsets[-1], PLAYED_POINT)
    for taxi, (first, last) in enumerate(pairwise(offsets)):
        points[first:last].view(np.uint8)[:] = follow(taxi).view(np.uint8)
    km_per_lon = KM_PER_DEGREE * np.cos(np.radians(np.median(points["y"][:: len(points) // 1000 + 1])))
    points["x"] *= km_per_lon
    points["y"] *= KM_PER_DEGREE
    if fleet.has_home_charger.any():
        _mark_homes(points, offsets, fleet.has_home_charger)
    is_counted = pd.Index(midnights[:-1].date).isin(days)
    return Histories(
        points,
        offsets,
        fleet.vehicles,
        midnights,
        is_counted,
        float(km_per_lon),
        fleet.first_fill,
        np.column_stack(movement.travel),
        60 * settings.min_day_minutes,
    )


@compiled
def _close_loop(track: Records, start: int, end: int, silent_stops: bool) -> Records:
    """One vehicle's points from `start` to `end`, as yet in degrees. The last stop may run on into the next lap."""
    loop, count = np.zeros(len(track), PLAYED_POINT), 0
    for point in track:
        stay = point["stay"] if silent_stops or not point["silent"] else 0
        if point["time"] < end and point["time"] + max(stay, 1) > start:
            copy, time = loop[count], max(point["time"], start)
            copy["time"], copy["stay"] = time - start, min(point["time"] + stay, end) - time
            copy["km"], copy["x"], copy["y"] = point["km"], point["lon"], point["lat"]
            copy["occupied"] = point["occupied"]
            count += 1
    if count and silent_stops:
        last, length = loop[count - 1], end - start
        last_seen, seen_again = last["time"] + last["stay"], length + loop[0]["time"]
        if last_seen > length - DAY and seen_again - last_seen > SHORTEST_NIGHT_SECONDS:
            last["stay"], last["occupied"] = min(seen_again, length + DAY) - last["time"], False
    return loop[:count].copy()


@compiled
def _run_laps(loop: Records, length: int, delay: int) -> Records:
    """The loop over and over, `delay` seconds late, from the start of the warm-up to the end of the last day."""
    start = -WARM_UP_DAYS * DAY
    laps = range((start - delay) // length - 1, -(delay // length) + 1)
    points, count, km = np.zeros(len(laps) * len(loop), PLAYED_POINT), 0, 0.0
    for lap in laps:
        for index, point in enumerate(loop):
            time = lap * length + delay + point["time"]
            if time < length and time + max(point["stay"], 1) > start:
                km += point["km"] - loop[index - 1]["km"] if index and count else 0.0
                points[count] = point
                copy = points[count]
                copy["time"], copy["km"] = max(time, start), km
                copy["stay"] = min(time + point["stay"], length) - copy["time"]
                count += 1
    return points[:count].copy()


@compiled
def _active_seconds(points: Records, offsets: Ints, day_starts: Floats) -> Floats:
    """Taxi × day: from the first time that it passes a point, stops or moves on, to the last. -1 for never."""
    active = np.full((len(offsets) - 1, len(day_starts) - 1), -1.0)
    for taxi in range(len(active)):
        day, first = -1, np.int64(0)
        for point in points[offsets[taxi] : offsets[taxi + 1]]:
            for time in (np.int64(point["time"]), np.int64(point["time"]) + point["stay"]):
                if day_starts[0] <= time < day_starts[-1]:
                    while time >= day_starts[day + 1]:
                        day, first = day + 1, time
                    active[taxi, day] = time - first
    return active


def _mark_homes(points: Records, offsets: Ints, has_charger: Flags) -> None:
    """A taxi's home is the one of its days' longest stops near which most of their time is spent."""
    index = np.flatnonzero(points["stay"] > 0)
    stops = pd.DataFrame({name: points[name][index] for name in ("time", "stay", "x", "y")}, index)
    stops = stops.assign(taxi=np.searchsorted(offsets, index, "right") - 1, day=stops["time"] // 86400)
    stops = stops[has_charger[stops["taxi"]]]
    longest = stops.loc[stops[stops["day"] >= 0].groupby(["taxi", "day"])["stay"].idxmax()].reset_index()
    pairs = longest.merge(longest, on="taxi", suffixes=("", "_other"))
    near = pairs[np.hypot(pairs["x"] - pairs["x_other"], pairs["y"] - pairs["y_other"]) <= HOME_KM]
    places = near.groupby(["taxi", "x", "y"], as_index=False)["stay_other"].sum()
    homes = places.loc[places.groupby("taxi")["stay_other"].idxmax()].set_index("taxi").reindex(stops["taxi"])
    km = np.hypot(
        stops["x"].to_numpy() - homes["x"].to_numpy(), stops["y"].to_numpy() - homes["y"].to_numpy()
    )
    points["at_home"][stops.index] = km <= HOME_KM
