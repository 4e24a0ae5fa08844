"""All-or-nothing writes to several tables, which Delta does not offer.

A writer first notes in the state table which versions its tables have, and clears the note when done.
While the note stands, readers are refused, and the next writer starts by restoring those versions.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from chargeplan.errors import ChargeplanError
from chargeplan.warehouse import locking
from chargeplan.warehouse.base import Warehouse
from chargeplan.warehouse.state import (
    FORMAT_PROPERTY,
    STATE_TABLE,
    State,
    Unfinished,
    change_state,
    create_state,
    describe_checked,
    read_state,
    stamp,
)

log = logging.getLogger(__name__)


class Transaction:
    def __init__(self, warehouse: Warehouse, state: State) -> None:
        self.state = state
        self.record: dict[str, Any] = {}
        """What the stage wants remembered. Its `settings` are also stamped on the tables."""
        self.versions: dict[str, int] = {}
        """The versions written, once the transaction has ended."""
        self._warehouse = warehouse
        self._changing = threading.Lock()

    def change(self, **changes: Any) -> None:
        with self._changing:
            state = change_state(self._warehouse, self.state, **changes)
            if state is None:
                raise locking.busy_error(self._warehouse)
            self.state = state


@contextmanager
def transaction(
    warehouse: Warehouse, stage: str, tables: Sequence[str], work: str = ""
) -> Iterator[Transaction]:
    """Lock the warehouse, and undo the writes to `tables` unless the block ends normally."""
    with locking.exclusive(warehouse) as state:
        create_state(warehouse)
        current = Transaction(warehouse, state)
        if state.unfinished:
            log.warning("Undoing %s, which did not finish. Run it again unless this is it.", state.unfinished)
            _roll_back(warehouse, current, state.unfinished)
        before = {table: _own_version(warehouse, table) for table in tables}
        note = Unfinished(stage, work, before)
        current.change(unfinished=note)
        try:
            with _heartbeat(current):
                yield current
                for table in tables:
                    stamp(warehouse, table, current.record.get("settings"))
        except Exception:
            # If this fails too, the note still stands and the next writer does it.
            with suppress(ChargeplanError):
                _roll_back(warehouse, current, note)
            raise
        stamp(warehouse, STATE_TABLE, None)
        stages = current.state.stages | ({stage: current.record} if current.record else {})
        current.change(unfinished=None, stages=stages)
        current.versions = _versions(warehouse, tables)


def settled_versions(warehouse: Warehouse, stage: str, tables: Sequence[str]) -> dict[str, int]:
    """Versions of `tables` that belong together. `stage` is the command that makes them."""
    versions = settled_state(warehouse, tables)[1]
    if not any(table in versions for table in tables):
        raise missing_stage_error(warehouse, stage)
    return {table: versions[table] for table in tables if table in versions}


def settled_state(warehouse: Warehouse, tables: Sequence[str]) -> tuple[State, dict[str, int]]:
    """The state, and the versions that go with it, of itself and those of `tables` that exist."""
    for _ in range(3):
        version = warehouse.version(STATE_TABLE)
        if version is None:
            return State(), {}
        state = read_state(warehouse, version)
        if state.unfinished and state.unfinished.before.keys() & set(tables):
            raise ChargeplanError(
                f"In {warehouse.location}, {state.unfinished} is unfinished. If it is still running, "
                "wait for it; if not, run the same command again to repair the tables."
            )
        versions = _versions(warehouse, [*tables, STATE_TABLE])
        if versions[STATE_TABLE] == version:
            return state, versions
    raise locking.busy_error(warehouse)


def missing_stage_error(warehouse: Warehouse, stage: str) -> ChargeplanError:
    return ChargeplanError(
        f"{warehouse.location} holds no output of `chargeplan {stage}`. Run that first, or check --warehouse."
    )


def _versions(warehouse: Warehouse, tables: Sequence[str]) -> dict[str, int]:
    return {table: info.version for table in tables if (info := describe_checked(warehouse, table))}


def _own_version(warehouse: Warehouse, table: str) -> int | None:
    info = describe_checked(warehouse, table)
    if info and FORMAT_PROPERTY not in info.properties:
        raise ChargeplanError(
            f"{warehouse.location} has a table {table} that chargeplan did not make. Use another warehouse."
        )
    return info.version if info else None


def _roll_back(warehouse: Warehouse, current: Transaction, unfinished: Unfinished) -> None:
    # Fails if another run has taken over, whose writes must not be undone.
    current.change()
    with _heartbeat(current):
        for table, version in unfinished.before.items():
            if warehouse.version(table) != version:
                warehouse.restore(table, version)
                stamp(warehouse, table, current.state.stages.get(unfinished.stage, {}).get("settings"))
    current.change(unfinished=None)


@contextmanager
def _heartbeat(current: Transaction) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        while not done.wait(locking.HEARTBEAT_SECONDS):
            # A lost lock shows when the transaction ends.
            with suppress(ChargeplanError):
                current.change()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
