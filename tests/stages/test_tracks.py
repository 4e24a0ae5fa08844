"""The table `tracks`, from a feed to planning."""

import shutil
from datetime import date

import pytest

from chargeplan.demand.snapshot import read_observations, read_snapshot
from chargeplan.errors import ChargeplanError
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from chargeplan.warehouse.access import open_warehouse
from tests.dwells.fleet import DAY, NOON, stay
from tests.dwells.test_tracks import drive, north
from tests.stages.tables import config, contents, rows

FIRST, SECOND = date(2015, 10, 8), date(2015, 10, 9)
WITH_FARES = config(feed__fare_values=["hired"], feed__columns__occupied="status")
OFF = config(tracks__enabled=False)
# Out with a fare on the first day, silent overnight, and back with none on the second.
PINGS = stay(NOON, 1500) + drive(NOON + 1500, 0, 9, occupied=True) + stay(NOON + 2400, 900, north(9))
PINGS += (
    stay(NOON + DAY, 900, north(9)) + drive(NOON + DAY + 900, 9, 3) + stay(NOON + DAY + 1500, 900, north(3))
)


@pytest.fixture(scope="module")
def loaded(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    lines = (
        f"a,{ping.second},{ping.lon},{ping.lat},{'hired' if ping.occupied else 'free'}" for ping in PINGS
    )
    (folder / "feed.csv").write_text("\n".join(["vehicle_id,time,lon,lat,status", *lines, ""]))
    load_dwells(WITH_FARES, folder / "feed.csv", folder / "warehouse")
    summarize_cells(WITH_FARES, folder / "warehouse")
    return folder


def km_by_day(warehouse):
    return {row["day"]: row["km"] for row in rows(warehouse, "vehicle_days")}


def test_distance_stops_and_fares_reach_planning(loaded):
    assert km_by_day(loaded / "warehouse") == pytest.approx({FIRST: 9, SECOND: 6}, abs=0.1)
    tracks = read_observations(loaded / "warehouse").tracks
    points = tracks.points
    stops = points[points["stay"] > 0]
    assert tracks.days == (FIRST, SECOND)
    assert stops["km"] == pytest.approx([0, 9, 15], abs=0.1)
    assert stops["stay"] == pytest.approx([1500, DAY - 1500, 900], abs=50)
    assert stops["silent"].tolist() == [False, True, False]
    assert points["occupied"].tolist() == ((points["stay"] == 0) & (points["km"] < 9)).tolist()


def test_a_window_has_only_its_own_tracks(loaded):
    tracks = read_observations(loaded / "warehouse", first_day=SECOND).tracks
    assert (tracks.days, tracks.points["time"][0]) == ((SECOND,), NOON + DAY)
    assert tracks.points["km"][[0, -1]] == pytest.approx([0, 6], abs=0.1)


def test_a_plan_with_tracks_off_neither_reads_them_nor_notes_their_version(loaded):
    snapshot = read_snapshot(open_warehouse(loaded / "warehouse"), OFF)
    assert snapshot.observations.tracks is None
    assert "tracks" not in snapshot.versions


def test_with_tracks_off_none_are_stored_and_the_dwells_are_the_same(loaded, tmp_path):
    load_dwells(OFF, loaded / "feed.csv", tmp_path)
    assert not (tmp_path / "tracks").exists()
    assert km_by_day(tmp_path) == {FIRST: None, SECOND: None}
    assert contents(tmp_path, ["dwell_events"]) == contents(loaded / "warehouse", ["dwell_events"])


def test_a_day_loaded_with_tracks_off_loses_them_until_it_is_backfilled(loaded, tmp_path):
    warehouse = shutil.copytree(loaded / "warehouse", tmp_path / "warehouse")
    load_dwells(OFF, loaded / "feed.csv", warehouse, first_day=SECOND)
    assert [row["day"] for row in rows(warehouse, "tracks")] == [FIRST]
    assert km_by_day(warehouse)[SECOND] is None
    load_dwells(WITH_FARES, loaded / "feed.csv", warehouse, first_day=SECOND)
    assert contents(warehouse) == contents(loaded / "warehouse")


def test_another_meaning_of_the_occupied_column_is_refused(loaded):
    inverted = config(feed__fare_values=["free"], feed__columns__occupied="status")
    with pytest.raises(ChargeplanError, match=r'feed.fare_values=\["hired"\], not \["free"\].*--rebuild'):
        load_dwells(inverted, loaded / "feed.csv", loaded / "warehouse")
