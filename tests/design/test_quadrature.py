"""The noise-free method, against the prototype, Arrow-Hurwicz and SciPy's integrals."""

import pytest
from scipy import stats
from support import assert_clean, bundled

import robust_lt
from robust_lt.design.quadrature.nlp import ScenarioSolution
from robust_lt.design.quadrature.rules import length_rule
from robust_lt.design.quadrature.search import Search
from robust_lt.mission.model.laws import Lognormal, Weibull


@pytest.mark.parametrize("accepted", [2.1, 6.0, 25.0])
@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (Weibull(2.0, 3.0, 0.8), stats.weibull_min(0.8, 2.0, 3.0)),
        (Lognormal(0.0, 3.0, 0.7), stats.lognorm(0.7, 0.0, 3.0)),
    ],
)
def test_the_length_rule_is_exact_for_quadratics(law, truth, accepted):
    def fuel(length):
        return 1 + length + length**2

    rule = length_rule(law, accepted)
    found = rule.interior_weight * fuel(rule.interior_length) + rule.last_weight * fuel(accepted)
    assert found == pytest.approx(truth.expect(fuel, ub=accepted), rel=1e-4)


def test_a_sweep_follows_the_front(swept):
    references = ((0.98, 325.60, 801), (0.96, 321.21, 386))
    for point, (level, fuel, mu) in zip(swept.points, references, strict=True):
        assert point.probability.requested == level
        assert level <= point.probability.achieved - point.probability.error < level + 1e-3
        assert point.nominal.fuel_kg == pytest.approx(fuel, abs=0.1)
        assert point.multiplier_kg == pytest.approx(mu, rel=0.06)


def test_the_two_methods_agree(swept, solved):
    expected = swept.points[1].lemma.expected_fuel_kg
    assert solved.lemma.expected_fuel_kg == pytest.approx(expected, abs=0.08)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_level_out_of_reach_gives_the_safest_plan():
    case = bundled("earth-mars")
    case["spacecraft"]["propellant"] = "330 kg"
    with pytest.raises(robust_lt.NoAnswerError, match="not attained") as caught:
        robust_lt.solve(robust_lt.load_case(case), 0.999, method="quadrature")
    best = caught.value.result
    assert best.nominal.verified
    assert best.settings["method"] == "quadrature"
    assert best.deterministic.probability + 0.02 < best.probability.achieved < 0.99


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_flight_that_ends_in_a_coast_with_frequent_lognormal_outages():
    case = bundled("earth-mars-349")
    case["spacecraft"]["thrust"] = "1 N"
    case["arrival"]["coast"] = "5 d"
    case["outages"] = {
        "start": {"law": "weibull", "shape": 1.3, "scale": "200 d"},
        "duration": {"law": "lognormal", "median": "4 d", "sigma": 0.6},
    }
    result = robust_lt.solve(robust_lt.load_case(case), 0.985, method="quadrature")
    assert result.probability.no_outage < 0.5
    assert result.deterministic.probability < 0.975
    assert 0.985 <= result.probability.achieved - result.probability.error < 0.9855


@pytest.mark.usefixtures("coarse_design")
def test_one_failed_point_does_not_lose_the_others(monkeypatch):
    def broken(*_):
        raise RuntimeError("singular")

    monkeypatch.setattr("robust_lt.api.design_steps.quadrature", broken)
    with pytest.raises(robust_lt.NoAnswerError) as caught:
        robust_lt.sweep("earth-mars", "0.97,0.5")
    assert [point.status for point in caught.value.result.points] == ["solver failed", "converged"]


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_outages_that_last_a_quarter_of_the_flight():
    case = bundled("earth-mars")
    case["outages"]["duration"] = {"law": "exponential", "offset": "120 d", "mean": "3 d"}
    result = robust_lt.solve(case, 0.65, method="quadrature")
    # Only outages early in the coast can be recovered, and that is enough.
    assert 0.65 <= result.probability.achieved < result.deterministic.probability
    assert result.nominal.fuel_kg == pytest.approx(320.23, abs=0.05)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_the_highest_probability_is_a_clean_plan_that_names_its_method():
    case = bundled("earth-mars")
    case["spacecraft"]["propellant"] = "335 kg"
    result = robust_lt.solve(case, "max")
    assert (result.settings["method"], result.probability.requested) == ("quadrature", None)
    assert "estimator" not in result.settings
    # The plan for 0.98 burns 325.6 kg, and few of its recoveries need 9 kg more.
    assert 0.975 < result.probability.achieved < 0.995
    assert result.nominal.fuel_kg <= 335
    assert_clean(result.nominal)


@pytest.mark.parametrize("is_feasible", [True, False])
def test_a_failed_solve_is_tried_again_from_its_own_plan_if_that_can_be_flown(is_feasible):
    starts = []

    class Failing(Search):
        def _nlp(self, start, fineness):
            starts.append(start)

        def solve(self, nlp, levels):
            return ScenarioSolution(False, "own", 0.0, False, 150, is_feasible)

    Failing(None, None).lay_out_and_solve("seed", None, 1.0)
    assert starts == ["seed", "own" if is_feasible else "seed"]
