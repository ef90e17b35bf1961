import numpy as np
import pytest

import robust_lt


def stopped_early(**settings):
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.solve("earth-mars", 0.97, **settings)
    assert caught.value.result.status == "not converged"
    return caught.value.result


def test_the_seed_decides_the_answer():
    first, again, other = (stopped_early(iterations=3, seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(first.nominal.thrust_rtn, again.nominal.thrust_rtn)
    assert first.probability.achieved == again.probability.achieved
    assert not np.array_equal(first.nominal.thrust_rtn, other.nominal.thrust_rtn)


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
