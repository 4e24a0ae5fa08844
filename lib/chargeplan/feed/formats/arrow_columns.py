"""Arrow arrays as columns. Buffers are read directly, because pyarrow's conversions import pandas."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from chargeplan.feed.columns import Column, Labels, Mask, Numbers, Times
from chargeplan.feed.formats.scanning import times_of_numbers
from chargeplan.feed.formats.text_columns import TextColumn, as_bytes
from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import EPOCH_UNITS, LAST_EPOCH

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())


def column_of(array: pa.Array) -> Column:
    kind = array.type
    if isinstance(array, pa.ExtensionArray) and not kind.extension_name.startswith("arrow."):
        return column_of(array.storage)
    if pa.types.is_dictionary(kind):
        return _DictionaryColumn(array)
    if _is_number(kind):
        return _NumberColumn(array)
    if pa.types.is_date(kind):
        return _DateColumn(array.cast(pa.date32()).view(pa.int32()))
    return _text_column(array)


def _text_column(array: pa.Array) -> TextColumn:
    # Either has 32-bit offsets. Bytes stay bytes, as they need not be UTF-8.
    wanted = pa.binary() if array.type in _BYTES else pa.string()
    if array.type != wanted:
        array = array.cast(wanted)
    offsets = np.frombuffer(array.buffers()[1], np.uint32, len(array) + 1, array.offset * 4).copy()
    ends = np.where(_nulls(array), offsets[:-1], offsets[1:])
    return TextColumn(as_bytes(array.buffers()[2] or b"\n"), offsets[:-1], ends)


@dataclass(frozen=True)
class _DictionaryColumn:
    array: pa.DictionaryArray

    def labels(self) -> Labels:
        if not len(self.array.dictionary):
            return Labels(np.zeros(len(self.array), np.int32), [""])
        inner = column_of(self.array.dictionary).labels()
        codes, texts = inner.codes.take(_values(self.array.indices), mode="clip"), inner.texts
        if self.array.null_count:
            codes[_nulls(self.array.indices)] = len(texts)
            texts.append("")
        return Labels(codes, texts)

    def numbers(self) -> Numbers:
        return self.labels().numbers()

    def points(self) -> tuple[Numbers, Numbers]:
        return column_of(self.array.dictionary_decode()).points()

    def times(self, time_format: str | None, home: str | None = None) -> Times:
        return column_of(self.array.dictionary_decode()).times(time_format, home)


@dataclass(frozen=True)
class _NumberColumn:
    array: pa.Array

    def labels(self) -> Labels:
        encoded = self.array.dictionary_encode(null_encoding="encode")
        values = encoded.dictionary
        if pa.types.is_timestamp(values.type):
            values = values.cast(pa.string())
        return Labels(_values(encoded.indices).copy(), [self._label(value) for value in values.to_pylist()])

    def _label(self, value: float | str | None) -> str:
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        return "" if value is None else str(value)

    def numbers(self) -> Numbers:
        return Numbers(_values(self.array).astype(np.float64, copy=False), _nulls(self.array))

    def points(self) -> tuple[Numbers, Numbers]:
        return self.labels().points()

    def times(self, time_format: str | None, home: str | None = None) -> Times:
        kind, values = self.array.type, _values(self.array)
        if pa.types.is_floating(kind):
            values = np.where(np.abs(values) < 9e18, values, -1)
        if pa.types.is_timestamp(kind):
            seconds, is_utc = values // _PER_SECOND[kind.unit], np.full(len(values), kind.tz is not None)
        elif time_format in EPOCH_UNITS:
            seconds, is_utc = (
                values.astype(np.int64) // EPOCH_UNITS[time_format],
                np.ones(len(values), np.bool_),
            )
            seconds[(seconds < 0) | (seconds >= LAST_EPOCH)] = NO_TIME
        elif time_format or (len(values) and 10**16 < values[0] < 10**17):
            return self.labels().times(time_format)
        else:
            seconds, is_utc = times_of_numbers(values.astype(np.int64))
        if self.array.null_count:
            seconds[_nulls(self.array)] = NO_TIME
        return Times(seconds, is_utc)


class _DateColumn(_NumberColumn):
    def _label(self, value: float | str | None) -> str:
        is_plausible = isinstance(value, int) and 0 <= value < 100_000
        return str(date(1970, 1, 1) + timedelta(days=float(value or 0))) if is_plausible else ""


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind))


def _values(array: pa.Array) -> NDArray[Any]:
    kind = array.type
    if not _is_number(kind):
        raise TypeError(f"Expected numbers or timestamps, not {kind}")
    letter = "f" if pa.types.is_floating(kind) else "u" if pa.types.is_unsigned_integer(kind) else "i"
    return np.frombuffer(
        array.buffers()[1], f"{letter}{kind.byte_width}", len(array), array.offset * kind.byte_width
    )


def _nulls(array: pa.Array) -> Mask:
    if not array.null_count:
        return np.zeros(len(array), np.bool_)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)] == 0
