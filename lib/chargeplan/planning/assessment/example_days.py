"""The battery through a typical taxi-day and a bad one, with nothing that says whose they are."""

import numpy as np
import pandas as pd

from chargeplan.arrays import Floats
from chargeplan.planning.results import DETAIL_COLUMNS, make_table
from chargeplan.simulation.batteries.driver import driver_of
from chargeplan.simulation.batteries.histories import corners_of
from chargeplan.simulation.batteries.kernel import AT_HOME, FORCED, STRANDED, TOP_UP
from chargeplan.simulation.batteries.replay import BatteryReplay

# Where each stands among all taxi-days, from the least lost time to the most.
EXAMPLES = {"typical": 0.5, "bad": 0.95}
STEP_SECONDS = 600
# A walking pace.
LEAST_DRIVING_KMH = 3
ACTIVITIES = {
    TOP_UP: "topping up",
    AT_HOME: "charging at home",
    FORCED: "away to charge",
    STRANDED: "stranded",
}


def pick_example_days(played: BatteryReplay) -> pd.DataFrame:
    histories = played.histories
    taxi, day = np.nonzero(histories.on_duty)
    order = np.lexsort((histories.daily_km[taxi, day], played.lost_seconds[taxi, day]))
    tables = []
    for example, rank in EXAMPLES.items():
        chosen = order[int(rank * (len(order) - 1))]
        start, end = histories.day_starts[day[chosen] : day[chosen] + 2]
        times = np.arange(start, end + 1, STEP_SECONDS)
        tables.append(
            _follow(played, taxi[chosen], times).assign(example=example, hour=(times - start) / 3600)
        )
    return make_table(
        DETAIL_COLUMNS["example_days"], dict(pd.concat(tables, ignore_index=True).reset_index(names="step"))
    )


def _follow(played: BatteryReplay, taxi: int, times: Floats) -> pd.DataFrame:
    """The taxi's charge and activity at these times."""
    histories, use = played.histories, driver_of(played.scenario).use_per_km
    points = histories.points[histories.offsets[taxi] : histories.offsets[taxi + 1]]
    corners = corners_of(points)

    def km_at(time: Floats) -> Floats:
        return np.interp(time, corners, np.repeat(points["km"], 2))

    # By its speed, since a silence that the replay takes for no stop is still no drive.
    is_driving = 3600 * (km_at(times + 1) - km_at(times)) >= LEAST_DRIVING_KMH
    activity = np.where(is_driving, "driving", "stopped").astype(object)
    charge = played.first_charge[taxi] - use * km_at(times)
    own = played.trips[played.trips["taxi"] == taxi]
    for trip in own[own["left"] <= times[-1]]:
        if trip["kind"] in ACTIVITIES:
            moments = [trip[name] for name in ("left", "arrival", "plug_in", "unplug", "back")]
            charges = [trip[f"charge_{name}"] for name in ("left", "in", "in", "out", "back")]
            driven = np.maximum(km_at(times) - km_at(trip["back"]), 0)
            charge = np.where(
                times >= trip["left"], np.interp(times, moments, charges) - use * driven, charge
            )
            until = trip["back"] if trip["kind"] in (FORCED, STRANDED) else trip["unplug"]
            activity[(times >= trip["left"]) & (times < until)] = ACTIVITIES[trip["kind"]]
            if trip["kind"] == TOP_UP:
                # A parked car may stand for hours until a charger falls free.
                activity[(times >= trip["arrival"]) & (times < trip["plug_in"])] = "stopped"
    return pd.DataFrame({"charge": charge, "activity": activity})
