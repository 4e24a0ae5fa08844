"""Distance from thinned pings: against two buses' odometers (TriMet), and against taxis' full traces."""

import json
import lzma
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.feeds import DATA, real_feed
from benchmarks.measuring import parser_for, print_table
from chargeplan.config import Config
from chargeplan.dwells.rules import Rules
from chargeplan.dwells.runs.kernel import PING
from chargeplan.dwells.tracks.tracing import trace_days
from chargeplan.grid import MICRO

INTERVALS = (5, 30, 60, 120, 300, 600)
PHASES = 5
RULES = Rules.of(Config())


def as_pings(seconds: pd.Series, lon: pd.Series, lat: pd.Series) -> np.ndarray:
    pings = np.zeros(len(seconds), PING)
    pings["second"], pings["lon"], pings["lat"] = seconds, lon * MICRO, lat * MICRO
    return pings[np.unique(pings["second"], return_index=True)[1]]


def km_when_thinned(pings: np.ndarray, interval: int) -> float:
    """Of the first ping in each interval: the mean over where the intervals begin."""
    total = 0
    for phase in np.arange(PHASES) * interval // PHASES:
        kept = pings[np.unique((pings["second"] + phase) // interval, return_index=True)[1]]
        total += int(trace_days(kept, np.array([len(kept)]), RULES)[0]["metres"][-1])
    return total / PHASES / 1000


def bus_row(path: Path) -> list[str]:
    bus = pd.DataFrame(json.loads(lzma.decompress(path.read_bytes())))
    bus = bus.dropna(subset=["GPS_LONGITUDE", "GPS_LATITUDE"]).sort_values("ACT_TIME")
    pings = as_pings(bus.ACT_TIME, bus.GPS_LONGITUDE, bus.GPS_LATITUDE)
    odometer = (bus.METERS.iloc[-1] - bus.METERS.iloc[0]) / 1000
    errors = (f"{km_when_thinned(pings, interval) / odometer - 1:+.1%}" for interval in INTERVALS)
    return [f"bus {path.name.split('.')[0]}, against its odometer's {odometer:.0f} km", *errors]


def cab_row(folder: Path) -> list[str]:
    """Cabspotting has no odometer, and a ping a minute."""
    days = []
    for path in sorted(folder.glob("new_*.txt"))[::10]:
        cab = pd.read_csv(path, sep=" ", names=["lat", "lon", "occupied", "time"])
        days += [as_pings(day.time % 86_400, day.lon, day.lat) for _, day in cab.groupby(cab.time // 86_400)]
    km = {every: sum(km_when_thinned(day, every) for day in days) for every in (1, *INTERVALS)}
    errors = (f"{km[interval] / km[1] - 1:+.1%}" if interval > 60 else "" for interval in INTERVALS)
    return [f"{len(days):,} days of Cabspotting, against all their pings", *errors]


def main() -> None:
    options = parser_for(__doc__).parse_args()
    rows = [bus_row(path) for path in sorted(DATA.glob("energy/odometer/*.json.xz"))]
    if cabs := real_feed(options.work, "cabspotting"):
        rows.append(cab_row(cabs.folder))
    print_table(["a ping every", *(f"{interval} s" for interval in INTERVALS)], rows)


if __name__ == "__main__":
    main()
