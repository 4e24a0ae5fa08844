"""What the stages remember of their last run, in the state table."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from chargeplan.warehouse.base import Warehouse
from chargeplan.warehouse.journal import missing_stage_error
from chargeplan.warehouse.state import State


class LoadRecord(NamedTuple):
    settings: dict[str, Any]
    load: str
    """New with every load."""
    is_synthetic: bool
    fares: Sequence[str] = ()
    """The status values that were taken to mean a fare."""
    inputs: Mapping[str, Sequence[str]] = MappingProxyType({})
    """For each input, the stored days that came from it."""


class CellsRecord(NamedTuple):
    settings: dict[str, Any]
    load: str
    """That of the dwells that were summarized."""
    window: tuple[str | None, str | None]
    """The first and the last day."""


def last_load(warehouse: Warehouse, state: State) -> LoadRecord:
    return LoadRecord(**_stored(warehouse, state, "dwells", LoadRecord._fields))


def last_cells(warehouse: Warehouse, state: State) -> CellsRecord:
    return CellsRecord(**_stored(warehouse, state, "cells", CellsRecord._fields))


def _stored(warehouse: Warehouse, state: State, stage: str, fields: Sequence[str]) -> dict[str, Any]:
    """Without what a later release may have added."""
    if stage not in state.stages:
        raise missing_stage_error(warehouse, stage)
    return {name: value for name, value in state.stages[stage].items() if name in fields}
