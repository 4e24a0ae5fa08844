"""One scenario in numbers: each site's demand, prices and limits."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chargeplan.arrays import Floats, Ints
from chargeplan.config.scenario import Scenario
from chargeplan.demand.candidates import Demand
from chargeplan.demand.timeline import DAY
from chargeplan.energy.prices import Tariff
from chargeplan.energy.tariffs import read_tariff
from chargeplan.errors import ChargeplanError
from chargeplan.grid import CELL
from chargeplan.planning.queueing.queues import waiting_spaces_for
from chargeplan.simulation.batteries.driving import Driving
from chargeplan.simulation.batteries.histories import Histories

# The paper's recommended charger: 20 kW into the battery, at its α of 1.3.
DEFAULT_CHARGER_KW = 26.0
UNLIMITED = 10**6


@dataclass(frozen=True)
class Stations:
    """Ways to equip sites. A network has one entry per site, a menu several."""

    site: Ints
    chargers: Ints
    waiting_spaces: Ints
    kind: Ints
    """Which charger type."""

    def take(self, entries: Ints) -> "Stations":
        return Stations(
            self.site[entries], self.chargers[entries], self.waiting_spaces[entries], self.kind[entries]
        )


@dataclass(frozen=True)
class Outcome:
    """What a method decides."""

    network: Stations
    status: str
    solver: str
    metrics: dict[str, float | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    details: dict[str, pd.DataFrame] = field(default_factory=dict)
    solver_reason: str = ""
    site_columns: dict[str, Floats] = field(default_factory=dict)


def charger_powers(scenario: Scenario) -> Floats:
    """What each type of charger draws from the grid. A service rate implies one (section 3.2.2)."""
    if scenario.charger_types:
        return np.array([kind.kw for kind in scenario.charger_types], float)
    if scenario.charger_kw is None and not isinstance(scenario.service, str):
        return np.array([scenario.battery_kwh * scenario.service / 24 / scenario.charging_efficiency])
    return np.array([scenario.charger_kw or DEFAULT_CHARGER_KW], float)


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    demand: Demand
    places: dict[str, NDArray]
    """Per candidate, the columns of `demand.cells` and of the site table. NaN where nothing is given."""
    driving: Driving
    site_notes: tuple[str, ...] = ()

    @property
    def scale(self) -> float:
        return self.scenario.electric_share * self.scenario.growth

    @property
    def waiting_rule(self) -> int | None:
        """δ of Eq. 1, where one applies."""
        rule = self.scenario.chargers_per_waiting_space
        return None if rule == "choose" else rule

    @cached_property
    def arrivals(self) -> Floats:
        """λ as sized for."""
        hours = self.scenario.peak_hours
        mean = self.places["arrivals_per_day"]
        return (self.demand.peak_arrivals(hours) if hours else mean) * self.scale

    @cached_property
    def kw(self) -> Floats:
        return charger_powers(self.scenario)

    @cached_property
    def existing_kw(self) -> Floats:
        """The power of one of each site's existing chargers, and NaN where there is none."""
        return np.where(self.existing > 0, self.column("existing_kw", self.kw[self.listed_kind]), np.nan)

    @cached_property
    def tariff(self) -> Tariff | None:
        return None if self.scenario.tariff is None else read_tariff(self.scenario.tariff)

    @cached_property
    def service_rates(self) -> Floats:
        """μ for each charger type and site."""
        scenario, minutes = self.scenario, self.places["mean_dwell_minutes"]
        if scenario.service == "dwell":
            return np.tile(1440 / np.where(minutes > 0, minutes, np.nanmean(minutes)), (len(self.kw), 1))
        if scenario.service == "battery":
            return np.outer(
                24 * self.kw * scenario.charging_efficiency / scenario.battery_kwh, np.ones(len(minutes))
            )
        return np.full((len(self.kw), len(minutes)), scenario.service)

    @cached_property
    def existing(self) -> Ints:
        return self.column("existing_chargers", 0).astype(np.int64)

    @cached_property
    def most_spots(self) -> Ints:
        return np.maximum(self.column("max_parking_spots", UNLIMITED).astype(np.int64), self.existing)

    @cached_property
    def most_chargers(self) -> Ints:
        most = np.minimum(self.column("max_chargers", UNLIMITED).astype(np.int64), self.most_spots)
        return np.maximum(np.where(self.column("excluded", 0) > 0, 0, most), self.existing)

    @cached_property
    def listed_kind(self) -> Ints:
        """The charger type that the site table names, or else the first."""
        known = {kind.name.casefold(): number for number, kind in enumerate(self.scenario.charger_types)}
        if not known:
            return np.zeros(len(self.existing), np.int64)
        names = self.places["charger_type"].tolist()
        if unknown := [name for name in names if name and name.casefold() not in known]:
            raise ChargeplanError(
                f"plan.sites has the charger type {unknown[0]!r}. Add it to plan.charger_types."
            )
        return np.array([known.get(name.casefold(), 0) for name in names], np.int64)

    def column(self, name: str, default: float | NDArray) -> Floats:
        values = self.places[name]
        return np.where(np.isnan(values), default, values)

    def equip(self, site: Ints, chargers: Ints) -> Stations:
        """Stations with the waiting spaces of Eq. 1, as far as they fit."""
        spaces = np.minimum(waiting_spaces_for(chargers, self.waiting_rule), self.most_spots[site] - chargers)
        return Stations(site, chargers, np.maximum(spaces, 0), self.listed_kind[site])

    def load(self, stations: Stations) -> Floats:
        return self.arrivals[stations.site] / self.service_rates[stations.kind, stations.site]

    def charge_seconds(self, stations: Stations) -> Floats:
        """How long a taxi may hold a charger."""
        if self.scenario.service == "dwell":
            return np.full(len(stations.site), np.inf)
        return DAY / self.service_rates[stations.kind, stations.site]

    def cost(self, stations: Stations) -> Floats:
        """Eq. 8, with parking. What stands already, and the waiting spaces that go with it, cost nothing."""
        scenario, site = self.scenario, stations.site
        standing = self.equip(site, self.existing[site])
        prices = np.array([kind.cost for kind in scenario.charger_types] or [scenario.charger_cost])
        spots = stations.chargers + stations.waiting_spaces - standing.chargers - standing.waiting_spaces
        is_new = (stations.chargers > 0) & (standing.chargers == 0)
        return (
            prices[stations.kind] * (stations.chargers - standing.chargers)
            + self.column("station_cost", scenario.station_cost)[site] * is_new
            + self.column("parking_cost", scenario.parking_cost)[site] * np.maximum(spots, 0)
        )

    def floor(self, histories: Histories) -> float:
        """The lost minutes with ample chargers of the fastest kind at every site that any method may use."""
        sites = pd.DataFrame({name: self.places[name] for name in (*CELL, "lon", "lat")})
        sites["is_usable"] = self.most_chargers > 0
        if not self.scenario.only_listed_sites:
            others = self.driving.open_sites(self.scenario, self.kw.max()).assign(is_usable=True)
            sites = pd.concat([sites, others]).drop_duplicates(CELL).sort_values(CELL)
        lon, lat = sites.loc[sites["is_usable"], ["lon", "lat"]].to_numpy().T
        return self.driving.floor(
            self.scenario, histories, lon, lat, np.nanmax([*self.kw, *self.existing_kw])
        )
