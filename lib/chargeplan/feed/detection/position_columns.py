"""Which columns hold the position, in what unit and in what order."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from statistics import median_low

import numpy as np

from chargeplan.config.feed import FeedSettings
from chargeplan.errors import ChargeplanError
from chargeplan.feed.columns import Labels
from chargeplan.feed.conversion import coordinates, to_degrees
from chargeplan.feed.detection.evidence import Evidence
from chargeplan.feed.detection.places import EARTH, Box, Point, is_in, is_in_zone, zones_at
from chargeplan.feed.detection.qualifiers import letters_beside, settle_hemispheres
from chargeplan.feed.detection.spreadsheet_damage import refuse_ruined
from chargeplan.feed.formats.values import parse_hemisphere, parse_number, parse_point
from chargeplan.feed.geo.projection import unproject
from chargeplan.feed.headers import AXIS, hemisphere_in, plain_name, role_of
from chargeplan.feed.time.spellings import parse_time

_UNITS_IN_NAMES = {
    "e5": 10**5,
    "e6|micro": 10**6,
    "e7": 10**7,
    "semicircle": 2**31 / 180,
    r"rad(ians?)?\b": math.pi / 180,
}
# No system in metres has a coordinate this large, apart from those that put a zone's number before the easting.
_MOST_METRES = 2.1e7


def settle_position(evidence: Evidence, area: Box | None) -> None:
    _choose_columns(evidence)
    _ask_about_datum(evidence)
    is_stated = _follow_stated_order(evidence)
    settle_hemispheres(evidence)
    pairs = _pairs(evidence)
    if not pairs:
        return
    if not evidence.settings.has_epsg_code:
        _settle_unit(evidence, pairs, area, is_stated)
    pairs, turned = (_placed(evidence, points, evidence.settings) for points in (pairs, _swap(pairs)))
    straight, swapped = pairs, turned
    if evidence.settings.has_epsg_code:
        straight, swapped = ([in_degrees(evidence, _middle(points))] for points in (pairs, turned))
    if max(_share_in(straight, EARTH), _share_in(swapped, EARTH)) <= 0.5:
        raise _ask_system(evidence)
    if _is_swapped(evidence, straight, swapped, area, is_stated):
        pairs = turned
        _turn_round(evidence)
    elif evidence.settings.columns.point and not evidence.settings.point_order:
        evidence.take("point_order", "lon_lat")
    evidence.layout = replace(evidence.layout, centre=_middle(pairs))


def in_degrees(evidence: Evidence, point: Point) -> Point:
    if not evidence.settings.has_epsg_code:
        return point
    lon, lat = unproject(evidence.settings.crs, np.array(point[0]), np.array(point[1]))
    return float(lon), float(lat)


def _choose_columns(evidence: Evidence) -> None:
    if evidence.settings.columns.point:
        return
    free = [index for index in evidence.free_columns() if index < evidence.width]
    is_open = not _columns(evidence)
    points = [index for index in free if is_open and evidence.share(index, parse_point) > 0.5]
    for role in ("lon", "lat"):
        # A name that only holds the word may be that of another place, such as home_lat, or of no place.
        ranks = {
            index: rank
            for index, rank in evidence.ranks(role).items()
            if rank <= AXIS or (not points and evidence.share(index, parse_number) > 0)
        }
        best = [index for index in ranks if ranks[index] == min(ranks.values())]
        if evidence.column(role) is None and best:
            if len(best) > 1:
                raise ChargeplanError(f"Set feed.columns.{role} to one of: {evidence.listed(best)}.")
            evidence.take_column(role, best[0])
    missing = [role for role in ("lon", "lat") if evidence.column(role) is None]
    free = [index for index in free if index not in _columns(evidence)]
    points = points if len(missing) == 2 else []
    found = [index for index in free if _could_be_coordinate(evidence, index)] if missing else []
    in_degrees = [index for index in found if evidence.share(index, _as_degrees) > 0.5]
    in_degrees = in_degrees if len(in_degrees) >= len(missing) else []
    found = in_degrees or [index for index in found if evidence.share(index, parse_time) < 0.5] or found
    if len(points) == 1:
        evidence.take_column("point", points[0])
    elif len(found) == len(missing) and not points:
        for role, index in zip(missing, found, strict=True):
            evidence.take_column(role, index)
    else:
        refuse_ruined(evidence, [index for index in free if evidence.share(index, parse_number) < 0.5])
        raise ChargeplanError(
            "Which columns are the position? Set feed.columns.lon and feed.columns.lat, or "
            "feed.columns.point "
            f"for both in one, from: {evidence.listed()}."
        )


def _as_degrees(text: str) -> float | None:
    number = parse_number(text)
    return number if number is not None and abs(number) <= 180 else None


def _could_be_coordinate(evidence: Evidence, index: int) -> bool:
    """Finely resolved, and close together as the positions of one fleet are."""
    texts = evidence.values(index)
    numbers = sorted(number for text in texts if (number := parse_number(text)) and math.isfinite(number))
    if role_of(evidence.names[index]) or len(numbers) <= len(texts) / 4:
        return False
    middle, spread = abs(median_low(numbers)), numbers[len(numbers) * 3 // 4] - numbers[len(numbers) // 4]
    if middle <= 180 or (middle < 18_000 and _has_minutes(numbers)):
        return (
            spread < (3 if middle <= 180 else 300)
            and sum(bool(re.search(r"[.,]\d\d+[1-9]", text)) for text in texts) > len(numbers) / 5
        )
    return 1e5 < middle < 1.8e9 and spread < middle / 10 and (len(set(numbers)) > 1 or len(numbers) < 3)


def _columns(evidence: Evidence) -> list[int]:
    """The point, or the longitude and the latitude."""
    return [index for role in ("point", "lon", "lat") if (index := evidence.column(role)) is not None]


def _names(evidence: Evidence) -> list[str]:
    return [evidence.names[index] for index in _columns(evidence)]


def _follow_stated_order(evidence: Evidence) -> bool:
    """Whether a setting, a name, the format or the hemispheres' letters say which coordinate comes first."""
    columns, names = _columns(evidence), [role_of(name) for name in _names(evidence)]
    example = " ".join(text for index in columns for text in evidence.values(index)[:1])
    letters = "".join(re.findall(r"(?<![A-Za-z])[NSEW](?![A-Za-z+])", example))
    is_lat_first = bool(re.fullmatch("[NS][EW]", letters))
    is_lon_first = bool(re.fullmatch("[EW][NS]", letters))
    if evidence.settings.columns.point:
        name = plain_name(_names(evidence)[0])
        is_lat_first |= bool(re.search("lat.*(lon|lng)", name))
        # GeoJSON and WKB always have x first.
        is_lon_first |= bool(re.search("(lon|lng).*lat", name) or re.match(r"\{|\S*[0-9a-fA-F]{40}", example))
        if evidence.settings.point_order is None and is_lat_first != is_lon_first:
            evidence.take("point_order", "lat_lon" if is_lat_first else "lon_lat")
        return evidence.settings.point_order is not None

    def is_followed_by(*roles: str) -> bool:
        return all(
            letters_beside(evidence, index, role, (1,)) for index, role in zip(columns, roles, strict=True)
        )

    is_named = any(name and name.role in ("lon", "lat") and name.rank != AXIS for name in names)
    if is_named or not {"lon", "lat"} <= evidence.layout.detected:
        if is_lat_first:
            raise ChargeplanError(
                f"The longitudes in {evidence.source} are marked N or S. {_remedy(evidence)}"
            )
        return True
    if is_lat_first or is_followed_by("north_south", "east_west"):
        _turn_round(evidence)
        return True
    return is_lon_first or is_followed_by("east_west", "north_south")


def _pairs(evidence: Evidence) -> list[Point]:
    """The sampled positions as they stand, longitude first, apart from those that mean "no fix"."""
    rows = evidence.rows[:: max(len(evidence.rows) // 1000, 1)]
    indexes = [evidence.column(role) for role in ("point", "lon", "lat")]
    point, lon, lat = (
        None if index is None else Labels.of([row[index] for row in rows]) for index in indexes
    )
    first, second = coordinates(point, lon, lat, evidence.settings.point_order)
    missing = first.missing | second.missing
    if missing.mean() > 0.5:
        refuse_ruined(evidence, _columns(evidence))
    if len(rows) > 20 and missing.all():
        raise ChargeplanError(
            f"There is no position in {evidence.listed(_columns(evidence))}. Set feed.columns.lon and feed.columns.lat."
        )
    pairs = zip(first.values.tolist(), second.values.tolist(), strict=True)
    return [(x, y) for x, y in pairs if x and y and math.isfinite(x + y)]


def _placed(evidence: Evidence, points: list[Point], settings: FeedSettings) -> list[Point]:
    """Points in degrees, in the hemispheres that most of the sample lies in."""
    placed = to_degrees(np.array(points), settings)
    for axis, (role, side) in enumerate((("lon", "east_west"), ("lat", "north_south"))):
        if (index := evidence.column(side)) is not None:
            is_negative = sum(parse_hemisphere(text, side) or 0 for text in evidence.values(index)) < 0
        else:
            is_negative = bool(hemisphere_in(str(getattr(settings.columns, role)), role))
        if is_negative:
            placed[:, axis] = -abs(placed[:, axis])
    return [(x, y) for x, y in placed.tolist()]


def _has_minutes(values: list[float]) -> bool:
    """Whether numbers could be ddmm.mmmm, in which the minutes stay under 60."""
    fits = [abs(value) <= 18_000 and abs(value) % 100 < 60 for value in values]
    return sum(fits) > 0.98 * len(values) and not all(value.is_integer() for value in values)


def _settle_unit(evidence: Evidence, pairs: list[Point], area: Box | None, is_stated: bool) -> None:
    """Of several units that give a place on Earth, the one that the name, the area, the zone or the land shows."""
    settings, middle = evidence.settings, _middle(pairs)
    is_in_degrees = max(_share_in(pairs, EARTH), _share_in(_swap(pairs), EARTH)) > 0.5
    if (
        not is_in_degrees
        and settings.degrees_minutes is None
        and _has_minutes([v for pair in pairs for v in pair])
    ):
        seen = f"The positions in {evidence.listed(_columns(evidence))}"
        if settings.units_per_degree == 100:
            raise ChargeplanError(
                f"{seen} look like degrees and minutes (ddmm.mmmm), which feed.units_per_degree=100 would misplace. "
                "Leave that setting out; or, if they are hundredths of a degree, add feed.degrees_minutes=false."
            )
        if settings.units_per_degree is None:
            evidence.take("degrees_minutes", True)
            evidence.warnings.append(f"{seen} are read as degrees and minutes (ddmm.mmmm).")
    if settings.units_per_degree or evidence.settings.degrees_minutes:
        return
    name = _names(evidence)[0].lower()
    named = [
        unit
        for pattern, unit in _UNITS_IN_NAMES.items()
        if re.search(f"({pattern})(?!\\d)", name.replace("grad", ""))
    ]
    parts = [
        index
        for index in evidence.free_columns()
        if re.search("(lat|lon|lng).*min", evidence.names[index], re.I)
    ]
    if parts and is_in_degrees and all(value.is_integer() for value in middle):
        raise ChargeplanError(
            f"The minutes of the positions are in columns of their own: {evidence.listed(parts)}. "
            "Export decimal degrees, or degrees and minutes in one column."
        )
    if named and (not is_in_degrees or named[0] < 1):
        evidence.take("units_per_degree", named[0])
    if named or is_in_degrees:
        return

    def fitting(units: list[int], test: Callable[[Point], object]) -> list[int]:
        points = [middle] if is_stated else [middle, middle[::-1]]
        scaled = {unit: settings.model_copy(update={"units_per_degree": unit}) for unit in units}
        return [unit for unit in units if any(map(test, _placed(evidence, points, scaled[unit])))]

    units = fitting([10**5, 10**6, 10**7], lambda point: area and is_in(point, area))
    zone, (least, most) = settings.timezone, sorted(map(abs, middle))
    if not units and most > _MOST_METRES:
        possible = [unit for unit in (10**6, 10**7) if least <= 90 * unit and most <= 180 * unit]
        units = fitting(possible, lambda point: zone in zones_at(point))
        units = units or fitting(possible, lambda point: zone and is_in_zone(point, zone))
        if not units and (least > 1e7 or most > 6e7):
            units = fitting(possible, _is_inhabited) or possible
    if not units or not all(value.is_integer() for value in middle):
        raise _ask_system(evidence)
    if len(units) > 1:
        raise ChargeplanError(
            f"The positions in {evidence.listed(_columns(evidence))} give a place on Earth in several units. Set "
            f"feed.units_per_degree to {' or '.join(map(str, units))}, or give the fleet's feed.timezone or area.bbox."
        )
    evidence.take("units_per_degree", units[0])


def _is_swapped(
    evidence: Evidence, straight: list[Point], swapped: list[Point], area: Box | None, is_stated: bool
) -> bool:
    """Whether to exchange the two. An order that a setting or a header states is never changed unasked."""
    zone = evidence.settings.timezone
    for box, proof in ((EARTH, "latitudes pass 90"), (area, "only the exchanged positions lie in the area")):
        as_is, exchanged = (_share_in(points, box) if box else 0 for points in (straight, swapped))
        if as_is > 20 * exchanged:
            return False
        if exchanged > 20 * as_is and is_stated:
            raise ChargeplanError(
                f"Latitude and longitude are swapped in {evidence.source}: {proof}. {_remedy(evidence)}"
            )
        if exchanged > 20 * as_is:
            return True
    fits = [is_in_zone(_middle(points), zone) for points in (straight, swapped)] if zone else [False, False]
    if is_stated and fits == [False, True]:
        evidence.warnings.append(
            f"The positions lie in {zone} only with latitude and longitude exchanged. If they are swapped: "
            + _remedy(evidence)
        )
    if is_stated or fits[0] != fits[1]:
        return fits[1] and not is_stated
    if not evidence.settings.has_epsg_code:
        if [role_of(name) for name in _names(evidence)] == [("lon", AXIS), ("lat", AXIS)]:
            return False
        is_on_land, is_swapped_on_land = (_is_inhabited(_middle(points)) for points in (straight, swapped))
        if is_on_land != is_swapped_on_land:
            return is_swapped_on_land
    point = evidence.column("point")
    keys = (
        "feed.point_order to lon_lat or lat_lon"
        if point is not None
        else "feed.columns.lon and feed.columns.lat"
    )
    raise ChargeplanError(
        f"Does longitude or latitude come first in {evidence.listed(_columns(evidence))}? Set {keys}, "
        "or give the fleet's feed.timezone or area.bbox."
    )


def _is_inhabited(point: Point) -> bool:
    return -60 < point[1] < 80 and bool(zones_at(point))


def _turn_round(evidence: Evidence) -> None:
    lon, lat = evidence.column("lon"), evidence.column("lat")
    if lon is None or lat is None:
        evidence.take("point_order", "lat_lon")
    else:
        evidence.take_column("lon", lat)
        evidence.take_column("lat", lon)


def _remedy(evidence: Evidence) -> str:
    columns = evidence.settings.columns
    if columns.point:
        return (
            f"Set feed.point_order={'lon_lat' if evidence.settings.point_order == 'lat_lon' else 'lat_lon'}."
        )
    return f"Set feed.columns.lon={columns.lat} and feed.columns.lat={columns.lon}."


def _ask_about_datum(evidence: Evidence) -> None:
    """A column's name, or another column's values, may name a system that looks like WGS-84 and is not."""
    if "crs" in evidence.settings.model_fields_set:
        return
    name = _names(evidence)[0]
    if re.search(r"gcj|bd_?09|^bd|_bd$|baidu|amap|gaode|百度|高德|火星", name, re.I):
        raise ChargeplanError(
            f"The column {name} may not be in WGS-84. Set feed.crs to gcj02, bd09 or wgs84."
        )
    system = re.compile(r"gcj.?02|bd.?09\w*|epsg:?(?!4326)\d+", re.I)
    if found := [index for index in evidence.free_columns() if evidence.share(index, system.fullmatch) > 0]:
        raise ChargeplanError(
            f"The column {evidence.listed(found)} names another system than WGS-84. Set feed.crs."
        )


def _ask_system(evidence: Evidence) -> ChargeplanError:
    return ChargeplanError(
        f"The positions in {evidence.listed(_columns(evidence))} are no place on Earth in {evidence.settings.crs}. "
        "Which system are they in? Set feed.crs to a projected one, such as EPSG:4548; "
        "feed.units_per_degree for scaled degrees, such as 1000000; or feed.degrees_minutes=true for ddmm.mmmm."
    )


def _share_in(points: list[Point], box: Box) -> float:
    return sum(is_in(point, box) for point in points) / len(points)


def _middle(points: list[Point]) -> Point:
    return median_low(point[0] for point in points), median_low(point[1] for point in points)


def _swap(points: list[Point]) -> list[Point]:
    return [(second, first) for first, second in points]
