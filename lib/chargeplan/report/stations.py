"""What the page's maps and lists of stations are drawn from."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.grid import CELL
from chargeplan.planning.results import Plan, method_of
from chargeplan.report.columns import COLUMNS
from chargeplan.report.decision.verdict import has_batteries
from chargeplan.report.packing import Blocks, as_columns, as_values
from chargeplan.report.places import ShownSites
from chargeplan.studies.reliance import own_installed_kw

_BUILT = (
    "name",
    "chargers",
    "cost",
    "existing_chargers",
    "public_chargers",
    "charger_type",
    "waiting_spaces",
    "first_year",
    "phase",
    "firmness",
)
_BATTERIES = ("sessions_per_day", "forced_share", "queue_minutes", "kwh_per_day", "metered_peak_kw")
_DWELLS = ("arrivals_per_day", "mean_dwell_minutes", "replay_reject_rate", "replay_utilization", "peak_kw")
_QUEUES = (
    *("name", "all_chargers", "arrivals_per_day", "mean_dwell_minutes", "reject_rate", "replay_reject_rate"),
    *("utilization", "replay_utilization", "wait_minutes", "replay_wait_minutes"),
)
# A column of these that holds only zeros is left out.
_OPTIONAL = ("existing_chargers", "public_chargers", "waiting_spaces", "wait_minutes", "replay_wait_minutes")
# No more than the page shows.
_DECIMALS = {"count": 0, "tenths": 1, "percent": 2, "money": 2, "share": 3, "degrees": 5}
# The steps between nothing and a station's highest hour: finer than its chart can show.
_LEVELS = 60


def pack_stations(plan: Plan, places: ShownSites, blocks: Blocks) -> dict[str, Any]:
    stations = _as_the_fleets(places.stations)
    listed = [*_BUILT, "grid_kw", *(_BATTERIES if has_batteries(plan) else _DWELLS), "installed_kw"]
    modelled = [] if method_of(plan).follows_batteries else _QUEUES
    unused = {key for key in _OPTIONAL if not stations[key].any()}
    listed, modelled = ([key for key in keys if key not in unused] for keys in (listed, modelled))
    lows = plan.details.get("low_cells")
    # A method that follows batteries passes over nearly every cell where taxis stop, which says nothing on a map.
    left_out = places.sites[(places.sites["chargers"] == 0) & bool(modelled)]
    return {
        "stations": {
            key: as_values(stations[key].to_numpy(), _DECIMALS.get(COLUMNS[key][1], 0))
            for key in dict.fromkeys([*listed, *modelled, "lon", "lat"])
        },
        "listed": listed,
        "modelled": modelled,
        "hours": _hours(plan, places),
        "leftOut": blocks.add(as_columns(left_out[CELL])),
        "lows": None if lows is None else blocks.add(as_cells(lows, "lows_per_day")),
        "withheld": places.explain_withheld(),
    }


def _as_the_fleets(stations: pd.DataFrame) -> pd.DataFrame:
    """The chargers, their cost and their power are the fleet's own. Public ones have a column to themselves."""
    own, public = stations["own_chargers"], stations["public_chargers"]
    return stations.assign(
        all_chargers=stations["chargers"],
        chargers=own,
        existing_chargers=stations["existing_chargers"] - public,
        installed_kw=own_installed_kw(stations).where(own > 0),
        grid_kw=stations["grid_kw"].where(own > 0),
        cost=stations["cost"].where(own > 0),
    )


def as_cells(cells: pd.DataFrame, rate: str) -> dict[str, list[Any]]:
    return as_columns(cells[CELL].assign(rate=cells[rate]), 2)


def _hours(plan: Plan, places: ShownSites) -> dict[str, Any] | None:
    """Each station's day, as its highest hour and a byte for each hour."""
    if "load" in plan.details and len(load := plan.details["load"]):
        is_weekday = load["day_type"].to_numpy(object) == "weekday"
        title = f"Mean load on a {'weekday' if is_weekday.any() else 'weekend day'}, kW"
        table, column = load, "mean_kw"
        rows = np.where(is_weekday | ~is_weekday.any(), places.rows_of(load), -1)
    elif "site_hours" in plan.details:
        title, table, column = (
            "Taxis turned away in replay, by hour",
            plan.details["site_hours"],
            "rejections",
        )
        rows = places.rows_of(table)
        rows[~np.append(places.sites["is_shared"], False)[rows]] = -1
    else:
        return None
    days = np.zeros((len(places.stations), 24))
    kept = (rows >= 0) & (rows < len(days))
    days[rows[kept], table["hour"].to_numpy()[kept]] = table[column].to_numpy()[kept]
    tops = days.max(axis=1)
    levels = np.round(_LEVELS * days / np.where(tops > 0, tops, 1)[:, None]).astype(np.uint8)
    return {
        "title": title,
        "tops": as_values(tops, 1),
        "steps": _LEVELS,
        "levels": base64.b64encode(levels.tobytes()).decode(),
    }
