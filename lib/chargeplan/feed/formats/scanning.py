"""Compiled readers for the common spellings of numbers and times. What they leave goes to the full rules.

Indexes are unsigned throughout, which spares every access a test for a negative index.
"""

import numpy as np
from numpy import uint64 as index
from numpy.typing import NDArray

from chargeplan.compiled import compiled
from chargeplan.feed.formats.splitting import END, START, Bytes, Offsets
from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import DAY, FIRST_EPOCH, LAST_EPOCH

Position = int | np.int64

SPACE, PLUS, COMMA, MINUS, DOT, SLASH, ZERO, COLON, T, Z = b" +,-./0:TZ"
OPEN, CLOSE = b"()"
_POINT = np.array(list(b"POINT"))
_POWERS = 10.0 ** np.arange(19)
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DAYS_BEFORE = np.cumsum(_MONTH_DAYS)


@compiled
def scan_numbers(data: Bytes, starts: Offsets, ends: Offsets) -> NDArray[np.float64]:
    """Plain decimals of up to 18 digits; NaN for anything else."""
    numbers = np.empty(len(starts))
    for row in range(len(starts)):
        start, end = np.int64(starts[row]), np.int64(ends[row])
        is_negative = start < end and data[index(start)] == MINUS
        position = start = start + is_negative
        mantissa = decimals = 0
        while position < end and 0 <= data[index(position)] - np.int64(ZERO) <= 9:
            mantissa = mantissa * 10 + (data[index(position)] - np.int64(ZERO))
            position += 1
        digits = position - start
        if position < end and (data[index(position)] == DOT or data[index(position)] == COMMA):
            position += 1
            while position < end and 0 <= data[index(position)] - np.int64(ZERO) <= 9:
                mantissa = mantissa * 10 + (data[index(position)] - np.int64(ZERO))
                position += 1
                decimals += 1
        if position == end and 0 < digits + decimals <= 18:
            numbers[row] = (-mantissa if is_negative else mantissa) / _POWERS[index(decimals)]
        else:
            numbers[row] = np.nan
    return numbers


@compiled
def scan_times(data: Bytes, starts: Offsets, ends: Offsets) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Padded ISO times, `yyyyMMddHHmmss` and epoch times, and which are UTC; `NO_TIME` for anything else."""
    seconds = np.full(len(starts), NO_TIME)
    is_utc = np.zeros(len(starts), np.bool_)
    for row in range(len(starts)):
        at, end = np.int64(starts[row]), np.int64(ends[row])
        if end - at >= 19 and (data[index(at + 4)] == MINUS or data[index(at + 4)] == SLASH):
            is_iso = (
                (data[index(at + 7)] == data[index(at + 4)])
                & ((data[index(at + 10)] == SPACE) | (data[index(at + 10)] == T))
                & (data[index(at + 13)] == COLON)
                & (data[index(at + 16)] == COLON)
            )
            wall = _civil_seconds(
                _pair(data, at) * 100 + _pair(data, at + 2),
                _pair(data, at + 5),
                _pair(data, at + 8),
                _pair(data, at + 11),
                _pair(data, at + 14),
                _pair(data, at + 17),
            )
            if is_iso and end - at == 19:
                seconds[row] = wall
            elif is_iso and wall != NO_TIME:
                seconds[row], is_utc[row] = _apply_suffix(data, at + 19, end, wall)
        elif end - at <= 18:
            number = 0
            while at < end and 0 <= data[index(at)] - np.int64(ZERO) <= 9:
                number = number * 10 + (data[index(at)] - np.int64(ZERO))
                at += 1
            if at < end and data[index(at)] == DOT and number < LAST_EPOCH:
                at += 1
                while at < end and ZERO <= data[index(at)] <= ZERO + 9:
                    at += 1
            if at == end and data[starts[row]] != ZERO:
                seconds[row], is_utc[row] = _time_of_number(number)
    return seconds, is_utc


@compiled
def scan_points(data: Bytes, starts: Offsets, ends: Offsets) -> Offsets:
    """Where each coordinate of `POINT(a b)`, `POINT (a b)` or `a.a, b.b` starts and ends; else zeros."""
    spans = np.zeros((2, 2, len(starts)), np.uint32)
    for row in range(len(starts)):
        first, end = np.int64(starts[row]), np.int64(ends[row])
        is_wkt = end - first >= 10 and data[end - 1] == CLOSE
        for offset in range(5 if is_wkt else 0):
            is_wkt &= data[first + offset] == _POINT[offset]
        if is_wkt:
            first, end = first + 6 + (data[first + 5] == SPACE), end - 1
            if data[first - 1] != OPEN:
                continue
        gap, dots = _end_of_number(data, first, end)
        second = gap + (not is_wkt and gap < end and data[gap] == COMMA)
        second += second < end and data[second] == SPACE
        stop, more_dots = _end_of_number(data, second, end)
        if first < gap < second < stop == end and (is_wkt or dots == more_dots == 1):
            spans[0, START, row], spans[0, END, row] = first, gap
            spans[1, START, row], spans[1, END, row] = second, end
    return spans


@compiled
def _end_of_number(data: Bytes, start: Position, end: Position) -> tuple[Position, int]:
    """Where a run of digits, dots and minus signs ends, and how many of its dots lie between digits."""
    at, dots = np.int64(start), 0
    while at < end and MINUS <= data[at] <= ZERO + 9:
        if data[at] == DOT and start < at < end - 1 and min(data[at - 1], data[at + 1]) >= ZERO:
            dots += 1
        at += 1
    return at, dots


@compiled
def times_of_numbers(numbers: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Epoch times in any unit and `yyyyMMddHHmmss`, and which are UTC; `NO_TIME` for anything else."""
    seconds = np.empty(len(numbers), np.int64)
    is_utc = np.empty(len(numbers), np.bool_)
    for row in range(len(numbers)):
        seconds[row], is_utc[row] = _time_of_number(numbers[row])
    return seconds, is_utc


@compiled
def _pair(data: Bytes, at: Position) -> int:
    """Two digits, or a number too large for any field of a time."""
    tens, ones = data[index(at)] - np.int64(ZERO), data[index(at + 1)] - np.int64(ZERO)
    return tens * 10 + ones if (index(tens) <= index(9)) & (index(ones) <= index(9)) else 10_000


@compiled
def _civil_seconds(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    # In these years every fourth is a leap year.
    if not (1901 <= year <= 2099 and 1 <= month <= 12 and hour < 24 and minute < 60 and second < 60):
        return NO_TIME
    is_leap = year & 3 == 0
    if not 1 <= day <= _MONTH_DAYS[index(month)] + (is_leap & (month == 2)):
        return NO_TIME
    days = (year - 1970) * 365 + ((year - 1969) >> 2) + _DAYS_BEFORE[index(month - 1)] + day - 1
    return (days + (is_leap & (month > 2))) * DAY + hour * 3600 + minute * 60 + second


@compiled
def _apply_suffix(data: Bytes, at: Position, end: Position, wall: int) -> tuple[int, bool]:
    """Skip a fraction, then apply `Z`, `+hh`, `+hhmm` or `+hh:mm`."""
    if data[at] == DOT and at + 1 < end and ZERO <= data[at + 1] <= ZERO + 9:
        at += 1
        while at < end and ZERO <= data[at] <= ZERO + 9:
            at += 1
    size = end - at
    if size == 0 or (size == 1 and data[at] == Z):
        return wall, size == 1
    if (size == 3 or size == 5 or (size == 6 and data[at + 3] == COLON)) and data[at] in (PLUS, MINUS):
        minutes = _pair(data, end - 2) if size > 3 else 0
        offset = _pair(data, at + 1) * 3600 + minutes * 60
        if minutes < 60 and offset <= 14 * 3600:
            return (wall - offset if data[at] == PLUS else wall + offset), True
    return NO_TIME, False


@compiled
def _time_of_number(number: int) -> tuple[int, bool]:
    if 19 * 10**12 <= number < 21 * 10**12:
        day, clock = number // 10**6, number % 10**6
        year, month, hour, minute = day // 10**4, day // 100 % 100, clock // 10**4, clock // 100 % 100
        return _civil_seconds(year, month, day % 100, hour, minute, clock % 100), False
    while number >= LAST_EPOCH:
        number //= 1000
    return (number, True) if number >= FIRST_EPOCH else (NO_TIME, False)
