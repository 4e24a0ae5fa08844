"""When each of many things is next due, and which of them is first.

A schedule is a tree with a leaf for each. Node n holds the earlier of nodes 2n and 2n + 1, or on a tie the first.
"""

import math

import numpy as np

from chargeplan.arrays import Records
from chargeplan.compiled import compiled, compiled_helper

FIRST = 1
NODE = np.dtype([("due", np.float64), ("whose", np.int64)])


@compiled
def nothing_due(count: int) -> Records:
    schedule = np.zeros(2 * 2 ** math.ceil(math.log2(count)), NODE)
    schedule["due"][:] = np.inf
    return schedule


@compiled_helper
def leaf_of(schedule: Records, number: int) -> np.uint64:
    """Unsigned, so that no index is checked for being negative."""
    return np.uint64(len(schedule) // 2 + number)


@compiled_helper
def set_due(schedule: Records, number: int, time: float) -> None:
    node, one = leaf_of(schedule, number), np.uint64(1)
    schedule[node]["due"], schedule[node]["whose"] = time, number
    while node > one:
        other_time, other = schedule[node ^ one]["due"], schedule[node ^ one]["whose"]
        is_earlier = (other_time < time) | ((other_time == time) & (other < number))
        time, number, node = min(time, other_time), other if is_earlier else number, node >> one
        schedule[node]["due"], schedule[node]["whose"] = time, number
