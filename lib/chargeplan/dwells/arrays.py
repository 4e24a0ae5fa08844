"""Between NumPy and Arrow by way of buffers: `pa.array` and `to_numpy` would import pandas in every worker."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

INSTANT = pa.timestamp("us", "UTC")
# Spark sends the large types under spark.sql.execution.arrow.useLargeVarTypes.
_OFFSET_BYTES = {pa.string(): 4, pa.binary(): 4, pa.large_string(): 8, pa.large_binary(): 8}


def arrow_array(
    values: NDArray, as_type: pa.DataType | None = None, known: NDArray[np.bool_] | None = None
) -> pa.Array:
    """The values, null where they are not `known`."""
    kind = as_type or pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(
        kind, len(values), [None if known is None else _buffer(known), _buffer(values)]
    )


def _buffer(values: NDArray) -> pa.Buffer:
    is_flags = values.dtype == np.bool_
    return pa.py_buffer(np.packbits(values, bitorder="little") if is_flags else np.ascontiguousarray(values))


def text_array(texts: Sequence[str], picks: NDArray | None = None) -> pa.Array:
    """The texts, or those at the positions `picks`."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    array = pa.Array.from_buffers(pa.string(), len(encoded), buffers)
    return array if picks is None else array.take(arrow_array(picks))


def batch_of(**columns: NDArray | pa.Array) -> pa.RecordBatch:
    arrays = [
        arrow_array(column) if isinstance(column, np.ndarray) else column for column in columns.values()
    ]
    return pa.RecordBatch.from_arrays(arrays, names=list(columns))


def int32_values(array: pa.Array) -> NDArray[np.int32]:
    if array.type != pa.int32() or array.null_count:
        raise TypeError(f"Expected int32 with no nulls, not {array.type} with {array.null_count}")
    return np.frombuffer(array.buffers()[1], np.int32, len(array), 4 * array.offset)


def value_offsets(array: pa.Array) -> NDArray[np.signedinteger]:
    """Where each text or binary value starts in the array's data, and where the last ends."""
    if array.type not in _OFFSET_BYTES:
        raise TypeError(f"Expected text or binary values with offsets, not {array.type}")
    width = _OFFSET_BYTES[array.type]
    return np.frombuffer(array.buffers()[1], f"i{width}", len(array) + 1, width * array.offset)


def true_positions(flags: pa.Array) -> NDArray[np.int64]:
    as_numbers = flags.cast(pa.int32())
    return np.flatnonzero(int32_values(as_numbers)) if len(flags) else np.zeros(0, np.int64)
