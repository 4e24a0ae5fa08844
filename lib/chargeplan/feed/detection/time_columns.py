"""Which column holds the time, and how it is written."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from chargeplan.errors import ChargeplanError
from chargeplan.feed.detection.evidence import Evidence
from chargeplan.feed.layout import date_in_path
from chargeplan.feed.time.spellings import parse_date, parse_time, parse_time_of_day

_MOST = 0.5
_ORDERS = ("day_first", "month_first")
Parser = Callable[[str, str | None], object]


def settle_time(evidence: Evidence) -> None:
    index = evidence.column("time")
    if index is None:
        index = _choose_time(evidence)
        evidence.take_column("time", index)
    if _could_parse(evidence, index, parse_time):
        _settle_order(evidence, index, parse_time)
    elif evidence.share(index, parse_time_of_day) > _MOST:
        evidence.layout = replace(evidence.layout, is_time_of_day=True)
        _settle_date(evidence)
    else:
        raise _ask_format(evidence, index)
    is_named_utc = re.search(r"(?<![a-z])(utc|gmt)(?! ?[+-]?\d)|(utc|gmt)$", evidence.names[index], re.I)
    if is_named_utc and not evidence.settings.clock_timezone:
        evidence.take("clock_timezone", "UTC")


def _choose_time(evidence: Evidence) -> int:
    def is_time(index: int) -> bool:
        has_colons = all(":" in value for value in evidence.values(index)[:1])
        is_clock = (has_colons or index in named) and evidence.share(index, parse_time_of_day) > _MOST
        return is_clock or _could_parse(evidence, index, parse_time)

    groups = evidence.named("time")
    named = [index for group in groups for index in group]
    free = [index for index in evidence.free_columns() if index < evidence.width]
    for group in groups or [free]:
        if found := [index for index in group if index in free and is_time(index)]:
            return _choose_among(evidence, found)
    if named:
        return named[0]
    dated = [
        index for index in free if any(re.search(r"\d:\d\d", value) for value in evidence.values(index)[:3])
    ]
    if len(dated) == 1:
        return dated[0]
    raise ChargeplanError(f"Which column is the time? Set feed.columns.time to one of: {evidence.listed()}.")


def _choose_among(evidence: Evidence, found: list[int]) -> int:
    """The one candidate; or, of several that show the same moments, one that needs no zone."""
    if len(found) > 1:
        # A long id can pass for an epoch time, but it repeats where the time does not.
        distinct = {index: len(set(evidence.values(index))) for index in found}
        found = [index for index in found if distinct[index] * 3 > max(distinct.values())]
    if len(found) == 1:
        return found[0]
    rows = [[parse_time(row[index]) for index in found] for row in evidence.rows[:200]]
    moments = [list(filter(None, row)) for row in rows if all(row)]
    shifts = {tuple(moment.seconds - row[0].seconds for moment in row) for row in moments}
    if len(shifts) == 1:
        pairs = list(zip(moments[0], shifts.pop(), strict=True))
        instants = {shift for moment, shift in pairs if moment.is_utc}
        if not any(shift for _, shift in pairs) or (
            len(instants) == 1 and not any(s % 900 for _, s in pairs)
        ):
            return found[max(range(len(found)), key=lambda at: moments[0][at].is_utc)]
    raise ChargeplanError(
        "Several columns could be the time of the fix. Set feed.columns.time to one of: "
        f"{evidence.listed(found)}."
    )


def _could_parse(evidence: Evidence, index: int, parse: Parser) -> bool:
    formats = [evidence.settings.time_format] if evidence.settings.time_format else [None, *_ORDERS]
    return any(_share(evidence, index, parse, time_format) > _MOST for time_format in formats)


def _share(evidence: Evidence, index: int, parse: Parser, time_format: str | None) -> float:
    return evidence.share(index, lambda text: parse(text, time_format))


def _settle_order(evidence: Evidence, index: int, parse: Parser) -> None:
    """Day or month first, but only where some dates can be read in just one way."""
    given = evidence.settings.time_format
    if given and given not in _ORDERS:
        return
    unordered, day_first, month_first = map(partial(_share, evidence, index, parse), (None, *_ORDERS))
    if max(day_first, month_first) - unordered < 0.02:
        return
    shown = _ORDERS[month_first > day_first] if abs(day_first - month_first) >= 0.02 else None
    other = _ORDERS[shown == _ORDERS[0]]
    if shown and any(
        parse(text, other) is not None and parse(text, shown) is None for text in evidence.values(index)
    ):
        shown = None
    if given and shown and shown != given:
        raise ChargeplanError(
            f"Some dates in {evidence.listed([index])} cannot be {given}. Set feed.time_format={shown}."
        )
    if not given and not shown:
        raise ChargeplanError(
            f"Does the day or the month come first in column {evidence.listed([index])}? "
            "Set feed.time_format to day_first or month_first."
        )
    if not given:
        evidence.take("time_format", shown)


def _settle_date(evidence: Evidence) -> None:
    index = evidence.column("date")
    if index is None and not evidence.settings.date:
        named = [index for group in evidence.named("date") for index in group]
        groups = [*evidence.named("date"), evidence.free_columns()]
        dates = [[index for index in group if _could_parse(evidence, index, parse_date)] for group in groups]
        dashed = [
            i
            for i in groups[-1]
            if any(re.fullmatch(r"\d+([-/.])\d+\1\d+", v) for v in evidence.values(i)[:1])
        ]
        found = next(filter(None, dates), [index for index in named if index < evidence.width][:1] or dashed)
        if len(found) > 1:
            raise ChargeplanError(
                f"Which column is the date? Set feed.columns.date to one of: {evidence.listed(found)}."
            )
        if not found:
            day = date_in_path(evidence.source)
            evidence.warnings.append(
                f"Each file's date is taken from its path, such as {day} for {evidence.source}."
            )
            return
        index = found[0]
        evidence.take_column("date", index)
    if index is not None:
        if not _could_parse(evidence, index, parse_date):
            raise _ask_format(evidence, index)
        _settle_order(evidence, index, parse_date)


def _ask_format(evidence: Evidence, index: int) -> ChargeplanError:
    if evidence.share(index, lambda text: re.fullmatch(r"[3-5]\d{4}[.,]\d+", text)) > _MOST:
        return ChargeplanError(
            f"The times in column {evidence.listed([index])} look like a spreadsheet's day numbers. Format them "
            "as yyyy-mm-dd hh:mm:ss and export again, or name another column in feed.columns.time."
        )
    return ChargeplanError(
        f"How are the times in column {evidence.listed([index])} written? Day, month and a short year are "
        "never guessed. Set feed.time_format to day_first, month_first, epoch_seconds or a pattern such as "
        "'%d/%m/%y %H:%M:%S', or name another column in feed.columns.time."
    )
