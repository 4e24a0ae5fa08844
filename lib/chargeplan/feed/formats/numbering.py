"""Dictionary-encode fields where they lie."""

import numpy as np
from numpy import uint64 as index
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.feed.formats.splitting import LF, Bytes, Offsets


@compiled
def number_texts(data: Bytes, starts: Offsets, ends: Offsets) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """A code for each row, equal where the texts are equal, and the first row of each code."""
    codes, firsts = np.empty(len(starts), np.int32), np.empty(len(starts), np.int32)
    keys = np.empty(len(starts), np.uint64)
    table = np.full(1 << 10, -1, np.int32)
    count = row = 0
    while row < len(starts):
        table = np.full(len(table) * 4, -1, np.int32)
        row, count = _fill_codes(data, starts, ends, codes, firsts, keys, table, row, count)
    return codes, firsts[:count]


@compiled
def join_lines(data: Bytes, starts: Offsets, ends: Offsets) -> Bytes:
    """The fields end to end, each followed by a line feed."""
    size = np.int64(0)
    for row in range(len(starts)):
        size += np.int64(ends[row]) - np.int64(starts[row]) + 1
    joined, at = np.full(size, LF, np.uint8), 0
    for row in range(len(starts)):
        for position in range(starts[row], ends[row]):
            joined[at] = data[position]
            at += 1
        at += 1
    return joined


@compiled
def _fill_codes(
    data: Bytes,
    starts: Offsets,
    ends: Offsets,
    codes: NDArray[np.int32],
    firsts: NDArray[np.int32],
    keys: NDArray[np.uint64],
    table: NDArray[np.int32],
    first_row: int,
    count: int,
) -> tuple[int, int]:
    """Go on numbering with an empty hash table, until it is a quarter full."""
    mask, mixer = index(len(table) - 1), index(0x9E3779B97F4A7C15)
    for code in range(count):
        slot = (keys[code] * mixer >> index(36)) & mask
        while table[slot] >= 0:
            slot = (slot + index(1)) & mask
        table[slot] = code
    for row in range(first_row, len(starts)):
        start, size = index(starts[row]), index(ends[row] - starts[row])
        # Up to 7 bytes, the key is the text itself under its length. Longer texts set the top bit.
        key = size
        for offset in range(size):
            key = ((key << index(8)) | (key >> index(56))) ^ index(data[start + index(offset)])
            if size > 7:
                key = key * mixer | index(1 << 63)
        slot = (key * mixer >> index(36)) & mask
        while table[slot] >= 0:
            if keys[index(table[slot])] == key:
                if size <= 7:
                    break
                other = index(firsts[index(table[slot])])
                is_same = ends[other] - starts[other] == size
                for offset in range(size if is_same else index(0)):
                    is_same &= data[start + index(offset)] == data[starts[other] + index(offset)]
                if is_same:
                    break
            slot = (slot + index(1)) & mask
        if table[slot] < 0:
            if count * 4 > len(table):
                return row, count
            table[slot], firsts[count], keys[count] = count, row, key
            count += 1
        codes[row] = table[slot]
    return len(starts), count
