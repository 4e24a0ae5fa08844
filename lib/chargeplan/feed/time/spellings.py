"""What the text of a time means."""

import re
from datetime import date, datetime
from typing import NamedTuple

from chargeplan.feed.formats.values import trim

DAY = 86_400
# Without a stated unit, a number is an epoch time only if some unit puts it between 1990 and 2100.
FIRST_EPOCH, LAST_EPOCH = 631_152_000, 4_102_444_800
EPOCH_UNITS = {"epoch_seconds": 1, "epoch_milliseconds": 10**3, "epoch_microseconds": 10**6}

_FIRST_ORDINAL = date(1970, 1, 1).toordinal()
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR_LAST = r"(?P<{}>\d\d?)[-/.] ?(?P<{}>\d\d?)[-/.] ?(?P<y>\d{{4}})"
_PLAIN_DATES = [
    r"(?P<y>\d{4})[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)(?!\d)日?",
    r"(?P<y>19\d\d|20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    rf"{_WEEKDAY}(?P<d>\d\d?)[- ]?{_MONTH}[- ]?(?P<y>\d{{4}})",
    rf"{_WEEKDAY}{_MONTH} (?P<d>\d\d?),? (?P<y>\d{{4}})",
]
_DATES = {
    order: [re.compile(pattern, re.A) for pattern in _PLAIN_DATES + extra]
    for order, extra in {
        None: [],
        "day_first": [_YEAR_LAST.format("d", "m")],
        "month_first": [_YEAR_LAST.format("m", "d")],
    }.items()
}
_OFFSET = r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
_CLOCKS = [
    re.compile(pattern + _OFFSET, re.A)
    for pattern in (
        r"(?P<h>\d\d?)[:时](?P<m>\d\d?)(?:[:分](?P<s>\d\d?)(?:[.,]\d+)?秒?)?(?:[ \u202f]?(?P<half>[ap])m)?",
        r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)(?:[.,]\d+|\d{3})?",
    )
]
_EPOCH = re.compile(r"(\d{1,19})(?:[.,]\d*)?", re.A)


class Moment(NamedTuple):
    seconds: int
    """Since 1970, or since midnight for a time of day."""
    is_utc: bool
    """False for a wall clock's reading, which still needs a zone."""


def parse_time(text: str, time_format: str | None = None) -> Moment | None:
    """A date with a time of day, or an epoch time, rounded down to the second."""
    text = trim(text)
    if time_format and "%" in time_format:
        return _parse_by_pattern(text, time_format) if re.search("%[HI]", time_format) else None
    epoch = _EPOCH.fullmatch(text)
    if time_format in EPOCH_UNITS:
        seconds = int(epoch[1]) // EPOCH_UNITS[time_format] if epoch else LAST_EPOCH
        return Moment(seconds, True) if seconds < LAST_EPOCH else None
    for unit in (1, 10**3, 10**6, 10**9) if epoch else ():
        if epoch and FIRST_EPOCH <= int(epoch[1]) // unit < LAST_EPOCH:
            return Moment(int(epoch[1]) // unit, True)
    day, rest = _split_date(text.lower(), time_format)
    clock = None if day is None else _parse_clock(rest.lstrip("t_, "))
    return None if day is None or clock is None else Moment(day * DAY + clock.seconds, clock.is_utc)


def parse_date(text: str, time_format: str | None = None) -> int | None:
    """Days since 1970. A time of midnight may follow, as databases write it."""
    text = trim(text)
    if time_format and "%" in time_format:
        moment = _parse_by_pattern(text, re.split("%[HI]", time_format)[0].rstrip("T_, "))
        return moment.seconds // DAY if moment else None
    day, rest = _split_date(text.lower(), time_format)
    return day if re.fullmatch(r"(?:[t ]0?0:00(?::00(?:\.0+)?)?)?", rest) else None


def parse_time_of_day(text: str) -> Moment | None:
    """A time with no date. `HHmmss` may have lost its leading zeros."""
    text = trim(text).lower()
    return _parse_clock(text.zfill(6) if text.isdigit() else text)


def day_number(day: date) -> int:
    return day.toordinal() - _FIRST_ORDINAL


def _split_date(text: str, order: str | None) -> tuple[int | None, str]:
    for pattern in _DATES.get(order, _DATES[None]):
        if match := pattern.match(text):
            month = int(match["m"]) if match["m"].isdigit() else _MONTHS.index(match["m"]) + 1
            try:
                return day_number(date(int(match["y"]), month, int(match["d"]))), text[match.end() :]
            except ValueError:
                break
    return None, text


def _parse_clock(text: str) -> Moment | None:
    match = _CLOCKS[0].fullmatch(text) or _CLOCKS[1].fullmatch(text)
    if not match:
        return None
    hour, minute, second = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if half := match.groupdict().get("half"):
        hour = hour % 12 + 12 * (half == "p") if 1 <= hour <= 12 else 24
    offset = int(match["hours"] or 0) * 3600 + int(match["minutes"] or 0) * 60
    if hour > 23 or minute > 59 or second > 59 or offset > 14 * 3600:
        return None
    seconds = hour * 3600 + minute * 60 + second + (offset if match["sign"] == "-" else -offset)
    return Moment(seconds, bool(match["utc"] or match["sign"]))


def _parse_by_pattern(text: str, pattern: str) -> Moment | None:
    try:
        moment = datetime.strptime(text, pattern)
    except ValueError:
        return None
    seconds = day_number(moment.date()) * DAY + moment.hour * 3600 + moment.minute * 60 + moment.second
    offset = moment.utcoffset()
    if offset is not None:
        return Moment(seconds - int(offset.total_seconds()), True)
    return Moment(seconds, pattern.endswith("Z") and text.endswith(("Z", "UTC", "GMT")))
