"""Before the shuffle: judge each row, and pack a vehicle-day's pings into one value of about 6 bytes a ping."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.dwells.arrays import batch_of, text_array
from chargeplan.dwells.joining import join_parts, spark_row_bytes
from chargeplan.dwells.kernel import BUSY, ESCAPE, OCCUPIED
from chargeplan.dwells.local_days import DAY_SECONDS, LAST_SECOND, midnights, to_number
from chargeplan.dwells.tally import SAMPLE_SIZE, Count, Reason, Tally
from chargeplan.feed.pings import PingBatch
from chargeplan.window import Window

# A task's last row has no vehicle, and its tally as `packed`.
PACKED_SCHEMA = "vehicle_id string, day int, first int, pings int, packed binary"

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_REASONS = len(Reason)
_UNDATED = -1
_DENSE_GROUPS = 2_000_000
_NONE = np.zeros(0, np.bool_)


@dataclass(frozen=True)
class Packer:
    timezone: str
    bbox: tuple[float, float, float, float] | None
    window: Window
    input_numbers: Mapping[str, int] = field(default_factory=dict)
    """By source, for those that are not of the first input."""

    def __call__(self, batches: Iterator[PingBatch]) -> Iterator[pa.RecordBatch]:
        tally = Tally()
        for rows in join_parts(self._pack_each(batches, tally)):
            tally.add(Count.SHUFFLE_BYTES, None, spark_row_bytes(rows))
            yield rows
        # An odd length would leave the 16-bit words that follow it in a batch unaligned.
        text = tally.to_json()
        note = text_array([text + " " * (len(text) % 2)]).view(pa.binary())
        zero = np.zeros(1, np.int32)
        yield batch_of(vehicle_id=pa.nulls(1, pa.string()), day=zero, first=zero, pings=zero, packed=note)

    def _pack_each(self, batches: Iterator[PingBatch], tally: Tally) -> Iterator[pa.RecordBatch]:
        nearby_day = None
        for batch in batches:
            if batch.profile:
                tally.add_profile(batch.source, batch.profile)
            days, starts = self._days_of(batch.seconds)
            box = np.array(self.bbox or (-math.inf, -math.inf, math.inf, math.inf), np.float64)
            unreadable = _NONE if batch.unreadable is None else batch.unreadable
            vehicle, seconds, lon, lat, unreadable = _readonly(
                batch.vehicle, batch.seconds, batch.lon, batch.lat, unreadable
            )
            day_of, reasons, counts = _judge(vehicle, seconds, lon, lat, unreadable, starts, box)
            wanted = self._in_window(days)
            if counts[:-1].any():
                nearby_day = int(days[counts[:-1].sum(axis=1).argmax()])
            _count(tally, batch, days, wanted, day_of, reasons, counts)
            for day, rows in zip(days[wanted].tolist(), counts[:-1][wanted].sum(axis=1), strict=True):
                tally.add(Count.READ, day, rows, self.input_numbers.get(batch.source, 0))
            if nearby_day is None or self._in_window(np.array([nearby_day]))[0]:
                _count_undated(tally, batch, day_of, int(counts[-1].sum()), nearby_day)
            taken = wanted & (counts[:-1, Reason.KEPT] > 0)
            if taken.any():
                yield _pack(batch, days, starts, taken, day_of, reasons)

    def _days_of(self, seconds: Ints) -> tuple[Ints, Ints]:
        """Every local day that the batch may touch, and their first seconds."""
        utc_days = np.flatnonzero(_mark_utc_days(*_readonly(seconds)))
        days = np.unique(np.concatenate([utc_days - 1, utc_days, utc_days + 1, utc_days + 2]))
        return days, midnights(days, self.timezone)

    def _in_window(self, days: Ints) -> Flags:
        first, last = self.window.first, self.window.last
        return (days >= (to_number(first) if first else -math.inf)) & (
            days <= (to_number(last) if last else math.inf)
        )


def _readonly(*arrays: NDArray) -> list[NDArray]:
    """Numba compiles again for each mix of writable and read-only arrays."""
    views = [np.ascontiguousarray(array).view() for array in arrays]
    for view in views:
        view.flags.writeable = False
    return views


def _count(
    tally: Tally, batch: PingBatch, days: Ints, wanted: Flags, day_of: NDArray, reasons: NDArray, counts: Ints
) -> None:
    tally.add(Count.OUTSIDE_WINDOW, None, counts[:-1][~wanted].sum())
    dropped = np.flatnonzero(reasons != Reason.KEPT.value)
    for position, reason in zip(*np.nonzero(counts[:-1]), strict=True):
        if reason != Reason.KEPT and wanted[position]:
            day = int(days[position])
            tally.add(Count.ROWS, day, counts[position, reason], reason)
            rows = dropped[(day_of[dropped] == position) & (reasons[dropped] == reason)][:SAMPLE_SIZE]
            tally.sample(day, reason, [(batch.source, batch.describe(int(row))) for row in rows])


def _count_undated(tally: Tally, batch: PingBatch, day_of: NDArray, undated: int, day: int | None) -> None:
    if undated + batch.malformed_lines:
        tally.add(Count.UNDATED, day, undated + batch.malformed_lines)
        rows = np.flatnonzero(day_of == _UNDATED)[:SAMPLE_SIZE] if undated else ()
        texts = [*batch.malformed_sample, *(batch.describe(int(row)) for row in rows)]
        tally.sample(day, Reason.UNREADABLE, [(batch.source, text) for text in texts])


def _pack(
    batch: PingBatch, days: Ints, starts: Ints, taken: Flags, day_of: NDArray, reasons: NDArray
) -> pa.RecordBatch:
    vehicle, seconds, lon, lat = _readonly(batch.vehicle, batch.seconds, batch.lon, batch.lat)
    fleet = len(batch.vehicle_ids)
    first_group = np.where(taken, (np.cumsum(taken) - 1) * fleet, -1)
    group_of = _group_rows(vehicle, day_of, reasons, first_group)
    if taken.sum() * fleet <= _DENSE_GROUPS:
        groups = np.arange(taken.sum() * fleet)
    else:
        groups = np.unique(group_of[group_of >= 0])
        group_of = np.where(group_of < 0, -1, np.searchsorted(groups, group_of))
    busy, occupied = _readonly(*(_NONE if flags is None else flags for flags in (batch.busy, batch.occupied)))
    pings, ends = _gather(group_of, len(groups), day_of, starts, seconds, lon, lat, busy, occupied)
    sizes = np.diff(ends, prepend=0)
    groups, ends, sizes = groups[sizes > 0], ends[sizes > 0], sizes[sizes > 0]
    words, offsets = _encode(pings, ends)
    ids = text_array(batch.vehicle_ids, groups % fleet)
    return batch_of(
        vehicle_id=ids,
        day=days[taken][groups // fleet].astype(np.int32),
        first=pings[ends - sizes, 0],
        pings=sizes.astype(np.int32),
        packed=pa.Array.from_buffers(
            pa.binary(), len(groups), [None, pa.py_buffer(offsets), pa.py_buffer(words)]
        ),
    )


@compiled
def _mark_utc_days(seconds: Ints) -> Flags:
    seen = np.zeros(LAST_SECOND // DAY_SECONDS + 1, np.bool_)
    for second in seconds:
        if 0 <= second <= LAST_SECOND:
            seen[second // DAY_SECONDS] = True
    return seen


@compiled
def _judge(
    vehicle: NDArray, seconds: Ints, lon: Floats, lat: Floats, unreadable: Flags, starts: Ints, box: Floats
) -> tuple[NDArray, NDArray, Ints]:
    """Each row's day (an index into `starts`) and Reason, and their counts. The last count row is undated."""
    day_of, reasons = np.empty(len(seconds), np.int32), np.empty(len(seconds), np.int8)
    counts = np.zeros((len(starts) + 1, _REASONS), np.int64)
    day = 0
    for row in range(len(seconds)):
        second, x, y = seconds[row], lon[row], lat[row]
        if not 0 <= second <= LAST_SECOND:
            day_of[row], reasons[row] = _UNDATED, Reason.UNREADABLE.value
            counts[_UNDATED, Reason.UNREADABLE.value] += 1
            continue
        while second < starts[day]:
            day -= 1
        while second >= starts[day + 1]:
            day += 1
        reason = Reason.KEPT.value
        if vehicle[row] < 0 or (len(unreadable) and unreadable[row]):
            reason = Reason.UNREADABLE.value
        elif not (abs(x) <= 180 and abs(y) <= 90):
            reason = (
                Reason.IMPOSSIBLE.value if math.isfinite(x) and math.isfinite(y) else Reason.NOT_FINITE.value
            )
        elif x == 0 and y == 0:
            reason = Reason.ZERO_POSITION.value
        elif not (box[0] <= x < box[2] and box[1] <= y < box[3]):
            reason = Reason.OUTSIDE_AREA.value
        day_of[row], reasons[row] = day, reason
        counts[day, reason] += 1
    return day_of, reasons, counts


@compiled
def _group_rows(vehicle: NDArray, day_of: NDArray, reasons: NDArray, first_group: Ints) -> Ints:
    group_of = np.empty(len(vehicle), np.int64)
    for row in range(len(vehicle)):
        is_taken = reasons[row] == 0 and first_group[day_of[row]] >= 0
        group_of[row] = first_group[day_of[row]] + vehicle[row] if is_taken else -1
    return group_of


@compiled
def _gather(
    group_of: Ints,
    groups: int,
    day_of: NDArray,
    starts: Ints,
    seconds: Ints,
    lon: Floats,
    lat: Floats,
    busy: Flags,
    occupied: Flags,
) -> tuple[NDArray, Ints]:
    """Each ping's clock, longitude and latitude, group after group, and where each group ends."""
    slots = np.zeros(groups + 1, np.int64)
    for group in group_of:
        if group >= 0:
            slots[group + 1] += 1
    for group in range(groups):
        slots[group + 1] += slots[group]
    pings = np.empty((slots[groups], 3), np.int32)
    for row in range(len(group_of)):
        if group_of[row] >= 0:
            slot = slots[group_of[row]]
            slots[group_of[row]] = slot + 1
            flags = BUSY if len(busy) and busy[row] else 0
            flags |= OCCUPIED if len(occupied) and occupied[row] else 0
            pings[slot, 0] = 4 * (seconds[row] - starts[day_of[row]]) + flags
            pings[slot, 1] = int(lon[row] * 1e6 + math.copysign(0.5, lon[row]))
            pings[slot, 2] = int(lat[row] * 1e6 + math.copysign(0.5, lat[row]))
    return pings, slots[:groups]


@compiled
def _encode(pings: NDArray, ends: Ints) -> tuple[NDArray, NDArray]:
    """The packed words, and each group's offset in bytes. A group opens with an escape, so groups can be joined."""
    words, offsets = np.empty(7 * len(pings), np.int16), np.zeros(len(ends) + 1, np.int32)
    at = first = 0
    for group in range(len(ends)):
        for row in range(first, ends[group]):
            fits = row > first
            for axis in range(3):
                step = pings[row, axis] - pings[row - 1, axis]
                words[at + axis] = step
                fits &= abs(step) < -ESCAPE
            if not fits:
                words[at] = ESCAPE
                for axis in range(3):
                    words[at + 1 + 2 * axis], words[at + 2 + 2 * axis] = (
                        pings[row, axis] >> 16,
                        pings[row, axis],
                    )
            at += 3 if fits else 7
        first, offsets[group + 1] = ends[group], 2 * at
    return words[:at], offsets
