"""Cabspotting (CRAWDAD epfl/mobility), T-Drive (Microsoft Research) and SUVnet Shanghai (HKUST)."""

import csv
import lzma
from collections import Counter
from decimal import Decimal
from math import floor

import pytest

from chargeplan.cli import main
from chargeplan.config import load_config
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from chargeplan.stages.plan import make_plans
from tests.stages.tables import dwells, rows

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("spark")]


@pytest.mark.parametrize(
    ("name", "pings", "expected"),
    [
        # Dwells, their seconds and their cells, from an independent SQL implementation of the rule.
        ("cabspotting", 11_219_955, (27_397, 76_838_523, 730)),
        ("tdrive", 8_405_029, (70_058, 645_581_909, 7_463)),
        ("shanghai", 6_075_587, (14_433, 251_499_526, 2_734)),
    ],
)
def test_with_cleaning_off_the_reference_results_match(real_feed, tmp_path, name, pings, expected):
    load_dwells(load_config(name, {"cleaning.enabled": False}), real_feed(name), tmp_path)
    found = dwells(tmp_path)
    assert (len(found), sum(row[4] - row[3] for row in found), len({row[1:3] for row in found})) == expected
    assert sum(row["rows"] for row in rows(tmp_path, "feed_quality")) == pings


def test_shanghais_frozen_units_are_gone_and_counted(real_feed, tmp_path):
    warehouse = tmp_path / "warehouse"
    main(
        ["run", "--config", "shanghai", "--input", str(real_feed("shanghai")), "--warehouse", str(warehouse)]
    )
    frozen = [row for row in rows(warehouse, "vehicle_days") if row["status"] == "stationary_day"]
    counts = Counter({row["reason"]: row["rows"] for row in rows(warehouse, "feed_quality")})
    assert counts["stationary_day"] == sum(row["pings"] for row in frozen)
    assert not {row["vehicle_id"] for row in frozen} & {row[0] for row in dwells(warehouse)}
    # The frozen units make about 69% of the 251,499,526 s of uncleaned dwells.
    assert sum(row[4] - row[3] for row in dwells(warehouse)) < 0.32 * 251_499_526
    assert rows(warehouse, "plans")[0]["worst_reject"] <= 0.05


def test_san_franciscos_real_dc_stations_are_evaluated_and_built_upon(real_feed, shared_data, tmp_path):
    """The stations are those of the US Department of Energy's Alternative Fuels Data Center in 2019."""
    national, city, warehouse = (
        shared_data / "energy/stations/afdc-2019.csv.xz",
        tmp_path / "city.csv",
        tmp_path / "w",
    )
    with lzma.open(national, "rt", encoding="utf-8", newline="") as source:
        stations = [row for row in csv.DictReader(source) if row["City"] == "San Francisco"]
    with city.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows([stations[0], *(station.values() for station in stations)])
    ports = Counter()
    for station in stations:
        cell = tuple(floor(Decimal(station[axis]) * 200) for axis in ("Longitude", "Latitude"))
        ports[cell] += int(station["EV DC Fast Count"])
    assert (len(stations), ports.total()) == (13, 27)

    load_dwells(load_config("cabspotting"), real_feed("cabspotting"), warehouse)
    summarize_cells(load_config("cabspotting"), warehouse)
    settings = {"plan.sites": [str(city), str(national)], "plan.method": ["evaluate", "exact"]}
    plans = make_plans(load_config("cabspotting", settings), warehouse).plans
    evaluated, region, built, _ = (plan.sites.set_index(["cell_x", "cell_y"]) for plan in plans)

    assert evaluated["chargers"][evaluated["chargers"] > 0].to_dict() == ports
    assert (plans[0].metrics["cost"], plans[0].metrics["installed_kw"]) == (0, 27 * 50)
    assert "Existing chargers: 27. Stations: 13." in plans[0].notes[0]
    assert "Left out, far from the fleet" in plans[1].notes[0]
    for sites in (region, built):
        assert all(sites["chargers"][cell] >= number for cell, number in ports.items())
    # No more taxi-days can be served at their dwells than have one in a station's cell.
    visits = {
        (row["vehicle_id"], row["day"])
        for row in rows(warehouse, "dwell_events")
        if (row["cell_x"], row["cell_y"]) in ports
    }
    assert 0 < evaluated["replay_requests"].sum() - evaluated["replay_rejections"].sum() <= len(visits)
    assert plans[2].metrics["worst_reject"] <= 0.05
    assert plans[2].metrics["cost"] == built["chargers"].sum() - 27
