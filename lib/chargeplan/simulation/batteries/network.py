"""Chargers as the replay sees them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chargeplan.arrays import Flags, Floats, Ints, Records, offsets_of
from chargeplan.config.scenario import Scenario
from chargeplan.simulation.batteries.curves import charge_tables
from chargeplan.simulation.batteries.histories import Histories

# The paper's recommended charger: 20 kW into the battery, at its α of 1.3.
DEFAULT_CHARGER_KW = 26.0
HOME_TABLE = 0
NO_LIMIT = 0
# The site of the one public charger that taxis are towed to when the network has none.
ELSEWHERE = -1
# A charger that is available for less of the time is taken not to be there.
LEAST_AVAILABILITY = 0.001
# Like chargers in one place. Powers are at the grid.
STATION = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("site", np.int64),
        ("chargers", np.int64),
        ("kw", np.float64),
        ("grid_kw", np.float64),  # what all the chargers on its meter may draw together
        ("price_per_kwh", np.float64),  # of a public station; NaN where it is not known
        ("availability", np.float64),
        ("key", np.int64),  # tells its chargers' unavailable spells from all others'
        ("is_public", np.bool_),
        ("is_ample", np.bool_),  # a charger is always free
        # The rest follows from the fields above.
        ("meter", np.int64),
        ("first_charger", np.int64),
        ("tree", np.int64),  # where its tree of chargers begins
        ("leaves", np.int64),  # of that tree: the least power of two that holds its chargers
        ("table", np.int64),
        ("limit", np.int64),  # which of the network's power limits it is under
        ("spell_seconds", np.int64),
        ("first_midnight", np.int64),  # in seconds since 1970
    ],
    align=True,
)


class Network(NamedTuple):
    stations: Records
    """Of dtype STATION, from west to east. In one place, own chargers come before public ones, and slow before fast."""
    tables: Floats
    """Charge tables: that of taxis' own chargers, and then from the slowest to the fastest."""
    limits: Floats
    """In shares of a battery a second. The first is infinite."""


def charger_powers(scenario: Scenario) -> Floats:
    """What each type of charger draws from the grid. A service rate implies one (section 3.2.2)."""
    if scenario.charger_types:
        return np.array([kind.kw for kind in scenario.charger_types], float)
    if scenario.charger_kw is None and not isinstance(scenario.service, str):
        return np.array([scenario.battery_kwh * scenario.service / 24 / scenario.charging_efficiency])
    return np.array([scenario.charger_kw or DEFAULT_CHARGER_KW], float)


def meter_of(site: Ints, is_public: Flags | bool = False) -> Ints:
    """A site has one meter for its own chargers, and the next for its public ones."""
    return 2 * site + is_public


def make_stations(x: Floats, y: Floats, **fields: ArrayLike) -> Records:
    """Unless the fields say otherwise, each is a site with one own charger that always works."""
    usual: dict[str, ArrayLike] = {"site": np.arange(len(x)), "chargers": 1, "availability": 1}
    stations = np.zeros(len(x), STATION)
    for name, values in (
        usual | {"x": x, "y": y, "grid_kw": np.inf, "price_per_kwh": np.nan} | fields
    ).items():
        stations[name] = values
    return stations


def build_network(scenario: Scenario, histories: Histories, stations: Records) -> Network:
    stations = stations[(stations["chargers"] > 0) & (stations["availability"] >= LEAST_AVAILABILITY)]
    if not len(stations):
        x, y = np.array([histories.outskirts]).T
        stations = make_stations(x, y, site=ELSEWHERE, kw=charger_powers(scenario).min(), is_public=True)
    order = np.lexsort([stations[name] for name in ("kw", "is_public", "site", "x")])
    return connect_stations(scenario, histories, stations[order])


def connect_stations(scenario: Scenario, histories: Histories, stations: Records) -> Network:
    """Fills in the fields that follow from the others. The stations must be in order already."""
    stations["meter"] = meter_of(stations["site"], stations["is_public"])
    stations["first_charger"] = offsets_of(stations["chargers"])[:-1]
    stations["leaves"] = 2 ** np.ceil(np.log2(stations["chargers"].clip(1)))
    stations["tree"] = offsets_of(2 * stations["leaves"])[:-1]
    stations["first_midnight"] = histories.midnights[0].timestamp()
    stations["spell_seconds"] = np.where(
        stations["is_public"], 60 * scenario.public_spell_minutes, 3600 * scenario.repair_hours
    )
    powers, table = np.unique(np.minimum(stations["kw"], stations["grid_kw"]), return_inverse=True)
    _, first, meter = np.unique(stations["meter"], return_index=True, return_inverse=True)
    grid_kw = stations["grid_kw"][first]
    is_limited = np.bincount(meter, stations["chargers"] * stations["kw"]) > grid_kw * (1 + 1e-9)
    stations["table"], stations["limit"] = table + 1, (np.cumsum(is_limited) * is_limited)[meter]
    return Network(
        stations,
        charge_tables(scenario, np.array([scenario.home_kw, *powers], float)),
        np.append(np.inf, grid_kw[is_limited]) * scenario.charging_efficiency / scenario.battery_kwh / 3600,
    )
