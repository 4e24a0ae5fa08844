"""Timelines that did not happen but could have, made from one that did. Always the same ones."""

from dataclasses import fields, replace

import numpy as np

from chargeplan.arrays import Floats
from chargeplan.demand.timeline import DAY, Timeline

JITTER_SECONDS = 1800


def scale_fleet(timeline: Timeline, factor: float, seed: int = 0) -> Timeline:
    """The dwells of a fleet `factor` times the size: a sample of the taxis, or all of them and copies."""
    if factor == 1:
        return timeline
    random = np.random.default_rng(seed)
    vehicles = int(timeline.vehicle.max()) + 1
    rank = random.permutation(vehicles)[timeline.vehicle]
    wanted = max(round(factor * vehicles), 1)
    fleets = []
    for done in range(0, wanted, vehicles):
        fleet = timeline.on_days(rank < wanted - done, timeline.rated_days)
        # A copy that kept its original's hours would meet it at every stop.
        fleets.append(shift_taxi_days(fleet, other_day_shifts(fleet, random)) if done else fleet)
    return merge(fleets, timeline.rated_days)


def other_day_shifts(timeline: Timeline, random: np.random.Generator) -> Floats:
    """Seconds that rotate each taxi's complete days by a turn of its own, and move each by some minutes."""
    days = np.unique(timeline.day[timeline.is_complete])
    jitter = random.normal(0, JITTER_SECONDS, len(timeline.day))
    if len(days) == 0:
        return jitter
    turn = random.integers(len(days), size=timeline.vehicle.max() + 1)[timeline.vehicle]
    new_day = days[(np.searchsorted(days, timeline.day) + turn) % len(days)]
    return jitter + np.where(timeline.is_complete, new_day - timeline.day, 0) * DAY


def shift_taxi_days(timeline: Timeline, seconds: Floats) -> Timeline:
    """Each taxi-day moved as a whole. `merge` puts the dwells back in order."""
    shift = np.round(seconds[timeline.taxi_day])
    hour = (timeline.hour * 3600 + shift).round() % DAY / 3600
    return replace(timeline, start=timeline.start + shift, end=timeline.end + shift, hour=hour)


def merge(timelines: list[Timeline], rated_days: float) -> Timeline:
    """One timeline of them all, in which no two share a taxi."""
    taxi_days = vehicles = 0
    renumbered = []
    for timeline in timelines:
        renumbered.append(
            replace(timeline, taxi_day=timeline.taxi_day + taxi_days, vehicle=timeline.vehicle + vehicles)
        )
        taxi_days += len(timeline.day)
        vehicles += int(timeline.vehicle.max(initial=-1)) + 1
    names = [field.name for field in fields(Timeline) if field.name != "rated_days"]
    arrays = {name: np.concatenate([getattr(timeline, name) for timeline in renumbered]) for name in names}
    return Timeline(**arrays, rated_days=rated_days).take(np.argsort(arrays["start"], kind="stable"))
