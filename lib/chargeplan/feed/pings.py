"""What every reader hands to the dwell kernel."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from chargeplan.feed.checks.profiles import Profile

NO_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True)
class PingBatch:
    """Rows of one source, parsed but not judged. Readers drop no row that holds data."""

    source: str
    """The file or table, with no secret in it."""
    vehicle_ids: list[str]
    """The distinct ids that `vehicle` indexes."""
    vehicle: NDArray[np.int32]
    """Negative where the id is missing."""
    seconds: NDArray[np.int64]
    """UTC epoch seconds, rounded down; `NO_TIME` where the time does not parse."""
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    """WGS-84 degrees. NaN, infinite, impossible and 0,0 positions are passed on as they are."""
    describe: Callable[[int], str]
    """A row's fields as text, for the sample of rejected rows."""
    unreadable: NDArray[np.bool_] | None = None
    """Rows with a field that is empty or does not parse, whatever the arrays hold there."""
    busy: NDArray[np.bool_] | None = None
    """Rows that the occupancy or speed filter rules out of any dwell."""
    malformed_lines: int = 0
    """Lines with the wrong number of fields. They are in no array."""
    malformed_sample: tuple[str, ...] = ()
    occupied: NDArray[np.bool_] | None = None
    """Rows with a fare aboard, where the feed tells."""
    profile: Profile | None = None
    """Of the block that the rows came from, in just one of its batches."""

    def take(self, rows: NDArray[np.intp]) -> "PingBatch":
        """Some of the rows, and all the malformed lines."""
        describe = self.describe
        return replace(
            self,
            vehicle=self.vehicle[rows],
            seconds=self.seconds[rows],
            lon=self.lon[rows],
            lat=self.lat[rows],
            describe=lambda row: describe(int(rows[row])),
            unreadable=None if self.unreadable is None else self.unreadable[rows],
            busy=None if self.busy is None else self.busy[rows],
            occupied=None if self.occupied is None else self.occupied[rows],
        )
