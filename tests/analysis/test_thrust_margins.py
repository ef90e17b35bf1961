"""The share of its thrust that a plan can lose for good."""

import numpy as np
import pytest
from support import arriving, bundled

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.problems.recourse.thrust_margins import thrust_margin_at


def share_on(result, day):
    return np.interp(day, result.thrust_margin.time_days, result.thrust_margin.share)


def test_earth_mars_has_the_thrust_margins_of_an_independent_prototype(assessed):
    shares = share_on(assessed, [0, 100, 250, 350, 400])
    assert shares == pytest.approx([0.162, 0.327, 0.372, 0.101, 0], abs=0.003)
    assert assessed.thrust_margin.least == pytest.approx(0, abs=1e-6)
    assert "16.2% at departure" in repr(assessed)


def test_the_margin_at_departure_is_the_weakest_engine_that_has_a_plan(assessed):
    case = bundled("earth-mars")
    case["spacecraft"]["duty_cycle"] = 1.003 - share_on(assessed, 0)
    assert robust_lt.nominal(case).nominal.verified
    case["spacecraft"]["duty_cycle"] -= 0.006
    with pytest.raises(robust_lt.NoAnswerError):
        robust_lt.nominal(case)


@pytest.mark.parametrize("day", [60, 330])
def test_recover_agrees_on_either_side_of_the_margin(nominal, assessed, day):
    for more, recoverable in (-0.005, True), (0.005, False):
        left = 1 - share_on(assessed, day) - more
        found = robust_lt.recover(nominal, fault_at=f"{day} d", thrust_left=left).recovery
        assert found.recoverable is recoverable


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_measurements")
def test_a_delay_widens_the_margin_and_a_tank_narrows_it(assessed):
    late = robust_lt.assess(arriving("earth-mars", max_delay="60 d"))
    case = bundled("earth-mars")
    case["spacecraft"]["propellant"] = "330 kg"
    assert share_on(late, 400) > 0.1
    assert share_on(robust_lt.assess(case), 0) < share_on(assessed, 0) - 0.03


@pytest.mark.slow
def test_the_margin_through_a_flyby_agrees_with_recover(assisted):
    plan = planned(assisted)[1]
    recourse = measuring(plan.mission, plan.path, inner_solver())
    share = thrust_margin_at(recourse, 100 / plan.mission.scales.days).share
    for more, recoverable in (-0.01, True), (0.01, False):
        found = robust_lt.recover(assisted, fault_at="100 d", thrust_left=1 - share - more).recovery
        assert found.recoverable is recoverable
