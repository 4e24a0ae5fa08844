"""One column of a block, read as ids, numbers or times, whether it holds text or typed values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from chargeplan.feed.formats.numbering import join_lines, number_texts
from chargeplan.feed.formats.scanning import scan_numbers, scan_points, scan_times
from chargeplan.feed.formats.values import decode_field, parse_number, split_point, trim
from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import EPOCH_UNITS, LAST_EPOCH, Moment, parse_time

Mask = NDArray[np.bool_]
Labels = tuple[NDArray[np.int32], list[str]]
Numbers = tuple[NDArray[np.float64], Mask]
Times = tuple[NDArray[np.int64], Mask]

# Every block holds the whole fleet again.
REMEMBERED_IDS = 1 << 17


class Column(Protocol):
    def labels(self) -> Labels:
        """Each row's index into a list of texts. A missing value is the empty text."""

    def numbers(self) -> Numbers:
        """The values, and which rows hold none."""

    def times(self, time_format: str | None) -> Times:
        """Seconds since 1970 or `NO_TIME`, and which of them are UTC rather than a wall clock's."""


@dataclass(frozen=True)
class TextColumn:
    """Fields that lie between `starts` and `ends` in a buffer of text."""

    data: NDArray[np.uint8]
    starts: NDArray[np.uint32]
    ends: NDArray[np.uint32]

    @classmethod
    def of(cls, texts: list[str]) -> "TextColumn":
        encoded = [text.encode("utf-8", "surrogatepass") for text in texts]
        offsets = np.cumsum([0, *map(len, encoded)]).astype(np.uint32)
        return cls(as_bytes(b"".join(encoded) + b"\n"), offsets[:-1], offsets[1:])

    def take(self, rows: NDArray[np.integer]) -> "TextColumn":
        return TextColumn(self.data, self.starts[rows], self.ends[rows])

    def raw(self, row: int) -> bytes:
        return self.data[self.starts[row] : self.ends[row]].tobytes()

    def text(self, row: int) -> str:
        return decode_field(self.raw(row))

    def labels(self) -> Labels:
        codes, firsts = number_texts(self.data, self.starts, self.ends)
        distinct = self.take(firsts)
        # One split is several times as fast as a slice for each.
        texts = join_lines(distinct.data, distinct.starts, distinct.ends).tobytes().split(b"\n")[:-1]
        if len(texts) != len(firsts):
            texts = list(map(distinct.raw, range(len(firsts))))
        return codes, list(map(_label_of, texts))

    def numbers(self) -> Numbers:
        values = scan_numbers(self.data, self.starts, self.ends)
        missing = np.isnan(values)
        if (rest := np.flatnonzero(missing)).size:
            values[rest], missing[rest] = numbers_of(self.take(rest).labels())
        return values, missing

    def times(self, time_format: str | None) -> Times:
        if time_format in EPOCH_UNITS:
            counts = scan_numbers(self.data, self.starts, self.ends) // EPOCH_UNITS[time_format]
            is_time = (counts >= 0) & (counts < LAST_EPOCH)
            return np.where(is_time, counts, NO_TIME).astype(np.int64), is_time
        if time_format and "%" in time_format:
            return times_of(self.labels(), lambda text: parse_time(text, time_format))
        seconds, is_utc = scan_times(self.data, self.starts, self.ends)
        if (rest := np.flatnonzero(seconds == NO_TIME)).size:
            labels = self.take(rest).labels()
            seconds[rest], is_utc[rest] = times_of(labels, lambda text: parse_time(text, time_format))
        return seconds, is_utc


@lru_cache(maxsize=REMEMBERED_IDS)
def _label_of(raw: bytes) -> str:
    return trim(decode_field(raw))


def split_points(column: Column) -> list[TextColumn]:
    """The two coordinates of WKT points, empty where there is no point."""
    if isinstance(column, TextColumn):
        spans = scan_points(column.data, column.starts, column.ends)
        rest = np.flatnonzero(spans[0, 1] == 0)
        if not any(map(split_point, column.take(rest).labels()[1])):
            return [TextColumn(column.data, starts, ends) for starts, ends in spans]
    codes, texts = column.labels()
    points = [split_point(text) or ("", "") for text in texts]
    return [TextColumn.of([point[axis] for point in points]).take(codes) for axis in (0, 1)]


def as_bytes(buffer: bytes | memoryview) -> NDArray[np.uint8]:
    """Always read-only, so that each compiled function is compiled once."""
    return np.frombuffer(memoryview(buffer).toreadonly(), np.uint8)


def numbers_of(labels: Labels, parse: Callable[[str], float | None] = parse_number) -> Numbers:
    """Parse each distinct text once."""
    codes, texts = labels
    parsed = [parse(text) for text in texts]
    return np.array(parsed, np.float64)[codes], np.array([value is None for value in parsed], np.bool_)[codes]


def times_of(labels: Labels, parse: Callable[[str], Moment | None]) -> Times:
    """Parse each distinct text once."""
    codes, texts = labels
    parsed = np.array([parse(text) or (NO_TIME, False) for text in texts], np.int64).reshape(-1, 2)
    return parsed[:, 0][codes], parsed[:, 1].astype(np.bool_)[codes]
