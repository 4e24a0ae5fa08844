"""The rows of `tracks`. A day's points cross Spark as one binary value, which costs far less than a list."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from chargeplan.dwells.arrays import INSTANT, arrow_array, int32_values, value_offsets
from chargeplan.dwells.local_days import midnights
from chargeplan.dwells.tracks.tracing import DAY_POINT, Points
from chargeplan.grid import MICRO

_POINT = pa.struct(
    {
        "started_at": INSTANT,
        "ended_at": INSTANT,
        "km": pa.float32(),
        "lon": pa.float32(),
        "lat": pa.float32(),
        "is_silent": pa.bool_(),
        "is_occupied": pa.bool_(),
    }
)
TRACK_SCHEMA = pa.schema(
    {"vehicle_id": pa.string(), "day": pa.date32(), "points": pa.list_(pa.field("element", _POINT))}
)


def pack_tracks(points: Points, counts: NDArray[np.int64]) -> pa.Array:
    """A value for each day, which has `counts` of the points."""
    offsets = (np.concatenate([[0], np.cumsum(counts)]) * DAY_POINT.itemsize).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(points.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(), len(counts), buffers)


def unpack_tracks(rows: pa.RecordBatch, timezone: str, knows_fares: bool) -> pa.RecordBatch:
    """Rows of TRACK_SCHEMA from rows of vehicle_id, day and a packed `track`."""
    offsets = value_offsets(rows["track"])
    data = (rows["track"].buffers()[2] or pa.py_buffer(b""))[int(offsets[0]) : int(offsets[-1])]
    points = np.frombuffer(data, DAY_POINT)
    offsets = ((offsets - offsets[0]) // DAY_POINT.itemsize).astype(np.int32)
    day_starts = midnights(int32_values(rows["day"].view(pa.int32())), timezone)
    start = np.repeat(day_starts, np.diff(offsets)) + points["second"]
    fields = {
        "started_at": arrow_array(start * 10**6, INSTANT),
        "ended_at": arrow_array((start + points["stay"]) * 10**6, INSTANT, known=points["stay"] > 0),
        "km": arrow_array((points["metres"] / 1000).astype(np.float32)),
        "lon": arrow_array((points["lon"] / MICRO).astype(np.float32)),
        "lat": arrow_array((points["lat"] / MICRO).astype(np.float32)),
        "is_silent": arrow_array(points["silent"]),
        "is_occupied": arrow_array(points["occupied"]) if knows_fares else pa.nulls(len(points), pa.bool_()),
    }
    values = pa.StructArray.from_arrays(list(fields.values()), list(fields))
    lists = pa.ListArray.from_arrays(arrow_array(offsets), values, TRACK_SCHEMA.field("points").type)
    return pa.RecordBatch.from_arrays([rows["vehicle_id"], rows["day"], lists], schema=TRACK_SCHEMA)
