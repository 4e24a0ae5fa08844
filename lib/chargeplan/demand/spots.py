"""Where in its cell a station would stand, and whether it may."""

import numpy as np
import pandas as pd

from chargeplan.demand.zones import Zones
from chargeplan.grid import CELL, MICRO, Cell, cell_size, cells_of

# In micro-degrees: about 50 m, a car park or a stretch of kerb.
PATCH = 500


def parking_spots(stops: pd.DataFrame, cell_degrees: float, zones: Zones) -> pd.DataFrame:
    """For each cell of `stops` (cell_x, cell_y, lon, lat), its spot's `lon` and `lat`, and `in_area`.

    The spot is the stop nearest the middle of those in the cell's busiest patch. Unlike their mean, it is
    a place where a taxi did stand. `demand.cells` says the same in Spark, and a test holds the two equal.
    """
    size = cell_size(cell_degrees)
    corner = stops[CELL].to_numpy(np.int64) * size
    offset = np.floor(stops.reindex(columns=["lon", "lat"]).to_numpy(float) * MICRO + 0.5) - corner
    # A stop with no position counts as at the centre, and one just over the cell's edge as on it.
    x, y = np.nan_to_num(offset, nan=size // 2).clip(0, size - 1).astype(np.int64).T
    table = stops[CELL].reset_index(drop=True).assign(x=x, y=y)
    patch = table.groupby([*CELL, x // PATCH, y // PATCH], sort=False).ngroup().to_numpy()
    crowd = np.bincount(patch)[patch]
    off_middle = sum((axis - np.bincount(patch, axis)[patch] // crowd) ** 2 for axis in (x, y))
    table = table.assign(crowd=crowd, off_middle=off_middle)
    busiest = table[crowd == table.groupby(CELL)["crowd"].transform("max")]
    best = busiest.sort_values([*CELL, "off_middle", "x", "y"]).drop_duplicates(CELL)
    lon, lat = (corner[best.index] + best[["x", "y"]].to_numpy()).T / MICRO
    return best[CELL].reset_index(drop=True).assign(lon=lon, lat=lat, in_area=zones.allow(lon, lat))


def cells_barred_by(zones: Zones, stops: pd.DataFrame, cell_degrees: float) -> set[Cell]:
    """The cells whose spot lies outside the study area or in an exclusion zone."""
    if zones == Zones():
        return set()
    spots = parking_spots(stops, cell_degrees, zones)
    return cells_of(spots[~spots["in_area"]])
