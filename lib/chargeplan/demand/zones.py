"""The study area and its exclusion zones."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Zones:
    """Where stations may stand, as polygons in WKB. A polygon includes its edge."""

    area: tuple[bytes, ...] | None = None
    """None for anywhere."""
    exclusions: tuple[bytes, ...] = ()

    def allow(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
        """For each position, whether it lies in the area and in no exclusion zone."""
        points = shapely.points(np.asarray(lon, float), np.asarray(lat, float))
        return (self.area is None or _lie_in(points, self.area)) & ~_lie_in(points, self.exclusions)

    def to_table(self) -> pa.Table:
        """The rows of `area_zones`."""
        rows = [{"is_exclusion": False, "geometry": polygon} for polygon in self.area or ()]
        rows += [{"is_exclusion": True, "geometry": polygon} for polygon in self.exclusions]
        return pa.Table.from_pylist(rows, pa.schema({"is_exclusion": pa.bool_(), "geometry": pa.binary()}))

    @classmethod
    def from_table(cls, table: pa.Table) -> "Zones":
        area, exclusions = (
            tuple(row["geometry"] for row in table.to_pylist() if row["is_exclusion"] == wanted)
            for wanted in (False, True)
        )
        return cls(area or None, exclusions)


def _lie_in(points: NDArray[np.object_], polygons: tuple[bytes, ...]) -> NDArray[np.bool_]:
    found = shapely.STRtree(points).query(shapely.from_wkb(np.array(polygons, object)), "intersects")[1]
    return np.isin(np.arange(len(points)), found)
