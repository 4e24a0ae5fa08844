"""Projected positions to WGS-84, through Sedona.

Sedona transforms a lattice around the fleet, and executors evaluate a polynomial through it. That agrees with
`ST_Transform` to a millimetre, which is checked on each run, and keeps the pings out of the JVM.
"""

import json
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import NDArray

from chargeplan.errors import ChargeplanError

Point = tuple[float, float]
Values = NDArray[np.float64]

_DEGREE = 12
_MILLIMETRE = 1e-8  # degrees
_IMPOSSIBLE = 999.0
_ROWS_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Projection:
    centre: Point
    reach: float
    """How far from the centre the polynomial holds, in the system's unit."""
    coefficients: Values

    def to_degrees(self, x: Values, y: Values) -> tuple[Values, Values]:
        """0,0 and values that are not finite stay as they are. Positions out of reach become impossible."""
        across, up = (x - self.centre[0]) / self.reach, (y - self.centre[1]) / self.reach
        has_fix = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
        degrees = np.where(has_fix, _IMPOSSIBLE, [x, y])
        near = np.flatnonzero(has_fix & (np.abs(across) <= 1) & (np.abs(up) <= 1))
        for rows in np.array_split(near, len(near) // _ROWS_AT_ONCE + 1):
            terms = chebvander(across[rows], _DEGREE) @ self.coefficients
            degrees[:, rows] = (terms * chebvander(up[rows], _DEGREE)).sum(axis=2)
        return degrees[0], degrees[1]


def fit_projection(crs: str, centre: Point) -> Projection:
    nodes, checks = chebpts1(_DEGREE + 1), np.linspace(-1, 1, 8)
    lattice = np.array([(across, up) for axis in (nodes, checks) for across in axis for up in axis])
    solve, count = np.linalg.inv(chebvander(nodes, _DEGREE)), len(nodes) ** 2
    widest = 16.0 if max(map(abs, centre)) <= 180 else 2e6
    for reach in widest / 2 ** np.arange(5):
        points = centre + lattice * reach
        degrees = np.array(project(crs, [(x, y) for x, y in points.tolist()])).T
        projection = Projection(
            centre, reach, solve @ degrees[:, :count].reshape(2, len(nodes), -1) @ solve.T
        )
        has_fix = points[count:].any(axis=1)
        if (
            np.abs(projection.to_degrees(*points[count:].T) - degrees[:, count:])[:, has_fix].max()
            < _MILLIMETRE
        ):
            return projection
    raise ChargeplanError(f"Positions around {centre} are at or beyond the edge of {crs}. Check feed.crs.")


def project(crs: str, points: list[Point]) -> list[Point]:
    """Eastings and northings as WGS-84; all NaN if the system does not reach them."""
    from chargeplan.spark.session import spark_session, with_sedona

    query = "SELECT ST_AsGeoJSON(ST_Transform(ST_GeomFromWKT(:points), :crs, 'EPSG:4326'))"
    text = f"MULTIPOINT ({', '.join(f'({x!r} {y!r})' for x, y in points)})"
    with spark_session() as spark:
        session = with_sedona(spark)
        try:
            shape = session.sql(query, args={"points": text, "crs": crs}).collect()[0][0]
        except Exception as error:
            if "NoSuchAuthorityCode" in str(error) or "No code" in str(error):
                raise ChargeplanError(f"Sedona does not know the system {crs}. Check feed.crs.") from None
            if not any(sign in str(error) for sign in ("ProjectionException", "PointOutsideEnvelope")):
                raise
            return [(np.nan, np.nan)] * len(points)
    return [(lon, lat) for lon, lat in json.loads(shape)["coordinates"]]
