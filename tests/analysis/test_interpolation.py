import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from robust_lt.analysis.fuel_distribution import rising_cubic


@pytest.mark.parametrize("count", range(2, 9))
def test_it_is_scipys_pchip(count):
    rng = np.random.default_rng(count)
    knots = np.cumsum(rng.uniform(0.01, 1, count))
    values = np.cumsum(rng.random(count) * (rng.random(count) > 0.3))
    wanted = np.linspace(knots[0], knots[-1], 50)
    truth = PchipInterpolator(knots, values)(wanted)
    assert rising_cubic(wanted, knots, values) == pytest.approx(truth, abs=1e-12)
