"""Wall-clock readings to UTC, by a table of the zone's changes of offset."""

from datetime import datetime, tzinfo
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import DAY, LAST_EPOCH

Seconds = NDArray[np.int64]
_STRETCH = 64 * DAY


class FallBack(NamedTuple):
    """At this UTC second, the clocks went back by `shift` seconds."""

    moment: int
    shift: int


def wall_to_utc(wall: Seconds, zone: tzinfo) -> tuple[Seconds, list[FallBack]]:
    """UTC seconds, and the times that the clocks went back near them.

    A reading that the clocks skipped becomes `NO_TIME`; one that they showed twice is taken as the first.
    """
    is_known = wall != NO_TIME
    if not is_known.any():
        return wall, []
    first, last = wall.min(where=is_known, initial=LAST_EPOCH), wall.max()
    first, last = (min(max(int(end), 2 * DAY), LAST_EPOCH) for end in (first, last))
    stretches = range((first - DAY) // _STRETCH, (last + DAY) // _STRETCH + 1)
    changes = [
        change
        for stretch in stretches
        for change in _changes(zone, stretch)
        if first - DAY <= change <= last + DAY
    ]
    offsets = np.array([_offset(zone, moment) for moment in (first - DAY, *changes)])
    if not changes:
        return np.subtract(wall, offsets[0], where=is_known, out=wall.copy()), []
    period = np.searchsorted(changes + offsets[:-1], wall, side="right")
    utc = np.subtract(wall, offsets[period], where=is_known, out=wall.copy())
    utc[utc < np.array([NO_TIME, *changes])[period]] = NO_TIME
    shifts = (offsets[:-1] - offsets[1:]).tolist()
    return utc, [FallBack(*change) for change in zip(changes, shifts, strict=True) if change[1] > 0]


def _offset(zone: tzinfo, moment: int) -> int:
    offset = datetime.fromtimestamp(moment, zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


@cache
def _changes(zone: tzinfo, stretch: int) -> list[int]:
    """The UTC seconds at which a new offset starts."""
    changes = []
    for before in range(stretch * _STRETCH, (stretch + 1) * _STRETCH, 4 * DAY):
        after = before + 4 * DAY
        if _offset(zone, before) != _offset(zone, after):
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (
                    (middle, after) if _offset(zone, middle) == _offset(zone, before) else (before, middle)
                )
            changes.append(after)
    return changes
