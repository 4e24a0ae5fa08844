"""Array types and idioms that the packages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A structured array, or one of its records.
Records = Any


def offsets_of(counts: Ints) -> Ints:
    """Where each of several runs of these lengths starts, and where the last ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def expand_ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every integer from `first[i]` to `last[i]`, both included, each after the `i` it came from."""
    counts = np.maximum(last - first + 1, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - offsets_of(counts)[owner] + first[owner]


def ratio(numerator: NDArray, denominator: NDArray) -> Floats:
    """The quotient, or 0 where there is nothing to divide by."""
    return np.divide(numerator, denominator, out=np.zeros(np.shape(numerator)), where=denominator > 0)
