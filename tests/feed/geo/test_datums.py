import numpy as np
import pytest

from chargeplan.feed.geo.datums import unshift
from tests.feed.fleet import PINGS, read, write


def test_the_examples_of_the_coordtransform_package():
    # It takes 116.404, 39.915 from WGS-84 to the first position, and from GCJ-02 to the second.
    gcj02, bd09 = (
        np.array([[116.41024449916938], [39.91640428150164]]),
        np.array([[116.41036949371029], [39.92133699351021]]),
    )
    np.testing.assert_allclose(unshift(*gcj02, False), [[116.404], [39.915]], atol=1e-7, rtol=0)
    np.testing.assert_allclose(
        unshift(*bd09, True), unshift(np.array([116.404]), np.array([39.915]), False), atol=1e-7, rtol=0
    )


def test_the_shift_in_changsha_is_more_than_a_cell(tmp_path):
    moved, stated = read(write(tmp_path / "a.csv"), crs="GCJ-02")[0], min(PINGS)
    east, north = (stated.lon - moved.lon) * 98_200, (stated.lat - moved.lat) * 110_800
    assert np.hypot(east, north) == pytest.approx(665, abs=10)


def test_positions_outside_china_stay():
    lon, lat = np.array([0, 12.5, np.nan]), np.array([0, 41.9, 28])
    np.testing.assert_equal(unshift(lon, lat, True), (lon, lat))
