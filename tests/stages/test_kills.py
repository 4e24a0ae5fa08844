"""Real `chargeplan dwells` processes, killed with their JVM or raced against each other."""

import os
import signal
import subprocess
import sys
import time

import pytest

from chargeplan.errors import ChargeplanError
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from tests.dwells.fleet import MIDNIGHT, reference_dwells, wander, write_csv
from tests.stages.tables import config, contents, dwells

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("spark")]

RAW = config(cleaning__enabled=False)
PINGS = wander(2, 12, MIDNIGHT, 3)


def start_load(feed, warehouse, *days):
    settings = ["--set", "feed.timezone=Asia/Shanghai", "--set", "cleaning.enabled=false"]
    command = [sys.executable, "-m", "chargeplan", "dwells", "--input", feed, "--warehouse", warehouse]
    return subprocess.Popen([*command, *settings, *days], start_new_session=True)


@pytest.mark.parametrize("table", ["dwell_events", "vehicle_days", "tracks"])
def test_a_load_killed_between_tables_is_reported_and_repaired(tmp_path, table):
    feed, warehouse = write_csv(tmp_path / "feed.csv", PINGS), tmp_path / "warehouse"
    load_dwells(RAW, feed, tmp_path / "whole")
    load_dwells(RAW, feed, warehouse, last_day="2015-10-08")
    log = warehouse / table / "_delta_log"
    commits = set(log.glob("*.json"))

    load = start_load(feed, warehouse, "--from", "2015-10-09")
    while set(log.glob("*.json")) == commits and load.poll() is None:
        time.sleep(0.001)
    os.killpg(load.pid, signal.SIGKILL)
    assert load.wait() == -signal.SIGKILL

    with pytest.raises(ChargeplanError, match="for 2015-10-09 to 2015-10-10 is unfinished"):
        summarize_cells(RAW, warehouse)
    load_dwells(RAW, feed, warehouse, first_day="2015-10-09")
    assert contents(warehouse) == contents(tmp_path / "whole")


def test_two_loads_at_once_both_land(tmp_path):
    feed, warehouse = write_csv(tmp_path / "feed.csv", PINGS), tmp_path / "warehouse"
    loads = [
        start_load(feed, warehouse, "--to", "2015-10-08"),
        start_load(feed, warehouse, "--from", "2015-10-09"),
    ]
    assert [load.wait() for load in loads] == [0, 0]
    assert dwells(warehouse) == reference_dwells(PINGS)
