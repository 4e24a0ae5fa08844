from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from chargeplan.demand.spots import cells_barred_by, parking_spots
from chargeplan.demand.zones import Zones
from chargeplan.grid import cell_index
from tests.planning.builders import observe, plan

RIVER = Zones(exclusions=(shapely.box(113.002, 28, 113.003, 29).wkb,))


def stops_at(lon, lat):
    return pd.DataFrame(
        {"cell_x": cell_index(lon, 0.005), "cell_y": cell_index(lat, 0.005), "lon": lon, "lat": lat}
    )


def parked_at(lons, zones):
    """A fleet as a warehouse gives it: a dwell at each of these longitudes, in a row of cells."""
    fleet = observe([(taxi, int((lon - 113) / 0.005), taxi, 30) for taxi, lon in enumerate(lons)])
    dwells = fleet.dwells.assign(lon=lons, lat=28.201)
    return replace(
        fleet, dwells=dwells, zones=zones, barred_cells=frozenset(cells_barred_by(zones, dwells, 0.005))
    )


def test_taxis_on_both_banks_get_a_station_on_the_busier_one():
    """Both their mean and the cell's centre lie in the river."""
    (site,) = plan(parked_at([113.0011, 113.0012, 113.0014, 113.0046, 113.0047], RIVER)).sites.itertuples()
    assert (site.lon, site.lat) == (113.0012, 28.201)


def test_a_listed_place_is_judged_by_its_own_position(tmp_path):
    def chargers(lons, listed):
        (tmp_path / "sites.csv").write_text(f"lon,lat\n{listed},28.201")
        sites = plan(parked_at([*lons, 113.006], RIVER), sites=str(tmp_path / "sites.csv")).sites
        return sites.loc[sites["chargers"] > 0, "lon"].tolist()

    assert chargers([113.001], listed=113.0025) == [113.006]
    assert chargers([113.0025], listed=113.004) == [113.004, 113.006]
    assert chargers([113.0025], listed=113.007) == [113.007]


def test_every_spot_is_a_stop_of_its_cell_whatever_the_order():
    lon, lat = np.random.default_rng(0).integers(-15_000, 15_000, (2, 2000)) / 1e6
    stops, disc = stops_at(lon, lat), shapely.Point(0, 0).buffer(0.01)
    spots = parking_spots(stops, 0.005, Zones((disc.wkb,)))
    assert len(spots) == len(spots.merge(stops)) == 36
    assert spots["in_area"].tolist() == [disc.covers(shapely.Point(s.lon, s.lat)) for s in spots.itertuples()]
    assert parking_spots(stops.sample(frac=1, random_state=0), 0.005, Zones((disc.wkb,))).equals(spots)
    assert parking_spots(stops[:0], 0.005, RIVER).empty
