"""After the shuffle: reduce each vehicle-day's packed pings to one summary, its track and a few runs."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from chargeplan.dwells.arrays import (
    INSTANT,
    arrow_array,
    batch_of,
    int32_values,
    text_array,
    true_positions,
    value_offsets,
)
from chargeplan.dwells.local_days import midnights, to_date
from chargeplan.dwells.rules import Rules
from chargeplan.dwells.runs import kernel
from chargeplan.dwells.tally import Count, Reason, Tally
from chargeplan.dwells.tracks.rows import pack_tracks
from chargeplan.dwells.tracks.tracing import Points, trace_days
from chargeplan.errors import ChargeplanError
from chargeplan.feed.checks.fleet import FUTURE_SECONDS

# Over a hundred pings a second, all day.
MAX_PINGS_PER_VEHICLE_DAY = 10_000_000
# The kernels take this many pings at a time, so that the second finds them in the processor's cache.
_CHUNK_PINGS = 100_000

_POSITIONS = ("lon", "lat", "first_lon", "first_lat", "last_lon", "last_lat")

# Three kinds of row share it: a vehicle-day has a status, a run has a cell, and a task's last has a tally.
REDUCED_SCHEMA = pa.schema(
    {
        "vehicle_id": pa.string(),
        "day": pa.date32(),
        "started_at": INSTANT,
        "ended_at": INSTANT,
        "pings": pa.int64(),
        "status": pa.string(),
        "coverage": pa.float64(),
        "km": pa.float64(),
        "track_points": pa.int32(),
        "track": pa.binary(),
        "cell_x": pa.int32(),
        "cell_y": pa.int32(),
        "opens_day": pa.bool_(),
        "closes_day": pa.bool_(),
        **{f"{name}_micro": pa.int32() for name in _POSITIONS},
        "tally": pa.string(),
    }
)


class _Reduced(NamedTuple):
    days: kernel.Days
    runs: kernel.Runs
    points: Points
    point_counts: NDArray[np.int64]
    """How many of the points each day has."""


@dataclass(frozen=True)
class Reducer:
    """Takes packed rows sorted by vehicle and day, and holds one batch and one vehicle-day at a time."""

    timezone: str
    rules: Rules
    with_tracks: bool = True

    def __call__(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        tally = Tally()
        unfinished: list[pa.RecordBatch] = []
        for batch in batches:
            # Tallies have no vehicle, which sorts them first.
            notes = batch["vehicle_id"].null_count
            for note in batch["packed"][:notes].to_pylist():
                tally.add_json(note.decode())
            if notes == len(batch):
                continue
            rows = _concatenate([*unfinished, batch[notes:]])
            firsts, sizes = _find_groups(rows)
            if len(firsts) > 1:
                yield from self._reduce(rows, firsts[:-1], sizes[:-1], tally)
            unfinished = [rows[int(firsts[-1]) :]]
        for rows in unfinished:
            yield from self._reduce(rows, *_find_groups(rows), tally)
        yield _widen(batch_of(tally=text_array([tally.to_json()])))

    def _reduce(
        self, rows: pa.RecordBatch, firsts: NDArray, sizes: NDArray, tally: Tally
    ) -> Iterator[pa.RecordBatch]:
        day = int32_values(rows["day"])[firsts]
        start = midnights(day, self.timezone)
        length = midnights(day + 1, self.timezone) - start
        words = np.frombuffer(rows["packed"].buffers()[2], np.int16)
        words.flags.writeable = False
        offsets = value_offsets(rows["packed"])[firsts].astype(np.int64) // 2
        days, runs, points, counts = self._run_kernels(words, offsets, sizes, length)
        _count(tally, day, days, runs, is_future=start + days["last"] > time.time() + FUTURE_SECONDS)
        is_long = (runs["last"] - runs["first"] > self.rules.min_seconds) & (runs["pings"] > 0)
        tally.add(Count.LONG_RUNS, None, is_long.sum())
        tally.add(Count.TRACK_POINTS, None, len(points))

        def span(fields: NDArray, groups: NDArray) -> dict[str, NDArray | pa.Array]:
            return {
                "vehicle_id": rows["vehicle_id"].take(arrow_array(firsts[groups])),
                "day": arrow_array(day[groups], pa.date32()),
                "started_at": arrow_array((start[groups] + fields["first"]) * 10**6, INSTANT),
                "ended_at": arrow_array((start[groups] + fields["last"]) * 10**6, INSTANT),
                "pings": fields["pings"],
            }

        yield _widen(
            batch_of(
                **span(days, np.arange(len(day))),
                status=text_array(kernel.STATUSES, days["status"]),
                coverage=days["covered"] / length,
                **(_track_columns(days, points, counts) if self.with_tracks else {}),
            )
        )
        yield _widen(
            batch_of(
                **span(runs, runs["group"]),
                **{name: runs[name] for name in ("cell_x", "cell_y", "opens_day", "closes_day")},
                **{f"{name}_micro": runs[name] for name in _POSITIONS},
            )
        )

    def _run_kernels(self, words: NDArray, offsets: NDArray, sizes: NDArray, lengths: NDArray) -> _Reduced:
        parts = []
        edges = np.flatnonzero(np.diff(np.cumsum(sizes) // _CHUNK_PINGS, prepend=-1, append=-1))
        for first, end in pairwise(edges):
            chunk = slice(first, end)
            days, runs, pings = kernel.reduce_days(
                words, offsets[chunk], sizes[chunk], lengths[chunk], self.rules
            )
            runs["group"] += first
            is_traced = (days["status"] < kernel.STATIONARY) & self.with_tracks
            parts.append((days, runs, *trace_days(pings, days["pings"] * is_traced, self.rules)))
        return _Reduced(*map(np.concatenate, zip(*parts, strict=True)))


def _track_columns(days: kernel.Days, points: Points, counts: NDArray) -> dict[str, pa.Array]:
    """A stationary day has no point and no km. How far any of the cars under a shared id drove is unknown."""
    known = days["status"] != kernel.SHARED
    km = np.zeros(len(days))
    km[counts > 0] = points["metres"][np.cumsum(counts)[counts > 0] - 1] / 1000
    return {
        "km": arrow_array(km, known=known),
        "track_points": arrow_array(counts.astype(np.int32), known=known),
        "track": pack_tracks(points, counts),
    }


def _concatenate(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    return batches[0] if len(batches) == 1 else pa.concat_batches(batches)


def _find_groups(rows: pa.RecordBatch) -> tuple[NDArray, NDArray]:
    """Each vehicle-day's first row and number of pings."""
    vehicle, day = rows["vehicle_id"], rows["day"]
    changes = pc.or_(pc.not_equal(vehicle[1:], vehicle[:-1]), pc.not_equal(day[1:], day[:-1]))
    firsts = np.concatenate([[0], true_positions(changes) + 1])
    sizes = np.add.reduceat(int32_values(rows["pings"]), firsts, dtype=np.int64)
    if sizes.max() > MAX_PINGS_PER_VEHICLE_DAY:
        row = int(firsts[sizes.argmax()])
        raise ChargeplanError(
            f"Vehicle {vehicle[row].as_py()!r} has more than {MAX_PINGS_PER_VEHICLE_DAY:,} pings on "
            f"{to_date(day[row].as_py())}, which no single vehicle sends. Check which column holds the vehicle."
        )
    return firsts, sizes


def _count(tally: Tally, day: NDArray, days: kernel.Days, runs: kernel.Runs, is_future: NDArray) -> None:
    is_kept = days["status"] < kernel.STATIONARY
    amounts = {
        (Count.ROWS, Reason.KEPT): days["pings"] * is_kept,
        (Count.ROWS, Reason.DUPLICATE): days["duplicates"],
        (Count.ROWS, Reason.SPIKE): days["spikes"],
        (Count.ROWS, Reason.STATIONARY_DAY): days["pings"] * (days["status"] == kernel.STATIONARY),
        (Count.ROWS, Reason.SHARED_ID): days["pings"] * (days["status"] == kernel.SHARED),
        (Count.FUTURE_ROWS, 0): (days["pings"] + days["duplicates"] + days["spikes"]) * is_future,
        (Count.STEPS, 0): days["steps"],
        (Count.JUMPS, 0): days["jumps"],
        (Count.SILENCES, 0): days["silences"],
        (Count.VEHICLES, 0): is_kept,
        (Count.THROUGH, 0): np.bincount(runs["group"], runs["opens_day"] & runs["closes_day"], len(day)),
        **{(Count.ACTIVE, hour): (days["hours"] >> hour & 1) * is_kept for hour in range(24)},
    }
    distinct, position = np.unique(day, return_inverse=True)
    for (name, index), amount in amounts.items():
        for one_day, total in zip(distinct.tolist(), np.bincount(position, amount).tolist(), strict=True):
            tally.add(name, one_day, int(total), index)
    tally.add(Count.REDUCED_ROWS, None, len(day) + len(runs))


def _widen(batch: pa.RecordBatch) -> pa.RecordBatch:
    names = batch.schema.names
    columns = [batch[f.name] if f.name in names else pa.nulls(len(batch), f.type) for f in REDUCED_SCHEMA]
    return pa.RecordBatch.from_arrays(columns, schema=REDUCED_SCHEMA)
