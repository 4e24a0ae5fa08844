from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest
import shapely

from chargeplan.demand.completeness import observed_time
from chargeplan.demand.holdout import hold_out
from chargeplan.demand.spots import cells_barred_by
from chargeplan.demand.zones import Zones
from chargeplan.errors import ChargeplanError
from tests.planning.builders import FIRST_DAY, observe, plan, random_dwells

DAYS = [FIRST_DAY + timedelta(days=number) for number in range(9)]
POND = Zones(exclusions=(shapely.box(113, 28.204, 113.005, 28.205).wkb,))
KNOWN = random_dwells(0, days=3)
WHOLE, MORNING = [100] * 24, [100] * 12 + [0] * 12


def stored(dwells, profiles):
    """As a warehouse gives it. From the fourth day on, taxis park further north: in one cell, in the pond."""
    hours = dict(zip(DAYS, profiles, strict=False))
    complete, observed = observed_time(hours)
    fleet = observe(
        dwells, complete_days=complete, observed_days=observed, vehicles_by_hour=hours, zones=POND
    )
    placed = fleet.dwells.assign(
        lon=fleet.dwells["cell_x"] * 0.005 + 0.001,
        lat=[28.201 if day < DAYS[3] else 28.2045 for day in fleet.dwells["day"]],
    )
    return replace(fleet, dwells=placed, barred_cells=frozenset(cells_barred_by(POND, placed, 0.005)))


@pytest.mark.parametrize("method", ["exact", "fleet"])
@pytest.mark.parametrize("vehicles", [(100, 100), (150, 150), (9000, 100)])
def test_no_change_to_the_held_out_days_changes_the_plan(method, vehicles):
    """Beside busier days the second would seem thin, or all three stray."""
    profiles = [WHOLE, [60] * 24, WHOLE]
    later = [(taxi, site, 72 + hour, 200) for taxi, site, hour, _ in random_dwells(1, 6, vehicles[1], days=2)]
    alone = plan(stored(KNOWN, profiles), method=method)
    held = plan(stored(KNOWN + later, profiles + [[n] * 24 for n in vehicles]), method=method, holdout_days=2)
    pd.testing.assert_frame_equal(held.sites, alone.sites)
    assert held.metrics["holdout_served_share"] < 1
    shaped = [key for key in alone.metrics if not key.startswith(("holdout", "solve_seconds"))]
    assert [held.metrics[key] for key in shaped] == [alone.metrics[key] for key in shaped]


def test_partial_days_are_not_held_out():
    fleet = stored(KNOWN, [MORNING, WHOLE, WHOLE, MORNING, WHOLE, MORNING])
    known, held_out = hold_out(fleet, 2)
    assert (known.complete_days, held_out) == ((DAYS[1],), (DAYS[2], DAYS[4]))
    with pytest.raises(ChargeplanError, match="leaves none of the 3 complete days"):
        hold_out(fleet, 3)


def test_the_callers_own_complete_days_and_barred_cells_stand():
    fleet = replace(
        stored(KNOWN, [WHOLE] * 3), complete_days=tuple(DAYS[:2]), barred_cells=frozenset({(1, 2)})
    )
    known, held_out = hold_out(fleet, 1)
    assert (known.complete_days, held_out, known.barred_cells) == ((DAYS[0],), (DAYS[1],), {(1, 2)})
