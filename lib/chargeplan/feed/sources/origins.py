"""Where a feed lives, and how its rows get to the executors."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol
from urllib.parse import unquote

from chargeplan.config.feed import FeedSettings
from chargeplan.errors import ChargeplanError
from chargeplan.feed.detection.sampling import Sample, estimate_rows, sample_files
from chargeplan.feed.layout import Layout
from chargeplan.feed.sources.dated_paths import has_date_pattern, list_dated
from chargeplan.feed.sources.files import FeedFile, Piece, Store
from chargeplan.feed.sources.listing import list_files
from chargeplan.feed.sources.tasks import plan_tasks
from chargeplan.redaction import redact
from chargeplan.storage import is_s3, s3_options
from chargeplan.window import Window

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

    from chargeplan.feed.pings import PingBatch

Reader = Callable[[Iterator["pa.RecordBatch"]], Iterator["PingBatch"]]

_TABLE_NAME = re.compile(r"(?:(?:[^\W\d]\w*|`[^`]+`)\.){1,2}(?:\w+|`[^`]+`)")
_FILE_NAME = re.compile(
    r".*\.(csv|tsv|txt|dat|log|jsonl?|ndjson|parquet|pq|gz|bz2|xz|zst|lz4|zip|xlsx?|ya?ml)", re.I
)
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

    def pieces(self) -> list[Piece]:
        return [Piece(file, 0, file.size) for file in self.files]


def find_origin(path: str, settings: FeedSettings, window: Window) -> Origin:
    """Starts Spark only for a catalog table, or a store that pyarrow cannot open."""
    shown = redact(path)
    if _TABLE_NAME.fullmatch(path) and not _FILE_NAME.fullmatch(path) and not Path(path).exists():
        from chargeplan.feed.sources.tables import Table

        return Table(path, "catalog")
    store, inner = _store_of(path)
    if store is None:
        from chargeplan.feed.sources.spark_files import find_spark_origin

        return find_spark_origin(path, settings, window)
    if has_date_pattern(inner):
        files = list_dated(inner, window, lambda day: list_files(store, day, settings), shown)
    elif _is_delta(store, inner):
        from chargeplan.feed.sources.tables import Table

        return Table(re.sub("^s3:", "s3a:", path) if store.prefix else inner, "delta")
    else:
        files = list_files(store, inner, settings)
    if not files:
        raise no_input(shown, settings, not has_date_pattern(inner) and store.find(inner) is not None)
    return Files(files)


def no_input(shown: str, settings: FeedSettings, exists: bool) -> ChargeplanError:
    if not exists:
        return ChargeplanError(
            f"There is no input at {shown}: it does not exist or matches no data. Check the path."
        )
    wanted = f" that matches feed.files ({', '.join(settings.files)})" if settings.files else ""
    return ChargeplanError(f"The input {shown} is empty: it has no file with data{wanted}. Check the path.")


def _is_delta(store: Store, path: str) -> bool:
    try:
        return store.find(f"{path}/_delta_log") is not None
    except OSError:
        return False  # Listing the path reports the same fault.


def _store_of(path: str) -> tuple[Store | None, str]:
    """The store and the path in it; no store where only Spark has the means."""
    if not path.strip():
        raise ChargeplanError("The input path is empty. Give a file, a folder, a glob or a table.")
    if is_s3(path):
        return _s3_store(path)
    if path.startswith("file:"):
        path = (
            unquote(re.sub("^file:(//(localhost)?)?", "", path))
            if not has_date_pattern(path)
            else re.sub("^file:(//)?", "", path)
        )
    elif re.match(r"[a-z][a-z0-9+.\-]+:/", path, re.I):
        return None, path
    return Store(), str(Path(path).expanduser().absolute())


def _s3_store(uri: str) -> tuple[Store | None, str]:
    from pyarrow.fs import S3FileSystem, resolve_s3_region

    from chargeplan.spark.session import hadoop_settings

    scheme, _, path = uri.partition("://")
    options = s3_options(hadoop_settings())
    keys: dict[str, Any] = {
        "access_key": options.access_key,
        "secret_key": options.secret_key,
        "session_token": options.session_token,
    }
    if login := re.match(r"([^/:@]+):([^@]+)@", path):
        keys, path = {"access_key": unquote(login[1]), "secret_key": unquote(login[2])}, path[login.end() :]
    elif "DATABRICKS_RUNTIME_VERSION" in os.environ and not options.access_key:
        return None, uri  # Unity Catalog lends its credentials to Spark alone.
    try:
        region = options.region or (
            "us-east-1" if options.endpoint else resolve_s3_region(path.partition("/")[0])
        )
        filesystem = S3FileSystem(endpoint_override=options.endpoint, region=region, **keys)
    except (OSError, ValueError) as error:
        raise ChargeplanError(
            f"Cannot reach {redact(uri)}: {error}. Check the bucket, region and keys."
        ) from None
    return Store(filesystem, f"{scheme}://"), path.rstrip("/")


def _cores(spark: "SparkSession") -> int:
    from chargeplan.spark.local import usable_cores
    from chargeplan.spark.session import parallelism

    local = re.fullmatch(r"local(?:\[(\d+|\*).*\])?", spark.conf.get("spark.master", None) or "")
    if not local:
        return parallelism(spark)
    return usable_cores() if local[1] == "*" else int(local[1] or 1)
