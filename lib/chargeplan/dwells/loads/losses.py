"""What a load would remove from the stored days that it replaces.

Pings are not stored, so this is judged from each vehicle-day's count, span and coverage, and from the
number of vehicles in each hour.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# A correction may take this share of a day's pings or vehicle-hours away.
SLIVER = 0.02
# Pings that are under this share of a day's are strays, such as those of a unit with a wrong clock.
STRAYS = 0.005
# Losing an hour is never a sliver, unless it has under this share of the busiest hour's vehicles.
QUIET_HOUR = 0.1

_KEPT = ("valid", "low_coverage")
_NAMED_VEHICLES = 3


class Days(NamedTuple):
    """Some days, as a load has them or as they are stored."""

    vehicle_days: pa.Table
    vehicles_by_hour: Mapping[date, Sequence[int]]


@dataclass(frozen=True)
class Loss:
    day: date
    stored_pings: int
    new_pings: int
    lost_pings: int
    """An estimate of the stored pings at times for which the load has none of their vehicle's."""
    vehicles: list[str]
    """Those that the load lacks altogether."""
    hours: list[int]
    """Those that lose over half their vehicles."""
    lost_vehicle_hours_share: float

    @property
    def is_sliver(self) -> bool:
        if self.stored_pings < STRAYS * self.new_pings:
            return True
        return not (
            self.hours
            or self.lost_vehicle_hours_share > SLIVER
            or self.lost_pings > max(SLIVER * self.stored_pings, STRAYS * self.new_pings)
            or self.new_pings < self.stored_pings / 2
        )

    @property
    def is_caused_by_strays(self) -> bool:
        return self.new_pings < STRAYS * self.stored_pings

    def __str__(self) -> str:
        parts = [f"the hours {_spans(self.hours)}"] if self.hours else []
        if self.vehicles:
            named = ", ".join(map(repr, self.vehicles[:_NAMED_VEHICLES]))
            more = ", ..." if self.vehicles[_NAMED_VEHICLES:] else ""
            parts.append(f"{len(self.vehicles):,} of its vehicles ({named}{more})")
        if not parts and self.lost_pings:
            parts.append(f"about {self.lost_pings:,} pings at times that it does not cover")
        if not parts and self.lost_vehicle_hours_share:
            parts.append(f"{self.lost_vehicle_hours_share:.0%} of its vehicle-hours")
        lacks = f", and lacks {' and '.join(parts)}" if parts else ""
        return f"the {self.stored_pings:,} pings stored for {self.day} with {self.new_pings:,}{lacks}"


def find_losses(new: Days, stored: Days) -> list[Loss]:
    """One for each stored day of which the load lacks anything, in order."""
    losses = (
        _compare(day, new, stored) for day in sorted(new.vehicles_by_hour.keys() & stored.vehicles_by_hour)
    )
    return [loss for loss in losses if loss.lost_pings or not loss.is_sliver]


def _compare(day: date, new: Days, stored: Days) -> Loss:
    old = stored.vehicle_days.filter((pc.field("day") == day) & pc.field("status").isin(_KEPT))
    fresh = new.vehicle_days.filter(pc.field("day") == day)
    old_ids, fresh_ids = (rows["vehicle_id"].cast(pa.string()) for rows in (old, fresh))
    position = pc.index_in(old_ids, fresh_ids)
    is_present = position.is_valid()
    before, after = old.filter(is_present), fresh.take(position.drop_null())

    pings, present_pings = old["pings"].to_numpy(), before["pings"].to_numpy()
    lost_pings = pings.sum() - present_pings @ _covered_share(before, after)

    # A fuller day can show that a unit is frozen. Cleaning then drops it, but the load does not lack it.
    newly_dropped = len(after.filter(~pc.field("status").isin(_KEPT)))
    active = np.array(stored.vehicles_by_hour[day])
    gone = np.maximum(active - np.array(new.vehicles_by_hour[day]) - newly_dropped, 0)
    return Loss(
        day=day,
        stored_pings=int(pings.sum()),
        new_pings=int(fresh["pings"].to_numpy().sum()),
        lost_pings=round(lost_pings),
        vehicles=sorted(old_ids.filter(pc.invert(is_present)).to_pylist()),
        hours=np.flatnonzero((gone > active / 2) & (active >= QUIET_HOUR * active.max())).tolist(),
        lost_vehicle_hours_share=gone.sum() / max(active.sum(), 1),
    )


def _covered_share(before: pa.Table, after: pa.Table) -> NDArray[np.float64]:
    """For each vehicle, the most of its stored time that the load can cover."""
    (first, last), (new_first, new_last) = _span(before), _span(after)
    overlap = np.maximum(np.minimum(last, new_last) - np.maximum(first, new_first), 0)
    coverage, new_coverage = before["coverage"].to_numpy(), after["coverage"].to_numpy()
    still_covered = np.divide(new_coverage, coverage, out=np.ones(len(before)), where=coverage > 0)
    return np.minimum(overlap / (last - first), still_covered)


def _span(vehicle_days: pa.Table) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The second of each first ping, and the second after each last."""
    first, last = (
        vehicle_days[name].to_numpy().astype("datetime64[s]").astype(np.int64)
        for name in ("first_ping_at", "last_ping_at")
    )
    return first, last + 1


def _spans(hours: list[int]) -> str:
    runs = ([hour for _, hour in run] for _, run in groupby(enumerate(hours), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]:02}:00 to {run[-1] + 1:02}:00" for run in runs)
