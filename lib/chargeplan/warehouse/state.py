"""The one-row table that says what the other tables hold, and whether anyone is writing to them."""

import json
import uuid
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pyarrow as pa

from chargeplan.errors import ChargeplanError
from chargeplan.warehouse.base import TableInfo, Warehouse

FORMAT_VERSION = 1
STATE_TABLE = "warehouse_state"
FORMAT_PROPERTY = "chargeplan.format_version"
SETTINGS_PROPERTY = "chargeplan.settings"
# Delta's own defaults would make a study unreproducible after a month, and tell nobody.
_KEEP_HISTORY = dict.fromkeys(
    ["delta.logRetentionDuration", "delta.deletedFileRetentionDuration"], "interval 3650 days"
)


@dataclass(frozen=True)
class Unfinished:
    """A write that is under way, or was cut short."""

    stage: str
    work: str
    before: dict[str, int | None]
    """Its tables' earlier versions."""

    def __str__(self) -> str:
        return f"a run of `chargeplan {self.stage}` {self.work}".strip()


@dataclass(frozen=True)
class State:
    format_version: int = FORMAT_VERSION
    stages: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What each stage's last finished run recorded, its settings among it."""
    unfinished: Unfinished | None = None
    token: str = ""
    """New with every change, so that a writer can tell that nobody came between."""

    def to_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)


def read_state(warehouse: Warehouse, version: int | None = None) -> State:
    if version is None and warehouse.version(STATE_TABLE) is None:
        return State()
    stored = json.loads(warehouse.read(STATE_TABLE, version)["state"][0].as_py())
    _check_format(warehouse, stored["format_version"])
    return State(**stored | {"unfinished": stored["unfinished"] and Unfinished(**stored["unfinished"])})


def create_state(warehouse: Warehouse) -> None:
    if warehouse.version(STATE_TABLE) is None:
        warehouse.write(STATE_TABLE, pa.table({"state": [State().to_json()]}), "ignore")


def change_state(warehouse: Warehouse, old: State, **changes: Any) -> State | None:
    """The new state, or None if another run has changed it since `old` was read."""
    new = replace(old, token=uuid.uuid4().hex, **changes)
    return new if warehouse.swap(STATE_TABLE, "state", old.to_json(), new.to_json()) else None


def describe_checked(warehouse: Warehouse, table: str) -> TableInfo | None:
    info = warehouse.describe(table)
    if info:
        _check_format(warehouse, int(info.properties.get(FORMAT_PROPERTY, FORMAT_VERSION)))
    return info


def stamp(warehouse: Warehouse, table: str, settings: dict[str, Any] | None) -> None:
    """Label a table with its format and the settings that shaped it, for any Delta reader to see."""
    properties = {FORMAT_PROPERTY: str(FORMAT_VERSION), **_KEEP_HISTORY}
    if settings:
        properties[SETTINGS_PROPERTY] = json.dumps(settings, sort_keys=True)
    info = warehouse.describe(table)
    if info and not properties.items() <= info.properties.items():
        warehouse.set_properties(table, properties)


def _check_format(warehouse: Warehouse, version: int) -> None:
    if version > FORMAT_VERSION:
        raise ChargeplanError(
            f"{warehouse.location} is in format {version}, and this chargeplan reads up to "
            f"format {FORMAT_VERSION}. Upgrade chargeplan."
        )
