import numpy as np
import pandas as pd
import pytest

from chargeplan.errors import ChargeplanError
from chargeplan.synth.fleet import planted_observations

CELL = ["cell_x", "cell_y"]


@pytest.fixture(scope="module")
def week():
    dwells = planted_observations().dwells
    return dwells.assign(
        minutes=(dwells.ended_at - dwells.started_at).dt.total_seconds() / 60,
        per_day=dwells.groupby(CELL).day.transform("size") / 7,
        cell=dwells.groupby(CELL).ngroup(),
    )


def test_the_defaults_resemble_the_papers_changsha(week):
    at_candidates = week[week.per_day >= 5]
    sites_a_day = at_candidates.groupby(["vehicle_id", "day"]).cell.nunique()
    assert week.cell.nunique() == pytest.approx(2460, rel=0.03)
    assert at_candidates.cell.nunique() == pytest.approx(666, rel=0.03)
    assert len(at_candidates) == pytest.approx(185_404, rel=0.02)
    assert len(sites_a_day) == pytest.approx(53_092, rel=0.01)
    assert (sites_a_day == 1).mean() == pytest.approx(0.1586, abs=0.01)
    assert at_candidates.groupby("cell").per_day.first().median() == pytest.approx(16, rel=0.1)
    assert at_candidates.groupby("cell").minutes.mean().mean() == pytest.approx(110, rel=0.05)


def test_the_busiest_cell_is_an_airport_far_from_town(week):
    airport = week[week.per_day == week.per_day.max()]
    assert len(airport) == pytest.approx(10_777, rel=0.04)
    assert airport.lon.min() - week.lon.median() > 0.2


def test_arrivals_peak_at_lunch_and_at_both_shift_changes(week):
    by_hour = np.bincount(week.started_at.dt.tz_convert("Asia/Shanghai").dt.hour)
    assert min(by_hour[[6, 11, 16]]) > 2.5 * max(by_hour[[8, 13, 15]])


def test_taxis_return_to_their_own_places(week):
    shuffled = week.assign(cell=np.random.default_rng(0).permutation(week.cell))
    repeats, by_chance = (frame.duplicated(["vehicle_id", "cell"]).mean() for frame in (week, shuffled))
    assert repeats > 2 * by_chance


def test_dwells_are_long_enough_never_overlap_and_may_cross_midnight(week):
    assert week.minutes.min() > 20
    assert not (week.started_at <= week.groupby("vehicle_id").ended_at.shift()).any()
    assert (week.started_at.dt.tz_convert("Asia/Shanghai").dt.date == week.day).all()
    assert (week.ended_at.dt.tz_convert("Asia/Shanghai").dt.date > week.day).any()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("taxis", "days"), [(20, 1), (20, 3), (60, 2), (300, 2)])
def test_small_fleets_still_have_candidates(taxis, days, seed):
    per_day = planted_observations(taxis, days, seed).dwells.groupby(CELL).size() / days
    assert (per_day >= 5).sum() >= 2
    assert per_day[per_day >= 5].sum() > 0.6 * per_day.sum()


def test_the_seed_decides_everything():
    first, again, other = (planted_observations(50, 2, seed).dwells for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


@pytest.mark.parametrize("name", ["taxis", "days", "seed"])
def test_a_negative_number_is_refused_by_name(name):
    with pytest.raises(ChargeplanError, match=f"--{name} cannot be -1"):
        planted_observations(**{name: -1})


def test_planted_tracks_stop_at_the_dwells_and_drive_between_them():
    city = planted_observations(200, 3, 1)
    points, offsets = city.tracks.points, city.tracks.offsets
    stops = points[points["stay"] > 0]
    assert stops["time"].tolist() == [start.timestamp() for start in city.dwells.started_at]
    assert (stops["time"] + stops["stay"]).tolist() == [end.timestamp() for end in city.dwells.ended_at]
    assert stops["lon"] == pytest.approx(city.dwells.lon.to_numpy(), abs=1e-5)
    assert list(city.tracks.vehicle_ids) == sorted(set(city.vehicle_days.vehicle_id))
    assert points["km"][offsets[1:] - 1].mean() / 3 == pytest.approx(250, rel=0.05)
    for own in np.split(points, offsets[1:-1]):
        line = np.hypot(np.diff(own["lon"]) * 98.1, np.diff(own["lat"]) * 110.8)
        assert (np.diff(own["km"]) >= line - 0.005).all()
        assert (np.diff(own["time"]) > own["stay"][:-1]).all()
