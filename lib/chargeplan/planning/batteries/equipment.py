"""A plan's sites as a network for the battery replay."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from chargeplan.arrays import ratio
from chargeplan.config.scenario import Scenario
from chargeplan.simulation.batteries.histories import Histories
from chargeplan.simulation.batteries.network import Equipment, Network, build_network

# By the names of a plan's site columns.
Sites = Mapping[str, NDArray]


def network_of(scenario: Scenario, histories: Histories, sites: Sites) -> Network:
    """Old and new chargers of different power are two stations in one place, with a share of its limit each."""
    old_kw = np.where(np.isnan(sites["existing_kw"]), sites["charger_kw"], sites["existing_kw"])
    old = np.where(old_kw == sites["charger_kw"], 0, sites["existing_chargers"])
    chargers, kw = np.array([old, sites["chargers"] - old]), np.array([old_kw, sites["charger_kw"]])
    group, site = np.nonzero(chargers)
    share = ratio(chargers * kw, np.tile((chargers * kw).sum(axis=0), (2, 1)))[group, site]
    max_kw = np.nan_to_num(sites["max_kw"][site] * share, nan=np.inf)
    x, y = histories.to_plane(sites["lon"][site], sites["lat"][site])
    return build_network(scenario, Equipment(site, x, y, chargers[group, site], kw[group, site], max_kw))
