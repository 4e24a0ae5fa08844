"""Which columns hold the position, in what unit and in what order."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from statistics import median_low

from chargeplan.errors import ChargeplanError
from chargeplan.feed.detection.evidence import Evidence
from chargeplan.feed.detection.places import EARTH, Box, Point, is_in, is_in_zone
from chargeplan.feed.formats.values import parse_number, split_point
from chargeplan.feed.headers import role_of
from chargeplan.feed.time.spellings import parse_time

Projector = Callable[[str, list[Point]], list[Point]]
"""Takes eastings and northings in a system to WGS-84, or to NaN."""


def settle_position(evidence: Evidence, area: Box | None, project: Projector | None) -> None:
    _choose_columns(evidence)
    _ask_about_datum(evidence)
    pairs = _pairs(evidence)
    if not pairs:
        return
    crs = evidence.settings.crs
    is_projected = crs.startswith("EPSG")
    if not is_projected and evidence.settings.units_per_degree is None:
        _settle_unit(evidence, pairs, area)
    unit = evidence.settings.units_per_degree or 1
    pairs = [(first / unit, second / unit) for first, second in pairs]
    straight, swapped = pairs, _swap(pairs)
    if is_projected:
        if project is None:
            return
        straight, swapped = project(crs, [_middle(pairs)]), project(crs, [_middle(swapped)])
    if max(_share_in(straight, EARTH), _share_in(swapped, EARTH)) <= 0.5:
        raise _ask_system(evidence)
    if _is_swapped(evidence, straight, swapped, area):
        pairs = _swap(pairs)
        _turn_round(evidence)
    elif evidence.settings.columns.point and not evidence.settings.point_order:
        evidence.take("point_order", "lon_lat")
    evidence.layout = replace(evidence.layout, centre=_middle(pairs))


def _choose_columns(evidence: Evidence) -> None:
    if evidence.settings.columns.point:
        return
    for role in ("lon", "lat"):
        if evidence.column(role) is None and (groups := evidence.named(role)):
            if len(groups[0]) > 1:
                raise ChargeplanError(f"Set feed.columns.{role} to one of: {evidence.listed(groups[0])}.")
            evidence.take_column(role, groups[0][0])
    missing = [role for role in ("lon", "lat") if evidence.column(role) is None]
    free = [index for index in evidence.free_columns() if index < evidence.width]
    points = (
        [index for index in free if evidence.share(index, split_point) > 0.5] if len(missing) == 2 else []
    )
    found = [index for index in free if _could_be_coordinate(evidence, index)] if missing else []
    in_degrees = [index for index in found if evidence.share(index, _as_degrees) > 0.5]
    found = in_degrees or [index for index in found if evidence.share(index, parse_time) < 0.5] or found
    if len(points) == 1:
        evidence.take_column("point", points[0])
    elif len(found) == len(missing) and not points:
        for role, index in zip(missing, found, strict=True):
            evidence.take_column(role, index)
    else:
        raise ChargeplanError(
            "Which columns are the position? Set feed.columns.lon and feed.columns.lat, or "
            "feed.columns.point "
            f"for a WKT point, from: {evidence.listed()}."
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
    if middle <= 180:
        return (
            spread < 3 and sum(bool(re.search(r"[.,]\d\d+[1-9]", text)) for text in texts) > len(numbers) / 5
        )
    return 1e5 < middle < 1.8e9 and spread < middle / 10 and (len(set(numbers)) > 1 or len(numbers) < 3)


def _pairs(evidence: Evidence) -> list[Point]:
    """The sampled positions as they stand, longitude first, apart from those that mean "no fix"."""
    point, lon, lat = (evidence.column(role) for role in ("point", "lon", "lat"))
    rows = evidence.rows[:: max(len(evidence.rows) // 1000, 1)]
    if point is not None:
        texts = [split_point(row[point]) or ("", "") for row in rows]
    else:
        texts = [(row[lon or 0], row[lat or 0]) for row in rows]
    numbers = [(parse_number(first), parse_number(second)) for first, second in texts]
    if len(rows) > 20 and not any(None not in pair for pair in numbers):
        columns = evidence.listed([index for index in (point, lon, lat) if index is not None])
        raise ChargeplanError(
            f"There is no position in {columns}. Set feed.columns.lon and feed.columns.lat."
        )
    pairs = [
        (first, second) for first, second in numbers if first and second and math.isfinite(first + second)
    ]
    return _swap(pairs) if point is not None and evidence.settings.point_order == "lat_lon" else pairs


def _settle_unit(evidence: Evidence, pairs: list[Point], area: Box | None) -> None:
    if max(_share_in(pairs, EARTH), _share_in(_swap(pairs), EARTH)) > 0.5:
        return
    middle, zone = _middle(pairs), evidence.settings.timezone

    def fits(unit: float, test: Callable[[Point], bool]) -> bool:
        return any(test((first / unit, second / unit)) for first, second in (middle, middle[::-1]))

    units = [unit for unit in (10**5, 10**6, 10**7) if area and fits(unit, lambda point: is_in(point, area))]
    # No system in metres has two coordinates this large.
    is_large = min(map(abs, middle)) > 1e7 and max(map(abs, middle)) > 2.1e7
    is_in_its_zone = zone and min(map(abs, middle)) > 1 and fits(10**6, lambda point: is_in_zone(point, zone))
    if not units and fits(10**6, lambda point: is_in(point, EARTH)):
        units = [10**6] if is_large or (is_in_its_zone and max(map(abs, middle)) > 2.1e7) else []
    if len(units) != 1 or not all(value.is_integer() for value in middle):
        raise _ask_system(evidence)
    evidence.take("units_per_degree", units[0])


def _is_swapped(evidence: Evidence, straight: list[Point], swapped: list[Point], area: Box | None) -> bool:
    """Whether to exchange the two. An order that a setting or a header states is never changed unasked."""
    is_stated, zone = _is_order_stated(evidence), evidence.settings.timezone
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
    if _name_ranks(evidence) == [("lon", 1), ("lat", 1)] and not evidence.settings.crs.startswith("EPSG"):
        return False
    point = evidence.column("point")
    columns = [point] if point is not None else [evidence.column("lon") or 0, evidence.column("lat") or 0]
    keys = (
        "feed.point_order to lon_lat or lat_lon"
        if point is not None
        else "feed.columns.lon and feed.columns.lat"
    )
    raise ChargeplanError(
        f"Does longitude or latitude come first in {evidence.listed(columns)}? Set {keys}, "
        "or give the fleet's feed.timezone or area.bbox."
    )


def _is_order_stated(evidence: Evidence) -> bool:
    if evidence.settings.columns.point:
        return evidence.settings.point_order is not None
    is_given = not {"lon", "lat"} <= evidence.layout.detected
    return is_given or any(rank in (("lon", 0), ("lat", 0)) for rank in _name_ranks(evidence))


def _name_ranks(evidence: Evidence) -> list[tuple[str, int] | None]:
    return [role_of(str(column)) for column in (evidence.settings.columns.lon, evidence.settings.columns.lat)]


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
    name = str(evidence.settings.columns.point or evidence.settings.columns.lon)
    is_shifted = re.search(r"gcj|bd_?09|^bd|_bd$|baidu|amap|gaode|百度|高德|火星", name, re.I)
    if is_shifted and "crs" not in evidence.settings.model_fields_set:
        raise ChargeplanError(
            f"The column {name} may not be in WGS-84. Set feed.crs to gcj02, bd09 or wgs84."
        )


def _ask_system(evidence: Evidence) -> ChargeplanError:
    columns = [index for role in ("point", "lon", "lat") if (index := evidence.column(role)) is not None]
    return ChargeplanError(
        f"The positions in {evidence.listed(columns)} are no place on Earth in {evidence.settings.crs}. "
        "Which system are they in? Set feed.crs to a projected one, such as EPSG:4548, or "
        "feed.units_per_degree for scaled degrees, such as 1000000."
    )


def _share_in(points: list[Point], box: Box) -> float:
    return sum(is_in(point, box) for point in points) / len(points)


def _middle(points: list[Point]) -> Point:
    return median_low(point[0] for point in points), median_low(point[1] for point in points)


def _swap(points: list[Point]) -> list[Point]:
    return [(second, first) for first, second in points]
