"""Quadratures and estimators, against plain sampling and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import PAPER_DAY

from robust_lt.analysis.margin_change import margin_changes
from robust_lt.analysis.measurement import margin_curve, with_model_errors
from robust_lt.design.stochastic.draws import RecoveryMap
from robust_lt.job import Workers
from robust_lt.mission.model.laws import Lognormal, Weibull
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.recourse.margins import Margin


def test_recourse_solves_agree_with_the_quadrature(recourse, assessed):
    count, calm = 256, np.exp(-8.094221 / 15.1711)
    picks = stats.qmc.Sobol(2, seed=1).random(count)
    starts = -15.1711 * np.log1p(-(1 - calm) * np.sort(picks[:, 0]))
    lengths = 0.03444 - 0.05350 * np.log1p(-picks[np.argsort(picks[:, 0]), 1])
    recoveries = [None]
    for start, length in zip(starts, lengths, strict=True):
        recoveries.append(recourse.recover(start, length, recoveries[-1]))
    assert all(one.verdict is not Verdict.FAILED for one in recoveries[1:])
    fuels = 1000 * np.array([one.fuel for one in recoveries[1:] if one.verdict is Verdict.HIT])
    weight = (1 - calm) / count
    probability = calm + weight * len(fuels)
    assert assessed.probability.recoverable == pytest.approx(probability, abs=2 * weight)
    mean = (calm * assessed.nominal.fuel_kg + weight * fuels.sum()) / probability
    assert assessed.propellant.mean_kg == pytest.approx(mean, abs=0.1)
    costlier = weight * np.sum(fuels > assessed.propellant.p95_kg) / probability
    assert costlier == pytest.approx(0.05, abs=0.008)


@pytest.fixture
def with_known_margins(recourse, monkeypatch):
    def measure(failing=(np.inf, np.inf), **options):
        def margin(recourse, start, cap, near):
            failed = failing[0] < start < failing[1]
            return Margin(start, 0.0 if failed else known_margin(start), unresolved=failed)

        monkeypatch.setattr("robust_lt.analysis.measurement.margin_at", margin)
        return margin_curve(recourse, Workers(), **options)

    return measure


def known_margin(start):
    return 12 * PAPER_DAY * abs(np.sin(start))


def exact_probability():
    def recovered(start):
        success = max(0, 1 - np.exp(-(known_margin(start) - 0.03444) / 0.05350))
        return success * np.exp(-start / 15.1711) / 15.1711

    return np.exp(-8.094221 / 15.1711) + integrate.quad(recovered, 0, 8.094221, limit=500)[0]


def test_the_error_estimate_covers_the_error(with_known_margins):
    curve = with_known_margins()
    assert abs(curve.probability - exact_probability()) < curve.error < 2e-4
    assert not any(curve.failures.values())


def test_a_margin_that_a_cap_has_set_is_solved_again_without_it(recourse, monkeypatch):
    def margin(recourse, start, cap, near):
        # The fast re-planner ends a little short of its cap.
        share = min(1.0, cap / 0.5)
        return Margin(start, share * known_margin(start), min(0.5, cap * (1 - 1e-5)))

    monkeypatch.setattr("robust_lt.analysis.measurement.margin_at", margin)
    whole = margin_curve(recourse, Workers(), guide=margin_curve(recourse, Workers(), cap=0.35))
    assert whole.probability == pytest.approx(exact_probability(), abs=2e-4)


def test_failed_dates_are_left_out_of_the_probability_and_counted(with_known_margins):
    curve = with_known_margins(failing=(1.3, 1.7))
    assert curve.unresolved == pytest.approx(np.exp(-1.3 / 15.1711) - np.exp(-1.7 / 15.1711), 0.01)
    assert curve.probability < exact_probability() - 0.9 * curve.unresolved
    assert exact_probability() < curve.probability + curve.unresolved < 1
    assert curve.error > curve.unresolved
    assert curve.failures["margins"] > 0


def test_a_missed_tolerance_is_counted(with_known_margins):
    curve = with_known_margins(tolerance=1e-12)
    assert curve.failures["tolerances"] == 1
    assert curve.error > 1e-12


def test_a_failed_finer_solve_is_not_a_mesh_error_of_zero(with_known_margins):
    curve = with_known_margins()
    assert with_model_errors(curve, Workers()).model_error == 0
    with_known_margins(failing=(-1, 99))
    checked = with_model_errors(curve, Workers())
    assert checked.model_error > 1e-3
    assert checked.failures["mesh checks"] >= 12


@pytest.mark.parametrize("kind", ["stratified", "independent"])
def test_draws_have_no_bias(kind):
    law, edges = Weibull(0.5, 6.0, 0.8), np.linspace(0, 8, 41)
    risk = RecoveryMap(edges, np.diff(law.cdf(edges)), np.linspace(1, 0, 40) ** 3)
    batches = [getattr(risk, kind)(law, 12, seed, 3) for seed in range(1500)]
    estimates = [
        sum(one.weight * one.start * one.quantile_weight * one.quantile for one in batch)
        for batch in batches
    ]
    exact = stats.weibull_min(0.8, 0.5, 6.0).expect(lambda start: start / 2, ub=8)
    assert np.mean(estimates) == pytest.approx(exact, abs=4 * stats.sem(estimates))


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (Weibull(2.0, 3.0, 1.0), stats.expon(2.0, 3.0)),
        (Weibull(0.0, 3.0, 0.87), stats.weibull_min(0.87, 0.0, 3.0)),
        (Lognormal(1.0, 3.0, 0.6), stats.lognorm(0.6, 1.0, 3.0)),
    ],
)
def test_laws_against_scipy(law, truth):
    times = np.array([-1, 0.5, 2.5, 4, 30])
    assert law.cdf(times) == pytest.approx(truth.cdf(times))
    assert law.cdf(np.inf) == 1
    assert law.density(times) == pytest.approx(truth.pdf(times))
    assert law.quantile([0, 0.3, 0.99]) == pytest.approx(truth.ppf([0, 0.3, 0.99]))
    assert float(law.symbolic_cdf(4.0)) == pytest.approx(truth.cdf(4.0))


def test_margins_that_all_fail_are_not_called_unlimited(plan, monkeypatch):
    def failed(recourse, start, *_):
        return Margin(start, 0.0, at_least=True, unresolved=True)

    monkeypatch.setattr("robust_lt.analysis.measurement.margin_at", failed)
    (note,) = margin_changes(plan, plan, 0.1, is_recovery=False)
    assert "not known" in note
