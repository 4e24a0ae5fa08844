"""Open a feed on the driver, and read it on the executors."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from chargeplan.config import Config
from chargeplan.errors import ChargeplanError
from chargeplan.feed.checks.sampled import sample_symptoms
from chargeplan.feed.detection.findings import Findings, detect
from chargeplan.feed.detection.sampling import SAMPLED_ROWS
from chargeplan.feed.detection.summary import summarize
from chargeplan.feed.layout import Layout
from chargeplan.feed.sources.inputs import Inputs, find_inputs
from chargeplan.feed.sources.locating import origin_for_executors
from chargeplan.feed.sources.origins import Files, Origin
from chargeplan.redaction import redact
from chargeplan.window import Window

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

    from chargeplan.feed.pings import PingBatch

log = logging.getLogger(__name__)

# Enough to see each vehicle of a large fleet twice.
_INSPECTED_ROWS = 25_000


@dataclass(frozen=True)
class Feed:
    timezone: str
    window: Window
    estimated_pings: int
    inputs: Inputs = field(repr=False)
    layout: Layout

    @property
    def origin(self) -> Origin:
        return self.inputs.origin

    @property
    def sources(self) -> list[str]:
        """The files or the table, as `PingBatch.source` names them."""
        return self.origin.sources

    def map_batches(
        self,
        spark: "SparkSession",
        function: Callable[[Iterator["PingBatch"]], Iterator["pa.RecordBatch"]],
        schema: str,
    ) -> "DataFrame":
        """Run `function` once in each task, on that task's pings."""
        origin = origin_for_executors(self.origin, spark)
        frame, read = origin.scan(spark, self.layout, self.window, self.estimated_pings)
        # Spark's reader knows files by their URIs, but a load records its inputs by their paths.
        paths = {} if origin is self.origin else dict(zip(origin.sources, self.sources, strict=True))

        def named(batch: "PingBatch") -> "PingBatch":
            return replace(batch, source=paths.get(batch.source, batch.source))

        return frame.mapInArrow(lambda batches: function(map(named, read(iter(batches)))), schema)

    def has_beside(self, name: str) -> bool:
        """Whether a file of this name lies beside the feed's first."""
        if not isinstance(self.origin, Files):
            return False
        first = self.origin.files[0]
        return first.store.find(f"{first.path.rpartition('/')[0]}/{name}") is not None

    def batches(self) -> Iterator["PingBatch"]:
        """The same pings in this process. What only Spark can read is collected whole, so keep that small."""
        if isinstance(self.origin, Files):
            from chargeplan.feed.reading import read_pieces

            return read_pieces(self.origin.pieces(), self.layout)
        from chargeplan.spark.session import spark_session

        with spark_session() as spark:
            frame, read = self.origin.scan(spark, self.layout, self.window, self.estimated_pings)
            return read(iter(frame.toArrow().to_batches()))


def open_feed(
    feed: str | Path | Sequence[str | Path],
    config: Config,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
) -> Feed:
    """List and sample a feed, and settle how to read it. What the sample leaves open is an error."""
    zone = config.feed.timezone
    window = Window.parse(first_day, last_day, zone or "UTC")
    paths = [str(path) for path in feed] if isinstance(feed, list | tuple) else [str(feed)]
    inputs = find_inputs(paths, config.feed, window)
    samples = inputs.origin.sample(config.feed, SAMPLED_ROWS)
    findings = detect(samples, config)
    if findings.questions:
        raise ChargeplanError(" ".join(findings.questions))
    layout, zone = findings.layout, str(findings.layout.settings.timezone)
    if layout.settings.has_epsg_code and layout.centre is None:
        raise ChargeplanError("No sampled row has a position. Check feed.columns.lon and feed.columns.lat.")
    # "Yesterday" depends on the zone, which may only now be known.
    if (local := Window.parse(first_day, last_day, zone)) != window:
        window, inputs = local, find_inputs(paths, config.feed, local)
    _log_findings(findings)
    return Feed(zone, window, inputs.origin.estimate_pings(samples, layout, window), inputs, layout)


def inspect_feed(feed: str | Sequence[str], config: Config) -> str:
    """A config for a feed as YAML, with what a sample shows and what it leaves open as comments."""
    paths = [feed] if isinstance(feed, str) else feed
    origin = find_inputs(paths, config.feed, Window()).origin
    samples = origin.sample(config.feed, _INSPECTED_ROWS if isinstance(origin, Files) else 10 * SAMPLED_ROWS)
    findings = detect(samples, config)
    for question in findings.questions:
        log.warning("Undecided: %s", question)
    rows = origin.estimate_pings(samples, findings.layout, Window())
    form = f" in {len(origin.sources):,} files" if origin.sources[1:] else ""
    heading = f"{redact(paths[0])}{' and others' if paths[1:] else ''}: about {rows:,} rows{form}."
    shown = (
        [] if findings.questions else sample_symptoms(samples, findings.layout, config, len(origin.sources))
    )
    return summarize(heading, samples, findings, shown, config)


def _log_findings(findings: Findings) -> None:
    if findings.taken:
        log.info("Detected %s", ", ".join(f"feed.{key}={value}" for key, value in findings.taken.items()))
    for warning in findings.warnings:
        log.warning("%s", warning)
