"""Before the shuffle: judge each row, and pack a vehicle-day's pings into one value of about 6 bytes a ping."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.dwells.arrays import batch_of, text_array
from chargeplan.dwells.local_days import DAY_SECONDS, LAST_SECOND, midnights, to_number
from chargeplan.dwells.runs.joining import join_parts, spark_row_bytes
from chargeplan.dwells.runs.kernel import BUSY, ESCAPE, OCCUPIED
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
# The three values of a gathered ping.
_CLOCK, _LON, _LAT = range(3)


class _Rows(NamedTuple):
    """A batch's arrays, read-only: Numba compiles again for each mix of writable and read-only ones."""

    vehicle: NDArray[np.int32]
    seconds: Ints
    lon: Floats
    lat: Floats
    unreadable: Flags
    """This and the flags below are empty where the batch has none."""
    busy: Flags
    occupied: Flags

    @classmethod
    def of(cls, batch: PingBatch) -> "_Rows":
        arrays = (getattr(batch, name) for name in cls._fields)
        views = [np.ascontiguousarray(_NONE if array is None else array).view() for array in arrays]
        for view in views:
            view.flags.writeable = False
        return cls(*views)


class _Box(NamedTuple):
    west: float = -math.inf
    south: float = -math.inf
    east: float = math.inf
    north: float = math.inf


class _Days(NamedTuple):
    """Every local day that a batch may touch."""

    numbers: Ints
    starts: Ints
    is_wanted: Flags


class _Verdicts(NamedTuple):
    day_of: NDArray[np.int32]
    """Each row's index into the days, or `_UNDATED`."""
    reasons: NDArray[np.int8]
    counts: Ints
    """Of dated rows, by day and Reason."""
    undated: int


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
        box, nearby_day = _Box(*map(float, self.bbox or ())), None
        for batch in batches:
            if batch.profile:
                tally.add_profile(batch.source, batch.profile)
            rows = _Rows.of(batch)
            days = self._days_of(rows.seconds)
            verdicts = _Verdicts(*_judge(rows, days.starts, box))
            read = verdicts.counts.sum(axis=1)
            if read.any():
                nearby_day = int(days.numbers[read.argmax()])
            _count_drops(tally, batch, days, verdicts)
            for day, count in zip(days.numbers[days.is_wanted].tolist(), read[days.is_wanted], strict=True):
                tally.add(Count.READ, day, count, self.input_numbers.get(batch.source, 0))
            if nearby_day is None or self._in_window(np.array([nearby_day]))[0]:
                _count_undated(tally, batch, verdicts, nearby_day)
            if verdicts.counts[days.is_wanted, Reason.KEPT].any():
                yield _pack(rows, batch.vehicle_ids, days, verdicts)

    def _days_of(self, seconds: Ints) -> _Days:
        utc_days = np.flatnonzero(_mark_utc_days(seconds))
        days = np.unique(np.concatenate([utc_days - 1, utc_days, utc_days + 1, utc_days + 2]))
        return _Days(days, midnights(days, self.timezone), self._in_window(days))

    def _in_window(self, days: Ints) -> Flags:
        first, last = self.window.first, self.window.last
        return (days >= (to_number(first) if first else -math.inf)) & (
            days <= (to_number(last) if last else math.inf)
        )


def _count_drops(tally: Tally, batch: PingBatch, days: _Days, verdicts: _Verdicts) -> None:
    day_of, reasons, counts = verdicts.day_of, verdicts.reasons, verdicts.counts
    tally.add(Count.OUTSIDE_WINDOW, None, counts[~days.is_wanted].sum())
    dropped = np.flatnonzero(reasons != Reason.KEPT.value)
    for position, reason in zip(*np.nonzero(counts), strict=True):
        if reason != Reason.KEPT and days.is_wanted[position]:
            day = int(days.numbers[position])
            tally.add(Count.ROWS, day, counts[position, reason], reason)
            rows = dropped[(day_of[dropped] == position) & (reasons[dropped] == reason)][:SAMPLE_SIZE]
            tally.sample(day, reason, [(batch.source, batch.describe(int(row))) for row in rows])


def _count_undated(tally: Tally, batch: PingBatch, verdicts: _Verdicts, day: int | None) -> None:
    if undated := verdicts.undated + batch.malformed_lines:
        tally.add(Count.UNDATED, day, undated)
        rows = np.flatnonzero(verdicts.day_of == _UNDATED)[:SAMPLE_SIZE]
        texts = [*batch.malformed_sample, *(batch.describe(int(row)) for row in rows)]
        tally.sample(day, Reason.UNREADABLE, [(batch.source, text) for text in texts])


def _pack(rows: _Rows, vehicle_ids: list[str], days: _Days, verdicts: _Verdicts) -> pa.RecordBatch:
    """A row for each group: a vehicle on one of the days taken."""
    fleet, taken = len(vehicle_ids), days.is_wanted & (verdicts.counts[:, Reason.KEPT] > 0)
    first_group = np.where(taken, (np.cumsum(taken) - 1) * fleet, -1)
    group_of = _group_rows(rows.vehicle, verdicts.day_of, verdicts.reasons, first_group)
    if taken.sum() * fleet <= _DENSE_GROUPS:
        groups = np.arange(taken.sum() * fleet)
    else:
        groups = np.unique(group_of[group_of >= 0])
        group_of = np.where(group_of < 0, -1, np.searchsorted(groups, group_of))
    pings, ends = _gather(rows, group_of, len(groups), verdicts.day_of, days.starts)
    sizes = np.diff(ends, prepend=0)
    groups, ends, sizes = groups[sizes > 0], ends[sizes > 0], sizes[sizes > 0]
    words, offsets = _encode(pings, ends)
    return batch_of(
        vehicle_id=text_array(vehicle_ids, groups % fleet),
        day=days.numbers[taken][groups // fleet].astype(np.int32),
        first=pings[ends - sizes, _CLOCK],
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
def _judge(rows: _Rows, starts: Ints, box: _Box) -> tuple[NDArray, NDArray, Ints, int]:
    """The fields of the rows' _Verdicts."""
    vehicle, seconds, lon, lat, unreadable = rows.vehicle, rows.seconds, rows.lon, rows.lat, rows.unreadable
    day_of, reasons = np.empty(len(seconds), np.int32), np.empty(len(seconds), np.int8)
    counts = np.zeros((len(starts), _REASONS), np.int64)
    undated = 0
    day = 0
    for row in range(len(seconds)):
        second, x, y = seconds[row], lon[row], lat[row]
        if not 0 <= second <= LAST_SECOND:
            day_of[row], reasons[row] = _UNDATED, Reason.UNREADABLE.value
            undated += 1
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
        elif not (box.west <= x < box.east and box.south <= y < box.north):
            reason = Reason.OUTSIDE_AREA.value
        day_of[row], reasons[row] = day, reason
        counts[day, reason] += 1
    return day_of, reasons, counts, undated


@compiled
def _group_rows(vehicle: NDArray, day_of: NDArray, reasons: NDArray, first_group: Ints) -> Ints:
    group_of = np.empty(len(vehicle), np.int64)
    for row in range(len(vehicle)):
        is_taken = reasons[row] == Reason.KEPT.value and first_group[day_of[row]] >= 0
        group_of[row] = first_group[day_of[row]] + vehicle[row] if is_taken else -1
    return group_of


@compiled
def _gather(rows: _Rows, group_of: Ints, groups: int, day_of: NDArray, starts: Ints) -> tuple[NDArray, Ints]:
    """Each ping's clock, longitude and latitude, group after group, and where each group ends."""
    seconds, lon, lat, busy, occupied = rows.seconds, rows.lon, rows.lat, rows.busy, rows.occupied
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
            pings[slot, _CLOCK] = 4 * (seconds[row] - starts[day_of[row]]) + flags
            pings[slot, _LON] = int(lon[row] * 1e6 + math.copysign(0.5, lon[row]))
            pings[slot, _LAT] = int(lat[row] * 1e6 + math.copysign(0.5, lat[row]))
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
