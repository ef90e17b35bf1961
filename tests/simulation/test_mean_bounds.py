"""Bounds on a mean, against the exact ones for coins, rare events and normal values."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from robust_lt.simulation.mean_bounds import lower_bound, upper_bound


@pytest.mark.parametrize(("ones", "count"), [(0, 60), (1, 400), (7, 2000), (90, 200), (399, 400)])
def test_zeros_and_ones_give_clopper_and_pearsons_interval(ones, count):
    values = 1.0 * (np.arange(count) < ones)
    exact = stats.binomtest(ones, count).proportion_ci()
    bounds = lower_bound(values, 0.0, 0.025), upper_bound(values, 1.0, 0.025)
    assert bounds == pytest.approx(tuple(exact), abs=5e-3 * (exact.high - exact.low))


@pytest.mark.parametrize("events", [0, 1, 5])
def test_rare_events_on_a_constant_give_the_poisson_bound(events):
    values = 0.01 + 0.5 * (np.arange(5000) < events)
    exact = 0.5 * stats.chi2.ppf(0.99, 2 * events + 2) / 2 / 5000
    assert upper_bound(values, 0.51, 0.01) - 0.01 == pytest.approx(exact, rel=3e-3)


def test_uneven_weights_give_the_quantile_of_the_random_average():
    rng = np.random.default_rng(0)
    values = rng.normal(0.01, 0.005, 300) + rng.uniform(0, 0.5, 300) * (np.arange(300) < 4)
    averages = rng.dirichlet(np.ones(301), 20_000) @ np.append(values, 0.5)
    assert upper_bound(values, 0.5, 0.025) == pytest.approx(np.quantile(averages, 0.975), rel=0.01)


def test_a_forecast_is_the_bound_of_a_larger_sample_with_the_same_values():
    values = np.random.default_rng(0).exponential(0.01, 100)
    larger = upper_bound(np.tile(values, 7), 0.4, 0.025)
    assert upper_bound(values, 0.4, 0.025, count=700) == pytest.approx(larger)


def test_equal_values_are_their_own_bound():
    assert upper_bound(np.zeros(60), 0.0, 0.025) == lower_bound(np.zeros(60), 0.0, 0.025) == 0


def test_nominal_starts_without_the_special_functions():
    code = "import sys, robust_lt; robust_lt.nominal; print('scipy.special' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
