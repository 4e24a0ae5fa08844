"""Play dwells, at their own times, through a network of stations."""

from dataclasses import dataclass

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints, offsets_of
from chargeplan.compiled import compiled
from chargeplan.demand.timeline import Timeline

_ADMITTED, _WAITED, _CHARGED, _BUSY, _PEAK = range(5)


@dataclass(frozen=True)
class Replay:
    served_share: float
    """Of the counted taxi-days that touch a site. NaN if there is none."""
    served_share_of_all: float
    requests: Ints
    """Site × local hour."""
    rejections: Ints
    """Requests that got no charger: turned away, or still waiting when the dwell ended."""
    admitted: Floats
    """Per site from here on: requests that got a charger or a waiting space."""
    wait_seconds: Floats
    charge_seconds: Floats
    rated_charge_seconds: Floats
    """The part of `charge_seconds` that began on complete days."""
    peak_chargers: Floats


def replay(
    timeline: Timeline, chargers: Ints, waiting_spaces: Ints, charge_seconds: Floats, *, once_a_day: bool
) -> Replay:
    """First come, first served. A taxi unplugs after `charge_seconds` (inf for never), or as its dwell ends.

    With `once_a_day` a taxi stops asking once it has charged that day; otherwise every dwell asks.
    """
    # Where every dwell asks, sites do not affect each other, and one site after another plays faster.
    played = timeline if once_a_day else timeline.by_site
    dwells = (played.site, played.start, played.end, played.hour, played.taxi_day, played.is_rated)
    stations = (offsets_of(chargers), offsets_of(waiting_spaces), charge_seconds)
    is_served, requests, rejections, totals = _play(*dwells, *stations, len(timeline.day), once_a_day)
    served = np.count_nonzero(is_served & timeline.is_counted)
    touching, counted = np.count_nonzero(timeline.touches_site), np.count_nonzero(timeline.is_counted)
    return Replay(
        served / (touching or np.nan), served / (counted or np.nan), requests, rejections, *totals.T
    )


@compiled
def _play(
    sites: Ints,
    starts: Floats,
    ends: Floats,
    hours: Floats,
    taxi_days: Ints,
    is_rated: Flags,
    chargers: Ints,
    spaces: Ints,
    charge_seconds: Floats,
    taxi_day_count: int,
    once_a_day: bool,
) -> tuple[Flags, Ints, Ints, Floats]:
    """Nobody who comes later can overtake, so a taxi's fate is settled when it arrives: no event queue.

    Each site keeps the times at which its chargers come free, in rising order, and likewise its spaces.
    """
    charger_free_at, space_free_at = np.full(chargers[-1], -np.inf), np.full(spaces[-1], -np.inf)
    is_served, totals = np.zeros(taxi_day_count, np.bool_), np.zeros((len(charge_seconds), 5))
    requests, rejections = np.zeros((len(totals), 24), np.int64), np.zeros((len(totals), 24), np.int64)

    def replace_earliest(free_at: Floats, first: int, stop: int, until: float) -> None:
        # Unsigned indices and no branch let the compiler use vector instructions.
        for place in range(np.uint64(first), np.uint64(stop - 1)):
            free_at[place] = min(max(free_at[place], until), free_at[place + np.uint64(1)])
        free_at[stop - 1] = max(free_at[stop - 1], until)

    for dwell in range(len(sites)):
        if once_a_day and is_served[taxi_days[dwell]]:
            continue
        site, arrives, leaves, hour = sites[dwell], starts[dwell], ends[dwell], int(hours[dwell])
        first, stop = chargers[site], chargers[site + 1]
        requests[site, hour] += 1
        plugs_in = min(max(charger_free_at[first], arrives), leaves) if first < stop else np.inf
        if plugs_in > arrives:
            if first == stop or spaces[site] == spaces[site + 1] or space_free_at[spaces[site]] > arrives:
                rejections[site, hour] += 1
                continue
            replace_earliest(space_free_at, spaces[site], spaces[site + 1], plugs_in)
        totals[site, _ADMITTED] += 1
        totals[site, _WAITED] += plugs_in - arrives
        if plugs_in >= leaves:
            rejections[site, hour] += 1
            continue
        unplugs = min(leaves, plugs_in + charge_seconds[site])
        replace_earliest(charger_free_at, first, stop, unplugs)
        is_served[taxi_days[dwell]] = True
        totals[site, _CHARGED] += unplugs - plugs_in
        totals[site, _BUSY] += (unplugs - plugs_in) * is_rated[dwell]
        peak = int(totals[site, _PEAK])
        if peak < stop - first and charger_free_at[stop - 1 - peak] > arrives:
            totals[site, _PEAK] += 1
    return is_served, requests, rejections, totals
