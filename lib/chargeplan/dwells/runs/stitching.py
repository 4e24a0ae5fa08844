"""Join runs across midnight into dwells."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from chargeplan.dwells.arrays import INSTANT
from chargeplan.dwells.rules import Rules
from chargeplan.grid import MICRO

_DAY = timedelta(days=1)

DWELL_SCHEMA = pa.schema(
    {
        "vehicle_id": pa.string(),
        "cell_x": pa.int32(),
        "cell_y": pa.int32(),
        "started_at": INSTANT,
        "ended_at": INSTANT,
        "day": pa.date32(),
        "lon": pa.float64(),
        "lat": pa.float64(),
        "pings": pa.int64(),
    }
)


def affected_days(changed: Collection[date], through: Collection[date]) -> set[date]:
    """The days on which a dwell may start that a change to the runs of `changed` alters.

    `through` are the days that one run crosses from end to end, carrying a change to the day before.
    """
    affected = {day + step for day in changed for step in (-_DAY, timedelta(), _DAY)}
    for day in changed:
        while (day := day - _DAY) in through:
            affected.add(day - _DAY)
    return affected


def needed_days(starts: Collection[date], through: Collection[date]) -> set[date]:
    """The days whose runs decide the dwells that start on `starts`."""
    needed = {day + step for day in starts for step in (-_DAY, timedelta(), _DAY)}
    for day in starts:
        while (day := day + _DAY) in through:
            needed.add(day + _DAY)
    return needed


class _Runs(NamedTuple):
    """Columns of `cell_runs`, with a number for each vehicle."""

    vehicle: NDArray[np.int32]
    day: NDArray[np.datetime64]
    started_at: NDArray[np.datetime64]
    ended_at: NDArray[np.datetime64]
    pings: NDArray[np.int64]
    cell_x: NDArray[np.int32]
    cell_y: NDArray[np.int32]
    opens_day: NDArray[np.bool_]
    closes_day: NDArray[np.bool_]
    lon_micro: NDArray[np.int32]
    lat_micro: NDArray[np.int32]
    first_lon_micro: NDArray[np.int32]
    first_lat_micro: NDArray[np.int32]
    last_lon_micro: NDArray[np.int32]
    last_lat_micro: NDArray[np.int32]

    @classmethod
    def of(cls, table: pa.Table) -> "_Runs":
        vehicle = table["vehicle_id"].combine_chunks().dictionary_encode().indices.to_numpy()
        return cls(vehicle, *(table[name].to_numpy() for name in cls._fields[1:]))

    def take(self, rows: slice) -> "_Runs":
        return _Runs(*(getattr(self, name)[rows] for name in self._fields))


def stitch_dwells(table: pa.Table, rules: Rules, starts: Collection[date]) -> pa.Table:
    """The `dwell_events` that start on `starts`, from whole vehicles' `cell_runs` in any order."""
    if not table.num_rows:
        return DWELL_SCHEMA.empty_table()
    table = table.sort_by([("vehicle_id", "ascending"), ("started_at", "ascending")])
    runs = _Runs.of(table)
    opens_chain = np.concatenate([[True], ~_continues(runs, rules)])
    first = np.flatnonzero(opens_chain)
    last = np.append(first[1:], len(opens_chain)) - 1
    longest = np.lexsort((runs.cell_y, runs.cell_x, runs.pings, np.cumsum(opens_chain)))[last]
    pings = np.add.reduceat(runs.pings, first)

    def mean_degrees(micro: NDArray, cell: NDArray) -> NDArray[np.float64]:
        mean = np.add.reduceat(runs.pings * micro, first) // np.maximum(pings, 1)
        # With an edge tolerance, the mean position can lie just outside the dwell's cell.
        return np.clip(mean, cell[longest] * rules.cell, (cell[longest] + 1) * rules.cell - 1) / MICRO

    dwells = {
        "vehicle_id": table["vehicle_id"].take(first),
        "cell_x": runs.cell_x[longest],
        "cell_y": runs.cell_y[longest],
        "started_at": runs.started_at[first],
        "ended_at": runs.ended_at[last],
        "day": runs.day[first],
        "lon": mean_degrees(runs.lon_micro, runs.cell_x),
        "lat": mean_degrees(runs.lat_micro, runs.cell_y),
        "pings": pings,
    }
    is_long = runs.ended_at[last] - runs.started_at[first] > np.timedelta64(rules.min_seconds, "s")
    is_wanted = np.isin(runs.day[first], np.array(list(starts), "datetime64[D]"))
    # A run with no pings ends a dropped day. The vehicle was there already, so it does not arrive at midnight.
    is_arrival = runs.pings[first] > 0
    return pa.table(dwells, DWELL_SCHEMA).filter(is_long & is_wanted & is_arrival)


def _continues(runs: _Runs, rules: Rules) -> NDArray[np.bool_]:
    """For each run but the first, whether it carries on the one before."""
    this, before = runs.take(slice(1, None)), runs.take(slice(-1))
    meet_at_midnight = (this.vehicle == before.vehicle) & this.opens_day & before.closes_day
    is_soon = this.started_at - before.ended_at <= np.timedelta64(rules.max_gap, "s")
    in_same_cell = (this.cell_x == before.cell_x) & (this.cell_y == before.cell_y)
    east = (this.first_lon_micro - before.last_lon_micro) * np.cos(np.radians(this.first_lat_micro / MICRO))
    is_jitter = np.hypot(east, this.first_lat_micro - before.last_lat_micro) < 2 * rules.tolerance
    return meet_at_midnight & is_soon & (in_same_cell | is_jitter)
