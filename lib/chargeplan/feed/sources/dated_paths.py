"""Input paths with a date in them, such as `feed/{date:%Y/%m/%d}` or `feed/%Y/%m/%d`."""

import re
from collections.abc import Callable, Iterator
from datetime import date, timedelta

from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources.files import FeedFile
from chargeplan.window import Window

_PLACEHOLDER = re.compile(r"\{date(?::([^{}]*))?\}|(%-?[mdH]|%Y)")
_FIELD = re.compile(r"%(-?.?)")
_DIGIT = "[0-9]"
_GLOBS = {"Y": _DIGIT * 4, "m": _DIGIT * 2, "d": _DIGIT * 2, "-m": f"{_DIGIT}*", "-d": f"{_DIGIT}*"}
_ONE_DAY = timedelta(days=1)


def has_date_pattern(path: str) -> bool:
    return "%Y" in path or bool(re.search(r"\{date[:}]", path))


def list_dated(
    path: str, window: Window, list_path: Callable[[str], list[FeedFile]], shown: str
) -> list[FeedFile]:
    """The files of the window's days and of the day on either side, which may hold pings of the window."""
    fields = [field for match in _PLACEHOLDER.finditer(path) for field in _FIELD.findall(_format_of(match))]
    if not set(fields) <= set(_GLOBS) or {field[-1] for field in fields} != set("Ymd"):
        raise ChargeplanError(
            f"The date pattern in {shown} needs %Y, %m and %d (or %-m and %-d, unpadded), and may add %H, "
            "such as {date:%Y/%m/%d}. Use * for anything else."
        )
    wider = Window(window.first and window.first - _ONE_DAY, window.last and window.last + _ONE_DAY)
    if wider.first and wider.last:
        by_day = {day: list_path(_path_of(path, day)) for day in _days(wider.first, wider.last)}
    else:
        by_day = {}
        for file in list_path(_fill(path, _GLOBS.__getitem__)):
            if (day := _day_of(path, file.path)) and day in wider:
                by_day.setdefault(day, []).append(file)
    asked = _days(window.first, window.last) if window.first and window.last else (window.first, window.last)
    if missing := [day for day in asked if day and not by_day.get(day)]:
        others = f" and {len(missing) - 1} more of the days asked for" if missing[1:] else ""
        raise ChargeplanError(
            f"There is no input for {missing[0]}{others}: nothing is at {_path_of(shown, missing[0])}. "
            "Check the path, or wait for the files, or change --from and --to."
        )
    return list({file.path: file for day in sorted(by_day) for file in by_day[day]}.values())


def _format_of(placeholder: re.Match[str]) -> str:
    """Its date fields, with any hour as a glob."""
    return re.sub("%-?H", f"{_DIGIT}*", placeholder[1] or placeholder[2] or "%Y-%m-%d")


def _days(first: date, last: date) -> Iterator[date]:
    return (first + _ONE_DAY * step for step in range((last - first).days + 1))


def _path_of(path: str, day: date) -> str:
    numbers = {"Y": day.year, "m": day.month, "d": day.day}
    return _fill(path, lambda field: str(numbers[field[-1]]).zfill(1 if "-" in field else 2))


def _fill(path: str, text_of: Callable[[str], str]) -> str:
    return _PLACEHOLDER.sub(
        lambda match: _FIELD.sub(lambda field: text_of(field[1]), _format_of(match)), path
    )


def _day_of(path: str, found: str) -> date | None:
    """The day whose path a file lies at or under."""
    fields: list[str] = []

    def mark(field: str) -> str:
        fields.append(field)
        return "\0"

    marked = _fill(path, mark)
    pattern = re.escape(marked[marked.rfind("/", 0, marked.index("\0")) :])
    pattern = (
        re.sub(r"\\\[.*?\\\]|\\\?", "[^/]", pattern).replace(r"\*\*/", "(?:.*/)?").replace(r"\*", "[^/]*?")
    )
    for field in fields:
        pattern = pattern.replace(
            "\0", {"Y": r"((?:19|20)\d\d)", "m": r"(\d\d)", "d": r"(\d\d)"}.get(field, r"(\d\d?)"), 1
        )
    match = re.search(f".*{pattern}(?:/|$)", found)
    numbers = (
        {field[-1]: int(text) for field, text in zip(fields, match.groups(), strict=True)} if match else {}
    )
    try:
        return date(numbers["Y"], numbers["m"], numbers["d"])
    except (KeyError, ValueError):
        return None
