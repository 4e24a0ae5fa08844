"""Dwells as arrays in order of arrival: what a replay plays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.demand.observations import Observations
from chargeplan.grid import CELL

DAY = 86_400
_PER_DWELL = ("site", "start", "end", "hour", "taxi_day")


@dataclass(frozen=True)
class Timeline:
    """The first five arrays have an entry per dwell, the next four one per taxi-day."""

    site: Ints
    start: Floats
    """Seconds since the epoch."""
    end: Floats
    hour: Floats
    """The local time of day of the start, from 0 up to 24."""
    taxi_day: Ints

    vehicle: Ints
    day: Ints
    """The local date, in days since the epoch."""
    is_counted: Flags
    """Whether it counts in shares. The dwells of the others still take up chargers."""
    is_complete: Flags
    """Whether its day is one of those that rates are taken from."""
    rated_days: float

    @cached_property
    def is_rated(self) -> Flags:
        """For each dwell, whether it counts in rates."""
        return self.is_complete[self.taxi_day]

    @cached_property
    def touches_site(self) -> Flags:
        """For each taxi-day, whether it is counted and has a dwell here."""
        return self.is_counted & (np.bincount(self.taxi_day, minlength=len(self.day)) > 0)

    @cached_property
    def by_site(self) -> "Timeline":
        """One site's dwells after another's."""
        return self.take(
            np.argsort(self.site.astype(np.min_scalar_type(self.site.max(initial=0))), kind="stable")
        )

    def take(self, dwells: Flags | Ints) -> "Timeline":
        return replace(self, **{name: getattr(self, name)[dwells] for name in _PER_DWELL})

    def counting(self, taxi_days: Flags) -> "Timeline":
        return replace(self, is_counted=self.is_counted & taxi_days)

    def on_days(self, taxi_days: Flags, rated_days: float) -> "Timeline":
        """Only these taxi-days, numbered anew so that the others leave no trace."""
        kept = self.take(taxi_days[self.taxi_day])
        return replace(
            kept,
            taxi_day=(np.cumsum(taxi_days) - 1)[kept.taxi_day],
            vehicle=np.unique(self.vehicle[taxi_days], return_inverse=True)[1],
            day=self.day[taxi_days],
            is_counted=self.is_counted[taxi_days],
            is_complete=self.is_complete[taxi_days],
            rated_days=rated_days,
        )


def read_dwells(observations: Observations, sites: pd.DataFrame) -> Timeline:
    """Every taxi-day, and the dwells in the cells of `sites`. Row order makes no difference."""
    dwells, vehicle_days = observations.dwells, observations.vehicle_days
    vehicles = pd.factorize(pd.concat([dwells["vehicle_id"], vehicle_days["vehicle_id"]]), sort=True)[0]
    days = np.concatenate([day_numbers(dwells["day"]), day_numbers(vehicle_days["day"])])
    taxi_day, taxi_days = _number_pairs(vehicles, days)
    is_valid = np.zeros(len(taxi_days), bool)
    is_valid[taxi_day[len(dwells) :]] = vehicle_days["is_valid"].to_numpy(bool)

    site = pd.MultiIndex.from_frame(sites[CELL]).get_indexer(pd.MultiIndex.from_frame(dwells[CELL]))
    is_complete = np.zeros(len(taxi_days), bool)
    is_complete[taxi_day] = observations.counts(pd.concat([dwells["day"], vehicle_days["day"]]))
    started, ended = (
        pd.to_datetime(dwells[name], utc=True, cache=False) for name in ("started_at", "ended_at")
    )
    start, taxi_day = _seconds(started), taxi_day[: len(dwells)]
    timeline = Timeline(
        site=site,
        start=start.astype(np.float64),
        end=_seconds(ended).astype(np.float64),
        hour=_seconds(started.dt.tz_convert(observations.timezone)) % DAY / 3600,
        taxi_day=taxi_day,
        vehicle=taxi_days[:, 0],
        day=taxi_days[:, 1],
        is_counted=is_valid,
        is_complete=is_complete,
        rated_days=observations.observed_days,
    )
    order = np.argsort((start - start.min()) * len(taxi_days) + taxi_day)
    return timeline.take(order[site[order] >= 0])


def day_numbers(days: pd.Series) -> Ints:
    codes, distinct = pd.factorize(days)
    return np.array(list(distinct), "datetime64[D]").astype(np.int64)[codes]


def _seconds(times: pd.Series) -> Ints:
    """What the clock of their own zone shows."""
    return times.dt.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)


def _number_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """A number for each pair, and the distinct pairs in order."""
    least, span = second.min(), np.ptp(second) + 1
    codes, keys = pd.factorize(first * span + (second - least), sort=True)
    return codes, np.column_stack([keys // span, keys % span + least])
