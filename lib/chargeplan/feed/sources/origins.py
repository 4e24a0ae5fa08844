"""What every origin of a feed can do, and the usual one: files that the executors open themselves."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from chargeplan.config.feed import FeedSettings
from chargeplan.errors import ChargeplanError
from chargeplan.feed.detection.sampling import Sample, estimate_rows, sample_files
from chargeplan.feed.layout import Layout
from chargeplan.feed.sources.files import FeedFile, Piece
from chargeplan.feed.sources.tasks import plan_tasks
from chargeplan.redaction import redact
from chargeplan.window import Window

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

    from chargeplan.feed.pings import PingBatch

Reader = Callable[[Iterator["pa.RecordBatch"]], Iterator["PingBatch"]]

_BYTES_PER_PING = 50


class Origin(Protocol):
    @property
    def sources(self) -> list[str]: ...

    def sample(self, settings: FeedSettings, rows: int) -> list[Sample]: ...

    def estimate_pings(self, samples: list[Sample], layout: Layout, window: Window) -> int: ...

    def scan(
        self, spark: "SparkSession", layout: Layout, window: Window, pings: int
    ) -> tuple["DataFrame", Reader]:
        """A frame, and what turns the batches of one of its partitions into pings."""


@dataclass(frozen=True)
class Files:
    """Files that the executors open themselves."""

    files: list[FeedFile]

    @property
    def sources(self) -> list[str]:
        return [file.source for file in self.files]

    def sample(self, settings: FeedSettings, rows: int) -> list[Sample]:
        return sample_files(self.files, settings, rows)

    def estimate_pings(self, samples: list[Sample], layout: Layout, window: Window) -> int:
        return estimate_rows(samples, self.files)

    def scan(
        self, spark: "SparkSession", layout: Layout, window: Window, pings: int
    ) -> tuple["DataFrame", Reader]:
        work_per_byte = max(pings * _BYTES_PER_PING / sum(file.size for file in self.files), 1)
        tasks = plan_tasks(self.files, _cores(spark), work_per_byte)

        def read(numbers: Iterator["pa.RecordBatch"]) -> Iterator["PingBatch"]:
            from chargeplan.feed.reading import read_pieces

            return read_pieces(
                [piece for batch in numbers for task in batch[0].to_pylist() for piece in tasks[task]], layout
            )

        return spark.range(0, len(tasks), 1, len(tasks)), read

    def failure_on_executors(self, spark: "SparkSession") -> str | None:
        """Why a task cannot open the first or the last file, if any of one task a core cannot."""
        ends = [self.files[0], self.files[-1]]

        def probe(_: Iterable["pa.RecordBatch"]) -> Iterator["pa.RecordBatch"]:
            import pyarrow as pa

            for file in ends:
                try:
                    with file.store.open(file.path) as stream:
                        stream.read(1)
                except OSError as error:
                    yield pa.record_batch({"failure": [f"{file.source}: {error.strerror or error}"]})

        tasks = _cores(spark)
        failures = spark.range(0, tasks, 1, tasks).mapInArrow(probe, "failure string").collect()
        return redact(failures[0].failure) if failures else None

    def pieces(self) -> list[Piece]:
        return [Piece(file, 0, file.size) for file in self.files]


def no_input(shown: str, settings: FeedSettings, exists: bool) -> ChargeplanError:
    if not exists:
        return ChargeplanError(
            f"There is no input at {shown}: it does not exist or matches no data. Check the path."
        )
    wanted = f" that matches feed.files ({', '.join(settings.files)})" if settings.files else ""
    return ChargeplanError(f"The input {shown} is empty: it has no file with data{wanted}. Check the path.")


def _cores(spark: "SparkSession") -> int:
    from chargeplan.spark.local import usable_cores
    from chargeplan.spark.session import parallelism

    local = re.fullmatch(r"local(?:\[(\d+|\*).*\])?", spark.conf.get("spark.master", None) or "")
    if not local:
        return parallelism(spark)
    return usable_cores() if local[1] == "*" else int(local[1] or 1)
