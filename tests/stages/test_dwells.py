import json
import shutil
import time
from collections import Counter
from datetime import date

import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable

from chargeplan.dwells.loads import storing
from chargeplan.errors import ChargeplanError
from chargeplan.stages.dwells import load_dwells
from chargeplan.synth.writing import write_feed
from chargeplan.warehouse.base import Warehouse
from tests.dwells.fleet import (
    DAY,
    HOME,
    HOME_CELL,
    MIDNIGHT,
    NEXT_DOOR,
    NOON,
    Ping,
    reference_dwells,
    stay,
    wander,
    write_csv,
)
from tests.stages.tables import config, contents, dwells, rows, versions

pytestmark = pytest.mark.usefixtures("spark")

RAW = config(cleaning__enabled=False)
PINGS = wander(1, 24, MIDNIGHT, 5)
BAD_LINES = ["007,never,113,28", f"007,{NOON},0,0", f"007,{NOON + DAY},113,"]


@pytest.fixture(scope="module")
def loaded(spark, tmp_path_factory):
    """A feed of five days, and the warehouse of one big run."""
    folder = tmp_path_factory.mktemp("loaded")
    for part in range(3):
        write_csv(folder / "feed" / f"{part}.csv", PINGS[part::3], BAD_LINES)
    return folder / "feed", folder / "warehouse", load_dwells(RAW, folder / "feed", folder / "warehouse")


@pytest.fixture
def warehouse(loaded, tmp_path):
    return shutil.copytree(loaded[1], tmp_path / "warehouse")


def test_dwells_agree_with_the_plain_rule_over_many_midnights(loaded):
    expected = reference_dwells(PINGS)
    assert max(end - start for *_, start, end in expected) > 4 * DAY
    assert dwells(loaded[1]) == expected


def test_quality_adds_up_to_the_rows_read(loaded):
    _, warehouse, summary = loaded
    counts = Counter()
    for row in rows(warehouse, "feed_quality"):
        counts[row["reason"]] += row["rows"]
    distinct = len({(ping.vehicle, ping.second) for ping in PINGS})
    drops = {"duplicate": len(PINGS) - distinct, "unreadable": 6, "zero_position": 3}
    assert counts == {"kept": distinct, **drops}
    assert (summary["rows"], summary["drops"], summary["days"]) == (len(PINGS) + 9, drops, 5)
    sample = [row for row in rows(warehouse, "rejected_rows") if "never" in row["row"]]
    assert {(row["reason"], row["source"][-5:]) for row in sample} >= {("unreadable", "0.csv")}


def test_tables_carry_their_format_and_settings(loaded):
    properties = DeltaTable(loaded[1] / "dwell_events").metadata().configuration
    assert properties["chargeplan.format_version"] == "1"
    assert json.loads(properties["chargeplan.settings"])["cleaning.enabled"] is False


def test_days_loaded_twice_and_out_of_order_give_the_tables_of_one_run(loaded, tmp_path, monkeypatch):
    feed, whole, _ = loaded
    for first, last in [(12, 12), (8, 9), (11, 11), (10, 10), (9, 9)]:
        # Spark's writer, which large loads take, and the driver's must be able to follow each other.
        monkeypatch.setattr(storing, "DRIVER_ROWS", 0 if first in (12, 11) else 10**6)
        monkeypatch.setattr(storing, "DRIVER_POINTS", 0 if first in (12, 10) else 10**6)
        load_dwells(RAW, feed, tmp_path, first_day=date(2015, 10, first), last_day=date(2015, 10, last))
    assert contents(tmp_path) == contents(whole)


def test_a_corrected_day_cuts_the_dwells_that_crossed_it(warehouse, tmp_path):
    corrected = stay(NOON + 2 * DAY, 1500, vehicle="000")
    feed = write_csv(tmp_path / "day.csv", corrected)
    before = versions(warehouse)
    with pytest.raises(ChargeplanError, match=r"stored for 2015-10-10 with 26.*--allow-shrink"):
        load_dwells(RAW, feed, warehouse)
    assert versions(warehouse) | {"warehouse_state": 0} == before | {"warehouse_state": 0}
    load_dwells(RAW, feed, warehouse, allow_shrink=True)
    others = [ping for ping in PINGS if (ping.second - MIDNIGHT) // DAY != 2]
    assert dwells(warehouse) == reference_dwells(others + corrected)


def test_other_settings_are_refused_until_a_rebuild(warehouse, tmp_path):
    east = 112.98501
    jitter = [ping._replace(lon=112.98499) for ping in stay(MIDNIGHT + 60, 300, vehicle="edge")]
    pings = stay(MIDNIGHT - 900, 1500) + stay(MIDNIGHT - 1200, 1190, (east, HOME[1]), "edge") + jitter
    pings += stay(MIDNIGHT - 900, 890, vehicle="moved") + stay(MIDNIGHT + 60, 900, NEXT_DOOR, "moved")
    feed, tolerant = write_csv(tmp_path / "feed.csv", pings), config(dwell__edge_tolerance_metres=10)
    with pytest.raises(ChargeplanError, match=r"cleaning.enabled=false, not true.*--rebuild"):
        load_dwells(tolerant, feed, warehouse)
    load_dwells(tolerant, feed, warehouse, rebuild=True)
    assert dwells(warehouse) == [
        ("a", *HOME_CELL, MIDNIGHT - 900, MIDNIGHT + 600),
        ("edge", 22597, 5638, MIDNIGHT - 1200, MIDNIGHT + 360),
    ]
    home = next(row for row in rows(warehouse, "dwell_events") if row["vehicle_id"] == "a")
    assert (home["day"], home["lon"], home["lat"]) == (date(2015, 10, 7), *HOME)


@pytest.mark.parametrize(
    ("pings", "lines", "options", "message"),
    [
        ([], [], {}, "The feed is empty"),
        (
            stay(NOON, 600),
            [],
            {"first_day": "2015-10-09"},
            "None of the feed's 11 rows is dated from 2015-10-09",
        ),
        (stay(NOON, 6000), [f"a,{NOON},113,"] * 9, {}, r"9 of 110 rows \(8.2%\) are unreadable; one is"),
        ([Ping("a", NOON, 0, 0)], [], {}, r"Every row was dropped \(1 zero_position\)|0,0"),
    ],
)
def test_a_bad_load_leaves_the_tables_as_they_were(warehouse, tmp_path, pings, lines, options, message):
    before = versions(warehouse)
    with pytest.raises(ChargeplanError, match=message):
        load_dwells(RAW, write_csv(tmp_path / "feed.csv", pings, lines), warehouse, **options)
    assert versions(warehouse) == before


def test_an_area_with_no_ping_is_named(loaded, tmp_path):
    with pytest.raises(ChargeplanError, match=r"area\.bbox"):
        load_dwells(config(area__bbox=[0, 40, 10, 50]), loaded[0], tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_a_failed_write_is_undone(loaded, warehouse, tmp_path, monkeypatch):
    replace_days = Warehouse.replace_days

    def fail_last(self, table, frame, *arguments):
        failing = frame.where("assert_true(pings < 0, 'the disk is full') IS NULL")
        replace_days(self, table, failing if table == "vehicle_days" else frame, *arguments)

    monkeypatch.setattr(Warehouse, "replace_days", fail_last)
    monkeypatch.setattr(storing, "DRIVER_ROWS", 0)
    with pytest.raises(ChargeplanError, match="the disk is full"):
        load_dwells(RAW, write_csv(tmp_path / "feed.csv", stay(NOON + 9 * DAY, 1500)), warehouse)
    assert contents(warehouse) == contents(loaded[1])


def test_planted_dwells_come_back_whatever_the_order_split_and_zone(spark, tmp_path, monkeypatch):
    folder = write_feed(tmp_path / "city", 12, 2, "csv", 3, False).folder
    header, *_ = next(folder.feed.glob("*.csv")).read_text().splitlines()
    lines = [line for file in folder.feed.glob("*.csv") for line in file.read_text().splitlines()[1:]]
    lines.sort(key=lambda line: line[::-1])
    (tmp_path / "feed").mkdir()
    for part in range(5):
        (tmp_path / "feed" / f"{part}.csv").write_text("\n".join([header, *lines[part::5], ""]))
    monkeypatch.setenv("TZ", "America/St_Johns")
    time.tzset()
    spark.conf.set("spark.sql.session.timeZone", "Pacific/Kiritimati")
    try:
        load_dwells(config(), tmp_path / "feed", tmp_path / "warehouse")
    finally:
        spark.conf.set("spark.sql.session.timeZone", "UTC")
        monkeypatch.undo()
        time.tzset()
    columns = ["vehicle_id", "cell_x", "cell_y", "started_at", "ended_at", "day"]
    found = [[row[name] for name in columns] for row in rows(tmp_path / "warehouse", "dwell_events")]
    planted = [list(row.values()) for row in pq.read_table(folder.truth, columns=columns).to_pylist()]
    assert len(planted) > 50
    assert sorted(found) == sorted(planted)


def test_a_weekend_at_rest_makes_no_arrival_in_any_order_of_loads(tmp_path):
    evening, midnight = NOON + 6 * 3600, MIDNIGHT + DAY
    pings = stay(NOON, 600, NEXT_DOOR) + stay(evening, 38 * 3600, every=600)
    feed = write_csv(tmp_path / "feed.csv", pings + stay(NOON + 2 * DAY, 600, NEXT_DOOR))
    load_dwells(config(), feed, tmp_path / "whole")
    assert dwells(tmp_path / "whole") == [("a", *HOME_CELL, evening, midnight - 600)]
    for day in (10, 9, 8):
        load_dwells(
            config(), feed, tmp_path / "daily", first_day=date(2015, 10, day), last_day=date(2015, 10, day)
        )
    assert contents(tmp_path / "daily") == contents(tmp_path / "whole")
    with pytest.raises(ChargeplanError, match="Every row was dropped"):
        load_dwells(
            config(), write_csv(tmp_path / "frozen.csv", stay(MIDNIGHT, DAY - 60)), tmp_path / "daily"
        )


def test_what_is_no_fleet_is_not_stored_and_a_load_with_no_dwell_says_so(tmp_path, caplog):
    two_cars = stay(NOON, 6000, every=10) + stay(NOON + 5, 6000, (113.2125, 28.4125), every=10)
    feed = write_csv(tmp_path / "feed.csv", two_cars + stay(NOON, 600, vehicle="b"))
    with pytest.raises(ChargeplanError, match=r"faster than.*feed\.columns\.vehicle"):
        load_dwells(config(), feed, tmp_path / "warehouse")
    assert not (tmp_path / "warehouse").exists()
    load_dwells(config(quality__allow_implausible=True), feed, tmp_path / "warehouse")
    assert "faster than" in caplog.text
    assert "There is no dwell" in caplog.text
