"""What the name of a time zone means. The machine's own zone plays no part."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

# Hours east of UTC.
_ABBREVIATIONS = {
    -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt cot pet",
    -4: "ast edt clt", -3.5: "nst", -3: "adt art brt clst", -2.5: "ndt", 0: "z utc gmt zulu wet",
    1: "cet mez bst west wat", 2: "cest mesz eet cat sast", 3: "eest msk trt eat idt ast", 4: "gst", 5: "pkt",
    5.5: "ist", 5.75: "npt", 6: "bst", 7: "ict wib", 8: "cst pst pht hkt sgt myt awst wita", 9: "jst kst wit",
    9.5: "acst", 10: "aest", 10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt",
}  # fmt: skip
_REGIONS = {
    "America/New_York": "et eastern",
    "America/Chicago": "ct central",
    "America/Denver": "mt mountain",
    "America/Los_Angeles": "pt pacific",
    "Asia/Shanghai": "china beijing 北京 北京时间",
}
_MEANINGS: dict[str, list[float | str]] = {}
for _meaning, _words in (_ABBREVIATIONS | _REGIONS).items():
    for _word in _words.split():
        _MEANINGS.setdefault(_word, []).append(_meaning)
# These too mean something else in other parts of the world.
_AMBIGUOUS = {"ist", "et", "eastern", "ct", "central", "mt", "mountain", "pt", "pacific"}
_NEAR = timedelta(hours=4)
SEASONS = datetime(2025, 1, 15), datetime(2025, 7, 15)

_OFFSET = re.compile(
    r"\(?(?:z|utc|gmt)? ?(?P<sign>[+-]) ?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d)(?::00)?)?"
    r"(?: ?[()\[].*| [a-z]{2,})?",
    re.A,
)


@lru_cache(maxsize=4096)
def parse_zone(text: str, home: str | None = None) -> tzinfo | None:
    """An offset, an IANA name or an abbreviation. Of several meanings, the one that is near the zone `home`."""
    text = text.lower().replace("\u2212", "-")
    if offset := _OFFSET.fullmatch(text):
        hours = int(offset["hours"]) + int(offset["minutes"] or 0) / 60
        return _fixed(-hours if offset["sign"] == "-" else hours)
    word = re.sub(r"( (standard|daylight))? time$", "", text.strip("()[] "))
    if "/" in word:
        return ZoneInfo(_zone_names()[word]) if word in _zone_names() else None
    zones = [ZoneInfo(it) if isinstance(it, str) else _fixed(it) for it in _MEANINGS.get(word, ())]
    if home is None or not zones:
        return next(iter(zones), None)
    own = ZoneInfo(home)
    for day in SEASONS:
        if str(own.tzname(day)).lower() == word:
            return timezone(own.utcoffset(day) or timedelta())
    if len(zones) > 1 or word in _AMBIGUOUS:
        zones = [zone for zone in zones if zone and abs(_in_january(zone) - _in_january(own)) <= _NEAR]
    return next(iter(zones), None)


def parse_zone_field(text: str, home: str | None = None) -> tzinfo | None:
    """A column of its own may also give the offset as a number of hours, minutes or seconds."""
    if re.fullmatch(r"[+-][01]\d[0-5]\d", text) or not re.fullmatch(r"[+-]?\d{1,5}(\.\d+)?", text, re.A):
        return parse_zone(text, home)
    counts = (float(text) / per_hour for per_hour in (1, 60, 3600))
    hours = next((hours for hours in counts if abs(hours) <= 14 and hours % 0.25 == 0), None)
    return None if hours is None else _fixed(hours)


@lru_cache(maxsize=4096)
def zone_in(name: str) -> str | None:
    """The part of a column's name that speaks of a zone, such as `utc+01:00` in `Time (UTC+01:00)`."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("\u2212", "-")
    name = re.sub(r"[_ ]?minus[_ ]?", "-", re.sub(r"[_ ]?plus[_ ]?", "+", name))
    paths = [path for path in re.findall(r"[a-z]+(?:/[a-z_+\-\d]+)+", name) if path in _zone_names()]
    offsets = re.findall(r"(?:utc|gmt)[_ ]?[+-]? ?\d[\d:.]*|(?<![a-z\d])[+-]\d\d:?\d\d|\+\d\d?\b", name)
    words = [
        word for word in re.findall(r"utc|gmt|北京|[a-z]+?(?=utc|gmt|[^a-z]|$)", name) if word in _MEANINGS
    ]
    words = [
        word for word in words if len(word) > 2 or not word.isascii() or name.rstrip(")] ").endswith(word)
    ]
    found = next(iter(paths + offsets + words), None)
    city = re.fullmatch(r".*\(([a-z ]{4,}?)(?: time)?\)|([a-z]{4,})[_ ]time|time[_ ]([a-z]{4,})", name)
    if found or not city:
        return found
    ending = "/" + city[city.lastindex or 0].replace(" ", "_")
    return min((path for path in _zone_names() if path.endswith(ending)), default=None)


def _fixed(hours: float) -> tzinfo | None:
    return timezone(timedelta(minutes=round(hours * 60))) if abs(hours) <= 14 else None


def _in_january(zone: tzinfo) -> timedelta:
    return zone.utcoffset(SEASONS[0]) or timedelta()


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
