"""A stretch of a fleet's tracks, laid out for the replay.

The energy that batteries hold at the start is free, and would flatter a short stretch. So the stretch is
taken as a loop: its last days are played once more ahead of it, and not counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chargeplan.arrays import Flags, Floats, Ints, Records
from chargeplan.compiled import compiled
from chargeplan.demand.tracks import Tracks
from chargeplan.grid import cell_index

KM_PER_DEGREE = 111.195
WARM_UP_DAYS = 2
COPY_JITTER_SECONDS = 1800
HOME_KM = 0.3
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
LAP = np.dtype([("start", np.int64), ("end", np.int64), ("zero", np.int64)])


@dataclass(frozen=True)
class Fleet:
    """Which of the tracks' vehicles are played. One may be played several times."""

    vehicles: Ints
    delay: Ints
    """Seconds. A copy that kept its original's hours would meet it at every stop."""
    seed: int = 0

    @classmethod
    def drawn_from(cls, vehicles: Ints, size: int, seed: int = 0) -> "Fleet":
        """A sample of whole vehicles, or all of them and copies."""
        random = np.random.default_rng(seed)
        delay = random.normal(0, COPY_JITTER_SECONDS, size) * (np.arange(size) >= len(vehicles))
        return cls(np.resize(random.permutation(vehicles), size), delay.astype(np.int64), seed)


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
    luck: Floats
    """For each taxi a number from 0 to 1, which sets the charge that it starts with."""

    @cached_property
    def day_starts(self) -> Floats:
        return (self.midnights - self.midnights[0]).total_seconds().to_numpy()

    @cached_property
    def on_duty(self) -> Flags:
        """Taxi × day: the taxi-days that count."""
        return _days_with_a_point(self.points, self.offsets, self.day_starts) & self.is_counted

    @cached_property
    def taxi_days(self) -> int:
        return int(self.on_duty.sum())

    @property
    def taxis_per_day(self) -> float:
        return self.taxi_days / int(self.is_counted.sum())

    @cached_property
    def daily_km(self) -> Floats:
        """Taxi × day."""
        km = np.zeros((len(self.vehicles), len(self.day_starts)))
        for taxi, (start, end) in enumerate(pairwise(self.offsets)):
            if end > start:
                own = self.points[start:end]
                km[taxi] = np.interp(self.day_starts, own["time"] + own["stay"], own["km"])
        return np.diff(km)

    @property
    def km_per_taxi_day(self) -> float:
        return float((self.daily_km @ self.is_counted).sum() / self.taxi_days)

    def to_plane(self, lon: NDArray, lat: NDArray) -> tuple[Floats, Floats]:
        return lon * self.km_per_lon, lat * KM_PER_DEGREE

    def to_degrees(self, x: NDArray, y: NDArray) -> tuple[Floats, Floats]:
        return x.astype(float) / self.km_per_lon, y.astype(float) / KM_PER_DEGREE

    def visits(self, points: Ints, cell_degrees: float) -> pd.DataFrame:
        """cell_x, cell_y, lon, lat and vehicle at each of these points."""
        lon, lat = self.to_degrees(self.points["x"][points], self.points["y"][points])
        vehicle = self.vehicles[np.searchsorted(self.offsets, points, "right") - 1]
        cells = {"cell_x": cell_index(lon, cell_degrees), "cell_y": cell_index(lat, cell_degrees)}
        return pd.DataFrame(cells | {"lon": lon, "lat": lat, "vehicle": vehicle})


def local_midnights(days: Sequence[date], timezone: str) -> pd.DatetimeIndex:
    """The start of each day from the first to the last, and the end of the last."""
    clock = pd.date_range(days[0], periods=(days[-1] - days[0]).days + 2)
    return clock.tz_localize(timezone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")


def vehicles_seen(tracks: Tracks, days: Sequence[date], timezone: str) -> Ints:
    if not days:
        return np.empty(0, np.int64)
    ends = local_midnights(days, timezone)[[0, -1]].as_unit("s").asi8.astype(float)
    return np.flatnonzero(_days_with_a_point(tracks.points, tracks.offsets, ends))


def lay_out(
    tracks: Tracks,
    days: Sequence[date],
    timezone: str,
    fleet: Fleet,
    silent_stops: bool = True,
    home_share: float = 0,
) -> Histories:
    """The fleet's tracks on these days, which are in order and hold at least one of its points."""
    midnights = local_midnights(days, timezone)
    seconds = midnights.as_unit("s").asi8
    start, end = seconds[0], seconds[-1]
    length = len(seconds) - 1
    warm_up = [
        (seconds[max(length - left, 0)], end, start + (end - start) * (lap + 1))
        for lap, left in enumerate(range(WARM_UP_DAYS, 0, -length))
    ]
    laps = np.array([*reversed(warm_up), (start, end, start)], LAP)
    arguments = (tracks.points, tracks.offsets, fleet.vehicles, fleet.delay, laps, silent_stops)
    offsets = _copy_laps(*arguments, np.empty(0, PLAYED_POINT))
    points = np.zeros(offsets[-1], PLAYED_POINT)
    _copy_laps(*arguments, points)
    km_per_lon = KM_PER_DEGREE * np.cos(np.radians(np.median(points["y"][:: len(points) // 1000 + 1])))
    points["x"] *= km_per_lon
    points["y"] *= KM_PER_DEGREE
    luck, home_luck = np.random.default_rng(fleet.seed + 1).random((2, len(fleet.vehicles)))
    if home_share:
        _mark_homes(points, offsets, home_luck.argsort().argsort() < round(home_share * len(luck)))
    is_counted = pd.Index(midnights[:-1].date).isin(days)
    return Histories(points, offsets, fleet.vehicles, midnights, is_counted, float(km_per_lon), luck)


@compiled
def _copy_laps(
    source: Records,
    offsets: Ints,
    vehicles: Ints,
    delay: Ints,
    laps: Records,
    silent_stops: bool,
    points: Records,
) -> Ints:
    """Returns the new offsets. With no room in `points` it only counts."""
    ends = np.zeros(len(vehicles) + 1, np.int64)
    count = 0
    for taxi, vehicle in enumerate(vehicles):
        km = 0.0
        for lap in laps:
            km_before = np.nan
            for index in range(offsets[vehicle], offsets[vehicle + 1]):
                point = source[index]
                stay = point["stay"] if silent_stops or not point["silent"] else 0
                if point["time"] >= lap["end"]:
                    break
                if point["time"] + max(stay, 1) <= lap["start"]:
                    continue
                km += 0.0 if np.isnan(km_before) else point["km"] - km_before
                km_before = point["km"]
                if len(points):
                    copy, time = points[count], max(point["time"], lap["start"])
                    copy["time"] = time - lap["zero"] + delay[taxi]
                    copy["stay"] = min(point["time"] + stay, lap["end"]) - time
                    copy["km"], copy["x"], copy["y"] = km, point["lon"], point["lat"]
                    copy["occupied"] = point["occupied"]
                count += 1
        ends[taxi + 1] = count
    return ends


@compiled
def _days_with_a_point(points: Records, offsets: Ints, day_starts: Floats) -> Flags:
    found = np.zeros((len(offsets) - 1, len(day_starts) - 1), np.bool_)
    for taxi in range(len(found)):
        day = 0
        for index in range(offsets[taxi], offsets[taxi + 1]):
            time = points[index]["time"]
            if day_starts[0] <= time < day_starts[-1]:
                while time >= day_starts[day + 1]:
                    day += 1
                found[taxi, day] = True
    return found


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
