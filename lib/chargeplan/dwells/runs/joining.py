"""Join the packed parts of a vehicle-day within a task: Spark's shuffle costs more per row than per byte."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from chargeplan.dwells.arrays import arrow_array, batch_of, int32_values, value_offsets

HELD_BYTES = 30 * 2**20


def join_parts(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    held: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        if held and size + batch.nbytes > HELD_BYTES:
            yield _join(held)
            held, size = [], 0
        held.append(batch)
        size += batch.nbytes
    if held:
        yield _join(held)


def spark_row_bytes(rows: pa.RecordBatch) -> int:
    """As Spark lays the rows out, uncompressed: a length, null bits, a slot per column, and padded values."""
    values = sum(
        ((np.diff(value_offsets(rows[name])) + 7) // 8 * 8).sum() for name in ("vehicle_id", "packed")
    )
    return int(values) + len(rows) * (4 + 8 + 8 * rows.num_columns)


def _join(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    rows = pa.concat_batches(batches)
    vehicle = int32_values(rows["vehicle_id"].dictionary_encode().indices).astype(np.int64)
    group = vehicle << 32 | int32_values(rows["day"]).astype(np.uint32)
    order = np.argsort(group, kind="stable")
    firsts = np.flatnonzero(np.diff(group[order], prepend=-1))
    leaders = rows.drop_columns(["pings", "packed"]).take(arrow_array(order[firsts]))
    packed = rows["packed"].take(arrow_array(order))
    offsets = value_offsets(packed)[np.append(firsts, len(rows))]
    return batch_of(
        **dict(zip(leaders.schema.names, leaders.columns, strict=True)),
        pings=np.add.reduceat(int32_values(rows["pings"])[order], firsts, dtype=np.int32),
        packed=pa.Array.from_buffers(
            packed.type, len(firsts), [None, pa.py_buffer(offsets), packed.buffers()[2]]
        ),
    )
