"""Small made-up fleets, and plain reference implementations to check against."""

import itertools
import math
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd

from chargeplan.config import load_config
from chargeplan.demand.observations import Observations
from chargeplan.planning.scenarios import plan_study

FIRST_DAY = date(2024, 3, 4)
WEST, SOUTH = 22_600, 5_640


def position(site):
    """The centre of a site's cell. Sites lie in a row, from 113.0025 E, 28.2025 N."""
    return round((WEST + site + 0.5) * 0.005, 4), 28.2025


def observe(dwells, days=1, *, invalid=(), idle=(), **overrides):
    """From (taxi, site, start in hours since the first midnight, minutes). `idle` taxis never dwell."""
    midnight = datetime.combine(FIRST_DAY, datetime.min.time(), UTC)
    rows = [
        {
            "vehicle_id": str(taxi),
            "cell_x": WEST + site,
            "cell_y": SOUTH,
            "started_at": midnight + timedelta(seconds=round(hours * 3600)),
            "ended_at": midnight + timedelta(seconds=round(hours * 3600 + minutes * 60)),
            "day": FIRST_DAY + timedelta(days=int(hours // 24)),
        }
        for taxi, site, hours, minutes in dwells
    ]
    taxi_days = {(row["vehicle_id"], row["day"]) for row in rows} | {(taxi, FIRST_DAY) for taxi in idle}
    vehicle_days = [(taxi, day, taxi not in invalid) for taxi, day in sorted(taxi_days)]
    settings = {
        "complete_days": tuple(FIRST_DAY + timedelta(days=day) for day in range(days)),
        "observed_days": days,
        "min_dwells_per_day": 0,
    }
    return Observations(
        pd.DataFrame(rows),
        pd.DataFrame(vehicle_days, columns=["vehicle_id", "day", "is_valid"]),
        **settings | overrides,
    )


def random_dwells(seed, sites=4, taxis=14, days=1, stops=(2, 3)):
    """Each taxi-day stops at a few different sites, one after the other."""
    random = np.random.default_rng(seed)
    dwells = []
    for day, taxi in itertools.product(range(days), range(taxis)):
        visited = random.choice(sites, random.choice(stops), replace=False)
        for turn, site in enumerate(visited.tolist()):
            dwells.append((taxi, site, day * 24 + turn * 4.5 + random.uniform(0, 2), random.uniform(25, 140)))
    return dwells


def study(observations, **settings):
    """Keys are `plan.` settings, or `solver_` and a solver setting."""
    keys = {key: key.replace("_", ".", 1) if key.startswith("solver_") else f"plan.{key}" for key in settings}
    return plan_study(observations, load_config(None, {keys[key]: value for key, value in settings.items()}))


def plan(observations, **settings):
    (only,) = study(observations, **settings)
    return only


def site_file(folder, **columns):
    """A site table from columns given as {site: value}."""
    sites = sorted({site for values in columns.values() for site in values})
    rows = [[*position(site), *(values.get(site, "") for values in columns.values())] for site in sites]
    path = folder / "sites.csv"
    pd.DataFrame(rows, columns=["lon", "lat", *columns]).to_csv(path, index=False)
    return str(path)


def state_probabilities(load, chargers, spaces):
    """Eq. 4 and 5 in exact fractions."""
    weights = [
        Fraction(load) ** n / (math.factorial(min(n, chargers)) * chargers ** max(n - chargers, 0))
        for n in range(chargers + spaces + 1)
    ]
    return [weight / sum(weights) for weight in weights]


def reject_rate(load, chargers, spaces=0):
    return float(state_probabilities(load, chargers, spaces)[-1]) if chargers else 1.0


def visited_sites(dwells):
    """The set of sites of each taxi-day."""
    visits = {}
    for taxi, site, hours, _ in dwells:
        visits.setdefault((taxi, hours // 24), set()).add(site)
    return list(visits.values())


def cheapest(menus, rows, limit):
    """Brute force over each site's (cost, reject rate) options."""
    costs = np.meshgrid(*([cost for cost, _ in menu] for menu in menus), sparse=True, indexing="ij")
    rejects = np.meshgrid(*([reject for _, reject in menu] for menu in menus), sparse=True, indexing="ij")
    total = sum(costs).astype(float)
    for row in {frozenset(row) for row in rows}:
        total = np.where(math.prod(rejects[site] for site in row) <= limit * (1 + 1e-10), total, np.inf)
    return total.min()
