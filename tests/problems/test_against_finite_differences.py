"""Gradients from multipliers and adjoints, against differences of the values themselves."""

from dataclasses import replace

import numpy as np
import pytest
from support import PAPER_DAY, central_difference

from robust_lt.api.plans import planned
from robust_lt.design.stochastic.adjoint import Adjoint
from robust_lt.design.stochastic.estimators import InnerCase, inner_value
from robust_lt.dynamics.flow import fly_through
from robust_lt.problems.convex import events
from robust_lt.problems.flight.plan import fly_plan, state_at
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.recourse.margins import _MarginProblem, margin_at
from robust_lt.problems.recourse.recoveries import FINE, Recourse, measuring
from robust_lt.transcription.arc import unit

MU, RADIUS = 0.6, 0.01


def numbers_of(state):
    return np.append(state.elements, state.mass)


def moved_to(state, numbers):
    return replace(state, elements=numbers[:6], mass=numbers[6])


@pytest.mark.parametrize(
    ("start", "length", "case"),
    [
        (50, 8, InnerCase.HIT),
        (100, 42, InnerCase.NEAR_MISS),
        (420, 2.5, InnerCase.NEAR_MISS),
        (468, 5, InnerCase.NEAR_MISS),  # Runs past arrival.
    ],
)
def test_inner_value(recourse, start, length, case):
    outage, resume = recourse.state_at(start * PAPER_DAY), (start + length) * PAPER_DAY
    recovery = recourse.recover_from(outage, resume)

    def value(state):
        found = recourse.recover_from(moved_to(outage, state), resume, recovery)
        return inner_value(found, MU, RADIUS).value

    inner = inner_value(recovery, MU, RADIUS)
    assert inner.case is case
    expected = central_difference(value, numbers_of(outage), 2e-6)
    assert inner.by_state == pytest.approx(expected, abs=1e-3 * np.linalg.norm(expected))
    by_mu = central_difference(lambda mu: inner_value(recovery, mu[0], RADIUS).value, [MU], 1e-6)
    assert inner.by_multiplier == pytest.approx(by_mu[0], rel=1e-6)


@pytest.mark.parametrize(
    ("start", "length", "mu", "case"),
    [
        (420, 20, MU, InnerCase.FAR_MISS),
        (400, 200, MU, InnerCase.FAR_MISS),
        (100, 30, 0.35, InnerCase.COSTS_MORE_THAN_MU),
        (100, 42, 0.35, InnerCase.COSTS_MORE_THAN_MU),
    ],
)
def test_doing_nothing_is_worth_nothing(recourse, start, length, mu, case):
    inner = inner_value(recourse.recover(start * PAPER_DAY, length * PAPER_DAY), mu, RADIUS)
    assert (inner.case, inner.value, inner.by_multiplier) == (case, 0, 0)
    assert not inner.by_state.any()


def test_a_solver_failure_is_not_a_miss():
    assert inner_value(Recovery(Verdict.FAILED), MU, RADIUS).case is InnerCase.FAILED


@pytest.mark.parametrize("cap", [0.9, 0.34])
def test_margin(recourse, cap):
    outage, margin = recourse.state_at(1.0), margin_at(recourse, 1.0, cap)
    program = recourse.inner.nlp

    def resume(state):
        remaining = recourse.remaining(moved_to(outage, state)).with_tank(cap)
        return program.latest_restart(remaining, margin.path, (0, 8)).path.start

    expected = central_difference(resume, numbers_of(outage), 1e-5)
    assert margin.gradient == pytest.approx(expected, abs=1e-3 * np.linalg.norm(expected))


def test_adjoint_with_jumps(plan):
    rng = np.random.default_rng(0)
    half = plan.path.cold(throttle=0.5)
    mission, path = plan.mission, fly_plan(plan.mission, half).path
    arc = path.arc
    final, dates, jumps = rng.normal(size=7), np.array([0.7, 4.01, 7.5]), rng.normal(size=(3, 7))
    change = rng.normal(size=arc.thrust.shape)

    def cost(size):
        thrust = arc.thrust + size[0] * change
        moved = replace(arc, throttle=np.linalg.norm(thrust, axis=1), direction=unit(thrust))
        moved = fly_plan(mission, path.with_arcs(moved)).path
        states = [state_at(mission, moved, date) for date in dates]
        return final @ moved.arc.states[-1] + np.sum(jumps * states)

    adjoint = Adjoint(mission, path)
    gradient = adjoint.from_arrival(final).plus(adjoint.from_outages(dates, jumps))
    total = gradient.by_thrust + gradient.by_throttle[:, None] * arc.direction
    assert np.sum(total * change) == pytest.approx(central_difference(cost, [0], 1e-5)[0], rel=1e-5)


def test_adjoint_through_a_flyby_and_a_stay(dawn):
    rng, plan = np.random.default_rng(0), planned(dawn)[1]
    mission = plan.mission
    inside = plan.path.map(
        lambda arc: replace(arc, aim=0.9 * arc.aim, throttle=0.05 + 0.9 * arc.throttle)
    )
    path = fly_plan(mission, inside).path
    dates = np.array([start + 0.4 * (end - start) for start, end in path.spans])
    final, jumps = rng.normal(size=7), rng.normal(size=(3, 7))

    def flown(change):
        """By the optimisers' own model of each encounter, which also holds off its constraints."""
        ends = np.cumsum(path.intervals)
        thrusts = np.split(path.thrust + change[0], ends[:-1])
        spans = np.ravel(path.spans) + np.pad(change[1].ravel(), 1)
        state, arcs = path.arcs[0].states[0] + change[3] * np.eye(7)[6], []
        for leg, (arc, thrust) in enumerate(zip(path.arcs, thrusts, strict=True)):
            if leg:
                one, times = mission.encounters[leg - 1], spans[2 * leg - 1 : 2 * leg + 1]
                data = events.crossing_data(one, *times, arc.states[0, 5])
                crossing = events.crossing(mission.dynamics.equations, type(one))
                state = crossing([*state, *times, *arc.aim + change[2][leg - 1]], data).full()[
                    :7, 0
                ]
            times = arc.retimed(*spans[2 * leg : 2 * leg + 2]).times
            states = np.vstack([state, fly_through(mission.dynamics, state, thrust, times).end])
            throttle, state = np.linalg.norm(thrust, axis=1), states[-1]
            arcs.append(
                replace(arc, times=times, states=states, throttle=throttle, direction=unit(thrust))
            )
        return path.with_arcs(*arcs)

    def cost(change):
        moved = flown(change)
        states = [state_at(mission, moved, date) for date in dates]
        return final @ moved.arcs[-1].states[-1] + np.sum(jumps * states)

    still = [np.zeros(shape) for shape in (path.thrust.shape, (2, 2), (2, 3), ())]
    adjoint = Adjoint(mission, flown(still))
    gradient = adjoint.from_arrival(final).plus(adjoint.from_outages(dates, jumps))
    by_thrust = gradient.by_thrust + gradient.by_throttle[:, None] * unit(path.thrust)
    launch, by_dates, by_aims = gradient.by_events
    for place, slopes in enumerate([by_thrust, by_dates, by_aims, launch[3]]):
        change = rng.normal(size=np.shape(slopes))
        ends = [[*still[:place], size * change, *still[place + 1 :]] for size in (-1e-6, 1e-6)]
        expected = (cost(ends[1]) - cost(ends[0])) / 2e-6
        assert np.sum(slopes * change) == pytest.approx(expected, rel=2e-4)


@pytest.mark.solves
@pytest.mark.parametrize("cap", [0.9, 0.33, 0.3])
def test_searching_with_recoveries_finds_the_margin_of_the_nlp(recourse, cap):
    searched = _MarginProblem(recourse, recourse.state_at(1.0), cap, None).by_bracketing()
    assert searched.length == pytest.approx(margin_at(recourse, 1.0, cap).length, rel=5e-3)


@pytest.mark.parametrize(("start", "cap"), [(0.0, 0.9), (1.0, 0.34), (3.0, 0.9), (5.5, 0.33)])
def test_shooting_finds_the_margin_of_the_nlp(recourse, start, cap, monkeypatch):
    expected = margin_at(replace(recourse, density=2 * FINE), start, cap)
    monkeypatch.setattr("robust_lt.problems.nlp._built", None)
    found = margin_at(measuring(recourse.mission, recourse.nominal, recourse.inner), start, cap)
    assert found.length == pytest.approx(expected.length, abs=0.05 * PAPER_DAY)
    assert found.gradient == pytest.approx(
        expected.gradient, abs=0.02 * np.linalg.norm(expected.gradient)
    )


@pytest.mark.parametrize("result", ["two_thrusters", "at_speed"])
def test_fuel_and_margin_with_a_real_thruster_or_an_arrival_speed(result, request, recourse):
    plan = planned(request.getfixturevalue(result))[1]
    own = Recourse(plan.mission, plan.path, recourse.inner)
    outage, recovery, margin = own.state_at(2.0), own.recover(2.0, 0.1), margin_at(own, 2.0)
    program = own.inner.nlp

    def fuel_and_restart(state):
        moved = moved_to(outage, state)
        latest = program.latest_restart(own.remaining(moved), margin.path, (0, 7))
        return np.array([own.recover_from(moved, 2.1, recovery).fuel, latest.path.start])

    differences = central_difference(fuel_and_restart, numbers_of(outage), 1e-5).T
    for found, expected in zip((recovery.fuel_gradient, margin.gradient), differences, strict=True):
        assert found == pytest.approx(expected, abs=2e-3 * np.linalg.norm(expected))
