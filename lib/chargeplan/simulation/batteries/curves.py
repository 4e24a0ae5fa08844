"""How long a battery takes to fill.

Power is held constant within each hundredth of the battery, so a charge is a table: the seconds that it
takes from empty to each hundredth. Any part of a charge is a difference of two entries.
"""

import math

import numpy as np

from chargeplan.arrays import Floats
from chargeplan.compiled import compiled_helper
from chargeplan.config.scenario import Scenario

STEPS = 100
PEAK_KW_PER_KWH = 1.3
# Power as a share of the car's peak at 10%, 20% ... 100%: the median of 113 cars in Chargeprice's open-ev-data.
TYPICAL = np.array([0.96, 0.95, 0.97, 0.94, 0.85, 0.70, 0.57, 0.48, 0.30, 0.12])


def accepted_kw(scenario: Scenario) -> Floats:
    """The most that the battery takes in each hundredth."""
    middles = (np.arange(STEPS) + 0.5) / STEPS
    if scenario.charge_curve == "typical":
        peak = scenario.car_peak_kw or PEAK_KW_PER_KWH * scenario.battery_kwh
        return peak * np.interp(middles, np.linspace(0.1, 1, len(TYPICAL)), TYPICAL)
    most = scenario.car_peak_kw or np.inf
    if scenario.charge_curve == "flat":
        return np.full(STEPS, most)
    charges, kw = zip(*scenario.charge_curve, strict=True)
    return np.minimum(np.interp(middles, charges, kw), most)


def charge_tables(scenario: Scenario, grid_kw: Floats) -> Floats:
    """One table for each charger that draws at most this much from the grid."""
    kw = np.minimum(accepted_kw(scenario), grid_kw[:, None] * scenario.charging_efficiency)
    seconds = np.cumsum(3600 * scenario.battery_kwh / STEPS / kw, axis=1)
    return np.pad(seconds, ((0, 0), (1, 0)))


def mean_draw_kw(scenario: Scenario, grid_kw: Floats) -> Floats:
    """What each of these chargers draws from the grid, on average over a forced charge."""
    low, high = int(scenario.reserve * STEPS), math.ceil(scenario.charge_to * STEPS)
    kw = np.minimum(accepted_kw(scenario)[low:high] / scenario.charging_efficiency, grid_kw[:, None])
    return 1 / (1 / kw).mean(axis=1)


@compiled_helper
def seconds_until(tables: Floats, table: int, charge: float) -> float:
    """From empty to this share of the battery."""
    step = min(max(int(charge * STEPS), 0), STEPS - 1)
    before, after = tables[table, step], tables[table, step + 1]
    return before + (charge * STEPS - step) * (after - before)


@compiled_helper
def charge_after(tables: Floats, table: int, charge: float, seconds: float) -> float:
    """The share of the battery that is full this many seconds on."""
    clock = seconds_until(tables, table, charge) + seconds
    if clock >= tables[table, STEPS]:
        return 1.0
    # Power changes little from step to step, so that at the start nearly tells where the charge ends.
    start = min(int(charge * STEPS), STEPS - 1)
    steps = (clock - tables[table, start]) / (tables[table, start + 1] - tables[table, start])
    step = max(int(min(start + steps, STEPS - 1)), 0)
    while step and tables[table, step] > clock:
        step -= 1
    while tables[table, step + 1] <= clock:
        step += 1
    return (step + (clock - tables[table, step]) / (tables[table, step + 1] - tables[table, step])) / STEPS
