"""Place the pings of the hour that local clocks show twice, on the night they go back.

Such pings arrive placed in the first pass. They are held back, with their neighbours in time, until the task
has read all its files. The order of a vehicle's rows then shows which belong to the second pass; where it
does not, they are shared between the passes so as to make the smoothest and most regular track.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.feed.pings import PingBatch
from chargeplan.feed.time.zones import FallBack

Mask = NDArray[np.bool_]
Track = NDArray[np.float64]
"""Rows of seconds into the repeated hour, metres east and metres north."""
SECONDS, EAST, NORTH = range(3)

_CONTEXT_SECONDS = 1800
# The search takes the square of this; a ping a second stays below it.
_MOST_PINGS = 20_000
_SILENCE = 3.0


class RepeatedHours:
    def __init__(self) -> None:
        self._held: dict[FallBack, list[PingBatch]] = defaultdict(list)

    def hold_back(self, batch: PingBatch, is_wall: Mask, fall_backs: list[FallBack]) -> PingBatch:
        """The batch without the rows around each change."""
        for change in fall_backs:
            reach = change.shift + _CONTEXT_SECONDS
            is_near = (
                is_wall & (batch.seconds >= change.moment - reach) & (batch.seconds < change.moment + reach)
            )
            if batch.unreadable is not None:
                is_near &= ~batch.unreadable
            if is_near.any():
                self._held[change].append(_detached(batch.take(np.flatnonzero(is_near))))
                batch, is_wall = batch.take(np.flatnonzero(~is_near)), is_wall[~is_near]
        return batch

    def release(self) -> Iterator[PingBatch]:
        for change, batches in self._held.items():
            codes: dict[str, int] = {}
            vehicle = np.concatenate(
                [
                    np.array([codes.setdefault(name, len(codes)) for name in b.vehicle_ids])[b.vehicle]
                    for b in batches
                ]
            )
            seconds, lon, lat = (
                np.concatenate([getattr(b, name) for b in batches]) for name in ("seconds", "lon", "lat")
            )
            lon, lat = (np.clip(np.nan_to_num(degrees), -180, 180) for degrees in (lon, lat))
            start = change.moment - change.shift
            track = np.column_stack(
                [seconds - start, 111e3 * lon * np.cos(np.radians(np.median(lat))), 111e3 * lat]
            )
            order = np.argsort(vehicle, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(vehicle[order])) + 1):
                seconds[rows] += change.shift * second_pass(track[rows], change.shift)
            parts = np.split(seconds, np.cumsum([len(batch.seconds) for batch in batches])[:-1])
            yield from (replace(batch, seconds=part) for batch, part in zip(batches, parts, strict=True))


def second_pass(track: Track, length: int) -> Mask:
    """Which of one vehicle's rows, in the order they were read, belong to the second pass of the hour."""
    time = track[:, SECONDS]
    is_repeated = (time >= 0) & (time < length)
    for direction in (1, -1):
        times, repeated = time[::direction], is_repeated[::direction]
        back = np.flatnonzero(np.diff(times) < 0)
        # A very few rows in no order can step back just once by chance.
        is_ordered = len(back) == 1 and (len(times) > 5 or direction == 1)
        if is_ordered and repeated[back[0] : back[0] + 2].all() and np.diff(times)[back[0]] < -length / 4:
            return (repeated & (np.arange(len(times)) > back[0]))[::direction]
    order = np.lexsort(track.T[::-1])
    rows, is_second = order[is_repeated[order]], np.zeros(len(track), np.bool_)
    if 0 < len(rows) <= _MOST_PINGS:
        before, after = track[order][time[order] < 0], track[order][time[order] >= length] - (length, 0, 0)
        gaps = np.concatenate([np.diff(np.unique(part[:, SECONDS])) for part in (before, after)])
        gaps = gaps if len(gaps) else np.diff(np.unique(time[rows]))
        unknown = np.full((1, 3), np.nan)
        starts = np.array([np.vstack([unknown, before])[-1], (0, np.nan, np.nan)])
        ends = np.array([(length, np.nan, np.nan), np.vstack([after, unknown])[0]])
        is_second[rows] = _share_out(track[rows], starts, ends, float(np.median(gaps)) if len(gaps) else 60.0)
    return is_second


@compiled
def _share_out(pings: Track, starts: Track, ends: Track, interval: float) -> Mask:
    """The cheapest split of pings, sorted by clock reading, into two tracks with given ends.

    `best[row, side]` is the least cost so far if a stretch on `side` begins at `row`, and the rows just
    before it are on the other side.
    """
    count = len(pings)
    along = np.zeros(count)
    for row in range(1, count):
        along[row] = along[row - 1] + _step_cost(pings[row - 1], pings[row], interval)
    best, came_from = np.full((count + 1, 2), np.inf), np.zeros((count + 1, 2), np.int64)
    for side in range(2):
        best[0, side] = _step_cost(starts[side], pings[0], interval)
    for row in range(1, count + 1):
        for side in range(2):
            here = pings[row] if row < count else ends[side]
            closing = _step_cost(pings[row - 1], ends[1 - side], interval) if row == count else 0.0
            for begun in range(row):
                cost = best[begun, 1 - side] + along[row - 1] - along[begun] + closing
                if cost < best[row, side]:
                    cost += _step_cost(pings[begun - 1] if begun else starts[side], here, interval)
                    if cost < best[row, side]:
                        best[row, side], came_from[row, side] = cost, begun
    is_second = np.zeros(count, np.bool_)
    row, side = count, 1 if best[count, 1] <= best[count, 0] else 0
    while row:
        is_second[came_from[row, side] : row] = side == 0
        row, side = came_from[row, side], 1 - side
    return is_second


@compiled
def _step_cost(first: Track, second: Track, interval: float) -> float:
    """Low for a step of the usual interval and little distance. An end with no position is an hour's edge."""
    seconds = second[SECONDS] - first[SECONDS]
    metres = np.hypot(second[EAST] - first[EAST], second[NORTH] - first[NORTH])
    if np.isnan(seconds):
        # A trace that ends before a pass, or starts after it, leaves no silence in it.
        return 0.0 if np.isnan(first[EAST]) and np.isnan(second[EAST]) else _SILENCE
    if np.isnan(metres):
        return min(np.log(max(seconds / interval, 1.0)), _SILENCE)
    irregular = min(abs(np.log(max(seconds, 0.01) / interval)), _SILENCE)
    return irregular + np.log1p(metres / (20 + 5 * seconds)) * 4


def _detached(batch: PingBatch) -> PingBatch:
    """Held rows must not keep their whole block alive, nor count its malformed lines again."""
    ids, vehicle, seconds, lon, lat = batch.vehicle_ids, batch.vehicle, batch.seconds, batch.lon, batch.lat
    return replace(
        batch,
        describe=lambda row: (
            f"{ids[vehicle[row]]},{np.datetime64(int(seconds[row]), 's')}Z,{lon[row]},{lat[row]}"
        ),
        malformed_lines=0,
        malformed_sample=(),
    )
