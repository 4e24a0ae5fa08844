"""Do the executors import the package and read the feed, and does Sedona answer?"""

import socket
from collections.abc import Iterator
from datetime import date

import pyarrow as pa

from chargeplan import __version__
from chargeplan.checks.patience import impatient_session
from chargeplan.config import Config
from chargeplan.errors import ChargeplanError
from chargeplan.feed.pings import PingBatch
from chargeplan.feed.source import open_feed
from chargeplan.spark.session import parallelism, with_sedona


def check_executors() -> str:
    with impatient_session() as spark:
        tasks = parallelism(spark)
        answers = spark.range(0, tasks, 1, tasks).mapInArrow(_introduce, "host string, version string")
        versions = {(row.host, row.version) for row in answers.collect()}
    for host, version in sorted(versions):
        if version != __version__:
            raise ChargeplanError(
                f"{host} has chargeplan {version}, and the driver has {__version__}. Install the same on both."
            )
    return f"chargeplan {__version__} imports on every host that got a task ({len(versions)})."


def check_feed(
    paths: list[str], config: Config, first_day: date | str | None, last_day: date | str | None
) -> str:
    feed = open_feed(paths, config, first_day, last_day)
    with impatient_session() as spark:
        # Spark starts no more tasks than it needs to fill the limit, however large the feed.
        counts = feed.map_batches(spark, _count_first_batch, "rows long").take(parallelism(spark))
    named = ", ".join(paths)
    if not counts:
        raise ChargeplanError(f"The executors found no row in {named}. Check --input, --from and --to.")
    return f"The executors read {sum(row.rows for row in counts):,} rows of {named}, in {feed.timezone}."


def check_sedona() -> str:
    with impatient_session() as spark:
        # With `id` in it, the driver cannot work the answer out alone.
        rectangle = "ST_PolygonFromEnvelope(double(id), 0d, 2d, 3d)"
        ((area,),) = with_sedona(spark).range(1).selectExpr(f"ST_Area({rectangle})").collect()
    if area != 6:
        raise ChargeplanError(
            f"Sedona gives {area} as the area of a rectangle of 2 by 3. Install its jar again."
        )
    return "Sedona measured a polygon on an executor."


def _introduce(_: object) -> Iterator[pa.RecordBatch]:
    """Runs on an executor, and imports what the dwell job needs there."""
    import chargeplan.dwells.runs.packing
    import chargeplan.dwells.runs.reducing
    import chargeplan.feed.reading

    yield pa.record_batch({"host": [socket.gethostname()], "version": [chargeplan.__version__]})


def _count_first_batch(batches: Iterator[PingBatch]) -> Iterator[pa.RecordBatch]:
    if rows := next((len(batch.lon) for batch in batches if len(batch.lon)), 0):
        yield pa.record_batch({"rows": [rows]})
