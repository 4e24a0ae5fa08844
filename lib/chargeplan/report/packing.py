"""The page's data, in compressed blocks that the browser unpacks only when it shows them."""

import base64
import gzip
import json
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.grid import CELL
from chargeplan.report.exhibit import Exhibit


class Blocks:
    """Equal data is kept once, and the scenarios of a sweep have much in common."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def add(self, data: Any) -> int:
        """The number by which the page asks for this data."""
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        return self._numbers.setdefault(text, len(self._numbers))

    def packed(self) -> list[str]:
        """In base64, no name can end a script tag."""
        return [base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode() for text in self._numbers]


def as_cards(exhibits: dict[str, Exhibit]) -> list[dict[str, Any]]:
    return [
        {
            "key": key,
            "title": exhibit.title,
            "caption": exhibit.caption,
            "paper": exhibit.paper,
            "figure": exhibit.figure,
            "table": None if exhibit.figure else _without_cells(exhibit.table),
        }
        for key, exhibit in exhibits.items()
    ]


def _without_cells(table: pd.DataFrame | None) -> dict[str, list[Any]] | None:
    """The page calls a site by its name."""
    return None if table is None else as_columns(table[[name for name in table if name not in CELL]])


def as_columns(table: pd.DataFrame, decimals: int = 8) -> dict[str, list[Any]]:
    return {str(name): as_values(column.to_numpy(), decimals) for name, column in table.items()}


def as_values(values: np.ndarray, decimals: int) -> list[Any]:
    """JSON values, with None for what is missing."""
    is_missing = ~np.isfinite(values) if values.dtype.kind == "f" else pd.isna(values)
    if values.dtype.kind == "f":
        values = np.where(is_missing, 0, values).round(decimals)
        values = values if decimals else values.astype(np.int64)
    listed = values.tolist()
    for index in np.flatnonzero(is_missing):
        listed[index] = None
    return listed
