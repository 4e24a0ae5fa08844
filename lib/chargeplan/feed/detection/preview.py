"""Sampled rows read as pings, by the rules that the executors apply."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from chargeplan.feed.columns import Fields, Labels
from chargeplan.feed.conversion import read_rows
from chargeplan.feed.detection.sampling import Sample
from chargeplan.feed.layout import Layout, bind
from chargeplan.feed.time.spellings import LAST_EPOCH


class Ping(NamedTuple):
    vehicle: str
    seconds: int
    """UTC, if the zone is known."""
    lon: float
    lat: float

    @property
    def has_fix(self) -> bool:
        return abs(self.lon) <= 180 and abs(self.lat) <= 90 and (self.lon, self.lat) != (0, 0)


class Step(NamedTuple):
    vehicle: str
    seconds: int
    metres: float


def fields_of(sample: Sample, layout: Layout) -> Fields:
    """With no vehicle settled yet, each file stands for one."""
    names = sample.names or (layout.dialect.names if layout.dialect else None)
    binding = bind(
        layout, sample.source, names if names and len(names) == sample.width else None, sample.width
    )
    if "vehicle" not in binding.indexes:
        binding = replace(binding, constants={"vehicle": sample.source} | binding.constants)
    columns = [Labels.of([row[index] for row in sample.rows]) for index in binding.indexes.values()]
    return binding.fields(columns, len(sample.rows))


def preview(sample: Sample, layout: Layout) -> list[Ping | None]:
    """None for a row that a load counts as unreadable."""
    rows = read_rows(sample.source, fields_of(sample, layout), layout)
    columns = rows.unreadable, rows.vehicle, rows.times.seconds, rows.positions.lon, rows.positions.lat
    return [
        None
        if is_bad or not 0 <= seconds < LAST_EPOCH
        else Ping(rows.vehicle_ids[vehicle], seconds, lon, lat)
        for is_bad, vehicle, seconds, lon, lat in zip(*(column.tolist() for column in columns), strict=True)
    ]


def steps(pings: Iterable[Ping | None]) -> Iterator[Step]:
    """From each of a vehicle's pings to its next."""
    tracks = defaultdict(set)
    for ping in pings:
        if ping and ping.has_fix:
            tracks[ping.vehicle].add(ping)
    for vehicle, track in tracks.items():
        for first, second in pairwise(sorted(track)):
            east = (second.lon - first.lon) * math.cos(math.radians(first.lat))
            yield Step(
                vehicle,
                second.seconds - first.seconds,
                111_000 * math.hypot(east, second.lat - first.lat),
            )
