"""Daylight saving makes no phantom dwell or gap."""

import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.zones import wall_to_utc
from tests.feed.fleet import Ping, read, text_of, write

ZONE = "America/New_York"
FALL_BACK = 1_446_357_600  # 2015-11-01 06:00 UTC, when 02:00 became 01:00


@pytest.mark.parametrize(
    "name", [ZONE, "Europe/Dublin", "Australia/Lord_Howe", "Africa/Casablanca", "Asia/Shanghai"]
)
def test_the_table_agrees_with_zoneinfo(name):
    zone, walls, expected = ZoneInfo(name), np.arange(1_420_070_400, 1_451_606_400, 1800), []
    for wall in walls.tolist():
        reading = datetime.fromtimestamp(wall, UTC).replace(tzinfo=zone)
        exists = reading.astimezone(UTC).astimezone(zone).time() == reading.time()
        expected.append(int(reading.timestamp()) if exists else NO_TIME)
    assert wall_to_utc(np.append(walls, NO_TIME), ZoneInfo(name))[0].tolist() == [*expected, NO_TIME]


def track(name, first_minute, last_minute, parked=(0, 0), interval=60):
    """A car that drives east, apart from while it is parked. Minutes count from the change."""
    pings, lon = [], -74.0
    for seconds in range(first_minute * 60, last_minute * 60, interval):
        lon += 0 if parked[0] * 60 < seconds <= parked[1] * 60 else 0.003
        pings.append(Ping(name, FALL_BACK + seconds, round(lon, 6), 40.7))
    return pings


NIGHT = [
    *track("parked throughout", -120, 120, (-120, 120)),
    *track("parked with an odd interval", -120, 120, (-120, 120), 47),
    *track("driving", -120, 120),
    *track("stops across the change", -120, 120, (-10, 5)),
    *track("stops in the first pass", -120, 120, (-50, -20), 70),
    *track("ends in the first pass", -120, -20, (-40, -20)),
    *track("starts in the second pass", 45, 120, (45, 65)),
]


def local(ping):
    return f"{ping.vehicle},{ping.clock(zone=ZONE)},{ping.lon},{ping.lat}"


@pytest.mark.parametrize(
    "order", ["by vehicle", "newest first", "by clock reading", "shuffled", "hourly files"]
)
def test_the_repeated_hour_is_told_apart(tmp_path, order):
    pings = NIGHT
    files = {
        "by vehicle": [pings],
        "newest first": [pings[::-1]],
        "by clock reading": [sorted(pings, key=local)],
        "shuffled": [random.Random(1).sample(pings, len(pings))],
        "hourly files": [
            [p for p in pings if (p.seconds - FALL_BACK) // 3600 == hour] for hour in range(-2, 2)
        ],
    }[order]
    for number, part in enumerate(files):
        write(tmp_path / f"{number}.csv", text_of(local, pings=part))
    assert read(tmp_path, timezone=ZONE) == sorted(pings)
