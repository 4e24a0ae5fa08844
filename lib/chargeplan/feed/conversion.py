"""Turn the columns of a block into pings. `inspect` and the executors both judge a row by these rules."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from chargeplan.config.feed import FeedSettings
from chargeplan.errors import ChargeplanError
from chargeplan.feed.checks.ids import check_not_rounded, is_rounded
from chargeplan.feed.checks.profiles import Probe, Profile, probed_rows
from chargeplan.feed.columns import REMEMBERED_IDS, Column, Fields, Mask, Numbers, Times
from chargeplan.feed.formats.values import (
    canonical_id,
    canonical_value,
    is_decoded,
    is_null,
    parse_hemisphere,
    parse_validity,
    printable,
)
from chargeplan.feed.geo.projection import unproject
from chargeplan.feed.layout import Layout
from chargeplan.feed.pings import NO_TIME, PingBatch
from chargeplan.feed.time.spellings import DAY, parse_date, parse_half, parse_time_of_day
from chargeplan.feed.time.zone_names import parse_zone_field
from chargeplan.feed.time.zones import FallBack, wall_to_utc

if TYPE_CHECKING:
    from chargeplan.feed.time.repeated_hour import RepeatedHours

Degrees = NDArray[np.float64]


@dataclass(frozen=True)
class Block:
    """Some rows of one source, split into columns by role."""

    source: str
    rows: int
    fields: Fields
    describe: Callable[[int], str]
    malformed_lines: int = 0
    malformed_sample: tuple[str, ...] = ()
    is_header: Callable[[int], bool] | None = None
    """Whether a row repeats the header, as in files that were joined end to end."""


class Instants(NamedTuple):
    seconds: NDArray[np.int64]
    """UTC, or `NO_TIME`."""
    is_wall: Mask
    """The rows that were read off the clock that went back at `fall_backs`."""
    fall_backs: list[FallBack]


class Positions(NamedTuple):
    """In degrees, or in the feed's projected system. A row flagged as having no fix is at 0,0."""

    lon: Degrees
    lat: Degrees
    missing: Mask


class Rows(NamedTuple):
    vehicle_ids: list[str]
    vehicle: NDArray[np.int32]
    times: Instants
    positions: Positions
    unreadable: Mask


def read_rows(source: str, fields: Fields, layout: Layout) -> Rows:
    vehicle, vehicle_ids = _vehicles(source, fields.vehicle)
    times = to_utc(read_times(fields, layout), fields.zone, layout.clock_zone)
    positions = _positions(fields, layout.settings)
    unreadable = positions.missing | (vehicle < 0) | (times.seconds == NO_TIME)
    return Rows(vehicle_ids, vehicle, times, positions, unreadable)


def convert(block: Block, layout: Layout, hours: "RepeatedHours") -> tuple[PingBatch, bool]:
    """The block's pings, apart from those left with `hours`, and whether any row could be read."""
    rows = read_rows(block.source, block.fields, layout)
    seconds, is_wall, fall_backs = rows.times
    _check_order(block.source, rows.positions, layout)
    lon, lat = _to_wgs84(rows.positions, layout)
    batch = PingBatch(
        source=block.source,
        vehicle_ids=rows.vehicle_ids,
        vehicle=rows.vehicle,
        seconds=seconds,
        lon=lon,
        lat=lat,
        describe=block.describe,
        unreadable=rows.unreadable,
        busy=_busy(block.fields, layout.settings),
        malformed_lines=block.malformed_lines,
        malformed_sample=block.malformed_sample,
        occupied=_is_among(block.fields.occupied, layout.settings.fares),
    )
    # Shifting the datum would hide that positions were rounded.
    unshifted = (lon, lat) if layout.settings.has_epsg_code else (rows.positions.lon, rows.positions.lat)
    profile = _profile(batch, rows.unreadable, *unshifted)
    if block.is_header:
        suspects = np.flatnonzero(rows.positions.missing)
        if headers := [row for row in suspects[seconds[suspects] == NO_TIME] if block.is_header(row)]:
            kept = np.delete(np.arange(block.rows), headers)
            batch, is_wall = batch.take(kept), is_wall[kept]
            profile = profile._replace(unreadable=profile.unreadable - len(headers))
    return replace(hours.hold_back(batch, is_wall, fall_backs), profile=profile), not rows.unreadable.all()


def _profile(batch: PingBatch, unreadable: Mask, lon: Degrees, lat: Degrees) -> Profile:
    rows = probed_rows(len(lon))
    rows = rows[~unreadable[rows]]
    probe = Probe(batch.seconds[rows].tolist(), lon[rows].tolist(), lat[rows].tolist())
    bad = int(np.count_nonzero(unreadable)) + batch.malformed_lines
    return Profile.of(len(lon) + batch.malformed_lines, bad, batch.vehicle_ids, probe)


def _vehicles(source: str, column: Column) -> tuple[NDArray[np.int32], list[str]]:
    labels = column.labels()
    codes, texts = labels.codes, labels.texts
    names = list(map(_vehicle_id, texts))
    if "" not in names and len(set(names)) == len(names):
        return codes, names
    check_not_rounded(source, (text for text, name in zip(texts, names, strict=True) if not name))
    ids: dict[str, int] = {}
    recoded = [ids.setdefault(name, len(ids)) if name else -1 for name in names]
    # One such row is a damaged byte; several with the same id are another encoding.
    if not all(map(is_decoded, texts)):
        for text, rows in zip(texts, np.bincount(codes, minlength=len(texts)), strict=True):
            if rows >= 3 and not is_decoded(text):
                raise ChargeplanError(
                    f"The vehicle id '{printable(text)}' in {source} is in an unknown encoding. "
                    "Set feed.encoding, such as gb18030 or cp1252."
                )
    return np.array(recoded, np.int32).take(codes), list(ids)


@lru_cache(maxsize=REMEMBERED_IDS)
def _vehicle_id(text: str) -> str:
    """Empty where there is none."""
    return canonical_id(text) if is_decoded(text) and not is_null(text) and not is_rounded(text) else ""


def read_times(fields: Fields, layout: Layout) -> Times:
    """The times as they are written, with their date and their half of the day."""
    if fields.date is None:
        seconds, is_utc = fields.time.times(layout.settings.time_format, layout.clock_zone)
    else:
        clock, is_utc = fields.time.labels().moments(lambda text: parse_time_of_day(text, layout.clock_zone))
        days = fields.date.labels().numbers(lambda text: parse_date(text, layout.date_format))
        midnight = np.nan_to_num(days.values).astype(np.int64) * DAY
        seconds = np.where((clock == NO_TIME) | days.missing, NO_TIME, midnight + clock)
    if fields.am_pm is not None:
        half, hour = fields.am_pm.labels().numbers(parse_half), seconds % DAY // 3600
        new_hour = hour % 12 + np.nan_to_num(half.values).astype(np.int64)
        is_unknown = (seconds == NO_TIME) | is_utc | half.missing | ((hour > 12) & (new_hour != hour))
        seconds = np.where(is_unknown, NO_TIME, seconds + (new_hour - hour) * 3600)
    return Times(seconds, is_utc)


def to_utc(times: Times, zones: Column | None, home: str | None) -> Instants:
    """A wall clock's reading is in its row's zone, or with no such column in the zone `home`."""
    is_wall = ~times.is_utc
    if not is_wall.any():
        return Instants(times.seconds, is_wall, [])
    if zones is None:
        utc, fall_backs = wall_to_utc(times.seconds, ZoneInfo(home) if home else UTC)
        return Instants(utc if is_wall.all() else np.where(is_wall, utc, times.seconds), is_wall, fall_backs)
    labels = zones.labels()
    result = Instants(np.where(is_wall, NO_TIME, times.seconds), is_wall, [])
    # The commonest zone comes last, and only its repeated hour is resolved.
    for code in np.argsort(np.bincount(labels.codes)):
        if zone := parse_zone_field(labels.texts[code], home):
            rows = is_wall & (labels.codes == code)
            result.seconds[rows], fall_backs = wall_to_utc(times.seconds[rows], zone)
            result = Instants(result.seconds, rows, fall_backs)
    return result


def coordinates(
    point: Column | None, lon: Column | None, lat: Column | None, order: str | None
) -> tuple[Numbers, Numbers]:
    """The longitudes and the latitudes as they are written."""
    if point is not None:
        first, second = point.points()
        return (second, first) if order == "lat_lon" else (first, second)
    assert lon is not None and lat is not None
    return lon.numbers(), lat.numbers()


def to_degrees(values: Degrees, settings: FeedSettings) -> Degrees:
    if settings.units_per_degree not in (None, 1):
        values = values / settings.units_per_degree
    if settings.degrees_minutes:
        degrees, minutes = np.divmod(
            np.abs(values), 100, where=np.isfinite(values), out=(values * 1, values * 1)
        )
        return np.where(minutes <= 60, np.copysign(degrees + minutes / 60, values), np.nan)
    return values


def _positions(fields: Fields, settings: FeedSettings) -> Positions:
    lon, lat = coordinates(fields.point, fields.lon, fields.lat, settings.point_order)
    lon = _signed(Numbers(to_degrees(lon.values, settings), lon.missing), fields.east_west, "east_west")
    lat = _signed(Numbers(to_degrees(lat.values, settings), lat.missing), fields.north_south, "north_south")
    missing = lon.missing | lat.missing
    if fields.valid is None:
        return Positions(lon.values, lat.values, missing)
    no_fix = _is_among(fields.valid, settings.invalid_values)
    if no_fix is None:
        no_fix = fields.valid.labels().map(lambda text: parse_validity(text) is False, np.bool_)
    return Positions(np.where(no_fix, 0, lon.values), np.where(no_fix, 0, lat.values), missing & ~no_fix)


def _signed(degrees: Numbers, hemispheres: Column | None, role: str) -> Numbers:
    """A minus sign and a W say the same thing, and do not cancel."""
    if hemispheres is None:
        return degrees
    signs = hemispheres.labels().numbers(lambda text: parse_hemisphere(text, role))
    values = np.where(signs.values < 0, -np.abs(degrees.values), degrees.values)
    return Numbers(values, degrees.missing | (signs.missing & (values != 0)))


def _check_order(source: str, positions: Positions, layout: Layout) -> None:
    """Notice a file, perhaps one that was not sampled, with its coordinates the other way round."""
    if layout.centre is None or layout.settings.has_epsg_code or abs(layout.centre[0] - layout.centre[1]) < 2:
        return
    (east, north), step = layout.centre, len(positions.lon) // 16 + 1
    points = list(zip(positions.lon[::step].tolist(), positions.lat[::step].tolist(), strict=True))
    if sum(abs(y - east) < 1 and abs(x - north) < 1 for x, y in points) > max(len(points) / 2, 2):
        raise ChargeplanError(
            f"Latitude and longitude are swapped in {source}, compared with the rest of the feed. "
            "Give it a header that says so, or leave it out with feed.skip_files."
        )


def _to_wgs84(positions: Positions, layout: Layout) -> tuple[Degrees, Degrees]:
    lon, lat, crs = positions.lon, positions.lat, layout.settings.crs
    if layout.settings.has_epsg_code:
        return unproject(crs, lon, lat)
    if crs == "wgs84":
        return lon, lat
    from chargeplan.feed.geo.datums import unshift

    return unshift(lon, lat, crs == "bd09")


def _is_among(column: Column | None, values: tuple[str, ...]) -> Mask | None:
    if column is None or not values:
        return None
    wanted = set(map(canonical_value, values))
    return column.labels().map(lambda text: canonical_value(text) in wanted, np.bool_)


def _busy(fields: Fields, settings: FeedSettings) -> Mask | None:
    """A status or speed that is missing rules nothing out."""
    busy = _is_among(fields.occupied, settings.occupied_values)
    if fields.speed is not None and settings.max_dwell_speed is not None:
        speed = fields.speed.numbers()
        moving = (speed.values > settings.max_dwell_speed) & ~speed.missing
        busy = moving if busy is None else busy | moving
    return busy
