"""The lattice of half-open square cells, in whole micro-degrees so that edges are exact."""

from collections.abc import Set
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

MICRO = 1_000_000
CELL = ["cell_x", "cell_y"]
Cell = tuple[int, int]


def cell_size(cell_degrees: float) -> int:
    """A cell's side in micro-degrees."""
    return round(cell_degrees * MICRO)


def cell_index(degrees: ArrayLike, cell_degrees: float) -> NDArray[np.int64]:
    """cell_x of longitudes, or cell_y of latitudes. Halves round away from zero, as in SQL."""
    scaled = np.asarray(degrees, dtype=np.float64) * MICRO
    return np.trunc(scaled + np.copysign(0.5, scaled)).astype(np.int64) // cell_size(cell_degrees)


def cell_centre(index: ArrayLike, cell_degrees: float) -> NDArray[np.float64]:
    """The longitude of a cell_x's centre, or the latitude of a cell_y's."""
    return (np.asarray(index, dtype=np.float64) + 0.5) * cell_size(cell_degrees) / MICRO


def cells_of(table: "pd.DataFrame") -> set[Cell]:
    return set(zip(table["cell_x"].tolist(), table["cell_y"].tolist(), strict=True))


def is_in_cells(table: "pd.DataFrame", cells: Set[Cell]) -> NDArray[np.bool_]:
    """For each row, whether its cell is one of these."""
    return np.array([(x, y) in cells for x, y in table[CELL].to_numpy().tolist()], bool)
