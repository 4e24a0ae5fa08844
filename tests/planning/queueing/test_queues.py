import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chargeplan.planning.queueing.queues import chargers_needed, queue_state, waiting_spaces_for
from tests.planning.builders import state_probabilities


@pytest.mark.parametrize(
    ("load", "chargers", "capacity", "reject", "utilization", "wait_minutes"),
    [
        # Computed with 60 digits, at 12 vehicles a day.
        (0.34, 2, 2, 0.041350694, 0.16297038, 0),
        (0.34, 1, 2, 0.079417422, 0.31299808, 30.447761),
        (5, 5, 6, 0.22170983, 0.77829017, 6.8368277),
        (73.82, 80, 80, 0.044191062, 0.8819727, 0),
        (73.82, 73, 88, 0.0437318, 0.96700984, 8.4746682),
        (192.5, 200, 240, 0.0043686562, 0.95829517, 3.9555709),
        (2000, 2000, 2400, 0.0021895306, 0.99781047, 10.559141),
    ],
)
def test_known_values(load, chargers, capacity, reject, utilization, wait_minutes):
    state = queue_state(load, chargers, capacity - chargers)
    found = (state.reject[0], state.utilization[0], state.wait[0] * 120)
    assert found == pytest.approx((reject, utilization, wait_minutes), rel=2e-7)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.sampled_from([0.25, 3, 7.5]), st.integers(1, 9), st.integers(0, 4)), min_size=1))
def test_stations_in_any_order_match_the_closed_form(stations):
    state = queue_state(*zip(*stations, strict=True))
    for (load, chargers, spaces), reject, _, wait in zip(stations, *state, strict=True):
        chances = state_probabilities(load, chargers, spaces)
        queued = sum(max(n - chargers, 0) * chance for n, chance in enumerate(chances))
        assert (reject, wait) == pytest.approx((float(chances[-1]), float(queued / (1 - chances[-1])) / load))


def test_no_charger_rejects_everyone_and_no_demand_nobody():
    assert np.array(queue_state([2, 2, 0], [0, 0, 1], [0, 3, 0])).tolist() == [[1, 1, 0], [0] * 3, [0] * 3]


def test_the_airport_needs_80_chargers():
    assert chargers_needed(np.array([73.82, 0.34]), 0.05).tolist() == [80, 2]


def test_waiting_spaces_round_up():
    assert waiting_spaces_for(np.array([0, 1, 5, 6, 110]), 5).tolist() == [0, 1, 1, 2, 22]
