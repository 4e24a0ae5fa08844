"""Observations with tracks that are written out by hand, on the sites of `tests.planning.builders`."""

from datetime import timedelta

import numpy as np
import pandas as pd

from chargeplan.arrays import offsets_of
from chargeplan.demand.tracks import POINT, Tracks
from tests.planning.builders import FIRST_DAY, observe, position


def point(clock, km, site=0, *, hours=0, silent=False, zone="UTC"):
    """A point of a track. `clock` is a local time, or hours since the first midnight."""
    moment = (
        pd.Timestamp(FIRST_DAY) + pd.Timedelta(hours=clock)
        if isinstance(clock, int | float)
        else pd.Timestamp(clock)
    )
    return (
        round(moment.tz_localize(zone).timestamp()),
        km,
        *position(site),
        round(hours * 3600),
        silent,
        False,
    )


def commuter(days, site=0, silent=False):
    """Drives 60 km from 8:00 to 9:00, and then stands until it sets out again."""
    stops = [point(24 * day + 9, 60 * day + 60, site, hours=23, silent=silent) for day in range(days)]
    return [point(8, 0, site), *stops]


def restless(days, site=0):
    """Drives a km a minute, day and night."""
    hours = [24 * day + hour for day in range(days) for hour in (0, 24 - 1 / 3600)]
    return [point(hour, 60 * hour, site) for hour in hours]


def days_from(first, count):
    return tuple(first + timedelta(day) for day in range(count))


def tracks_of(taxis, days):
    points = np.array([point for taxi in taxis for point in taxi], POINT)
    ids = np.array([str(number) for number in range(len(taxis))], object)
    return Tracks(points, offsets_of(np.array([len(taxi) for taxi in taxis])), ids, days)


def tracked(taxis, days, **overrides):
    """The first taxi also has a dwell at site 0 each morning, so that every method has something to plan for."""
    dwells = [(0, 0, 24 * day + 9, 60) for day in range(days)]
    return observe(dwells, days, **{"tracks": tracks_of(taxis, days_from(FIRST_DAY, days))} | overrides)
