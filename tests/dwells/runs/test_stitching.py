from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from chargeplan.config import Config, load_config
from chargeplan.dwells.rules import Rules
from chargeplan.dwells.runs.stitching import affected_days, needed_days, stitch_dwells
from tests.dwells.fleet import DAY, NEXT_DOOR, NOON, stay
from tests.dwells.runs.test_kernel import FAR, RAW, reduced_rows

MIDNIGHT = datetime(2020, 1, 2, tzinfo=UTC)


def days(*numbers):
    return {date(2020, 1, 1) + timedelta(days=number) for number in numbers}


def test_a_day_touches_only_its_neighbours_however_long_the_history():
    starts = affected_days(days(100), through=days(3, 50, 120))
    assert starts == days(99, 100, 101)
    assert needed_days(starts, through=days(3, 50, 120)) == days(98, 99, 100, 101, 102)


def test_runs_that_last_all_day_carry_a_change_further():
    through = days(98, 99, 102)
    starts = affected_days(days(100), through)
    assert starts == days(*range(97, 102))
    assert needed_days(starts, through) == days(*range(96, 104))


def run(first_minute, last_minute, lon=-2000, pings=10, vehicle="a"):
    """A run on one side of midnight, which it touches."""
    started, ended = (MIDNIGHT + timedelta(minutes=minute) for minute in (first_minute, last_minute))
    row = {
        "vehicle_id": vehicle,
        "day": started.date(),
        "started_at": started,
        "ended_at": ended,
        "pings": pings,
    }
    row |= {
        "cell_x": lon // 5000,
        "cell_y": 0,
        "opens_day": first_minute >= 0,
        "closes_day": first_minute < 0,
    }
    return row | {
        f"{end}{axis}_micro": at
        for end in ("", "first_", "last_")
        for axis, at in (("lon", lon), ("lat", 100))
    }


def stitched(*runs, starts=(0, 1)):
    return stitch_dwells(pa.Table.from_pylist(list(runs)), Rules.of(Config()), days(*starts)).to_pylist()


def test_two_short_runs_make_one_dwell_at_the_mean_of_their_pings():
    (dwell,) = stitched(run(1, 10, lon=-4000, pings=30), run(-11, -1))
    assert dwell["ended_at"] - dwell["started_at"] == timedelta(minutes=21)
    assert (dwell["day"], dwell["cell_x"], dwell["lon"], dwell["pings"]) == (
        date(2020, 1, 1),
        -1,
        -0.0035,
        40,
    )
    assert stitched(run(1, 10), run(-11, -1), starts=[1]) == []


@pytest.mark.parametrize("after", [run(1, 9), run(30, 31), run(1, 10, lon=2000), run(1, 10, vehicle="b")])
def test_twenty_minutes_a_long_silence_another_cell_or_another_vehicle_make_none(after):
    assert stitched(run(-11, -1), after) == []


HOUR = 3600
ARRIVAL = stay(NOON, 600, NEXT_DOOR)


def hours_of_dwells(pings, settings=None):
    """Each dwell's start and end, in hours from the first noon."""
    config = load_config(overrides=settings)
    runs = reduced_rows(pings, config).filter(pc.field("cell_x").is_valid())
    found = stitch_dwells(runs, Rules.of(config), set(runs["day"].to_pylist())).to_pylist()
    return [
        tuple((row[end].timestamp() - NOON) / HOUR for end in ("started_at", "ended_at")) for row in found
    ]


@pytest.mark.parametrize("resting_days", [1, 2])
def test_a_stop_over_dropped_days_arrives_once(resting_days):
    end = 20 + 24 * resting_days
    stop = stay(NOON + 6 * HOUR, (end - 6) * HOUR, every=900)
    pings = ARRIVAL + stop + stay(NOON + (end + 1) * HOUR, HOUR, NEXT_DOOR)
    assert hours_of_dwells(pings) == [(6, 11.75), (end + 1, end + 2)]
    assert hours_of_dwells(pings, RAW) == [(6, end), (end + 1, end + 2)]


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        (stay(NOON + 12 * HOUR, HOUR), []),
        (stay(NOON + 12 * HOUR, HOUR, NEXT_DOOR), [(12, 13)]),
        (stay(NOON + 12 * HOUR + 1800, HOUR), [(12.5, 13.5)]),
    ],
)
@pytest.mark.parametrize("other_car", [[], stay(NOON - 12 * HOUR + 30, DAY // 2, FAR)])
def test_after_a_dropped_day_only_another_cell_or_a_silence_makes_an_arrival(after, expected, other_car):
    assert hours_of_dwells(stay(NOON - 12 * HOUR, DAY - 60) + other_car + after) == expected
