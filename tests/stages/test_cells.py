import shutil
from dataclasses import replace
from datetime import date

import pytest
import shapely

from chargeplan.config import Config
from chargeplan.demand.rates import cell_rates
from chargeplan.demand.snapshot import read_snapshot
from chargeplan.demand.zones import Zones
from chargeplan.errors import ChargeplanError
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from chargeplan.warehouse.access import open_warehouse
from tests.dwells.fleet import DAY, HOME, HOME_CELL, MIDNIGHT, NEXT_DOOR, NOON, Ping, stay, write_csv
from tests.stages.tables import config, rows, versions


@pytest.fixture(scope="module")
def summarized(spark, tmp_path_factory):
    """Two whole days and a morning. Six taxis stop at home at noon, and one next door at 07:00."""
    folder = tmp_path_factory.mktemp("summarized")
    hours = range(60)
    pings = [
        Ping(f"roamer{n}", MIDNIGHT + 3600 * hour, 113 + hour / 100, 28) for n in range(9) for hour in hours
    ]
    for day in range(2):
        pings += [
            ping for n in range(6) for ping in stay(NOON + day * DAY, 1800 + 600 * day, HOME, f"taxi{n}")
        ]
    pings += [ping for day in range(3) for ping in stay(MIDNIGHT + day * DAY + 7 * 3600, 1500, NEXT_DOOR)]
    load_dwells(config(), write_csv(folder / "feed.csv", pings), folder / "warehouse")
    summarize_cells(Config(), folder / "warehouse")
    return folder / "warehouse"


@pytest.fixture
def warehouse(summarized, tmp_path):
    return shutil.copytree(summarized, tmp_path / "warehouse")


def zone(tmp_path, name, geometry):
    (tmp_path / name).write_text(shapely.to_geojson(geometry))
    return str(tmp_path / name)


def test_rates_come_from_complete_days(summarized):
    stats = rows(summarized, "cell_stats")
    columns = ["cell_x", "cell_y", "dwell_count", "arrivals_per_day", "mean_dwell_minutes", "is_candidate"]
    assert [[row[name] for name in columns] for row in stats] == [
        [*HOME_CELL, 12, 6, 35, True],
        [22597, 5638, 3, 1, 25, False],
    ]
    assert shapely.from_wkb(stats[0]["geometry"]).equals(shapely.box(112.98, 28.19, 112.985, 28.195))
    hours = {(row["cell_x"], row["hour"], row["arrivals_per_day"]) for row in rows(summarized, "cell_hours")}
    assert hours == {(22596, 12, 6), (22597, 7, 1)}


def test_a_window_with_no_complete_day_is_scaled_with_a_warning(warehouse, caplog, monkeypatch):
    monkeypatch.setattr("logging.Logger.callHandlers", lambda _, record: caplog.handler.handle(record))
    summarize_cells(config(candidates__min_dwells_per_day=2), warehouse, first_day="2015-10-10")
    assert [(row["cell_x"], row["arrivals_per_day"]) for row in rows(warehouse, "cell_stats")] == [(22597, 2)]
    assert "scaled up from the 12 hours covered" in caplog.text
    with pytest.raises(ChargeplanError, match="summarized from 2015-10-10"):
        read_snapshot(open_warehouse(warehouse), Config(), "2015-10-08")


def test_the_area_and_its_exclusions_bar_cells(warehouse, tmp_path):
    ring = shapely.box(112, 28, 114, 29) - shapely.Point(HOME).buffer(0.001)
    for key, geometry, candidate in [("area__polygon", ring, 22597), ("area__exclusions", ring, 22596)]:
        settings = {key: zone(tmp_path, "zone.json", geometry), "candidates__min_dwells_per_day": 1}
        summarize_cells(config(**settings), warehouse)
        assert [row["cell_x"] for row in rows(warehouse, "cell_stats") if row["is_candidate"]] == [candidate]
    (tmp_path / "zone.json").unlink()
    observations = read_snapshot(open_warehouse(warehouse), Config()).observations
    assert (observations.barred_cells, observations.zones) == ({(22597, 5638)}, Zones(None, (ring.wkb,)))
    summarize_cells(Config(), warehouse)
    assert read_snapshot(open_warehouse(warehouse), Config()).observations.zones == Zones()


def test_cells_stored_without_their_zones_stay_barred_with_a_warning(
    warehouse, tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr("logging.Logger.callHandlers", lambda _, record: caplog.handler.handle(record))
    pond = zone(tmp_path, "pond.json", shapely.Point(NEXT_DOOR).buffer(0.001))
    summarize_cells(config(area__exclusions=pond), warehouse)
    shutil.rmtree(warehouse / "area_zones")
    assert read_snapshot(open_warehouse(warehouse), Config()).observations.barred_cells == {(22597, 5638)}
    assert "did not store the area's polygons" in caplog.text


def test_planning_takes_the_stored_rates_only_for_the_same_days(summarized):
    same, fewer = (
        read_snapshot(open_warehouse(summarized), Config(), first).observations
        for first in ("2015-10-08", "2015-10-09")
    )
    assert cell_rates(same) is same.stored_rates
    assert cell_rates(same).cells["mean_dwell_minutes"].tolist() == [35, 25]
    assert cell_rates(fewer).cells["mean_dwell_minutes"].tolist() == [40, 25]
    assert cell_rates(replace(same, observed_days=4)).cells["arrivals_per_day"].tolist() == [3, 0.5]


def test_nothing_to_plan_for_leaves_the_tables_as_they_were(warehouse, tmp_path):
    before = versions(warehouse)
    for settings, options, message in [
        ({"candidates__min_dwells_per_day": 7}, {}, "busiest has 6 dwells a day"),
        ({"area__polygon": zone(tmp_path, "far.json", shapely.box(0, 0, 1, 1))}, {}, "No dwell lies inside"),
        ({}, {"first_day": "2016-01-01"}, "stored days run from 2015-10-08 to 2015-10-10"),
        ({"grid__cell_degrees": 0.01}, {}, r"grid\.cell_degrees=0\.005, not 0\.01"),
    ]:
        with pytest.raises(ChargeplanError, match=message):
            summarize_cells(config(**settings), warehouse, **options)
    assert versions(warehouse) == before


def test_a_snapshot_takes_the_stored_settings_and_a_window(summarized):
    snapshot = read_snapshot(open_warehouse(summarized), Config(), "2015-10-09")
    assert snapshot.config.feed.timezone == snapshot.observations.timezone == "Asia/Shanghai"
    assert snapshot.observations.complete_days == (date(2015, 10, 9),)
    assert len(snapshot.observations.dwells) == 8
    with pytest.raises(ChargeplanError, match=r"min_dwells_per_day=5.*chargeplan cells"):
        read_snapshot(open_warehouse(summarized), config(candidates__min_dwells_per_day=1))


def test_after_a_load_the_cells_are_stale_but_old_versions_still_read(warehouse, tmp_path):
    store = open_warehouse(warehouse)
    before = read_snapshot(store, Config())
    load_dwells(config(), write_csv(tmp_path / "more.csv", stay(NOON + 20 * DAY, 1500)), warehouse)
    with pytest.raises(ChargeplanError, match="Run `chargeplan cells` again"):
        read_snapshot(store, Config())
    assert read_snapshot(store, Config(), versions=before.versions).observations.dwells.equals(
        before.observations.dwells
    )


def test_an_empty_warehouse_names_the_stage_to_run(tmp_path):
    with pytest.raises(ChargeplanError, match="no output of `chargeplan dwells`"):
        summarize_cells(Config(), tmp_path)
