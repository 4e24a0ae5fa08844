import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from chargeplan.planning.queueing.regression import fit_reject_curve, fit_slopes


@pytest.mark.parametrize(
    ("load", "slope", "r_squared", "rmse"), [(0.34, -1.415, 0.999, 0.016), (73.82, -0.0259, 0.951, 0.072)]
)
def test_the_papers_two_example_cells(load, slope, r_squared, rmse):
    fit = fit_reject_curve(load)
    assert fit.slope == pytest.approx(slope, rel=2e-3)
    assert (fit.r_squared, fit.rmse) == pytest.approx((r_squared, rmse), abs=6e-4)


@pytest.mark.parametrize(("rule", "chargers"), [(None, [116, 44]), (5, [112, 41])])
def test_the_airports_chargers_at_five_percent(rule, chargers):
    assert np.ceil(math.log(0.05) / fit_slopes(np.array([73.82, 26.25]), rule)).tolist() == chargers


@pytest.mark.parametrize("load", [0.02, 0.9, 6, 400])
@pytest.mark.parametrize("rule", [None, 5])
def test_agrees_with_scipy(load, rule):
    fit = fit_reject_curve(load, rule)
    chargers = np.arange(len(fit.rejects))
    expected, _ = curve_fit(lambda x, a, b: a * np.exp(b * x), chargers, fit.rejects, (1, -1 / (1 + load)))
    assert (fit.scale, fit.slope) == pytest.approx(expected, rel=1e-3)
    assert fit.rejects[-1] <= 0.001
    assert len(chargers) == 4 or fit.rejects[-2] > 0.001
