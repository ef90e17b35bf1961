"""A new plan starts from a state, which need not be on the old plan."""

from dataclasses import replace

import numpy as np
import pytest
from support import PAPER_DAY, bundled

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.recourse.margins import margin_at, margin_from
from robust_lt.problems.recourse.policies import POLICIES, ReturnToPlan
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.tracking import Tuning

AHEAD = 1e-3 * np.eye(6)[5]  # About 150,000 km along the orbit.


def measured(recourse, date, error=0.0, lighter=0.0):
    """The state that navigation would give: it knows nothing of the plan."""
    own = recourse.state_at(date)
    return FlightState(date, own.elements + error, own.mass - lighter, (), own.encounters_left)


def test_a_measured_state_on_the_plan_has_the_plans_fuel_and_margin(recourse):
    state = measured(recourse, date := 100 * PAPER_DAY)
    assert recourse.recover_from(state, date).fuel == pytest.approx(recourse.nominal.fuel, abs=1e-4)
    assert margin_from(recourse, state).length == pytest.approx(margin_at(recourse, date).length)


def test_off_the_plan_it_costs_what_a_mission_from_that_state_does(recourse):
    state = measured(recourse, date := 100 * PAPER_DAY, AHEAD, lighter=0.002)
    scales, case = recourse.mission.scales, bundled("earth-mars")
    position, velocity = to_cartesian(state.elements).reshape(2, 3) @ recourse.mission.frame.T
    case["departure"] = {
        "position": [f"{value} km" for value in position * scales.km],
        "velocity": [f"{value} km/s" for value in velocity * scales.km_s],
    }
    case["spacecraft"]["mass"] = f"{state.mass * scales.kg} kg"
    case["arrival"]["after"] = f"{(recourse.mission.duration - date) * scales.days} d"
    del case["arrival"]["revolutions"]
    expected = robust_lt.nominal(case).nominal.final_mass_kg
    found = recourse.recover_from(state, date).hit
    assert found.final_mass * scales.kg == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("policy", [*POLICIES, "designed"])
@pytest.mark.parametrize("name", ["nominal", "dawn"])
def test_every_policy_hits_from_a_state_that_the_old_plan_would_miss_from(
    request, recourse, name, policy
):
    plan = planned(request.getfixturevalue(name))[1]
    own, date = Recourse(plan.mission, plan.path, recourse.inner), 1.5
    state = measured(own, date, AHEAD)
    rule = POLICIES.get(policy) or ReturnToPlan(plan.path, Tuning(100.0))
    path = rule.replan(own, state, date).path
    assert path is not plan.path and path.start == pytest.approx(date)
    assert fly_plan(own.remaining(state), path).verified
    elsewhere = replace(state, elements=state.elements - AHEAD)
    assert not fly_plan(own.remaining(elsewhere), path).verified
