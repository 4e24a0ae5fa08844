"""The `plan.` settings. Each is declared here once; `config.plan` lets it take a list."""

from typing import Annotated, Any, Literal

from pydantic import Field

from chargeplan.config.section import FilePath, Section
from chargeplan.config.sweeps import OwnList, expecting
from chargeplan.redaction import redact

Limit = Annotated[float, Field(ge=1e-9, lt=1), expecting("give a share between 0 and 1, such as 0.05 for 5%")]
Share = Annotated[float, Field(gt=0, le=1), expecting("give a share above 0 and up to 1, such as 0.95")]
Price = Annotated[float, Field(ge=0, le=1e12)]
ChargerPrice = Annotated[float, Field(gt=0, le=1e12)]
Rating = Annotated[float, Field(ge=1, le=5000)]
Service = Annotated[
    Literal["dwell", "battery"] | Annotated[float, Field(ge=0.1, le=1440)],
    expecting("give dwell, battery, or the vehicles that a charger serves in a day (0.1 to 1440)"),
]
Waiting = Annotated[
    Literal["choose"] | Annotated[int, Field(ge=1, le=10_000)] | None,
    expecting("give null for no waiting spaces, a whole number such as 5, or choose"),
]


class ChargerType(Section):
    name: str = Field(min_length=1, coerce_numbers_to_str=True)
    kw: Rating
    cost: ChargerPrice


ChargerTypes = Annotated[
    tuple[ChargerType, ...],
    expecting("give a list of types, each with a name, kw and cost above 0"),
    OwnList(depth=1),
]


class Scenario(Section):
    """The `plan.` settings with one value each."""

    method: Literal["exact", "paper", "fleet", "evaluate"] = "exact"
    max_reject: Limit = 0.05
    service: Service = "dwell"
    battery_kwh: Rating = 40
    charger_kw: Rating | None = None
    charging_efficiency: Annotated[float, Field(ge=0.1, le=1)] = 1 / 1.3
    chargers_per_waiting_space: Waiting = None
    charger_cost: ChargerPrice = 1
    station_cost: Price = 0
    parking_cost: Price = 0
    served_share: Share | None = None
    budget: Annotated[float, Field(ge=0)] | None = None
    behaviour: Literal["once_a_day", "every_dwell"] = "once_a_day"
    holdout_days: Annotated[int, Field(ge=0)] = 0
    peak_hours: Annotated[int, Field(ge=1, le=24)] | None = None
    electric_share: Share = 1
    growth: Annotated[float, Field(gt=0, le=20)] = 1
    sites: FilePath | None = None
    only_listed_sites: bool = False
    charger_types: ChargerTypes = ()

    def settings(self) -> dict[str, Any]:
        """As JSON values that are safe to store."""
        return self.model_dump(mode="json") | {"sites": self.sites and redact(self.sites)}
