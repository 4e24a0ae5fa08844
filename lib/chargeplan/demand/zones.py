"""Polygons from users' GeoJSON files."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry import shape

from chargeplan.errors import ChargeplanError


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


def read_zones(path: str, key: str) -> list[bytes]:
    """The file's polygons as WKB. `key` is the setting that names the file."""
    try:
        polygons = [shape(geometry) for geometry in _geometries(json.loads(Path(path).read_bytes()))]
    except OSError as error:
        raise ChargeplanError(f"{key}: cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise ChargeplanError(
            f"{key}: {path} is not GeoJSON ({error}). Export it again as GeoJSON."
        ) from None
    for polygon in polygons:
        if polygon.geom_type not in ("Polygon", "MultiPolygon"):
            raise ChargeplanError(f"{key}: {path} holds a {polygon.geom_type}. Give polygons only.")
        if not shapely.box(-180, -90, 180, 90).covers(polygon.envelope):
            raise ChargeplanError(f"{key}: {path} is not in degrees, longitude first. Export it as WGS-84.")
        if not polygon.is_valid:
            raise ChargeplanError(
                f"{key}: {path} has a broken polygon ({shapely.is_valid_reason(polygon)}). Repair it."
            )
    return [shapely.force_2d(polygon).wkb for polygon in polygons]


def _geometries(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if node["type"] == "Feature":
        yield from _geometries(node["geometry"])
    elif node["type"] in ("FeatureCollection", "GeometryCollection"):
        for member in node["features" if node["type"] == "FeatureCollection" else "geometries"]:
            yield from _geometries(member)
    else:
        yield node
