"""The dwell rule for one vehicle-day, as compiled loops over arrays.

Positions are micro-degrees, and times are seconds of the local day. Everything that calls another compiled
function is in this file, because Numba's disk cache notices changes only to the file of the caller.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.dwells.rules import METRES_PER_MICRODEGREE, Rules

Pings = NDArray[np.void]
Days = NDArray[np.void]
Runs = NDArray[np.void]
Ints = NDArray[np.int64]

# A packed ping is three int16 steps from the one before, or this mark and six halves of the full values.
# The values are its clock (four times its second, plus BUSY and OCCUPIED), its longitude and its latitude.
ESCAPE = -32768
BUSY, OCCUPIED = 2, 1

PING = np.dtype(
    [
        ("second", np.int32),
        ("lon", np.int32),
        ("lat", np.int32),
        ("busy", np.int16),  # it is ruled out of any dwell
        ("occupied", np.int16),  # a fare is aboard
    ]
)
DAY = np.dtype(
    [
        ("pings", np.int64),  # those kept
        ("duplicates", np.int64),
        ("spikes", np.int64),
        ("status", np.int64),  # an index into STATUSES
        ("first", np.int64),  # the second of the first ping kept
        ("last", np.int64),
        ("covered", np.int64),  # seconds outside any long silence
        ("hours", np.int64),  # a bit for each 24th of the day that has a ping
        ("steps", np.int64),  # between pings before cleaning; these three are estimates
        ("jumps", np.int64),
        ("silences", np.int64),
    ]
)
RUN = np.dtype(
    [
        ("group", np.int64),  # the index of its vehicle-day
        ("first", np.int64),
        ("last", np.int64),
        ("pings", np.int64),
        ("cell_x", np.int32),
        ("cell_y", np.int32),
        ("lon", np.int32),  # the mean of its pings
        ("lat", np.int32),
        ("first_lon", np.int32),
        ("first_lat", np.int32),
        ("last_lon", np.int32),
        ("last_lat", np.int32),
        ("opens_day", np.bool_),  # it may continue a run of the day before
        ("closes_day", np.bool_),
    ],
    align=True,
)
STATUSES = ("valid", "low_coverage", "stationary_day", "shared_id")
VALID, LOW_COVERAGE, STATIONARY, SHARED = range(4)

# Shorter jumps are ordinary GPS error, whatever speed they imply.
_LEAST_JUMP = 100 / METRES_PER_MICRODEGREE
# A taxi that sets off can turn about within this, between two pings.
_U_TURN = 200 / METRES_PER_MICRODEGREE
_STANDING = 50 / METRES_PER_MICRODEGREE
_OTHER_CAR = 1000 / METRES_PER_MICRODEGREE
_LONGEST_BURST = 3
_PROBED_STEPS = 64
_SHARED_LEAST, _SHARED_SHARE = 10, 0.15


@compiled
def reduce_days(
    words: NDArray[np.int16], starts: Ints, sizes: Ints, day_lengths: Ints, rules: Rules
) -> tuple[Days, Runs, Pings]:
    """A DAY for each vehicle-day, a RUN for each run that can be part of a dwell, and the kept days' PINGs.

    Vehicle-day g has `sizes[g]` pings in any order, packed from `words[starts[g]]` on.
    """
    days = np.zeros(len(sizes), DAY)
    most_runs = largest = 0
    for group in range(len(sizes)):
        most_runs += min(sizes[group], day_lengths[group] // (rules.min_seconds + 1) + 3)
        largest = max(largest, sizes[group])
    runs = np.empty(most_runs, RUN)
    cleaned, scratch = np.empty(sizes.sum(), PING), np.empty(largest, PING)
    run_count = ping_count = 0
    for group in range(len(sizes)):
        day, length, read = days[group], day_lengths[group], sizes[group]
        pings = cleaned[ping_count:]
        _unpack(words, starts[group], pings[:read])
        _sort_by_time(pings[:read], scratch[:read])
        shrink = _east_west_scale(pings[:read])
        distinct, conflicts = _drop_duplicates(pings[:read], rules.cell, shrink)
        _probe_steps(pings[:distinct], rules, shrink, day)
        kept = _drop_spikes(pings[:distinct], rules.max_speed, shrink) if rules.cleaning else distinct
        found, has_moved = _find_runs(pings[:kept], length, rules, shrink, runs[run_count:])
        day["pings"], day["duplicates"], day["spikes"] = kept, read - distinct, distinct - kept
        day["first"], day["last"] = pings[0]["second"], pings[kept - 1]["second"]
        day["covered"], day["hours"] = _coverage(pings[:kept], length, rules.max_gap)
        is_shared = conflicts + day["spikes"] >= max(_SHARED_LEAST, _SHARED_SHARE * (distinct + conflicts))
        if rules.cleaning and is_shared:
            day["pings"], day["spikes"], day["status"] = distinct, 0, SHARED
        elif rules.cleaning and not has_moved and day["last"] - day["first"] >= rules.stationary_seconds:
            day["status"] = STATIONARY
        else:
            day["status"] = LOW_COVERAGE if day["covered"] < rules.min_coverage * length else VALID
            ping_count += kept
        if day["status"] >= STATIONARY:
            found = _keep_closing_run(runs[run_count : run_count + found])
        for run in runs[run_count : run_count + found]:
            run["group"] = group
        run_count += found
    return days, runs[:run_count], cleaned[:ping_count]


@compiled
def _keep_closing_run(runs: Runs) -> int:
    """Of a dropped day, keep only where it ends, with no pings: a stop that goes on from there is no arrival."""
    if len(runs) == 0 or not runs[-1]["closes_day"]:
        return 0
    runs[0] = runs[-1]
    runs[0]["pings"], runs[0]["opens_day"] = 0, False
    return 1


@compiled
def _unpack(words: NDArray[np.int16], at: int, pings: Pings) -> None:
    clock = lon = lat = 0
    for row in range(len(pings)):
        if words[at] == ESCAPE:
            clock, lon, lat = _whole(words, at + 1), _whole(words, at + 3), _whole(words, at + 5)
            at += 7
        else:
            clock, lon, lat = clock + words[at], lon + words[at + 1], lat + words[at + 2]
            at += 3
        ping = pings[row]
        ping["second"], ping["lon"], ping["lat"] = clock >> 2, lon, lat
        ping["busy"], ping["occupied"] = clock & BUSY, clock & OCCUPIED


@compiled
def _whole(words: NDArray[np.int16], at: int) -> int:
    return (words[at] << 16) | (words[at + 1] & 0xFFFF)


@compiled
def _sort_by_time(pings: Pings, scratch: Pings) -> None:
    """A radix sort of the 18 bits that a day's seconds need, unless the pings are in order."""
    is_sorted = True
    for row in range(1, len(pings)):
        is_sorted &= pings[row]["second"] >= pings[row - 1]["second"]
    if is_sorted:
        return
    for shift in range(0, 18, 9):
        slots = np.zeros(513, np.int64)
        for row in range(len(pings)):
            slots[(pings[row]["second"] >> shift & 511) + 1] += 1
        for digit in range(512):
            slots[digit + 1] += slots[digit]
        for row in range(len(pings)):
            digit = pings[row]["second"] >> shift & 511
            scratch[slots[digit]] = pings[row]
            slots[digit] += 1
        pings, scratch = scratch, pings


@compiled
def _east_west_scale(pings: Pings) -> float:
    """The cosine of the mean latitude, which no order of the pings and no single spike moves."""
    total = 0
    for row in range(len(pings)):
        total += pings[row]["lat"]
    return math.cos(math.radians(total / len(pings) / 1e6))


@compiled
def _squared_distance(pings: Pings, one: int, other: int, shrink: float) -> float:
    east = (pings[one]["lon"] - pings[other]["lon"]) * shrink
    north = float(pings[one]["lat"] - pings[other]["lat"])
    return east * east + north * north


@compiled
def _drop_duplicates(pings: Pings, cell: int, shrink: float) -> tuple[int, int]:
    """Keep each second's least ping. Returns how many are left, and how many seconds had two far apart."""
    kept = conflicts = first = 0
    while first < len(pings):
        end = first + 1
        while end < len(pings) and pings[end]["second"] != pings[end - 1]["second"]:
            end += 1
        kept, first = _move_up(pings, first, end - 1, kept), end - 1
        best, end = first, first + 1
        while end < len(pings) and pings[end]["second"] == pings[first]["second"]:
            if _rank(pings[end], cell) < _rank(pings[best], cell):
                best = end
            end += 1
        if end > first + 1:
            for row in range(first, end):
                if _squared_distance(pings, row, best, shrink) > _OTHER_CAR**2:
                    conflicts += 1
                    break
        kept, first = _move_up(pings, best, best + 1, kept), end
    return kept, conflicts


@compiled
def _rank(ping: np.void, cell: int) -> tuple[int, ...]:
    return ping["lon"] // cell, ping["lat"] // cell, ping["lon"], ping["lat"], ping["busy"], ping["occupied"]


@compiled
def _move_up(pings: Pings, first: int, end: int, to: int) -> int:
    """Copy a stretch of pings to an earlier row, and return the row after the copy."""
    if to != first:
        for offset in range(end - first):
            pings[to + offset] = pings[first + offset]
    return to + end - first


@compiled
def _is_jump(pings: Pings, earlier: int, later: int, speed: float, shrink: float) -> bool:
    reach = max(_LEAST_JUMP, speed * (pings[later]["second"] - pings[earlier]["second"]))
    return _squared_distance(pings, earlier, later, shrink) > reach * reach


@compiled
def _probe_steps(pings: Pings, rules: Rules, shrink: float, day: np.void) -> None:
    """Estimate from a few steps how many are too fast, and how many too long."""
    stride = 1 + len(pings) // _PROBED_STEPS
    for row in range(1, len(pings), stride):
        day["steps"] += stride
        day["jumps"] += stride * _is_jump(pings, row - 1, row, rules.max_speed, shrink)
        day["silences"] += stride * (pings[row]["second"] - pings[row - 1]["second"] > rules.max_gap)


@compiled
def _spike_length(pings: Pings, before: int, row: int, speed: float, shrink: float) -> int:
    """How many pings from `row` on are a spike, given that `before` is sound and `row` is far from it."""
    if before > 0 and row + 2 < len(pings) and _is_jump(pings, row, row + 1, speed / 4, shrink):
        # One ping away from a vehicle that stands before and after needs less speed to be unbelievable.
        drift = 0.0
        for other in (before - 1, row + 1, row + 2):
            drift = max(drift, _squared_distance(pings, before, other, shrink))
        if drift < _STANDING**2 and _squared_distance(pings, before, row, shrink) > _U_TURN**2:
            return 1
    if not _is_jump(pings, before, row, speed, shrink):
        return 0
    for back in range(row + 1, min(row + _LONGEST_BURST + 1, len(pings))):
        if _is_jump(pings, back - 1, back, speed, shrink) and not _is_jump(
            pings, before, back, speed, shrink
        ):
            return back - row
    return 1 if row + 1 == len(pings) else 0


@compiled
def _next_suspect(pings: Pings, row: int, speed: float, shrink: float) -> int:
    """The first ping after `row` that may start a spike, or the last. It spares `_spike_length` the others."""
    for later in range(row + 1, len(pings) - 1):
        may_stand = _squared_distance(pings, later - 1, later + 1, shrink) < _STANDING**2
        if _is_jump(pings, later - 1, later, speed / 4 if may_stand else speed, shrink):
            return later
    return max(len(pings) - 1, row + 1)


@compiled
def _drop_spikes(pings: Pings, speed: float, shrink: float) -> int:
    """Drop pings that the vehicle could neither reach nor come back from. Returns how many are left."""
    if len(pings) < 4:
        return len(pings)
    kept = row = 0
    # The first ping has no ping before it, so the next three must agree against it.
    if _is_jump(pings, row, row + 1, speed, shrink):
        row = 1
        for later in range(1, 3):
            if _is_jump(pings, later, later + 1, speed, shrink):
                row = 0
    while row < len(pings):
        spike = 0
        if kept and _is_jump(pings, kept - 1, row, speed / 4, shrink):
            spike = _spike_length(pings, kept - 1, row, speed, shrink)
        if spike:
            row += spike
        else:
            end = _next_suspect(pings, row, speed, shrink)
            kept, row = _move_up(pings, row, end, kept), end
    return kept


@compiled
def _find_runs(pings: Pings, day_length: int, rules: Rules, shrink: float, runs: Runs) -> tuple[int, bool]:
    """Store the runs that are long or may continue over midnight. Also says if the vehicle changed cell."""
    cell = rules.cell
    slack_x, slack_y = int(rules.tolerance / max(shrink, 0.01)), int(rules.tolerance)
    found = first = 0
    has_moved = False
    while first < len(pings):
        west, south = pings[first]["lon"] // cell * cell, pings[first]["lat"] // cell * cell
        lon_sum, lat_sum = np.int64(pings[first]["lon"]), np.int64(pings[first]["lat"])
        votes, last = 1, first
        while last + 1 < len(pings):
            lon, lat = pings[last + 1]["lon"], pings[last + 1]["lat"]
            if not (-slack_x <= lon - west < cell + slack_x and -slack_y <= lat - south < cell + slack_y):
                has_moved = True
                break
            is_busy = pings[last]["busy"] or pings[last + 1]["busy"]
            if is_busy or pings[last + 1]["second"] - pings[last]["second"] > rules.max_gap:
                break
            last, lon_sum, lat_sum = last + 1, lon_sum + lon, lat_sum + lat
            # Within the edge tolerance, the run belongs to the cell that a running majority vote names.
            votes += 1 if 0 <= lon - west < cell and 0 <= lat - south < cell else -1
            if votes == 0:
                west, south, votes = lon // cell * cell, lat // cell * cell, 1
        start, end, count = pings[first]["second"], pings[last]["second"], last - first + 1
        opens = first == 0 and start < rules.max_gap
        closes = last + 1 == len(pings) and day_length - end <= rules.max_gap
        if not pings[first]["busy"] and (end - start > rules.min_seconds or opens or closes):
            run = runs[found]
            run["cell_x"], run["cell_y"] = west // cell, south // cell
            run["first"], run["last"], run["pings"] = start, end, count
            run["lon"], run["lat"] = lon_sum // count, lat_sum // count
            run["first_lon"], run["first_lat"] = pings[first]["lon"], pings[first]["lat"]
            run["last_lon"], run["last_lat"] = pings[last]["lon"], pings[last]["lat"]
            run["opens_day"], run["closes_day"] = opens, closes
            found += 1
        first = last + 1
    return found, has_moved


@compiled
def _coverage(pings: Pings, day_length: int, max_gap: int) -> tuple[int, int]:
    """The day's seconds outside any long silence, and a bit for each 24th of the day that has a ping."""
    covered = hours = previous = hour_ends = 0
    for row in range(len(pings)):
        second = pings[row]["second"]
        if second - previous <= max_gap:
            covered += second - previous
        if second >= hour_ends:
            hour = second * 24 // day_length
            hours |= 1 << hour
            hour_ends = ((hour + 1) * day_length + 23) // 24
        previous = second
    return covered + (day_length - previous if day_length - previous <= max_gap else 0), hours
