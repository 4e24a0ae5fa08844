"""Positions in an EPSG system to WGS-84."""

import functools
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from chargeplan.errors import ChargeplanError

if TYPE_CHECKING:
    from pyproj import Transformer

Values = NDArray[np.float64]

_IMPOSSIBLE = 999.0


def unproject(crs: str, x: Values, y: Values) -> tuple[Values, Values]:
    """Eastings and northings as longitudes and latitudes, which are impossible for no place on Earth.

    0,0 and values that are not finite stay as they are, to be dropped for that reason.
    """
    lon, lat = _transformer(crs).transform(x, y)
    # A zone may straddle the date line, but no place lies a whole turn of the Earth away.
    is_place = np.abs(lon) < 360
    lon = np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon)
    has_fix = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    lon, lat = np.where(has_fix, np.where(is_place, (lon, lat), _IMPOSSIBLE), (x, y))
    return lon, lat


@functools.cache
def _transformer(crs: str) -> "Transformer":
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        if (system := CRS(crs)).is_projected or system.is_geographic:
            return Transformer.from_crs(system, "EPSG:4326", always_xy=True, force_over=True)
    except ProjError:
        pass
    raise ChargeplanError(f"{crs} is not a known system of positions on a map. Check feed.crs.")
