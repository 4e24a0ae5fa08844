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
from chargeplan.errors import ChargeplanError
from chargeplan.planning.queueing.queues import waiting_spaces_for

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


@dataclass(frozen=True)
class Problem:
    scenario: Scenario
    demand: Demand
    places: dict[str, NDArray]
    """Per candidate, the columns of `demand.cells` and of the site table. NaN where nothing is given."""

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
        """What each type of charger draws from the grid. A service rate implies one (section 3.2.2)."""
        scenario = self.scenario
        if scenario.charger_types:
            return np.array([kind.kw for kind in scenario.charger_types])
        if scenario.charger_kw is None and not isinstance(scenario.service, str):
            return np.array([scenario.battery_kwh * scenario.service / 24 / scenario.charging_efficiency])
        return np.array([scenario.charger_kw or DEFAULT_CHARGER_KW])

    @cached_property
    def service_rates(self) -> Floats:
        """μ for each charger type and site."""
        scenario, minutes = self.scenario, self.places["mean_dwell_minutes"]
        if scenario.service == "dwell":
            return 1440 / np.where(minutes > 0, minutes, np.nanmean(minutes))[None, :]
        if scenario.service == "battery":
            return np.outer(
                24 * self.kw * scenario.charging_efficiency / scenario.battery_kwh, np.ones(len(minutes))
            )
        return np.full((1, len(minutes)), scenario.service)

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

    def column(self, name: str, default: float | Ints) -> Floats:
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
