"""A mixture of laws for an outage's length."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import bundled, with_long_outages

import robust_lt
from robust_lt.design.quadrature.rules import length_rule
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.model.laws import Lognormal, Weibull
from robust_lt.mission.model.mixture import mixed

SHORT = {"law": "exponential", "offset": "2 d", "mean": "3 d"}


def random_mixture(seed):
    """With the same parts in SciPy. Its offsets may leave a gap in which no outage ends."""
    rng = np.random.default_rng(seed)
    short = rng.uniform([0, 1, 0.7], [3, 5, 2])
    long = rng.uniform([0, 20, 0.2], [90, 80, 1])
    share = 10 ** rng.uniform(-4, -0.3)
    peers = stats.weibull_min(short[2], *short[:2]), stats.lognorm(long[2], *long[:2])

    def cdf(time):
        return (1 - share) * peers[0].cdf(time) + share * peers[1].cdf(time)

    return mixed([(Weibull(*short), 1 - share), (Lognormal(*long), share)]), cdf


def with_duration(duration):
    case = bundled("earth-mars")
    case["outages"]["duration"] = duration
    return case


@pytest.mark.parametrize("seed", range(12))
def test_the_law_agrees_with_scipy(seed):
    law, cdf = random_mixture(seed)
    times = np.geomspace(0.1, 500, 60)
    assert law.cdf(times) == pytest.approx(cdf(times), abs=1e-12)
    assert [float(law.symbolic_cdf(one)) for one in times] == pytest.approx(cdf(times), abs=1e-7)
    slopes = (cdf(times + 1e-6) - cdf(times - 1e-6)) / 2e-6
    assert law.density(times) == pytest.approx(slopes, rel=1e-4, abs=1e-8)
    longer = np.geomspace(0.999, 1e-9, 200)
    assert 1 - cdf(law.quantile(1 - longer)) == pytest.approx(longer, rel=1e-4)
    assert np.isfinite(law.quantile([0, 1 - 1e-16])).all() and np.isinf(law.quantile(1))
    assert law.stretched(2).quantile(0.99) == pytest.approx(2 * law.quantile(0.99))


@pytest.mark.parametrize("seed", range(6))
def test_the_rule_over_lengths_is_exact_for_a_quadratic(seed):
    (law, cdf), longest = random_mixture(seed), 60.0
    rule = [float(one) for one in length_rule(law, longest)]
    corners = [part.offset for part in law.parts if part.offset < longest]
    by_parts = integrate.quad(lambda x: 2 * x * cdf(x), 0, longest, points=corners)[0]
    mean_square = longest**2 * cdf(longest) - by_parts
    assert rule[1] * rule[0] ** 2 + rule[2] * longest**2 == pytest.approx(mean_square, rel=2e-3)


def test_a_rare_long_part_leaves_the_typical_outage_alone():
    plain, rare = (
        mission_of(robust_lt.load_case(case)).laws
        for case in (bundled("earth-mars"), with_long_outages(bundled("earth-mars")))
    )
    assert rare.typical_length == pytest.approx(plain.typical_length, rel=0.03)
    assert rare.duration.usual == plain.duration
    assert rare.longest_likely > 5 * plain.longest_likely


def test_two_equal_laws_give_the_single_laws_answer(assessed):
    usual = bundled("earth-mars")["outages"]["duration"]
    equal = with_duration([usual | {"share": 0.3}, usual | {"share": "70%"}])
    assert mission_of(robust_lt.load_case(equal)).laws == mission_of(assessed.case).laws
    # These are not joined into one, so every formula for a mixture is used.
    other = usual | {"share": 0.7, "mean": usual["mean"] * (1 + 1e-9)}
    found = robust_lt.assess(with_duration([usual | {"share": 0.3}, other]))
    assert found.probability.recoverable == pytest.approx(
        assessed.probability.recoverable, abs=1e-7
    )
    assert found.propellant.p99_kg == pytest.approx(assessed.propellant.p99_kg, abs=1e-3)


@pytest.mark.usefixtures("coarse_design")
def test_a_one_outage_probability_is_linear_in_the_shares(assessed):
    short = assessed.probability
    long = robust_lt.assess(with_long_outages(bundled("earth-mars"), 1.0)).probability
    assert long.recoverable < short.recoverable - 0.1
    for share in 0.02, 0.4:
        found = robust_lt.assess(with_long_outages(bundled("earth-mars"), share)).probability
        line = (1 - share) * short.recoverable + share * long.recoverable
        error = found.error + (1 - share) * short.error + share * long.error
        assert found.recoverable == pytest.approx(line, abs=error)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_both_methods_agree_on_a_mixture():
    case = with_long_outages(bundled("earth-mars"))
    found = [robust_lt.solve(case, 0.97, method=one) for one in ("arrow-hurwicz", "quadrature")]
    assert all(0.97 <= one.probability.achieved < 0.971 for one in found)
    first, second = (one.lemma.expected_fuel_kg for one in found)
    assert first == pytest.approx(second, abs=0.25)


@pytest.mark.parametrize(
    ("duration", "message"),
    [
        ([SHORT | {"share": 0.9}, SHORT | {"share": 0.2}], "duration: its shares add up to 1.1;"),
        ([SHORT | {"share": 98}, SHORT | {"share": 2}], r"duration\[1st\].share: must be from 0"),
        ([SHORT | {"share": 1}, SHORT], r"duration\[2nd\].share: is missing"),
        ([SHORT | {"share": 1, "sigma": 1}], r"duration\[1st\]: the exponential law takes mean"),
        (SHORT | {"share": 0.5}, "duration: its shares add up to 0.5;"),
        (SHORT | {"mean": "3 kg"}, "outages.duration.mean: "),
        ([], "its shares add up to 0;"),
        (["weibull"], r"duration\[1st\]: must be a table"),
        ([SHORT | {"share": 0.05}] * 20, "mixes 20 laws, above the limit"),
    ],
)
def test_a_bad_mixture_names_its_cause(duration, message):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.load_case(with_duration(duration))


def test_the_wait_cannot_be_a_mixture():
    case = bundled("earth-mars")
    case["outages"]["start"] = [SHORT | {"share": 1}]
    with pytest.raises(robust_lt.InputError, match=r"outages\.start: must be one law"):
        robust_lt.load_case(case)
