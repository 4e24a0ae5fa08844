"""Find the fields in a block of delimited text, without copying them."""

import numpy as np
from numpy import uint64 as index
from numpy.typing import NDArray

from chargeplan.compiled import compiled

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.uint32]

TAB, LF, CR, SPACE = b"\t\n\r "
START, END = 0, 1
# What a byte can do; in a file separated by spaces, a space both pads and ends a field.
PADS, ENDS_FIELD, ENDS_LINE, QUOTES = 1, 2, 4, 8
# How far a quoted field may run past a line break.
QUOTE_REACH = 4096


def byte_classes(separator: str, quote: str) -> Bytes:
    classes = np.zeros(256, np.uint8)
    classes[[SPACE, TAB]] = PADS | ENDS_FIELD if separator == " " else PADS
    if separator != " ":
        classes[ord(separator)] = ENDS_FIELD
    classes[[LF, CR]] = ENDS_FIELD | ENDS_LINE
    classes[ord(quote)] = QUOTES
    return classes


@compiled
def split_rows(
    data: Bytes, classes: Bytes, slots: NDArray[np.int64], min_width: int, spans: Offsets, malformed: Offsets
) -> tuple[int, int]:
    """Fill `spans[slot, START or END, row]` with where each wanted field starts and ends; return both counts.

    `data` ends with a line break. `slots` gives each column's slot, or -1; the last slot gets the whole
    line. Lines with too few fields, too many that hold text, or an open quote go to `malformed`.
    Lines with no text in any field are skipped.
    """
    one, size, width, whole = index(1), index(len(data)), index(len(slots)), index(len(spans) - 1)
    rows = bad = at = index(0)
    while at < size:
        line, column, text_bytes, is_bad, first_break = at, index(0), index(0), False, size
        while True:
            start = at
            if classes[data[at]] & (PADS | QUOTES):
                while classes[data[at]] & PADS:
                    at += one
                start = at
                if classes[data[at]] & QUOTES:
                    start += one
                    at, first_break = _closing_quote(data, start, first_break)
                    end = at
                    is_closed = classes[data[at]] == QUOTES
                    is_bad |= not is_closed
                    at += index(is_closed)
                    while not classes[data[at]] & ENDS_FIELD:
                        is_bad |= classes[data[at]] != PADS
                        at += one
                else:
                    while not classes[data[at]] & ENDS_FIELD:
                        at += one
                    end = at
            else:
                while not classes[data[at]] & ENDS_FIELD:
                    at += one
                end = at
            while end > start and classes[data[end - one]] & PADS:
                end -= one
            text_bytes += end - start
            if column >= width:
                is_bad |= bool(end > start)
            elif slots[column] >= 0:
                spans[index(slots[column]), START, rows] = start
                spans[index(slots[column]), END, rows] = end
            column += one
            if classes[data[at]] & ENDS_LINE:
                break
            at += one
        if is_bad or (text_bytes > 0 and column < index(min_width)):
            # A stray quote costs its own line, not those it ran into.
            at = min(at, first_break)
            malformed[START, bad], malformed[END, bad] = line, at
            bad += one
        elif text_bytes > 0:
            spans[whole, START, rows], spans[whole, END, rows] = line, at
            rows += one
        at += one
    return int(rows), int(bad)


@compiled
def count_breaks(data: Bytes) -> int:
    count = 0
    for at in range(len(data)):
        count += (data[at] == LF) | (data[at] == CR)
    return count


@compiled
def _closing_quote(data: Bytes, start: index, first_break: index) -> tuple[index, index]:
    """Where a quoted field ends (a line break if nowhere), and the first line break in its row."""
    at, last, quote = start, index(len(data) - 1), data[start - index(1)]
    while data[at] != quote or data[at + index(1)] == quote:
        if data[at] == LF or data[at] == CR:
            first_break = min(first_break, at)
            if at == last or at - first_break > index(QUOTE_REACH):
                break
        at += index(1 + (data[at] == quote))
    return at, first_break
