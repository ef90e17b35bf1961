"""The fast re-planner, against SciPy and against IPOPT on the same problems."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from support import arriving

from robust_lt.api.plans import planned
from robust_lt.problems.convex import dual
from robust_lt.problems.convex.dual import BallProblems, DualStatus, applied, solved
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import state_on
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.inner.indirect import ForFlights, ShootingFirst
from robust_lt.problems.nlp import FOR_PLANS
from robust_lt.problems.recourse.late_arrival import earliest_arrival, quick_late_arrival
from robust_lt.problems.recourse.margins import FoundBy, margin_at
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.tracking import Tracking, Tuning
from robust_lt.transcription.schemes import HermiteSimpson

SCHEME = HermiteSimpson()


def random_problem(seed, count=6):
    rng = np.random.default_rng(seed)
    costs = np.column_stack([2 * rng.normal(size=(count, 3)), rng.uniform(0.5, 3, (count, 2))])
    effects, known = rng.normal(size=(3, count, 3)), rng.uniform(-0.5, 0.5, 3 * count)
    with_lengths = np.pad(effects, ((0, 0), (0, 0), (0, 1))).reshape(3, -1)
    return costs, with_lengths, -effects.reshape(3, -1) @ known, known


@pytest.mark.parametrize("seed", range(8))
def test_the_dual_finds_what_slsqp_does(seed):
    costs, effects, offset, known = random_problem(seed)

    def controls(flat):
        vectors = flat.reshape(-1, 3)
        return np.column_stack([vectors, np.sqrt((vectors**2).sum(axis=1) + 1e-14)])

    def cost(flat):
        size = controls(flat)[:, 3]
        return size @ (costs[:, 3] * size / 2 + costs[:, 4]) - costs[:, :3].ravel() @ flat

    limits = [
        {"type": "eq", "fun": lambda flat: effects @ controls(flat).ravel() + offset},
        {"type": "ineq", "fun": lambda flat: 1 - controls(flat)[:, 3]},
    ]
    best = minimize(cost, known, method="SLSQP", constraints=limits, tol=1e-10)
    found = solved_alone(costs, effects, offset)
    chosen = applied(found.controls[0])
    assert found.statuses == DualStatus.SOLVED
    assert cost(chosen[:, :3].ravel()) == pytest.approx(best.fun, abs=1e-4)
    assert effects @ chosen.ravel() + offset == pytest.approx(0, abs=1e-7)


def test_constraints_that_cannot_be_met_are_shown_to_be_so():
    costs, effects, offset, _ = random_problem(0)
    found = solved_alone(costs, effects, offset + 50)
    assert found.statuses == DualStatus.INFEASIBLE and found.debts > found.worths


def solved_alone(costs, effects, offset):
    table, uses = effects.T.reshape(len(costs), 4, -1), np.ones((1, len(costs), 3))
    return solved(
        BallProblems(costs, table, np.tile([-1.0, 1.0], (len(costs), 1)), uses, -offset[None]),
        np.zeros((1, 3)),
        1e-8,
    )


def many_problems(seed, count=30, rows=5):
    rng = np.random.default_rng(seed)
    effects = rng.normal(size=(count, 4, rows)) * [[1], [1], [1], [0.02]]
    costs = rng.uniform([-1, -1, -1, 1, 0.5], [1, 1, 1, 5, 1], (count, 5))
    uses = rng.uniform([-0.2, 0.6, 0.6], 1, (20, count, 3)).clip(0)
    needed = rng.normal(size=(20, rows)) * np.geomspace(0.3, 100, 20)[:, None]
    bands = np.where(
        rng.random((count, 2)) < 0.5, [-1, 1], rng.uniform([-0.9, 0], [0, 0.9], (count, 2))
    )
    return BallProblems(costs, effects, bands, uses, needed)


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_climb_ends_where_numpys_does(seed, monkeypatch):
    problems = many_problems(seed)
    compiled = solved(problems, 0 * problems.needed, 1e-8, 4e-3)
    monkeypatch.setattr(dual, "_compiled_climb", lambda _: None)
    plain = solved(problems, 0 * problems.needed, 1e-8, 4e-3)
    assert set(plain.statuses) == {DualStatus.SOLVED, DualStatus.INFEASIBLE}
    for own, other in zip(compiled, plain, strict=True):
        assert own == pytest.approx(other, rel=1e-6, abs=1e-6)


def test_shares_and_weak_engines_scale_the_costs_and_the_effects():
    costs, effects, bands, uses, needed = problems = many_problems(0)
    share, thrust, flow = uses[0, uses[0, :, 0] > 0].T
    scales = share * np.array([thrust, thrust, thrust, flow])
    own = (
        share[:, None] * costs[uses[0, :, 0] > 0],
        scales.T[..., None] * effects[uses[0, :, 0] > 0],
        bands[uses[0, :, 0] > 0],
    )
    scaled = BallProblems(*own, np.ones((1, len(share), 3)), needed[:1])
    found, wanted = (solved(one, 0 * one.needed, 1e-9) for one in (problems, scaled))
    assert found.controls[0, uses[0, :, 0] > 0] == pytest.approx(wanted.controls[0], abs=1e-6)


def tracking(plan, day, days, **tuning):
    start, resume = np.array([day, day + days]) / plan.mission.scales.days
    remaining = plan.mission.remaining(state_on(plan.mission, plan.path, start))
    return Tracking.of(plan.path, Tuning(2000.0, **tuning), remaining, resume)


@pytest.mark.solves
@pytest.mark.parametrize(
    ("name", "day", "days"),
    [
        ("nominal", 20, 8),
        ("solar", 60, 15),
        ("at_speed", 50, 10),
        ("dawn", 150, 6),
        ("dawn", 900, 4),
    ],
)
def test_it_returns_to_the_plan_as_the_nlp_does(request, monkeypatch, name, day, days):
    # The two schemes integrate a sharp corner of the power law differently, and a coarse mesh too.
    monkeypatch.setattr("robust_lt.problems.flight.plan._SHARPER", 1.0)
    problem = tracking(planned(request.getfixturevalue(name))[1], day, days).finer()
    fast, slow = problem.fast(), problem.by_nlp(SCHEME, FOR_PLANS)
    assert problem.cost(fast) == pytest.approx(problem.cost(slow), rel=1e-3)
    assert fast.fuel == pytest.approx(slow.fuel, rel=1e-3)
    assert corrected_plan(problem.remaining, fast).verified


def test_it_finds_nothing_beyond_the_margin(plan):
    assert tracking(plan, 460, 5).fast() is None


def test_a_tank_binds_and_thrift_saves_some_of_it(plan):
    free = tracking(plan, 20, 8).fast().fuel
    tank = (free + plan.fuel) / 2 + 0.3 * (free - plan.fuel)
    tight = replace(plan, mission=plan.mission.with_tank(tank))
    assert tank - 1e-4 < tracking(tight, 20, 8).fast().fuel <= tank
    thrifty = tracking(tight, 20, 8, thrift=30.0)
    fuel = thrifty.fast().fuel
    assert fuel < tank - 1e-4
    assert fuel == pytest.approx(thrifty.by_nlp(SCHEME, FOR_PLANS).fuel, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "day"),
    [("nominal", 30), ("nominal", 375), ("at_speed", 395), ("dawn", 100), ("dawn", 720)],
)
def test_its_margin_is_the_nlps(request, name, day):
    plan = planned(request.getfixturevalue(name))[1]
    start = day / plan.mission.scales.days
    fast = margin_at(Recourse(plan.mission, plan.path, ForFlights(SCHEME)), start)
    slow = margin_at(Recourse(plan.mission, plan.path, InnerSolver(SCHEME)), start, near=fast)
    assert fast.found_by is FoundBy.LINEARISING and fast.events_beyond == slow.events_beyond
    assert fast.length == pytest.approx(slow.length, rel=1e-3) and not slow.at_least


def test_it_measures_a_flight_whose_burns_outweigh_gravity():
    case = {
        "name": "saturn",
        "spacecraft": {"mass": "1000 kg", "thrust": "200 mN", "isp": "3500 s"},
        "departure": {"body": "earth", "date": "2030-07-01", "max_v_infinity": "8 km/s"},
        "arrival": {"body": "saturn", "after": "3000 d"},
        "outages": {part: {"law": "exponential", "mean": "30 d"} for part in ("start", "duration")},
    }
    plan = planned(case)[1]
    quick, slow = (
        Recourse(plan.mission, plan.path, one(SCHEME)) for one in (ShootingFirst, InnerSolver)
    )
    margin = margin_at(quick, 48.5)
    checked = margin_at(slow, 48.5, near=margin)
    assert margin.found_by is FoundBy.LINEARISING
    assert margin.length == pytest.approx(checked.length, rel=2e-3)
    found, best = (one.recover(20.0, 2.0) for one in (quick, slow))
    assert found.iterations == 0 < best.iterations
    assert found.fuel == pytest.approx(best.fuel, rel=1e-4) and best.fuel > 1.001 * plan.fuel
    assert found.fuel_gradient == pytest.approx(best.fuel_gradient, abs=0.03)


def test_its_late_arrival_is_as_early_as_the_nlps():
    plan = planned(arriving("earth-mars", max_delay="60 d"))[1]
    recourse, days = Recourse(plan.mission, plan.path, ForFlights(SCHEME)), plan.mission.scales.days
    state = recourse.state_at(440 / days)
    fast = quick_late_arrival(recourse, state, 444 / days)
    slow = earliest_arrival(recourse.on_time.remaining(state), 444 / days, SCHEME, fast)
    assert 471 < fast.end * days < slow.end * days < fast.end * days + 0.3


@pytest.mark.parametrize("seed", range(3))
def test_each_control_is_the_cheapest_of_all_that_its_band_allows(seed):
    costs, effects, bands, uses, needed = problems = many_problems(seed)
    found, rng = solved(problems, 0 * needed, 1e-9), np.random.default_rng(seed)
    assert found.statuses[0] == DualStatus.SOLVED
    for k in np.flatnonzero(uses[0, :, 0]):
        radial, bearing = rng.uniform(*bands[k], 3000), rng.uniform(0, 2 * np.pi, 3000)
        ring = np.sqrt(1 - radial**2) * [np.cos(bearing), np.sin(bearing)]
        tried = np.vstack([found.controls[0, k], np.array([radial, *ring, rng.random(3000)]).T])
        prices = effects[k] @ found.multipliers[0] * uses[0, k, [1, 1, 1, 2]]
        slopes = tried[:, :3] @ (prices[:3] - costs[k, :3]) + costs[k, 4] + prices[3]
        values = tried[:, 3] * slopes + costs[k, 3] * tried[:, 3] ** 2 / 2
        assert bands[k, 0] <= tried[0, 0] <= bands[k, 1] and values[0] <= values.min() + 1e-12


def test_a_radial_need_that_a_band_forbids_is_met_by_thrust_between_its_sides():
    effects, costs = np.eye(4, 3)[None], np.array([[0, 0, 0, 1.0, 0]])
    problem = BallProblems(
        costs, effects, np.array([[-0.5, 0.5]]), np.ones((1, 1, 3)), np.array([[0.4, 0.1, 0]])
    )
    found = solved(problem, np.zeros((1, 3)), 1e-9)
    assert found.statuses == DualStatus.SOLVED
    assert found.controls[0, 0] == pytest.approx([0.5, 0.125, 0, 0.8])
