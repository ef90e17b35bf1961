"""The optimisers' power law never gives more than the real one, and its effect is measured."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from support import bundled, central_difference, with_thruster

import robust_lt
from robust_lt.analysis.measurement import margin_curve
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.dynamics.curves import PowerCurve
from robust_lt.dynamics.stepped_thrusters import SteppedSet
from robust_lt.dynamics.thrusters import ThrusterSet
from robust_lt.job import Workers
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.catalog.performance import BUNDLED
from robust_lt.problems.recourse.recoveries import measuring


def both_laws(thruster, powers, blur=0.0):
    """Thrust and flow over those at full power: smooth, and then real."""
    thruster = replace(thruster, supply=1.0, bus=1.0, decay=0.0)
    distance, distances = ca.SX.sym("distance"), (1 + powers) ** -0.5
    smooth = thruster.model.smooth(ca.SX(thruster.parameters), distance, 0.0, blur)
    law = ca.Function("law", [distance], [ca.vertcat(*smooth)])
    full = np.array([[thruster.thrust], [thruster.flow]])
    real = np.transpose([thruster.at(one, 0.0) for one in distances])
    return law(distances[None]).full() / full, real / full


def assert_on_the_safe_side(thruster, count):
    powers = np.linspace(-0.5, count + 1, 3001) + 1e-7
    (thrust, flow), (real_thrust, real_flow) = both_laws(thruster, powers)
    assert (thrust <= real_thrust + 1e-5).all()
    assert (thrust[real_thrust == 0] == 0).all()
    better_isp = flow * real_thrust < 0.997 * real_flow * thrust
    assert better_isp.mean() <= 0.02 * thruster.has_stairs  # A stair mixes the settings beside it.
    assert thrust.sum() > 0.97 * real_thrust.sum()
    assert np.median(np.abs(flow - real_flow)) < 1.1e-3


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("model", BUNDLED)
def test_no_bundled_thruster_gains_thrust(model, count):
    case = robust_lt.load_case(with_thruster(model=model, count=count))
    assert_on_the_safe_side(mission_of(case).thruster, count)


@pytest.mark.parametrize(
    "case",
    [
        bundled("earth-mars-solar"),
        with_thruster(power=["0 kW", "7 kW"], thrust_mN=[5, 35], flow_mg_s=[1, 1]),
    ],
)
def test_there_is_no_thrust_without_power(case):
    assert_on_the_safe_side(mission_of(robust_lt.load_case(case)).thruster, 1)


@pytest.mark.parametrize("kind", [ThrusterSet, SteppedSet])
@pytest.mark.parametrize("seed", range(8))
def test_no_table_gains_thrust(seed, kind):
    rng = np.random.default_rng(seed)
    least, count = rng.uniform(0.1, 0.8), int(rng.integers(1, 5))
    powers, thrusts = np.linspace(least, 1, 5), np.cumsum(rng.uniform(0.5, 2, 5))
    flows = thrusts * rng.uniform(0.9, 1.1, 5)
    curves = (PowerCurve.through(powers, one / one[-1]) for one in (thrusts, flows))
    assert_on_the_safe_side(kind(1.0, 1.0, 1.0, 1.0, 0.0, least, count, *curves), count)


def stairs():
    powers = np.array([0.3, 0.5, 0.8, 1.0])
    curves = (PowerCurve.through(powers, powers**order) for order in (1, 0.5))
    return SteppedSet(1.0, 1.0, 1.0, 1.0, 0.0, 0.3, 1, *curves)


def test_stairs_that_are_spread_over_a_mesh_keep_their_impulse():
    smooth, real = both_laws(stairs(), np.linspace(0, 1.5, 3001), blur=0.02)
    assert np.abs(smooth - real).max() > 0.1
    assert smooth.sum(axis=1) == pytest.approx(real.sum(axis=1), rel=0.01)


def test_the_derivatives_of_stairs_against_differences():
    point, thruster = ca.SX.sym("point", 2), stairs()
    law = sum(thruster.model.smooth(ca.SX(thruster.parameters), point[0], 0, point[1]))
    terms = ca.Function("terms", [point], [law, *ca.hessian(law, point)])
    at = np.array([0.81, 0.02])
    for lower, higher in (0, 2), (2, 1):
        slopes = central_difference(lambda x, n=lower: terms(x)[n].full().ravel(), at, 1e-6)
        assert terms(at)[higher].full() == pytest.approx(slopes, rel=1e-5) and slopes.all()


@pytest.mark.slow
def test_the_error_covers_the_effect_of_the_smoothing(monkeypatch):
    """Here a thruster is switched off in the last burn, where the margin is short."""
    case = with_thruster(model="nstar", count=4)
    array = {"at_1au": "21.2 kW", "bus": "0.5 kW", "margin": 0.1}
    case["spacecraft"] |= {"mass": "1000 kg", "propellant": "500 kg", "solar_power": array}
    case["departure"] = {"body": "earth", "date": "2031-10-17", "max_v_infinity": "1.4 km/s"}
    case["arrival"] = {"body": "mars", "after": "590 d"}
    monkeypatch.setattr("robust_lt.analysis.thrust_curve._ROUNDS", 0)
    monkeypatch.setattr("robust_lt.analysis.fuel_distribution._DATES", 2)
    assessed = robust_lt.assess(case)
    plan, stated = planned(assessed)[1], assessed.probability
    sharp = plan.mission.with_thruster(plan.mission.thruster.sharpened(0.2))
    truth = margin_curve(measuring(sharp, plan.path, inner_solver(), 384), Workers()).probability
    assert stated.error / 3 < truth - stated.recoverable < stated.error


@pytest.mark.slow
def test_the_probability_with_a_real_thruster_holds_under_the_real_law(two_thrusters):
    """Margins are solved with the smooth law. `recover` and `simulate` fly the real one."""
    assessed = robust_lt.assess(two_thrusters)
    margin = assessed.margin
    for place in np.flatnonzero((margin.days > 2) & (margin.days < 25))[::12]:
        at, days = f"{margin.time_days[place]} d", margin.days[place]
        for share, recoverable in (0.95, True), (1.1, False):
            found = robust_lt.recover(two_thrusters, at, f"{share * days} d").recovery
            assert found.recoverable is recoverable, at
    flights = robust_lt.simulate(two_thrusters, 150, policy="min-fuel", max_outages=1)
    low, high = flights.simulations[0].success_interval
    assert low < assessed.probability.recoverable < high
