"""The time that one scenario may take."""

import math
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

from chargeplan.planning.covering.optimization import TimeRanOut

Item = TypeVar("Item")


class Deadline:
    """Asked between passes over the dwells, so work may run over by a few of those."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self._ends_at = seconds, monotonic() + seconds
        self.has_cut_work = False

    def is_over(self) -> bool:
        self.has_cut_work = monotonic() >= self._ends_at
        return self.has_cut_work

    def check(self) -> None:
        """For work that is of no use unless it is finished."""
        if self.is_over():
            raise TimeRanOut(
                f"The time limit of {self.seconds:g} s ran out before there was a plan. "
                "Raise solver.time_limit_seconds."
            )

    def within(self, items: Iterable[Item]) -> Iterator[Item]:
        """As many of the items as there is time for."""
        for item in items:
            if self.is_over():
                return
            yield item
