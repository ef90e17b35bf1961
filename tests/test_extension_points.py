"""A new thruster or arrival condition needs only its own class."""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest

from robust_lt.api.arguments import inner_solver
from robust_lt.dynamics.orbits import coast_longitude
from robust_lt.dynamics.thrusters import ConstantPower
from robust_lt.errors import InputError
from robust_lt.mission.model.target import ArrivalCondition
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel


class Ageing(ConstantPower):
    @staticmethod
    def exact(parameters, distance, time):
        return parameters[0], parameters[0] / parameters[1] * (1 + 0.01 * time)

    @staticmethod
    def smooth(parameters, distance, time, blur):
        return Ageing.exact(parameters, distance, time)


@dataclass(frozen=True)
class NoFurtherAhead(ArrivalCondition):
    """Anywhere on the target's orbit, up to `lead` radians ahead of it."""

    lead: float
    lower = (0, 0, 0, 0, 0, -np.inf)

    def residual(self, craft, target, final_coast):
        ahead = coast_longitude(craft, final_coast) - coast_longitude(target, final_coast)
        return ca.vertcat(craft[:5] - target[:5], ahead - self.lead)

    def miss(self, craft, target):
        momenta = [np.cross(one[:3], one[3:6]) for one in (craft, target)]
        return float(np.linalg.norm(momenta[0] - momenta[1])), 0.0


def least_fuel(mission):
    plan, status = flown_optimum(minimum_fuel(mission, inner_solver(), 40))
    assert status == "converged"
    return plan


@pytest.mark.solves
def test_a_thruster_whose_flow_grows_with_age(plan):
    old = plan.mission.thruster
    path = least_fuel(plan.mission.with_thruster(Ageing(old.thrust, old.exhaust_velocity))).path
    fuel, arc = path.fuel, path.arc
    ages = (arc.times[:-1] + arc.times[1:]) / 2
    assert fuel == pytest.approx(old.flow * (arc.throttle * arc.steps) @ (1 + 0.01 * ages))


def test_an_arrival_condition_with_an_inequality(plan):
    target = replace(plan.mission.arrival.target, condition=NoFurtherAhead(-0.02))
    mission = plan.mission.with_arrival(target=target)
    final = least_fuel(mission).path.arc.states[-1]
    assert final[:5] == pytest.approx(mission.arrival.aim[:5], abs=1e-8)
    assert final[5] <= mission.arrival.aim[5] - 0.02 + 1e-8
    with pytest.raises(InputError, match="only a rendezvous"):
        inner_solver("indirect-shooting", mission)
