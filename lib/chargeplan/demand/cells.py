"""Arrival and service statistics per cell, with Sedona for the geometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from chargeplan.demand.spots import PATCH
from chargeplan.demand.zones import Zones
from chargeplan.grid import MICRO, cell_size


@dataclass(frozen=True)
class Period:
    """Arrival rates count the dwells of the complete days (all dwells, with none) over `observed_days`."""

    complete_days: Sequence[date]
    observed_days: float

    def arrivals_per_day(self) -> Column:
        counts = F.col("day").isin(list(self.complete_days)) if self.complete_days else F.lit(True)
        return (F.count_if(counts) / self.observed_days).alias("arrivals_per_day")


def cell_polygon(cell_degrees: float) -> Column:
    """The square of cell_x and cell_y. Each edge is one division of integers, so neighbours share it exactly."""
    west, south, east, north = (
        (F.col(index) + step) * cell_size(cell_degrees) / MICRO
        for step in (0, 1)
        for index in ("cell_x", "cell_y")
    )
    return F.call_function("ST_PolygonFromEnvelope", west, south, east, north)


def cell_stats(
    dwells: DataFrame, period: Period, cell_degrees: float, min_dwells_per_day: float, zones: Zones
) -> DataFrame:
    """A cell is in a zone if its parking spot is: that is where a station would stand."""
    seconds = F.unix_seconds("ended_at") - F.unix_seconds("started_at")
    size = cell_size(cell_degrees)
    cells = (
        _rank_as_spots(dwells, size)
        .groupBy("cell_x", "cell_y")
        .agg(
            F.count("*").alias("dwell_count"),
            period.arrivals_per_day(),
            (F.sum(seconds) / F.count("*") / 60).alias("mean_dwell_minutes"),
            ((F.col("cell_x") * size + F.min("rank")["x"]) / MICRO).alias("lon"),
            ((F.col("cell_y") * size + F.min("rank")["y"]) / MICRO).alias("lat"),
        )
    )
    in_area = (F.lit(True) if zones.area is None else _lies_in(zones.area)) & ~_lies_in(zones.exclusions)
    return cells.withColumn("in_area", in_area).select(
        "cell_x",
        "cell_y",
        "dwell_count",
        "arrivals_per_day",
        "mean_dwell_minutes",
        (
            F.col("in_area")
            & (F.col("arrivals_per_day") > 0)
            & (F.col("arrivals_per_day") >= min_dwells_per_day)
        ).alias("is_candidate"),
        F.call_function("ST_AsBinary", cell_polygon(cell_degrees)).alias("geometry"),
        "in_area",
        "lon",
        "lat",
    )


def cell_hours(dwells: DataFrame, period: Period, timezone: str) -> DataFrame:
    """Hours in which no dwell starts have no row."""
    # Unlike hour(), this does not depend on the session's zone.
    local_seconds = F.unix_seconds(F.from_utc_timestamp("started_at", timezone))
    hour = F.pmod(F.floor(local_seconds / 3600), 24).cast("int").alias("hour")
    return dwells.groupBy("cell_x", "cell_y", hour).agg(period.arrivals_per_day())


def _rank_as_spots(dwells: DataFrame, size: int) -> DataFrame:
    """The least `rank` of a cell is its `spots.parking_spots`, at x and y micro-degrees from its corner."""
    offsets = {
        name: F.least(
            F.greatest(F.floor(F.col(axis) * MICRO + 0.5) - F.col(index) * size, F.lit(0)), F.lit(size - 1)
        )
        for name, axis, index in (("x", "lon", "cell_x"), ("y", "lat", "cell_y"))
    }
    patch = Window.partitionBy("cell_x", "cell_y", *(F.floor(F.col(name) / PATCH) for name in offsets))
    crowd = F.count("*").over(patch)
    east, north = (F.col(name) - F.floor(F.sum(name).over(patch) / crowd) for name in offsets)
    return dwells.withColumns(offsets).withColumn(
        "rank", F.struct(-crowd, east * east + north * north, "x", "y")
    )


def _lies_in(zones: Sequence[bytes]) -> Column:
    if not zones:
        return F.lit(False)
    polygons = F.array(*(F.call_function("ST_GeomFromWKB", F.lit(zone)) for zone in zones))
    point = F.call_function("ST_Point", F.col("lon"), F.col("lat"))
    return F.exists(polygons, lambda polygon: F.call_function("ST_Intersects", polygon, point))
