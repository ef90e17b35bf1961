"""The equinoctial dynamics and their transcriptions, against Newton's law in Cartesian axes."""

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import fsolve

from robust_lt.dynamics import cartesian
from robust_lt.dynamics.equations import Dynamics, Equations
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import coast, to_cartesian, to_equinoctial
from robust_lt.dynamics.thrusters import ConstantPower, SolarElectric
from robust_lt.transcription.schemes import HermiteSimpson, Radau, RungeKutta, interval_kernel

ENGINE = ConstantPower(0.05, 0.6)


def random_state(rng, eccentricity=0.4):
    angle, size = rng.uniform(0, 7), rng.uniform(0, eccentricity)
    shape = [rng.uniform(0.7, 2), size * np.cos(angle), size * np.sin(angle)]
    return np.array([*shape, *rng.uniform(-0.8, 0.8, 2), rng.uniform(-9, 9), rng.uniform(0.6, 1)])


def flown(engine, state, push, duration):
    start = np.append(to_cartesian(state), state[6])
    return cartesian.fly(engine, start, np.array([0, duration]), push[None])[-1]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("engine", "tolerance"), [(ENGINE, 1e-8), (SolarElectric(0.05, 0.6, 0.4, 0.01, 0.1), 1e-5)]
)
def test_thrusting_flight(seed, engine, tolerance):
    rng = np.random.default_rng(seed)
    state, push = random_state(rng), rng.uniform(-0.57, 0.57, 3)
    end = state[None]
    for start in np.arange(0, 2, 0.05):
        end = advance(
            Dynamics(engine), end, push[None], np.array([start]), np.array([start + 0.05])
        ).end
    found = np.append(to_cartesian(end[0]), end[0, 6])
    assert found == pytest.approx(flown(engine, state, push, 2.0), abs=tolerance)


@pytest.mark.parametrize("seed", range(20))
def test_kepler_coast(seed):
    rng = np.random.default_rng(seed)
    state, duration = random_state(rng, 0.95), rng.uniform(-30, 30)
    expected = flown(ENGINE, state, np.zeros(3), abs(duration))[:6]
    assert to_cartesian(coast(state, abs(duration))) == pytest.approx(expected, abs=1e-7)
    assert coast(coast(state, duration), -duration) == pytest.approx(state, abs=1e-10)


@pytest.mark.parametrize("eccentricity", [0.98, 0.999, 1.001, 1.02, 1.3, 3.0])
@pytest.mark.parametrize(("anomaly", "duration"), [(-1.5, 3), (0, 0.05), (0.3, 200), (1.8, 1)])
def test_kepler_coast_on_the_way_out(eccentricity, anomaly, duration):
    state = np.array([2.0, 0, eccentricity, 0.1, 0, np.pi / 2 + anomaly, 1])
    expected = flown(ENGINE, state, np.zeros(3), duration)[:6]
    assert to_cartesian(coast(state, duration)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_elements_round_trip(seed):
    state = random_state(np.random.default_rng(seed))[:6]
    assert to_equinoctial(to_cartesian(state), state[5] + 2) == pytest.approx(state, abs=1e-12)


@pytest.mark.parametrize(
    ("scheme", "order", "steps"),
    [
        (HermiteSimpson(), 4, 16),
        (RungeKutta(), 4, 32),
        (Radau(1), 1, 128),
        (Radau(2), 3, 32),
        (Radau(3), 5, 8),
    ],
)
def test_order_of_convergence(scheme, order, steps):
    start, push = np.array([1.1, 0.2, -0.1, 0.1, 0.05, 0.3, 1.0]), np.array([0.48, 0.6, 0.64])
    kernel, unknown = (
        interval_kernel(scheme, Equations(ConstantPower)),
        len(scheme.inner_points) + 1,
    )

    def error(count):
        state = start
        data = np.concatenate([[1.0], push, [0, 2 / count, 0, 1], ENGINE.parameters])
        for _ in range(count):
            state = fsolve(
                lambda later, now: kernel.value(ca.vertcat(now, later, data)).full().ravel()[:-1],
                np.tile(state, unknown),
                args=(state,),
                xtol=1e-12,
                full_output=True,
            )[0][-7:]
        return np.linalg.norm(to_cartesian(state) - flown(ENGINE, start, push, 2.0)[:6])

    assert np.log2(error(steps) / error(2 * steps)) == pytest.approx(order, abs=0.3)
