import math

import numpy as np
import pytest

from chargeplan.feed.geo.projection import unproject
from chargeplan.feed.source import inspect_feed
from tests.feed.fleet import PINGS, config_of, read, refusal, text_of, write

RADIUS = 6_378_137


def in_mercator(folder, order=1):
    def row(ping):
        position = RADIUS * math.radians(ping.lon), RADIUS * math.asinh(math.tan(math.radians(ping.lat)))
        return "{},{},{},{}".format(ping.vehicle, ping.seconds, *position[::order])

    return write(folder / "a.csv", text_of(row, "id,time,x,y"))


@pytest.mark.parametrize("order", [1, -1])
def test_a_projected_feed_in_either_order(tmp_path, order):
    path = in_mercator(tmp_path, order)
    assert "feed.crs" in refusal(path)
    assert read(path, crs="EPSG:3857") == sorted(PINGS)


def test_inspect_puts_projected_columns_in_order(tmp_path):
    printed = inspect_feed(str(in_mercator(tmp_path, -1)), config_of(crs="EPSG:3857"))
    assert "lon: y" in printed.replace('"', "")
    assert "UNDECIDED" not in printed


@pytest.mark.parametrize(
    ("crs", "position", "degrees"),
    [
        # On a central meridian the northing is the meridian's arc, 3,320,113.398 m to 30°, times the scale.
        ("EPSG:32649", (500_000, 0.9996 * 3_320_113.398), (111, 30)),
        # This system names the northing first.
        ("EPSG:4548", (500_000, 3_320_113.398), (117, 30)),
        # Mercator about 150° east, across the date line.
        ("EPSG:3832", (RADIUS * math.radians(40), 0), (-170, 0)),
        ("EPSG:4490", (116.4, 39.9), (116.4, 39.9)),
    ],
)
def test_known_positions(crs, position, degrees):
    found = unproject(crs, *np.array([position, position], float).T)
    np.testing.assert_allclose(np.transpose(found), [degrees, degrees], atol=1e-7, rtol=0)


@pytest.mark.parametrize("crs", ["EPSG:32649", "EPSG:3857"])
def test_bad_positions_stay_bad(crs):
    lon, _ = unproject(crs, np.array([0, np.nan, 9e7]), np.array([0, 1, 1.0]))
    np.testing.assert_equal(lon, [0, np.nan, 999])


@pytest.mark.parametrize("code", [999999, 5703, 4978], ids=["unknown", "heights", "geocentric"])
def test_an_unusable_system_is_named(tmp_path, code):
    assert f"EPSG:{code} is not a known system" in refusal(write(tmp_path / "a.csv"), crs=code)
