"""Undo the shifts of China's GCJ-02 and BD-09 systems."""

import numpy as np
from numpy.typing import NDArray

from chargeplan.compiled import compiled

Degrees = NDArray[np.float64]

# The Krasovsky ellipsoid, on which GCJ-02 is defined.
_AXIS, _ECCENTRICITY_SQUARED = 6_378_245.0, 0.006_693_421_622_965_943
_BAIDU_WAVE = np.pi * 3000 / 180
# Each round of inversion leaves at most a few hundredths of the error before it.
_ROUNDS = 3


@compiled
def unshift(lon: Degrees, lat: Degrees, is_baidu: bool) -> tuple[Degrees, Degrees]:
    """WGS-84 positions, to within a centimetre. Those outside China, 0,0 among them, were never shifted."""
    true_lon, true_lat = lon.copy(), lat.copy()
    for row in range(len(lon)):
        if not (72.004 <= lon[row] <= 137.8347 and 0.8293 <= lat[row] <= 55.8271):
            continue
        x, y = lon[row], lat[row]
        for _ in range(_ROUNDS + is_baidu):
            shifted_x, shifted_y = _to_gcj02(x, y)
            if is_baidu:
                shifted_x, shifted_y = _to_bd09(shifted_x, shifted_y)
            x, y = x + lon[row] - shifted_x, y + lat[row] - shifted_y
        true_lon[row], true_lat[row] = x, y
    return true_lon, true_lat


@compiled
def _to_gcj02(lon: float, lat: float) -> tuple[float, float]:
    x, y = lon - 105, lat - 35
    ripple = 20 * np.sin(6 * np.pi * x) + 20 * np.sin(2 * np.pi * x)
    east = (
        300 + x + 2 * y + 0.1 * x * (x + y) + 0.1 * np.sqrt(abs(x)) + (ripple + _waves(x, 150, 300)) * 2 / 3
    )
    north = -100 + 2 * x + 3 * y + 0.1 * y * (2 * y + x) + 0.2 * np.sqrt(abs(x))
    north += (ripple + _waves(y, 160, 320)) * 2 / 3
    squash = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    parallel = _AXIS / np.sqrt(squash) * np.cos(np.radians(lat))
    meridian = _AXIS * (1 - _ECCENTRICITY_SQUARED) / (squash * np.sqrt(squash))
    return lon + np.degrees(east / parallel), lat + np.degrees(north / meridian)


@compiled
def _waves(degrees: float, middle: float, longest: float) -> float:
    angle = np.pi * degrees
    return (
        20 * np.sin(angle)
        + 40 * np.sin(angle / 3)
        + middle * np.sin(angle / 12)
        + longest * np.sin(angle / 30)
    )


@compiled
def _to_bd09(lon: float, lat: float) -> tuple[float, float]:
    radius = np.hypot(lon, lat) + 0.00002 * np.sin(lat * _BAIDU_WAVE)
    angle = np.arctan2(lat, lon) + 0.000003 * np.cos(lon * _BAIDU_WAVE)
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006
