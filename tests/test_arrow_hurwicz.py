import numpy as np
import pytest

import robust_lt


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


def test_the_smoothed_estimator_buys_probability():
    result = stopped_early(estimator="smoothed", iterations=25)
    assert result.probability.achieved > result.deterministic.probability + 0.005
    assert result.nominal.verified


def test_the_plain_iteration_draws_once_a_step():
    result = stopped_early(plain=True, iterations=30)
    assert result.settings["estimator"] == "smoothed"
    assert len(result.history.probability) == 30
    # One draw makes each estimate all or nothing, near misses aside.
    assert np.ptp(result.history.probability) == pytest.approx(1 - 0.58653, abs=1e-3)
