"""The networks that serve most for their cost, from what exists to one that turns nobody away."""

import numpy as np

from chargeplan.arrays import Ints
from chargeplan.planning.fleet.search import Search, resized, served_share

# Sites stand in for each other, so if all moved at once each would count on another that has just gone.
MOVING_SHARE = 0.5
PRICE_GROWTH = 1.06
WARM_UP_STEPS = 12
# A charger at the dear end of the path must still serve one taxi-day in this many days.
DAYS_PER_TAXI_DAY = 200
# With more sites than this, one station is too small a step to leave a gap that matters.
FEW_SITES = 60
GAPS_EXPLORED, TRIALS_PER_GAP = 80, 3

Point = tuple[float, float, Ints]
"""Cost, served share and network."""


def trace_path(search: Search) -> list[Ints]:
    """By rising cost."""
    path = _follow_rising_price(search)
    return _fill_gaps(search, path) if len(search.sites) <= FEW_SITES else path


def _follow_rising_price(search: Search) -> list[Ints]:
    """Each site takes the size with the most taxi-days less a price on its cost, and that price keeps rising."""
    random = np.random.default_rng(0)
    chargers, path = search.most, [search.most]
    steps = np.diff(search.costs)
    price = (
        search.timeline.rated_days
        / DAYS_PER_TAXI_DAY
        / (np.median(steps[steps > 0]) if (steps > 0).any() else 1)
    )
    while (chargers > search.problem.existing).any():
        gain, extra = search.changes(chargers)
        best = np.nanargmax(gain - price * extra, axis=1)
        chargers = np.where(random.random(len(best)) < MOVING_SHARE, best, chargers)
        path.append(chargers)
        price *= PRICE_GROWTH if len(path) > WARM_UP_STEPS else 1
    by_cost = {search.cost(chargers): chargers for chargers in path}
    return [by_cost[cost] for cost in sorted(by_cost)]


def _fill_gaps(search: Search, path: list[Ints]) -> list[Ints]:
    """Local search on the replay, widest gap first. A price skips whatever lies between opening two stations."""

    def measure(chargers: Ints) -> Point:
        return search.cost(chargers), served_share(search.problem, search.timeline, chargers), chargers

    points, explored = _undominated([measure(chargers) for chargers in path]), set()
    for _ in range(GAPS_EXPLORED):
        gaps = np.diff([cost for cost, _, _ in points]) * np.diff([share for _, share, _ in points])
        beside = np.append(gaps, 0) + np.append(0, gaps)
        point = next(
            (points[at] for at in np.argsort(-beside) if points[at][2].tobytes() not in explored), None
        )
        if point is None:
            break
        explored.add(point[2].tobytes())
        points = _undominated(
            points + [measure(chargers) for chargers in _promising_changes(search, point, points)]
        )
    return [chargers for _, _, chargers in points] + [search.most] * (
        points[-1][0] < search.cost(search.most)
    )


def _promising_changes(search: Search, point: Point, points: list[Point]) -> list[Ints]:
    """The changes to one site that look like beating the best network known at their cost."""
    cost, share, chargers = point
    gain, extra = search.changes(chargers)
    costs, shares = np.array([known[:2] for known in points]).T
    to_beat = shares[np.searchsorted(costs, np.maximum(cost + extra, 0), side="right") - 1]
    lead = np.where(np.abs(extra) > 0, share + gain / search.timeline.touches_site.sum() - to_beat, 0)
    sites, sizes = np.unravel_index(np.argsort(-lead, axis=None)[:TRIALS_PER_GAP], lead.shape)
    return [
        resized(chargers, site, size) for site, size in zip(sites, sizes, strict=True) if lead[site, size] > 0
    ]


def _undominated(points: list[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (point[0], -point[1])):
        if not kept or point[1] > kept[-1][1]:
            kept.append(point)
    return kept
