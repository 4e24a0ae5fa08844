"""What each charger, built or not, is worth in taxi-days served: all of them from one pass over the dwells.

Let arrivals take the lowest-numbered free charger of an endless row. The first x chargers then do just what
a station of x would, so the number that a dwell reaches is the size at which its site starts to serve it.
"""

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints, offsets_of, ratio
from chargeplan.compiled import compiled
from chargeplan.demand.timeline import Timeline


def peak_demand(timeline: Timeline, charge_seconds: Floats) -> Ints:
    """The most chargers that each site could ever have in use."""
    endless = np.bincount(timeline.site, minlength=len(charge_seconds))
    reached, _ = _hunt(*_charges(timeline, charge_seconds), endless, offsets_of(endless), False)
    peak = np.zeros_like(endless)
    np.maximum.at(peak, timeline.site, reached)
    return peak


def _charges(timeline: Timeline, charge_seconds: Floats) -> tuple[Ints, Floats, Floats, Ints, int]:
    unplugs = np.minimum(timeline.end, timeline.start + charge_seconds[timeline.site])
    return timeline.site, timeline.start, unplugs, timeline.taxi_day, len(timeline.day)


class Appraiser:
    """Estimates hold for a change at one site, with the others as they are. Waiting spaces are left out."""

    def __init__(self, timeline: Timeline, most: Ints, charge_seconds: Floats, *, once_a_day: bool) -> None:
        self._is_counted, self._most, self._once_a_day = timeline.is_counted, most, once_a_day
        self._charges = _charges(timeline, charge_seconds)
        order = np.argsort(timeline.taxi_day, kind="stable")
        self._order, self._sites = order, timeline.site[order]
        self._days = offsets_of(np.bincount(timeline.taxi_day, minlength=len(timeline.day)))
        self._displacement = np.zeros(len(most))

    def served_by_size(self, chargers: Ints) -> Floats:
        """Site × size: the taxi-days that are served thanks to a station of that size."""
        reached, last_busy = _hunt(*self._charges, chargers, offsets_of(self._most), self._once_a_day)
        stops = (self._days, self._sites, reached[self._order], self._is_counted)
        worth, users = _credit(*stops, chargers, self._displacement, self._most.max() + 2, self._once_a_day)
        if self._once_a_day:
            # Kelly's implied cost: one more charge here pushes out a user of the last charger this often.
            last = (np.arange(len(chargers)), chargers)
            self._displacement = ratio(worth[last], users[last]) * last_busy
        return np.cumsum(worth[:, :-1], axis=1)


@compiled
def _hunt(
    sites: Ints,
    starts: Floats,
    unplugs: Floats,
    taxi_days: Ints,
    taxi_day_count: int,
    chargers: Ints,
    rows: Ints,
    once_a_day: bool,
) -> tuple[Ints, Floats]:
    """The station size that each dwell needs, and how often a site's requests find its last charger busy."""
    free_at, is_served = np.full(rows[-1] + 1, -np.inf), np.zeros(taxi_day_count, np.bool_)
    reached = np.empty(len(sites), np.int64)
    requests, last_busy = np.full(len(chargers), 1e-9), np.zeros(len(chargers))
    for dwell in range(len(sites)):
        site = sites[dwell]
        charger = rows[site]
        while charger < rows[site + 1] and free_at[charger] > starts[dwell]:
            charger += 1
        reached[dwell] = charger - rows[site] + 1
        if once_a_day and is_served[taxi_days[dwell]]:
            continue
        requests[site] += 1
        last_busy[site] += free_at[rows[site] + chargers[site] - 1] > starts[dwell]
        if charger < rows[site + 1]:
            free_at[charger] = unplugs[dwell]
        is_served[taxi_days[dwell]] |= reached[dwell] <= chargers[site]
    return reached, last_busy / requests


@compiled
def _credit(
    days: Ints,
    sites: Ints,
    reached: Ints,
    is_counted: Flags,
    chargers: Ints,
    displacement: Floats,
    sizes: int,
    once_a_day: bool,
) -> tuple[Floats, Floats]:
    """Credit each site of a taxi-day, at the least size that serves it, with what is lost without it."""
    worth, users = np.zeros((len(chargers), sizes)), np.zeros((len(chargers), sizes))
    least_size = np.full(len(chargers), sizes)
    for day in range(len(days) - 1):
        served_at, fallback, asks_until = -1, -1, days[day + 1]
        for stop in range(days[day], days[day + 1]):
            site = sites[stop]
            least_size[site] = min(least_size[site], reached[stop])
            if reached[stop] <= chargers[site]:
                if served_at < 0:
                    served_at, asks_until = site, stop + 1 if once_a_day else asks_until
                elif fallback < 0 and site != served_at:
                    fallback = site
        for stop in range(days[day], days[day + 1]):
            site = sites[stop]
            if stop < asks_until and least_size[site] < sizes:
                instead = fallback if site == served_at else served_at
                worth[site, least_size[site]] += (
                    1.0 * is_counted[day] if instead < 0 else displacement[instead]
                )
                users[site, least_size[site]] += 1
            least_size[site] = sizes
    return worth, users
