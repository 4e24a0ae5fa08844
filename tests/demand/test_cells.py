import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from chargeplan.demand.candidates import derive_demand
from chargeplan.demand.cells import Period, cell_hours, cell_polygon, cell_stats
from chargeplan.demand.observations import Observations
from chargeplan.demand.rates import cell_rates
from chargeplan.demand.spots import parking_spots
from chargeplan.demand.zones import Zones
from chargeplan.grid import CELL, cell_index, cells_of
from chargeplan.spark.session import with_sedona


def test_the_integer_cell_index_equals_sedonas_join_with_half_open_polygons(spark):
    chance = np.random.default_rng(0)
    origins = (
        chance.choice([112_980_000, -122_400_000, -10_000], 600),
        chance.choice([28_190_000, -10_000], 600),
    )
    offsets = chance.integers(0, 4, (2, 600)) * 5000 + chance.choice([0, 0, 1, 2500, 4999], (2, 600))
    lon, lat = (origins + offsets) / 1e6
    x, y = cell_index(lon, 0.005), cell_index(lat, 0.005)
    around = {
        (int(a) + dx, int(b) + dy)
        for a, b in zip(x, y, strict=True)
        for dx in (-1, 0, 1)
        for dy in (-1, 0, 1)
    }
    cells = with_sedona(spark).createDataFrame(
        pa.Table.from_pylist([{"cell_x": a, "cell_y": b} for a, b in around])
    )
    joined = spark.sql(
        """SELECT cell_x, cell_y FROM {points} JOIN {cells} ON ST_Intersects(square, ST_Point(lon, lat))
        WHERE lon < ST_XMax(square) AND lat < ST_YMax(square) ORDER BY ping""",
        points=spark.createDataFrame(pa.table({"ping": range(600), "lon": lon, "lat": lat})),
        cells=cells.withColumn("square", cell_polygon(0.005)),
    )
    assert joined.toArrow().to_pydict() == {"cell_x": x.tolist(), "cell_y": y.tolist()}


@pytest.mark.parametrize(("complete", "threshold"), [(slice(1, 3), 6), (slice(0), 0)])
def test_spark_and_the_planner_agree_on_rates_spots_and_candidates(spark, complete, threshold):
    """On both sides of 0° E and 0° N, over the night that clocks go back by half an hour."""
    chance, size, timezone = np.random.default_rng(0), 1500, "Australia/Lord_Howe"
    cell = chance.integers(-4, 4, (2, size))
    lon, lat = (cell * 5000 + chance.choice([-20, 0, 499, 500, 730, 2500, 5010], (2, size))) / 1e6
    start = pd.Timestamp("2024-04-05", tz=timezone) + pd.to_timedelta(
        chance.integers(0, 4 * 86_400, size), "s"
    )
    end = start + pd.to_timedelta(chance.integers(1201, 9000, size), "s")
    dwells = pd.DataFrame(
        {"vehicle_id": "a", "cell_x": cell[0], "cell_y": cell[1], "lon": lon, "lat": lat, "day": start.date}
        | {
            "started_at": start.tz_convert("UTC").as_unit("us"),
            "ended_at": end.tz_convert("UTC").as_unit("us"),
        }
    )
    days = tuple(sorted(set(start.date))[complete])
    zones = Zones((shapely.Point(0, 0).buffer(0.018).wkb,), (shapely.box(0, 0, 0.0075, 0.0055).wkb,))
    taxi_days = dwells[["vehicle_id", "day"]].drop_duplicates().assign(is_valid=True)
    observations = Observations(
        dwells, taxi_days, days, len(days) or 3.5, timezone, 0.005, threshold, zones=zones
    )

    frame = with_sedona(spark).createDataFrame(pa.Table.from_pandas(dwells))
    period = Period(days, observations.observed_days)
    stats, hours = cell_stats(frame, period, 0.005, threshold, zones), cell_hours(frame, period, timezone)
    stats, hours = (
        table.toArrow().to_pandas().sort_values(order, ignore_index=True)
        for table, order in ((stats, CELL), (hours, [*CELL, "hour"]))
    )
    rates = cell_rates(observations)
    for stored, derived in [
        (stats, rates.cells),
        (hours, rates.hours),
        (stats, parking_spots(dwells, 0.005, zones)),
    ]:
        pd.testing.assert_frame_equal(stored[derived.columns], derived, check_dtype=False, check_exact=True)
    assert 0 < stats["is_candidate"].sum() < len(stats)
    assert cells_of(derive_demand(observations).cells) == cells_of(stats[stats["is_candidate"]])
