"""A warehouse with tracks as format 1 wrote it, with one study. Never make it again.

Taxis "a" and "b" stand from noon, take a fare 9 km north, stand in silence until the next noon, and drive 6 km back.
"""

import shutil
from datetime import date

import pytest
from deltalake import DeltaTable

import chargeplan
from chargeplan.stages.maintain import maintain_tables
from tests.dwells.fleet import DAY, NOON, stay, write_csv
from tests.dwells.test_tracks import near, north, stops_of
from tests.format_1 import unpack
from tests.stages.tables import config, contents

STOPS = [near(NOON, NOON + 1500), near(NOON + 2400, NOON + DAY + 900, True)]
LAST_STOP = near(NOON + DAY + 1500, NOON + DAY + 2400)


@pytest.fixture
def warehouse(tmp_path):
    return unpack(tmp_path, "format_1_tracks")


def test_its_tracks_are_read(warehouse):
    seen = chargeplan.read_observations(warehouse)
    assert seen.vehicle_days.km.tolist() == pytest.approx([9, 6, 9, 6], abs=0.1)
    assert stops_of(seen.tracks) == [*STOPS, LAST_STOP] * 2
    assert seen.tracks.points["km"][seen.tracks.offsets[1:] - 1] == pytest.approx([15, 15], abs=0.1)
    assert seen.tracks.points["occupied"].any()


def test_it_takes_another_day_that_lengthens_a_stop(warehouse, tmp_path, spark):
    day = write_csv(tmp_path / "day.csv", stay(NOON + 2 * DAY, 900, north(3)))
    chargeplan.load_dwells(config(), day, warehouse)
    chargeplan.summarize_cells(config(), warehouse)
    tracks = chargeplan.read_observations(warehouse).tracks
    assert tracks.days[-1] == date(2015, 10, 10)
    assert stops_of(tracks) == [
        *STOPS,
        near(NOON + DAY + 1500, NOON + 2 * DAY + 900, True),
        *STOPS,
        LAST_STOP,
    ]


def test_a_vehicles_tracks_can_be_erased_for_good(warehouse):
    files = set((warehouse / "tracks").glob("day=*/*.parquet"))
    DeltaTable(warehouse / "tracks").delete("vehicle_id = 'a'")
    assert len(maintain_tables(warehouse, keep_days=0, vacuum=True)["unreproducible"]) == 1
    assert files
    assert not any(file.exists() for file in files)
    tracks = chargeplan.read_observations(warehouse).tracks
    assert (list(tracks.vehicle_ids), stops_of(tracks)) == (["b"], [*STOPS, LAST_STOP])


def test_the_whole_table_can_be_deleted(warehouse):
    before = contents(warehouse, ["dwell_events", "plans"])
    shutil.rmtree(warehouse / "tracks")
    assert len(maintain_tables(warehouse)["unreproducible"]) == 1
    assert contents(warehouse, ["dwell_events", "plans"]) == before
    assert chargeplan.read_observations(warehouse).tracks is None
