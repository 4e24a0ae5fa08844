"""Which column holds the time, and how it is written."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median_low

import numpy as np

from chargeplan.errors import ChargeplanError
from chargeplan.feed.detection.evidence import Evidence
from chargeplan.feed.detection.qualifiers import sampled_times, stated_zone
from chargeplan.feed.detection.spreadsheet_damage import refuse_ruined
from chargeplan.feed.headers import ANY_TIME, OTHER_TIME, UPLOAD_TIME, known_name, role_of
from chargeplan.feed.layout import date_in_path
from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import (
    DAY,
    LAST_EPOCH,
    Moment,
    in_zone,
    parse_date,
    parse_time,
    parse_time_of_day,
)
from chargeplan.feed.time.zone_names import parse_zone, zone_in

_TICKS = "ticks since 0001-01-01"
_YEAR_2000 = 946_684_800
_OTHER_EPOCH = re.compile(r"gps.?(sec|epoch)|since(?!.*(1970|epoch))|2000", re.I)
# Two clocks of one unit may differ by this many seconds.
_SAME_MOMENT = 5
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
        _settle_epoch(evidence, index)
        _check_date_beside(evidence, index)
    elif evidence.share(index, parse_time_of_day) > _MOST:
        evidence.layout = replace(evidence.layout, is_time_of_day=True)
        _settle_date(evidence)
    else:
        raise _ask_format(evidence, index)


def check_times(evidence: Evidence) -> None:
    """Name what only the settled zone and date can show to be wrong with most times."""
    index, seconds = evidence.column("time") or 0, sampled_times(evidence).seconds
    known, seen = seconds[seconds != NO_TIME], f"The times in column {evidence.listed([index])}"
    if not len(known):
        if evidence.share(index, re.compile(r"[A-Za-z]{2}\)?$").search) > _MOST:
            raise ChargeplanError(
                f"{seen} name a zone that has several meanings, none of them near {evidence.layout.clock_zone}. "
                "Set feed.clock_timezone to the zone that is meant, such as America/Chicago."
            )
        return
    middle = int(np.median(known))
    if not DAY <= middle < LAST_EPOCH:
        year = _year(middle)
        cause = f", which is {year - 543} in the Buddhist calendar" if 2533 < year < 2643 else ""
        cause = ": on its first day, as an unset clock or a time with no date is" if year == 1970 else cause
        raise ChargeplanError(
            f"{seen} are out of range. They lie in the year {year}{cause}. Export them with their Gregorian dates, "
            "or correct feed.columns.time or feed.time_format."
        )


def check_against_other_times(evidence: Evidence) -> None:
    """A second time that is whole hours away from the chosen one shows that one of the two is not local."""
    index, home = evidence.column("time") or 0, evidence.settings.timezone
    if (
        not home
        or evidence.settings.clock_timezone
        or stated_zone(evidence)
        or evidence.column("zone") is not None
    ):
        return

    def instant(moment: Moment, column: int) -> int:
        zone = parse_zone(zone_in(evidence.names[column]) or home, home)
        return (moment if moment.is_utc or not zone else in_zone(moment.seconds, zone)).seconds

    for other in (other for other, rank in evidence.ranks("time").items() if rank < OTHER_TIME):
        pairs = [pair for pair in _moments(evidence, [index, other]) if not pair[0].is_utc]
        gap = abs(median_low([instant(time, index) - instant(rival, other) for time, rival in pairs] or [0]))
        if 3000 < gap < DAY and (gap + 60) % 1800 < 120:
            raise ChargeplanError(
                f"The times in {evidence.listed([index, other])} cannot both be those of {home}. "
                f"Set feed.clock_timezone to the zone of the first, such as UTC or {home}."
            )


def _year(seconds: int) -> int:
    return 1970 + int(np.datetime64(seconds, "s").astype("datetime64[Y]").astype(int))


def _choose_time(evidence: Evidence) -> int:
    """The time of the fix wins over a plain time, and that over the time of the upload."""

    def is_time(index: int) -> bool:
        is_likely = known_name(evidence.names[index]) is not None and index in ranks
        is_clock = is_likely or all(":" in value for value in evidence.values(index)[:1])
        return (is_clock and evidence.share(index, parse_time_of_day) > _MOST) or _could_parse(
            evidence, index, parse_time
        )

    ranks = evidence.ranks("time")
    free = [index for index in evidence.free_columns() if index < evidence.width]
    readable = list(filter(is_time, free))
    dated = [
        index for index in free if any(re.search(r"\d:\d\d", text) for text in evidence.values(index)[:3])
    ]
    named = [
        index
        for index in sorted(ranks, key=ranks.__getitem__)
        if ranks[index] < OTHER_TIME and (known_name(evidence.names[index]) or index in readable + dated)
    ]
    if not named:
        if readable:
            return _choose_among(evidence, _most_varied(evidence, readable))
        if len(dated) == 1:
            return dated[0]
        refuse_ruined(evidence, free if not evidence.has_header else [])
        raise ChargeplanError(
            f"Which column is the time? Set feed.columns.time to one of: {evidence.listed()}."
        )
    best = next((index for index in named if index in readable), None)
    if best is None or ranks[named[0]] < ranks[best] == UPLOAD_TIME:
        return named[0]
    found = _most_varied(
        evidence, [index for index in named if index in readable and ranks[index] == ranks[best]]
    )
    if ranks[best] >= ANY_TIME:
        found += [
            index
            for index in readable
            if not role_of(evidence.names[index]) and _precedes(evidence, index, best)
        ]
    chosen = _choose_among(evidence, found)
    if ranks.get(chosen) == UPLOAD_TIME:
        evidence.warnings.append(
            f"The only time, {evidence.listed([chosen])}, may be that of the upload. Pings sent late would hide stops."
        )
    elif ranks[named[0]] < ranks[best]:
        evidence.warnings.append(
            f"Times come from {evidence.listed([chosen])}. To take {evidence.listed(named[:1])} instead, "
            "set feed.columns.time and feed.time_format."
        )
    return chosen


def _most_varied(evidence: Evidence, indexes: list[int]) -> list[int]:
    """A long id can pass for an epoch time, but it repeats where the time does not."""
    distinct = {index: len(set(evidence.values(index))) for index in indexes}
    return [index for index in indexes if distinct[index] * 3 > max(distinct.values())]


def _moments(evidence: Evidence, indexes: list[int]) -> list[list[Moment]]:
    """The times of the sampled rows in which all of some columns can be read, by the first format that does."""
    rows = evidence.rows[:: len(evidence.rows) // 400 + 1]
    readings = []
    for time_format in dict.fromkeys([evidence.settings.time_format, *_ORDERS]):
        parsed = [[parse_time(row[index], time_format) for index in indexes] for row in rows]
        readings.append([list(filter(None, row)) for row in parsed if all(row)])
    return max(readings, key=len)


def _precedes(evidence: Evidence, rival: int, index: int) -> bool:
    """Whether a column could be the time of the fix if another is that of the upload, which never comes first."""
    leads = [time.seconds - other.seconds for time, other in _moments(evidence, [index, rival])]
    is_near = bool(leads) and abs(median_low(leads)) < 7 * DAY
    return is_near and max(leads) > _SAME_MOMENT and rival in _most_varied(evidence, [index, rival])


def _choose_among(evidence: Evidence, found: list[int]) -> int:
    """The one candidate; or, of several that show the same moments, one that needs no zone."""
    if len(found) == 1:
        return found[0]
    moments = _moments(evidence, found)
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


def _settle_epoch(evidence: Evidence, index: int) -> None:
    """A count from another day than 1970's first can pass for a Unix time, but then mostly one before 2000."""
    counts = [int(text) for text in evidence.values(index) if text.isdecimal()]
    if not evidence.settings.time_format and len(counts) > len(evidence.values(index)) / 2:
        count = str(median_low(counts))
        as_unix, as_ticks = parse_time(count), parse_time(count, _TICKS)
        if as_ticks and as_ticks.seconds > _YEAR_2000:
            evidence.take("time_format", _TICKS)
        elif (
            as_unix
            and as_unix.is_utc
            and (as_unix.seconds < _YEAR_2000 or _OTHER_EPOCH.search(evidence.names[index]))
        ):
            raise ChargeplanError(
                f"From when do the times in column {evidence.listed([index])} count? From 1970 they lie in "
                f"{_year(as_unix.seconds)}. Set feed.time_format to epoch_seconds, "
                "epoch_milliseconds, or a count such as 'seconds since 2000-01-01'."
            )
    is_count = "since" in (evidence.settings.time_format or "")
    if is_count and not evidence.settings.clock_timezone and not stated_zone(evidence):
        evidence.take("clock_timezone", "UTC")
        evidence.warnings.append(
            f"The times are read as {evidence.settings.time_format} in UTC. If they are local, set feed.clock_timezone."
        )


def _check_date_beside(evidence: Evidence, index: int) -> None:
    """Some programs give a time of day a dummy date, and keep the true one in another column."""
    time_format, rows = evidence.settings.time_format, evidence.rows[:: len(evidence.rows) // 50 + 1]
    for other in (other for other, rank in evidence.ranks("date").items() if rank == 0):
        pairs = [(parse_time(row[index], time_format), parse_date(row[other], time_format)) for row in rows]
        if sum(abs(time.seconds // DAY - day) > 1 for time, day in pairs if time and day) > len(rows) / 2:
            raise ChargeplanError(
                f"The dates in {evidence.listed([other, index])} differ. If the second are right, add the first "
                "column to feed.ignore_columns. If not, export the times with their true date or with none."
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
    refuse_ruined(evidence, [index])
    return ChargeplanError(
        f"How are the times in column {evidence.listed([index])} written? Day, month and a short year are "
        "never guessed. Set feed.time_format to day_first, month_first, epoch_seconds or a pattern such as "
        "'%d/%m/%y %H:%M:%S', or name another column in feed.columns.time."
    )
