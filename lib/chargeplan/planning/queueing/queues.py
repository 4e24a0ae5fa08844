"""M/M/x/x and M/M/x/K queues (Eq. 1 and 4 to 7), by recurrences that cannot overflow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chargeplan.arrays import Floats, Ints, ratio
from chargeplan.compiled import compiled


class QueueState(NamedTuple):
    reject: Floats
    utilization: Floats
    wait: Floats
    """The mean wait of those admitted, in service times."""


def waiting_spaces_for(chargers: Ints, chargers_per_waiting_space: int | None) -> Ints:
    """K − x of Eq. 1."""
    if chargers_per_waiting_space is None:
        return np.zeros_like(chargers)
    return -(-chargers // chargers_per_waiting_space)


def queue_state(load: ArrayLike, chargers: ArrayLike, waiting_spaces: ArrayLike) -> QueueState:
    """The steady state of stations under a load ρ = λ/μ. One with no charger rejects everyone."""
    loads, servers, spaces = np.broadcast_arrays(*map(np.atleast_1d, (load, chargers, waiting_spaces)))
    reject, queued = _solve_queues(
        loads.astype(np.float64), servers.astype(np.int64), spaces.astype(np.int64)
    )
    carried = loads * (1 - reject)
    return QueueState(reject, ratio(carried, servers), ratio(queued, carried))


@compiled
def chargers_needed(load: Floats, limit: float) -> Ints:
    """The fewest chargers that keep each reject rate within the limit, with no waiting space."""
    needed = np.zeros(len(load), np.int64)
    for site in range(len(load)):
        reject = 1.0
        while reject > limit:
            needed[site] += 1
            reject = load[site] * reject / (needed[site] + load[site] * reject)
    return needed


@compiled
def useful_spaces(load: Floats, chargers: Ints, most: Ints, limit: float, tolerance: float) -> Ints:
    """The waiting spaces, up to `most`, beyond which a station gains nothing.

    Either it meets the limit, or it is within `tolerance` (a share) of 1 − x/ρ, which x chargers reject
    however long the queue.
    """
    spaces = np.zeros(len(load), np.int64)
    erlang = _solve_queues(load, chargers, spaces)[0]
    for i in range(len(load)):
        reject = erlang[i]
        while spaces[i] < most[i] and reject > limit and reject * (1 - tolerance) > 1 - chargers[i] / load[i]:
            spaces[i] += 1
            reject = load[i] * reject / (chargers[i] + load[i] * reject)
    return spaces


@compiled
def _solve_queues(load: Floats, chargers: Ints, spaces: Ints) -> tuple[Floats, Floats]:
    """Reject rates and mean queue lengths. A station that extends the one before it resumes from there."""
    rejects, queues = np.ones(len(load)), np.zeros(len(load))
    servers, waiting, erlang, reject, queued = 0, 0, 1.0, 1.0, 0.0
    for i in range(len(load)):
        if i == 0 or load[i] != load[i - 1] or chargers[i] < servers:
            servers, waiting, erlang, reject, queued = 0, 0, 1.0, 1.0, 0.0
        if chargers[i] > servers or spaces[i] < waiting:
            while servers < chargers[i]:
                servers += 1
                erlang = load[i] * erlang / (servers + load[i] * erlang)
            waiting, reject, queued = 0, erlang, 0.0
        while servers > 0 and waiting < spaces[i]:
            waiting += 1
            reject = load[i] * reject / (servers + load[i] * reject)
            queued = queued * (1 - reject) + waiting * reject
        rejects[i], queues[i] = reject, queued
    return rejects, queues


def protection(reject: Floats) -> Floats:
    """−ln R. It adds up over the sites of a taxi-day, where reject rates multiply (Eq. 3)."""
    return -np.log(np.maximum(reject, 1e-300))
