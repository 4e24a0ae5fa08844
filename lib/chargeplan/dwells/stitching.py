"""Join runs across midnight into dwells."""

from collections.abc import Collection
from datetime import date, timedelta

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


def stitch_dwells(runs: pa.Table, rules: Rules, starts: Collection[date]) -> pa.Table:
    """The `dwell_events` that start on `starts`, from whole vehicles' `cell_runs` in any order."""
    if not runs.num_rows:
        return DWELL_SCHEMA.empty_table()
    runs = runs.sort_by([("vehicle_id", "ascending"), ("started_at", "ascending")])
    run = {name: runs[name].to_numpy() for name in runs.column_names if name != "vehicle_id"}
    run["vehicle"] = runs["vehicle_id"].combine_chunks().dictionary_encode().indices.to_numpy()
    opens_chain = np.concatenate([[True], ~_continues(run, rules)])
    first = np.flatnonzero(opens_chain)
    last = np.append(first[1:], len(opens_chain)) - 1
    longest = np.lexsort((run["cell_y"], run["cell_x"], run["pings"], np.cumsum(opens_chain)))[last]
    pings = np.add.reduceat(run["pings"], first)
    dwell = {
        "vehicle_id": runs["vehicle_id"].take(first),
        "started_at": run["started_at"][first],
        "ended_at": run["ended_at"][last],
        "day": run["day"][first],
        "pings": pings,
    }
    for axis, index in (("lon", "cell_x"), ("lat", "cell_y")):
        dwell[index] = run[index][longest]
        mean = np.add.reduceat(run["pings"] * run[f"{axis}_micro"], first) // np.maximum(pings, 1)
        # With an edge tolerance, the mean position can lie just outside the dwell's cell.
        dwell[axis] = np.clip(mean, dwell[index] * rules.cell, (dwell[index] + 1) * rules.cell - 1) / MICRO
    is_long = dwell["ended_at"] - dwell["started_at"] > np.timedelta64(rules.min_seconds, "s")
    is_wanted = np.isin(dwell["day"], np.array(list(starts), "datetime64[D]"))
    # A run with no pings ends a dropped day. The vehicle was there already, so it does not arrive at midnight.
    is_arrival = run["pings"][first] > 0
    return pa.table(dwell, DWELL_SCHEMA).filter(is_long & is_wanted & is_arrival)


def _continues(run: dict[str, NDArray], rules: Rules) -> NDArray[np.bool_]:
    """For each run but the first, whether it carries on the one before."""
    this = {name: values[1:] for name, values in run.items()}
    before = {name: values[:-1] for name, values in run.items()}
    meet_at_midnight = (this["vehicle"] == before["vehicle"]) & this["opens_day"] & before["closes_day"]
    is_soon = this["started_at"] - before["ended_at"] <= np.timedelta64(rules.max_gap, "s")
    in_same_cell = (this["cell_x"] == before["cell_x"]) & (this["cell_y"] == before["cell_y"])
    east, north = (this[f"first_{axis}_micro"] - before[f"last_{axis}_micro"] for axis in ("lon", "lat"))
    east = east * np.cos(np.radians(this["first_lat_micro"] / MICRO))
    is_jitter = np.hypot(east, north) < 2 * rules.tolerance
    return meet_at_midnight & is_soon & (in_same_cell | is_jitter)
