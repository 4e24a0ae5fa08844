"""A seeded synthetic fleet that resembles the paper's, and the dwells planted in it."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from chargeplan.demand.observations import Observations
from chargeplan.demand.tracks import Tracks
from chargeplan.errors import ChargeplanError
from chargeplan.grid import MICRO
from chargeplan.synth.city import CELL_DEGREES, PAPER_TAXIS, TIMEZONE, City, build_city
from chargeplan.synth.schedule import TICK_SECONDS, TICKS_PER_DAY, Stops, plan_stops
from chargeplan.synth.tracks import roam

FIRST_DAY = date(2015, 10, 8)
FIRST_SECOND = int(datetime.combine(FIRST_DAY, time(), ZoneInfo(TIMEZONE)).timestamp())


@dataclass(frozen=True)
class Fleet:
    """Taxi n sends its ping of tick t at second `FIRST_SECOND + t * TICK_SECONDS + n % TICK_SECONDS`."""

    taxis: int
    days: int
    seed: int
    city: City
    stops: Stops

    def vehicle_ids(self) -> pa.Array:
        width = max(len(str(self.taxis)), 4)
        return pa.array([f"T{number:0{width}}" for number in range(1, self.taxis + 1)])


def build_fleet(taxis: int, days: int, seed: int) -> Fleet:
    for name, value, least in (("taxis", taxis, 1), ("days", days, 1), ("seed", seed, 0)):
        if value < least:
            raise ChargeplanError(f"--{name} cannot be {value}. Give {least} or more.")
    random = np.random.default_rng(seed)
    city = build_city(taxis, random)
    return Fleet(taxis, days, seed, city, plan_stops(city, taxis, days, random))


def planted_dwells(fleet: Fleet) -> pa.Table:
    """The ground truth, with the columns of `dwell_events`."""
    stops = fleet.stops
    origin = FIRST_SECOND + stops.taxi % TICK_SECONDS
    moment = pa.timestamp("us", "UTC")
    return pa.table(
        {
            "vehicle_id": fleet.vehicle_ids().take(stops.taxi),
            "cell_x": fleet.city.cell_x[stops.place],
            "cell_y": fleet.city.cell_y[stops.place],
            "started_at": pa.array((origin + stops.first_tick * TICK_SECONDS) * 1_000_000, moment),
            "ended_at": pa.array((origin + stops.last_tick * TICK_SECONDS) * 1_000_000, moment),
            "day": np.datetime64(FIRST_DAY) + stops.first_tick // TICKS_PER_DAY,
            "lon": stops.spot[:, 0] / MICRO,
            "lat": stops.spot[:, 1] / MICRO,
        }
    )


def true_km(fleet: Fleet, metres: NDArray[np.float64]) -> pa.Table:
    """A row for each taxi-day, from the metres by day and taxi."""
    day, taxi = np.indices(metres.shape).reshape(2, -1)
    return pa.table(
        {
            "vehicle_id": fleet.vehicle_ids().take(taxi),
            "day": np.datetime64(FIRST_DAY) + day,
            "km": metres.ravel() / 1000,
        }
    )


def planted_observations(taxis: int = PAPER_TAXIS, days: int = 7, seed: int = 0) -> Observations:
    """What planning would see of the synthetic fleet's noise-free feed, without making a ping.

    The dwells are the feed's. The tracks between them are not: they are slower, at about 250 km a day.
    """
    fleet = build_fleet(taxis, days, seed)
    every_day = tuple(FIRST_DAY + timedelta(days=number) for number in range(days))
    ids = fleet.vehicle_ids().to_pylist()
    taxi_days = pd.MultiIndex.from_product([ids, every_day], names=["vehicle_id", "day"])
    points, offsets = roam(
        fleet.city, fleet.stops, FIRST_SECOND + np.arange(taxis) % TICK_SECONDS, days, seed
    )
    return Observations(
        dwells=planted_dwells(fleet).to_pandas(),
        vehicle_days=taxi_days.to_frame(index=False).assign(is_valid=True),
        complete_days=every_day,
        observed_days=days,
        timezone=TIMEZONE,
        cell_degrees=CELL_DEGREES,
        tracks=Tracks(points, offsets, np.array(ids, object), every_day),
    )
