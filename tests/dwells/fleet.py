"""Small traces to test with, and the dwell rule written as plainly as possible."""

import random
from collections import namedtuple
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby

Ping = namedtuple("Ping", "vehicle second lon lat busy occupied", defaults=[False, False])

MIDNIGHT = 1_444_233_600  # 2015-10-08 00:00 in Shanghai
NOON = MIDNIGHT + 12 * 3600
DAY = 86_400
HOME = (112.9825, 28.1925)  # the centre of cell 22596, 5638
HOME_CELL = (22596, 5638)
NEXT_DOOR = (112.9875, 28.1925)


def stay(start, seconds, at=HOME, vehicle="a", every=60, busy=False):
    times = sorted({*range(start, start + seconds, every), start + seconds})
    return [Ping(vehicle, second, *at, busy) for second in times]


def cell_of(ping):
    return tuple(
        int((Decimal(repr(degrees)) * 10**6).quantize(1, ROUND_HALF_UP)) // 5000
        for degrees in (ping.lon, ping.lat)
    )


def reference_dwells(pings, min_seconds=1200, max_gap=1800):
    """(vehicle, cell_x, cell_y, start, end) of every dwell, with no cleaning."""
    dwells = []
    rows = sorted((ping.vehicle, ping.second, cell_of(ping)) for ping in pings)
    for vehicle, own in groupby(rows, lambda row: row[0]):
        runs = []
        for second, same_second in groupby(own, lambda row: row[1]):
            cell = next(same_second)[2]
            if runs and runs[-1][0] == cell and second - runs[-1][2] <= max_gap:
                runs[-1][2] = second
            else:
                runs.append([cell, second, second])
        dwells += [(vehicle, *cell, start, end) for cell, start, end in runs if end - start > min_seconds]
    return sorted(dwells)


def wander(seed, vehicles, start, days):
    """Traces full of near misses: repeated seconds, silences about the limit, and stays of several days."""
    chance = random.Random(seed)
    pings = []
    for vehicle in range(vehicles):
        second, place = start + chance.randrange(3600), HOME
        restlessness = chance.choice([0, 0.02, 0.3])
        steps = [0, 1, 599, 600, 1200, 1201, 1800] + [1801] * (vehicle % 2)
        while second < start + days * DAY:
            if chance.random() < restlessness:
                place = chance.choice([HOME, NEXT_DOOR, (112.985, 28.195)])
            pings.append(Ping(f"{vehicle:03}", second, *place))
            second += chance.choice(steps)
    chance.shuffle(pings)
    return pings


def write_csv(path, pings, extra_lines=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [f"{ping.vehicle},{ping.second},{ping.lon!r},{ping.lat!r}" for ping in pings]
    path.write_text("\n".join(["vehicle_id,time,lon,lat", *lines, *extra_lines, ""]), encoding="utf-8")
    return path
