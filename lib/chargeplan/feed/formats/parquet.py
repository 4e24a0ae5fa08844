"""Read Parquet."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from chargeplan.feed.formats.foreign import refuse_nested
from chargeplan.feed.formats.streams import damaged
from chargeplan.feed.formats.values import decode_field, parse_wkb, trim
from chargeplan.feed.sources.files import FeedFile


@contextmanager
def open_parquet(file: FeedFile, raw: IO[bytes]) -> Iterator["Parquet"]:
    try:
        if not isinstance(raw, io.BufferedReader):
            yield Parquet(file.source, raw)
            return
        with pa.OSFile(file.path) as native:
            yield Parquet(file.source, native)
    except pa.ArrowException as error:
        raise damaged(file.source, str(error)) from None


class Parquet:
    """One open file. Fields of a struct are columns named `struct.field`."""

    def __init__(self, source: str, handle: pa.NativeFile) -> None:
        self._handle = handle
        self.metadata = pq.ParquetFile(handle).metadata
        self._leaves = [self.metadata.schema.column(index) for index in range(self.metadata.num_columns)]
        in_arrays = [
            re.sub(r"\.list\.\w+", "", leaf.path) for leaf in self._leaves if leaf.max_repetition_level
        ]
        self._leaves = [leaf for leaf in self._leaves if not leaf.max_repetition_level]
        self.names = [leaf.path for leaf in self._leaves]
        refuse_nested(source, self.names, in_arrays)

    def row_groups(self, start: int, end: int, size: int) -> list[int]:
        """The row groups whose middle row lies in the same share of the file as a range of bytes."""
        groups, before = [], 0
        for group in range(self.metadata.num_row_groups):
            rows = self.metadata.row_group(group).num_rows
            if rows and start <= (before + rows // 2) * size // self.metadata.num_rows < end:
                groups.append(group)
            before += rows
        return groups

    def read(
        self, groups: list[int], indexes: list[int], rows: int, encoded: int | None = None
    ) -> Iterator[list[pa.Array]]:
        """Batches of some columns. The text in column `encoded` stays dictionary-encoded."""
        names = [self.names[index] for index in indexes]
        is_text = encoded is not None and self._leaves[encoded].physical_type == "BYTE_ARRAY"
        reader = pq.ParquetFile(
            self._handle,
            metadata=self.metadata,
            read_dictionary=[self.names[encoded or 0]] if is_text else None,
            coerce_int96_timestamp_unit="us",
            buffer_size=1 << 22,
            pre_buffer=False,
        )
        # A dictionary ends with its row group, so a batch that spans two would come in splinters.
        stretches = [[group] for group in groups] if is_text or not groups else [groups]
        batches = (reader.iter_batches(rows, stretch, names, use_threads=False) for stretch in stretches)
        for batch in chain.from_iterable(batches):
            arrays = flat_columns(batch)
            # Spark writes instants as INT96, which carries no zone.
            yield [
                arrays[name].view(pa.timestamp("us", "UTC"))
                if self._leaves[index].physical_type == "INT96"
                else arrays[name]
                for index, name in zip(indexes, names, strict=True)
            ]


def flat_columns(batch: pa.RecordBatch) -> dict[str, pa.Array]:
    flat, pending = {}, list(zip(batch.schema.names, batch.columns, strict=True))
    while pending:
        name, array = pending.pop(0)
        if pa.types.is_struct(array.type):
            pending[:0] = zip([f"{name}.{field.name}" for field in array.type], array.flatten(), strict=True)
        else:
            flat[name] = array
    return flat


def as_rows(arrays: list[pa.Array]) -> list[list[str]]:
    return [list(map(trim, row)) for row in zip(*map(as_texts, arrays), strict=True)]


def as_texts(array: pa.Array) -> list[str]:
    """Values as a delimited file would hold them."""
    if pa.types.is_timestamp(array.type) and array.type.tz:
        wall = array.view(pa.timestamp(array.type.unit))
        return [text and text + "Z" for text in as_texts(wall)]
    if pa.types.is_floating(array.type):
        return ["" if value is None else repr(value).removesuffix(".0") for value in array.to_pylist()]
    values = array.to_pylist() if "binary" in str(getattr(array.type, "storage_type", array.type)) else None
    if values is None:
        try:
            return [value or "" for value in array.cast(pa.string()).to_pylist()]
        except pa.ArrowException:
            values = array.to_pylist()
    raws = [value if isinstance(value, bytes) else b"" for value in values]
    return [raw.hex() if parse_wkb(raw) else decode_field(raw) for raw in raws]
