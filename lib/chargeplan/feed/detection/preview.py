"""Sampled rows read as pings, in plain Python."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from chargeplan.feed.detection.sampling import Sample
from chargeplan.feed.formats.values import is_null, parse_number, split_point
from chargeplan.feed.layout import Layout, bind
from chargeplan.feed.time.spellings import DAY, Moment, parse_date, parse_time, parse_time_of_day


class Ping(NamedTuple):
    vehicle: str
    time: Moment
    lon: float
    lat: float

    @property
    def has_fix(self) -> bool:
        return abs(self.lon) <= 180 and abs(self.lat) <= 90 and (self.lon, self.lat) != (0, 0)


def preview(sample: Sample, layout: Layout) -> list[Ping | None]:
    """None for a row that cannot be read. With no vehicle settled yet, each file stands for one."""
    names = sample.names or (layout.dialect.names if layout.dialect else None)
    binding = bind(
        layout, sample.source, names if names and len(names) == sample.width else None, sample.width
    )
    constants = {"vehicle": sample.source} | binding.constants
    rows = (constants | {role: row[index] for role, index in binding.indexes.items()} for row in sample.rows)
    return [_read(fields, layout) for fields in rows]


def steps(pings: Iterable[Ping | None]) -> Iterator[tuple[str, int, float]]:
    """The vehicle, seconds and metres of each step between successive pings."""
    tracks = defaultdict(set)
    for ping in pings:
        if ping and ping.has_fix:
            tracks[ping.vehicle].add(ping)
    for vehicle, track in tracks.items():
        for first, second in pairwise(sorted(track)):
            east = (second.lon - first.lon) * math.cos(math.radians(first.lat))
            yield (
                vehicle,
                second.time.seconds - first.time.seconds,
                111_000 * math.hypot(east, second.lat - first.lat),
            )


def _read(fields: dict[str, str], layout: Layout) -> Ping | None:
    settings = layout.settings
    if layout.is_time_of_day:
        day, clock = parse_date(fields["date"], layout.date_format), parse_time_of_day(fields["time"])
        time = None if day is None or clock is None else Moment(day * DAY + clock.seconds, clock.is_utc)
    else:
        time = parse_time(fields["time"], settings.time_format)
    if "point" in fields:
        texts = (split_point(fields["point"]) or ("", ""))[:: -1 if settings.point_order == "lat_lon" else 1]
    else:
        texts = fields["lon"], fields["lat"]
    lon, lat = map(parse_number, texts)
    if time is None or lon is None or lat is None or is_null(fields["vehicle"]):
        return None
    unit = settings.units_per_degree or 1
    return Ping(fields["vehicle"], time, lon / unit, lat / unit)
