"""The independent integrator, against Kepler's laws and SciPy's DOP853."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from robust_lt.dynamics.cartesian import fly
from robust_lt.dynamics.thrusters import ConstantPower, SolarElectric


@pytest.mark.parametrize("eccentricity", [0, 0.5, 0.95])
def test_a_coast_closes_after_whole_periods(eccentricity):
    speed = np.sqrt((1 - eccentricity) / (1 + eccentricity))
    start = np.array([1 + eccentricity, 0, 0, 0, speed, 0, 1])
    end = fly(ConstantPower(0.1, 1), start, np.array([0, 6 * np.pi]), np.zeros((1, 3)))[-1]
    assert end == pytest.approx(start, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_thrust_across_the_corners_of_the_power_law(seed):
    rng, thruster = np.random.default_rng(seed), SolarElectric(0.06, 1, 1.6, 0.4, 0.01)
    times = np.append(0, np.sort(rng.uniform(0, 14, 12)))
    thrust = rng.uniform(-0.3, 0.3, (12, 3)) + np.array([0, 0.6, 0])
    state = np.array([1.0, 0, 0, 0, 1, 0.1, 1])
    found = fly(thruster, state, times, thrust)[-1]

    def law(distance, time):
        return [0.06 * np.clip(1.6 * np.exp(-0.01 * time) / distance**2 - 0.4, 0, 1)] * 2

    for index, push in enumerate(thrust):

        def slope(time, now, push=push):
            position, velocity, (force, flow) = (
                now[:3],
                now[3:6],
                law(np.linalg.norm(now[:3]), time),
            )
            normal = np.cross(position, velocity)
            axes = np.array([position, np.cross(normal, position), normal])
            pushed = force / now[6] * push @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
            gravity = -position / np.linalg.norm(position) ** 3
            return [*velocity, *(gravity + pushed), -flow * np.linalg.norm(push)]

        span = times[index : index + 2]
        state = solve_ivp(slope, span, state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    assert found == pytest.approx(state, abs=2e-8)
