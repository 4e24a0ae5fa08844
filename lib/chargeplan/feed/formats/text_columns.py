"""A column of text, read by compiled scanners where they can, and by the full rules where they cannot."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chargeplan.feed.columns import REMEMBERED_IDS, Labels, Numbers, Times
from chargeplan.feed.formats.numbering import join_lines, number_texts
from chargeplan.feed.formats.scanning import scan_numbers, scan_points, scan_times
from chargeplan.feed.formats.values import decode_field, parse_wkb, trim
from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import EPOCH_UNITS, LAST_EPOCH

_WKB_POINT = np.dtype([("start", "S5"), ("x", "<f8"), ("y", "<f8")])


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
        return Labels(codes, list(map(_label_of, texts)))

    def numbers(self) -> Numbers:
        values = scan_numbers(self.data, self.starts, self.ends)
        missing = np.isnan(values)
        if (rest := np.flatnonzero(missing)).size:
            values[rest], missing[rest] = self.take(rest).labels().numbers()
        return Numbers(values, missing)

    def points(self) -> tuple[Numbers, Numbers]:
        first, second = (
            scan_numbers(self.data, starts, ends)
            for starts, ends in scan_points(self.data, self.starts, self.ends)
        )
        plain_wkb = np.flatnonzero(np.isnan(first) & (self.ends - self.starts == _WKB_POINT.itemsize))
        if plain_wkb.size:
            windows = np.lib.stride_tricks.sliding_window_view(self.data, _WKB_POINT.itemsize)
            points = windows[self.starts[plain_wkb]].view(_WKB_POINT).ravel()
            is_point = points["start"] == b"\x01\x01"
            first[plain_wkb[is_point]], second[plain_wkb[is_point]] = (
                points["x"][is_point],
                points["y"][is_point],
            )
        missing = np.isnan(first + second)
        if (rest := np.flatnonzero(missing)).size:
            (first[rest], missing[rest]), (second[rest], _) = self.take(rest).labels().points()
        return Numbers(first, missing), Numbers(second, missing)

    def times(self, time_format: str | None, home: str | None = None) -> Times:
        if time_format in EPOCH_UNITS:
            counts = scan_numbers(self.data, self.starts, self.ends) // EPOCH_UNITS[time_format]
            is_utc = (counts >= 0) & (counts < LAST_EPOCH)
            seconds = np.where(is_utc, counts, NO_TIME).astype(np.int64)
        elif time_format in (None, "day_first", "month_first"):
            seconds, is_utc = scan_times(self.data, self.starts, self.ends)
        else:
            return self.labels().times(time_format, home)
        if (rest := np.flatnonzero(seconds == NO_TIME)).size:
            seconds[rest], is_utc[rest] = self.take(rest).labels().times(time_format, home)
        return Times(seconds, is_utc)


@lru_cache(maxsize=REMEMBERED_IDS)
def _label_of(raw: bytes) -> str:
    return raw.hex() if parse_wkb(raw) else trim(decode_field(raw))


def as_bytes(buffer: bytes | memoryview) -> NDArray[np.uint8]:
    """Always read-only, so that each compiled function is compiled once."""
    return np.frombuffer(memoryview(buffer).toreadonly(), np.uint8)
