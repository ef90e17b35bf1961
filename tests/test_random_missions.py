"""A few of the missions of the dependability benchmark, against recoveries that are flown."""

import pytest
from random_missions import flown_check, half_the_risk, random_mission

import robust_lt


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 9, 16])
@pytest.mark.usefixtures("coarse_design")
def test_a_design_for_half_the_risk_loses_the_outages_that_it_says_and_no_others(seed):
    case, plan = random_mission(seed)
    level = half_the_risk(robust_lt.assess(plan).probability.recoverable)
    result = robust_lt.solve(case, level)
    assert result.probability.achieved - result.probability.error >= level
    check = flown_check(case, result, seed, count=24)
    assert check.agrees and check.wrong == check.unknown == 0
