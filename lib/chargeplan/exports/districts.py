"""Totals per district. With shapely, so that a planner needs no Java."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from chargeplan.errors import ChargeplanError
from chargeplan.redaction import redact
from chargeplan.sites.boundaries import read_polygons
from chargeplan.studies.names import name_sites

OUTSIDE = "(no district)"
_SUMMED = ("chargers", "existing_chargers", "waiting_spaces", "cost", "installed_kw", "arrivals_per_day")


def read_districts(path: str | Path, name_property: str | None = None) -> pd.DataFrame:
    """The `district` name and `polygon` of each feature of a file of boundaries."""
    areas, shown = read_polygons(str(path), "--districts"), redact(str(path))
    if not areas:
        raise ChargeplanError(f"{shown} holds no districts. Give a file with a polygon for each.")
    names = _names([area.properties for area in areas], name_property, shown)
    return pd.DataFrame({"district": names, "polygon": [area.polygon for area in areas]})


def read_any_districts(path: str | Path | None, name_property: str | None) -> pd.DataFrame | None:
    """What a command's `--districts` and `--district-name` give, if anything."""
    if name_property and not path:
        raise ChargeplanError("--district-name needs --districts, the file that holds that property.")
    return read_districts(path, name_property) if path else None


def name_stations(sites: pd.DataFrame, districts: pd.DataFrame | None) -> pd.Series:
    """Each site's name as `name_sites` gives it. One outside every district keeps its compass point."""
    if districts is None:
        return name_sites(sites)
    return name_sites(place_in_districts(sites, districts).replace({"district": {OUTSIDE: ""}}))


def place_in_districts(sites: pd.DataFrame, districts: pd.DataFrame) -> pd.DataFrame:
    """The sites with a `district` each. On a border or in an overlap, that is the first in the file."""
    points = shapely.points(sites[["lon", "lat"]].to_numpy(float))
    site, district = shapely.STRtree(districts["polygon"].to_numpy()).query(points, predicate="intersects")
    first = np.full(len(sites), len(districts))
    np.minimum.at(first, site, district)
    return sites.assign(district=np.array([*districts["district"], OUTSIDE], dtype=object)[first])


def total_by_district(stations: pd.DataFrame, districts: pd.DataFrame) -> pd.DataFrame:
    """A row for every district, even an empty one, and one for any stations outside them all."""
    summed = [column for column in _SUMMED if column in stations and stations[column].notna().any()]
    totals = stations.assign(stations=1).groupby("district")[["stations", *summed]].sum()
    names = dict.fromkeys([*districts["district"], *totals.index])
    return totals.reindex(list(names), fill_value=0).rename_axis("district").reset_index()


def _names(properties: list[dict[str, Any]], wanted: str | None, path: str) -> list[str]:
    shared = [key for key in properties[0] if all(other.get(key) is not None for other in properties)]
    if wanted is None:
        usual = [key for key in shared if key.lower() in ("name", "district", "名称")]
        wanted = next(iter(usual), shared[0] if len(shared) == 1 else None)
    if wanted is None and not any(properties):
        return [f"District {number}" for number in range(1, len(properties) + 1)]
    if wanted not in shared:
        choice = f"one of: {', '.join(shared)}" if shared else "a property that every feature has"
        raise ChargeplanError(
            f"Cannot tell the names of the districts in {path}. Set --district-name to {choice}."
        )
    return [str(feature[wanted]) for feature in properties]
