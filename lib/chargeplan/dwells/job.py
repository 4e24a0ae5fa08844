"""The Spark job: one pass over the feed and one shuffle."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from chargeplan.config import Config
from chargeplan.dwells.rules import Rules
from chargeplan.dwells.runs.packing import PACKED_SCHEMA, Packer
from chargeplan.dwells.runs.reducing import REDUCED_SCHEMA, Reducer
from chargeplan.dwells.tally import Count, Tally
from chargeplan.feed.source import Feed
from chargeplan.spark.session import parallelism

# About 100 MB of packed pings, which a task sorts in memory.
PINGS_PER_TASK = 16_000_000


@dataclass(frozen=True)
class ReducedFeed:
    cell_runs: DataFrame
    vehicle_days: DataFrame
    packed_tracks: DataFrame
    tally: Tally
    timezone: str

    @property
    def rows(self) -> int:
        return self.tally.total(Count.REDUCED_ROWS)


@contextmanager
def reduce_feed(spark: SparkSession, feed: Feed, config: Config) -> Iterator[ReducedFeed]:
    """The feed's runs, vehicle-days and tracks, cached on the executors while the block lasts."""
    cores = parallelism(spark)
    tasks = cores * (1 + feed.estimated_pings // (PINGS_PER_TASK * cores))
    packer = Packer(feed.timezone, config.area.bbox, feed.window, feed.inputs.numbers)
    packed = feed.map_batches(spark, packer, PACKED_SCHEMA)
    # With the parts of a day in order, the kernel rarely has to sort.
    grouped = packed.repartition(tasks, "vehicle_id", "day").sortWithinPartitions(
        "vehicle_id", "day", "first"
    )
    reducer = Reducer(feed.timezone, Rules.of(config), config.tracks.enabled)
    rows = grouped.mapInArrow(reducer, from_arrow_schema(REDUCED_SCHEMA))
    rows.persist(StorageLevel.MEMORY_AND_DISK)
    try:
        tally = Tally()
        for row in rows.where("tally IS NOT NULL").select("tally").collect():
            tally.add_json(row.tally)
        yield ReducedFeed(_cell_runs(rows), _vehicle_days(rows), _packed_tracks(rows), tally, feed.timezone)
    finally:
        rows.unpersist()


def _cell_runs(rows: DataFrame) -> DataFrame:
    return rows.where("cell_x IS NOT NULL").drop("status", "coverage", "km", "track_points", "track", "tally")


def _vehicle_days(rows: DataFrame) -> DataFrame:
    return rows.where("status IS NOT NULL").selectExpr(
        "vehicle_id",
        "day",
        "pings",
        "status = 'valid' AS is_valid",
        "status",
        "coverage",
        "started_at AS first_ping_at",
        "ended_at AS last_ping_at",
        "km",
        "track_points",
    )


def _packed_tracks(rows: DataFrame) -> DataFrame:
    return rows.where("track_points IS NOT NULL").select("vehicle_id", "day", "track")
