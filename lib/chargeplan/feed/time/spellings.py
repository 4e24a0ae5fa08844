"""What the text of a time means."""

import re
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

from chargeplan.config.feed import COUNT_SINCE
from chargeplan.feed.formats.values import trim
from chargeplan.feed.time.zone_names import parse_zone

DAY = 86_400
# Without a stated unit, a number is an epoch time only if some unit puts it between 1990 and 2100.
FIRST_EPOCH, LAST_EPOCH = 631_152_000, 4_102_444_800
EPOCH_UNITS = {"epoch_seconds": 1, "epoch_milliseconds": 10**3, "epoch_microseconds": 10**6}
_PER_SECOND = {
    "seconds": 1,
    "milliseconds": 10**3,
    "microseconds": 10**6,
    "ticks": 10**7,
    "nanoseconds": 10**9,
}
_FIRST_ORDINAL = date(1970, 1, 1).toordinal()
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR_LAST = r"(?P<{}>\d\d?)[-/.] ?(?P<{}>\d\d?)[-/.] ?(?P<y>\d{{4}})"
_PLAIN_DATES = [
    r"(?P<y>\d{4})[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)(?!\d)日?",
    r"(?P<y>19\d\d|20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    rf"{_WEEKDAY}(?P<d>\d\d?)[-/ ]?{_MONTH}[-/ ]?(?P<y>\d{{4}})",
    rf"{_WEEKDAY}{_MONTH} +(?P<d>\d\d?),? (?P<y>\d{{4}})",
]
_DATES = {
    order: [re.compile(pattern, re.A) for pattern in _PLAIN_DATES + extra]
    for order, extra in {
        None: [],
        "day_first": [_YEAR_LAST.format("d", "m")],
        "month_first": [_YEAR_LAST.format("m", "d")],
    }.items()
}
_HALF = r"[ap]\.?[ \u00a0]?m\b\.?|上午|下午|午前|午後|오전|오후"
_CLOCKS = [
    re.compile(pattern + r" ?(?P<zone>[^\d .,:].*)?", re.A)
    for pattern in (
        rf"(?:(?P<before>{_HALF}) ?)?(?P<h>\d\d?)[:时](?P<m>\d\d?)(?:[:分](?P<s>\d\d?)(?:[.,]\d+)?秒?)?"
        rf"(?:[ \u00a0\u202f]?(?P<after>{_HALF}))?",
        r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)(?:[.,]\d+|\d{3})?",
    )
]
_YEAR_AFTER_CLOCK = re.compile(r"^([a-z]{3} [a-z]{3} +\d\d?) (\d\d:.*) (\d{4})$")
_EPOCH = re.compile(r"(?:/Date\((?=.*\)/$))?(\d{1,19})(?:[.,]\d*|(?:[+-]\d{4})?\)/)?", re.A)


class Moment(NamedTuple):
    seconds: int
    """Since 1970, or since midnight for a time of day."""
    is_utc: bool
    """False for a wall clock's reading, which still needs a zone."""


def parse_time(text: str, time_format: str | None = None, home: str | None = None) -> Moment | None:
    """A date with a time of day, or an epoch time, rounded down to the second.

    `home` is the zone that settles an abbreviation with several meanings, such as CST.
    """
    text = trim(text)
    if time_format and "%" in time_format:
        return _parse_by_pattern(text, time_format, home) if re.search("%[HI]", time_format) else None
    epoch = _EPOCH.fullmatch(text)
    if time_format in EPOCH_UNITS:
        seconds = int(epoch[1]) // EPOCH_UNITS[time_format] if epoch else LAST_EPOCH
        return Moment(seconds, True) if seconds < LAST_EPOCH else None
    if count := COUNT_SINCE.fullmatch(time_format or ""):
        origin = day_number(date.fromisoformat(count["origin"])) * DAY
        seconds = origin + int(epoch[1]) // _PER_SECOND[count["unit"]] if epoch else LAST_EPOCH
        return Moment(seconds, False) if seconds < LAST_EPOCH else None
    for unit in (1, 10**3, 10**6, 10**9) if epoch else ():
        if epoch and FIRST_EPOCH <= int(epoch[1]) // unit < LAST_EPOCH:
            return Moment(int(epoch[1]) // unit, True)
    day, rest = _split_date(_YEAR_AFTER_CLOCK.sub(r"\1 \3 \2", text.lower()), time_format)
    return None if day is None else _parse_clock(rest.lstrip("t_,: ").removeprefix("at "), day, home)


def parse_date(text: str, time_format: str | None = None) -> int | None:
    """Days since 1970. A time of midnight may follow, as databases write it."""
    text = trim(text)
    if time_format and "%" in time_format:
        moment = _parse_by_pattern(text, re.split("%[HI]", time_format)[0].rstrip("T_, "), None)
        return moment.seconds // DAY if moment else None
    day, rest = _split_date(text.lower(), time_format)
    return day if re.fullmatch(r"(?:[t ]0?0:00(?::00(?:\.0+)?)?)?", rest) else None


def parse_time_of_day(text: str, home: str | None = None) -> Moment | None:
    """A time with no date. `HHmmss` may have lost its leading zeros."""
    text = trim(text).lower()
    return _parse_clock(text.zfill(6) if text.isdigit() else text, None, home)


def parse_half(text: str) -> int | None:
    """The hour at which a half of the day starts: 0 for AM, 12 for PM."""
    text = text.lower()
    return 12 * bool(re.search("p|下|後|후", text)) if re.fullmatch(_HALF, text) else None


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


def _parse_clock(text: str, day: int | None, home: str | None) -> Moment | None:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _CLOCKS)), None)
    if not match:
        return None
    hour, minute, second = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if half := match.groupdict().get("before") or match.groupdict().get("after"):
        hour = hour % 12 + (parse_half(half) or 0) if 1 <= hour <= 12 else 24
    if hour > 23 or minute > 59 or second > 59:
        return None
    wall = (day or 0) * DAY + hour * 3600 + minute * 60 + second
    if not match["zone"]:
        return Moment(wall, False)
    zone = parse_zone(match["zone"], home)
    # Without a date, a zone that changes its clocks has no one offset.
    return in_zone(wall, zone) if zone and (day is not None or zone.utcoffset(None) is not None) else None


def _parse_by_pattern(text: str, pattern: str, home: str | None) -> Moment | None:
    zone = None
    if re.search("%Z|UTC|GMT|Z$", pattern):
        # strptime itself knows only the abbreviations of the machine's zone, and applies none.
        word = next((it for it in re.finditer("[A-Za-z][A-Za-z_/]*", text) if parse_zone(it[0], home)), None)
        if word:
            zone, text = parse_zone(word[0], home), f"{text[: word.start()]}Z{text[word.end() :]}"
        pattern = re.sub("%Z|UTC|GMT", "Z", pattern)
    if "%p" in pattern:
        text = re.sub(_HALF, lambda half: "PM" if parse_half(half[0]) else "AM", text, flags=re.I | re.A)
    try:
        moment = datetime.strptime(text, pattern)
    except ValueError:
        return None
    wall = day_number(moment.date()) * DAY + moment.hour * 3600 + moment.minute * 60 + moment.second
    zone = moment.tzinfo or zone
    return in_zone(wall, zone) if zone else Moment(wall, False)


def in_zone(wall: int, zone: tzinfo) -> Moment:
    offset = zone.utcoffset(datetime(1970, 1, 1) + timedelta(seconds=wall)) or timedelta()
    return Moment(wall - int(offset.total_seconds()), True)
