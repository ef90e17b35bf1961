"""Bounds on a risk, against the exact ones for coins and rare events, and against drawn shares."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from robust_lt.simulation import strata
from robust_lt.simulation.tally import Tally
from robust_lt.simulation.verification import ERROR_RATES, MOST_FLIGHTS, Precision


def tally(shares, counts, losses, linear_runs=1e12):
    shares, counts = np.array(shares, float), np.array(counts, float)
    return Tally(shares, counts, losses / counts, linear_runs)


@pytest.mark.parametrize(("lost", "count"), [(0, 60), (1, 400), (7, 2000), (90, 200), (399, 400)])
def test_one_stratum_gives_clopper_and_pearsons_interval(lost, count):
    found, exact = tally([1], [count], lost), stats.binomtest(lost, count).proportion_ci()
    bounds = found.least_risk(), found.most_risk()
    assert bounds == pytest.approx(tuple(exact), abs=5e-3 * (exact.high - exact.low))


@pytest.mark.parametrize("events", [0, 1, 5])
def test_rare_events_beside_a_sure_loss_give_the_poisson_bound(events):
    found = tally([0.01, 0.5], [50, 5000], [50, events])
    exact = 0.5 * stats.chi2.ppf(0.99, 2 * events + 2) / 2 / 5000
    assert found.most_risk(0.01) - 0.01 == pytest.approx(exact, rel=3e-3)


def test_several_strata_give_the_quantile_of_drawn_shares():
    shares, counts, losses = [0.08, 0.04, 0.8], np.array([60, 40, 200]), np.array([52, 3, 1])
    drawn = np.random.default_rng(0).beta(losses + np.eye(3)[2], counts - losses, (40_000, 3))
    bound = tally(shares, counts, losses).most_risk()
    assert bound == pytest.approx(np.quantile(drawn @ shares, 0.975), rel=0.01)


def test_few_linear_flights_give_the_interval_of_so_many_coins():
    found, exact = tally([0.3, 0.7], [1e9, 1e9], [1e9, 0], 2000), stats.binomtest(600, 2000)
    bounds = found.least_risk(), found.most_risk()
    assert bounds == pytest.approx(tuple(exact.proportion_ci()), abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_every_stratum_that_has_flights_gets_some_true_ones(seed):
    rng = np.random.default_rng(seed)
    runs, struck = int(rng.integers(30, 200)), int(10 ** rng.uniform(0, 6))
    sizes = strata.sizes_of(int(struck * rng.random() ** 6), struck)
    counts = strata.shared_out(runs, sizes.astype(float))
    assert (sizes.sum(), counts.sum()) == (struck, runs)
    assert np.array_equal(counts > 0, sizes > 0)


def test_nominal_starts_without_the_special_functions():
    code = "import sys, robust_lt; robust_lt.nominal; print('scipy.special' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("risk", [0, 1e-4, 4e-4])
def test_the_most_flights_can_verify_the_least_risk(risk):
    found = tally([risk, 0, 0, 1 - risk], [1] * 4, [1, 0, 0, 0]).with_runs(MOST_FLIGHTS)
    estimate = SimpleNamespace(risk=risk, risk_bound=found.most_risk(ERROR_RATES[-1]))
    assert Precision(1.0).is_precise(estimate)
