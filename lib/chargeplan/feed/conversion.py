"""Turn the columns of a block into pings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chargeplan.errors import ChargeplanError
from chargeplan.feed.checks.ids import check_not_rounded, is_rounded
from chargeplan.feed.checks.profiles import Probe, Profile, probed_rows
from chargeplan.feed.formats.columns import (
    REMEMBERED_IDS,
    Column,
    Labels,
    Mask,
    Times,
    split_points,
    times_of,
)
from chargeplan.feed.formats.values import canonical_id, canonical_value, is_decoded, is_null, printable
from chargeplan.feed.geo.datums import Degrees, unshift
from chargeplan.feed.layout import Layout
from chargeplan.feed.pings import NO_TIME, PingBatch
from chargeplan.feed.time.repeated_hour import RepeatedHours
from chargeplan.feed.time.spellings import DAY, parse_date, parse_time_of_day
from chargeplan.feed.time.zones import FallBack, wall_to_utc


@dataclass(frozen=True)
class Block:
    """Some rows of one source, split into columns by role."""

    source: str
    rows: int
    columns: dict[str, Column]
    constants: dict[str, str]
    describe: Callable[[int], str]
    malformed_lines: int = 0
    malformed_sample: tuple[str, ...] = ()
    is_header: Callable[[int], bool] | None = None
    """Whether a row repeats the header, as in files that were joined end to end."""

    def labels(self, role: str) -> Labels:
        if role in self.constants:
            return np.zeros(self.rows, np.int32), [self.constants[role]]
        return self.columns[role].labels()


def convert(block: Block, layout: Layout, hours: RepeatedHours) -> tuple[PingBatch, bool]:
    """The block's pings, apart from those left with `hours`, and whether any row could be read."""
    settings = layout.settings
    vehicle, vehicle_ids = _vehicles(block)
    seconds, is_utc = _times(block, layout)
    fall_backs: list[FallBack] = []
    if not is_utc.all():
        utc, fall_backs = wall_to_utc(seconds, settings.clock_timezone or settings.timezone or "UTC")
        seconds = np.where(is_utc, seconds, utc) if is_utc.any() else utc
    lon, lat, no_position = _positions(block, layout)
    _check_order(block.source, lon, lat, layout)
    unreadable = no_position | (vehicle < 0) | (seconds == NO_TIME)
    batch = PingBatch(
        block.source,
        vehicle_ids,
        vehicle,
        seconds,
        *_to_wgs84(lon, lat, layout),
        block.describe,
        unreadable,
        _busy(block, layout),
        block.malformed_lines,
        block.malformed_sample,
        _has_status(block, settings.fares),
    )
    # Shifting the datum would hide that positions were rounded.
    profile = _profile(batch, unreadable, *((batch.lon, batch.lat) if layout.projection else (lon, lat)))
    if block.is_header:
        suspects = np.flatnonzero(no_position)
        if headers := [row for row in suspects[seconds[suspects] == NO_TIME] if block.is_header(row)]:
            rows = np.delete(np.arange(block.rows), headers)
            batch, is_utc = batch.take(rows), is_utc[rows]
            profile = profile._replace(unreadable=profile.unreadable - len(headers))
    return replace(hours.hold_back(batch, ~is_utc, fall_backs), profile=profile), not unreadable.all()


def _profile(batch: PingBatch, unreadable: Mask, lon: Degrees, lat: Degrees) -> Profile:
    rows = probed_rows(len(lon))
    rows = rows[~unreadable[rows]]
    probe = Probe(batch.seconds[rows].tolist(), lon[rows].tolist(), lat[rows].tolist())
    bad = int(np.count_nonzero(unreadable)) + batch.malformed_lines
    return Profile.of(len(lon) + batch.malformed_lines, bad, batch.vehicle_ids, probe)


def _vehicles(block: Block) -> tuple[NDArray[np.int32], list[str]]:
    codes, texts = block.labels("vehicle")
    names = list(map(_vehicle_id, texts))
    if "" not in names and len(set(names)) == len(names):
        return codes, names
    check_not_rounded(block.source, (text for text, name in zip(texts, names, strict=True) if not name))
    ids: dict[str, int] = {}
    recoded = [ids.setdefault(name, len(ids)) if name else -1 for name in names]
    # One such row is a damaged byte; several with the same id are another encoding.
    if not all(map(is_decoded, texts)):
        for text, rows in zip(texts, np.bincount(codes, minlength=len(texts)), strict=True):
            if rows >= 3 and not is_decoded(text):
                raise ChargeplanError(
                    f"The vehicle id '{printable(text)}' in {block.source} is in an unknown encoding. "
                    "Set feed.encoding, such as gb18030 or cp1252."
                )
    return np.array(recoded, np.int32).take(codes), list(ids)


@lru_cache(maxsize=REMEMBERED_IDS)
def _vehicle_id(text: str) -> str:
    """Empty where there is none."""
    return canonical_id(text) if is_decoded(text) and not is_null(text) and not is_rounded(text) else ""


def _times(block: Block, layout: Layout) -> Times:
    if not layout.is_time_of_day:
        return block.columns["time"].times(layout.settings.time_format)
    clock, is_utc = times_of(block.labels("time"), parse_time_of_day)
    codes, texts = block.labels("date")
    days = [parse_date(text, layout.date_format) for text in texts]
    midnight = np.array([NO_TIME if day is None else day * DAY for day in days], np.int64)[codes]
    return np.where((clock == NO_TIME) | (midnight == NO_TIME), NO_TIME, midnight + clock), is_utc


def _positions(block: Block, layout: Layout) -> tuple[Degrees, Degrees, Mask]:
    settings = layout.settings
    if "point" in block.columns:
        pair: Sequence[Column] = split_points(block.columns["point"])
        pair = pair[::-1] if settings.point_order == "lat_lon" else pair
    else:
        pair = [block.columns["lon"], block.columns["lat"]]
    (lon, no_lon), (lat, no_lat) = (column.numbers() for column in pair)
    if settings.units_per_degree not in (None, 1):
        lon, lat = lon / settings.units_per_degree, lat / settings.units_per_degree
    return lon, lat, no_lon | no_lat


def _check_order(source: str, lon: Degrees, lat: Degrees, layout: Layout) -> None:
    """Notice a file, perhaps one that was not sampled, with its coordinates the other way round."""
    if layout.centre is None or layout.projection or abs(layout.centre[0] - layout.centre[1]) < 2:
        return
    step = len(lon) // 16 + 1
    (east, north), points = layout.centre, list(zip(lon[::step].tolist(), lat[::step].tolist(), strict=True))
    if sum(abs(y - east) < 1 and abs(x - north) < 1 for x, y in points) > max(len(points) / 2, 2):
        raise ChargeplanError(
            f"Latitude and longitude are swapped in {source}, compared with the rest of the feed. "
            "Give it a header that says so, or leave it out with feed.skip_files."
        )


def _to_wgs84(lon: Degrees, lat: Degrees, layout: Layout) -> tuple[Degrees, Degrees]:
    if layout.projection:
        return layout.projection.to_degrees(lon, lat)
    crs = layout.settings.crs
    return (lon, lat) if crs == "wgs84" else unshift(lon, lat, crs == "bd09")


def _has_status(block: Block, values: tuple[str, ...]) -> Mask | None:
    if not values:
        return None
    wanted = set(map(canonical_value, values))
    codes, texts = block.labels("occupied")
    return np.array([canonical_value(text) in wanted for text in texts], np.bool_)[codes]


def _busy(block: Block, layout: Layout) -> Mask | None:
    """A status or speed that is missing rules nothing out."""
    settings = layout.settings
    busy = _has_status(block, settings.occupied_values)
    if settings.max_dwell_speed is not None:
        speed, missing = block.columns["speed"].numbers()
        moving = (speed > settings.max_dwell_speed) & ~missing
        busy = moving if busy is None else busy | moving
    return busy
