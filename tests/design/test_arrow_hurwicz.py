import numpy as np
import pytest
from support import assert_clean, bundled

import robust_lt
from robust_lt.problems.flight.correction import residual_size
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.nominal.cleaning import smoothed_throttle
from robust_lt.problems.nominal.cold_start import least_fuel_from
from robust_lt.problems.nominal.projection import project
from robust_lt.transcription.arc import Arc
from robust_lt.transcription.schemes import HermiteSimpson
from robust_lt.transcription.terms import Step


def stopped_early(**settings):
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.solve("earth-mars", 0.97, **settings)
    assert caught.value.result.status == "not converged"
    return caught.value.result


def test_another_seed_draws_other_outages(solved):
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.solve("earth-mars", 0.96, seed=8, iterations=3, inner="indirect-shooting")
    other = caught.value.result
    assert other.history.multiplier_kg[0] == solved.history.multiplier_kg[0]
    assert other.history.probability[0] != solved.history.probability[0]
    assert "collocation" in other.leaned_on[0]


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_the_smoothed_estimator_buys_probability():
    result = stopped_early(estimator="smoothed", iterations=25)
    assert result.probability.achieved > result.deterministic.probability + 0.005
    assert result.nominal.verified


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_the_plain_iteration_draws_once_a_step():
    result = stopped_early(plain=True, iterations=30)
    assert result.settings["estimator"] == "smoothed"
    assert len(result.history.probability) == 30
    # One draw makes each estimate all or nothing, near misses aside.
    assert np.ptp(result.history.probability) == pytest.approx(1 - 0.58653, abs=1e-3)


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_a_deterministic_plan_that_is_safe_enough_and_cheap_to_recover_is_the_answer(nominal):
    case = bundled("earth-mars")
    case["outages"]["duration"] = {"law": "exponential", "mean": "0.3 d"}
    result = robust_lt.solve(case, 0.93)
    assert result.probability.achieved >= 0.93
    assert result.nominal.fuel_kg == pytest.approx(nominal.nominal.fuel_kg, abs=1e-6)
    # No flight that arrives can burn less than the plan of least fuel.
    assert 0 < result.lemma.expected_fuel_kg / nominal.nominal.fuel_kg - 1 < 1e-3


def test_the_plan_is_one_that_would_be_flown(solved):
    assert_clean(solved.nominal)


@pytest.mark.slow
def test_a_high_level_is_met_by_arriving_early():
    result = robust_lt.solve("earth-mars", 0.995)
    assert result.settings["method"] == "arrow-hurwicz"
    assert not result.nominal.thrust_rtn[result.nominal.time_days[1:] > 465].any()
    # The quadrature method's plan has an expected fuel of 345.0 kg.
    assert 344.5 < result.lemma.expected_fuel_kg < 347
    assert_clean(result.nominal)


def test_the_projection_is_the_nearest_plan_that_hits(plan):
    mission, scheme, rng = plan.mission, HermiteSimpson(), np.random.default_rng(0)
    guess = plan.path.cold().resampled([np.linspace(0, mission.duration, 41)])
    path = least_fuel_from(scheme, mission, guess).path
    steps, centre = path.arc.steps, path.arc.thrust + 0.2 * rng.normal(size=(40, 3))
    step = Step(0 * steps, steps, by_thrust=(path.arc.thrust - centre) * steps[:, None])

    def distance(thrust):
        return ((thrust - centre) ** 2).sum(axis=1) @ steps

    found = project(mission, scheme, path, step, np.inf).path.arc
    assert found.throttle.max() <= 1
    assert residual_size(fly_plan(mission, path.with_arcs(found))) < 1e-4
    assert distance(found.thrust) < distance(path.arc.thrust)
    # First-order optimality: off the bounds, the move is a combination of the target's gradients.
    free = (found.throttle > 0.05) & (found.throttle < 0.95)
    effect = sensitivity_of(mission, found)
    gradients = effect.by_thrust + effect.by_flow[:, :, None] * found.direction[:, None]
    basis = gradients[free, :6].transpose(0, 2, 1).reshape(-1, 6)
    move = ((found.thrust - centre) * steps[:, None])[free].ravel()
    assert free.sum() > 6
    assert np.linalg.lstsq(basis, move)[1] ** 0.5 < 0.01 * np.linalg.norm(move)


@pytest.mark.parametrize("seed", range(5))
def test_smoothing_keeps_the_impulse_and_the_coasts(seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, 100, 101)
    shape = np.repeat([1.0, 0.0, 0.8, 0.0, 1.0], [20, 20, 40, 6, 14])
    noisy = shape + (shape == 0.8) * rng.uniform(-0.2, 0.2, 100)
    arc = Arc(times, np.zeros((101, 7)), noisy, np.zeros((100, 3)))
    smooth = smoothed_throttle(arc, 5.0, 2)
    assert np.abs(np.diff(smooth)).sum() < 4.1 < 6 < np.abs(np.diff(noisy)).sum()
    assert not smooth[shape == 0].any()
    assert np.abs(np.cumsum(smooth - noisy)).max() < 1
    assert smooth.sum() == pytest.approx(noisy.sum())
