"""Designs for a case with long outages and faults."""

from dataclasses import replace

import pytest
from support import bundled, with_faults, with_long_outages

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.design.goal import FuelObjective, Goal, Level
from robust_lt.design.quadrature.fault_risk import fault_risk
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.starts import Deterministic, cutoff_of
from robust_lt.job import Workers

BOTH = with_faults(with_long_outages(bundled("earth-mars")), mean="5 yr")


def deterministic(nominal, case):
    plan = planned(replace(nominal, case=robust_lt.load_case(case)))[1]
    return Deterministic.as_flown(plan, inner_solver(), Workers())


def test_a_long_part_does_not_move_the_cut_off(nominal):
    """Its law has no least length, so a few of its outages are recovered on any date."""
    mixed, single = (
        cutoff_of(deterministic(nominal, one).curve) for one in (BOTH, bundled("earth-mars"))
    )
    assert mixed[0] == pytest.approx(single[0], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("arrives_early", [False, True])
def test_the_nodes_count_the_faults_that_are_measured(nominal, arrives_early):
    # An early arrival survives nearly every loss of a tenth, so it needs a larger one to show this.
    case = with_faults(BOTH, {"thrust_left": 0.85}, mean="5 yr") if arrives_early else BOTH
    least = deterministic(nominal, case)
    goal = Goal(least.mission, Level(0.95), None, FuelObjective(), least.solver)
    surrogate = Surrogate.of(goal, least)
    # The first takes the size of each fault from a seed. A copy of its plan gets nodes of its own.
    solved = surrogate.plan_for(
        0.05, arrives_early, replace(surrogate.plan_for(0.05, arrives_early, None))
    )
    plan = replace(surrogate.real_plan(solved), mission=surrogate.search.goal.mission)
    measured = Deterministic.as_flown(plan, least.solver, Workers())
    to_faults = surrogate.risk_factor * fault_risk(measured.curve, Workers())
    assert to_faults > 0.0015
    assert 1 - measured.probability + to_faults == pytest.approx(0.05, abs=0.001)


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_reliability_counts_them_and_plain_flights_agree(tmp_path):
    design = robust_lt.solve(BOTH, 0.95, repeated=True)
    found = robust_lt.load_result(design.save(tmp_path / "design.json")).reliability
    assert sum(one.probability for one in found.lost_by_cause) == pytest.approx(
        1 - found.estimate - found.unresolved
    )
    assert found.fault_loss_probability.sum() > 0
    (plain,) = robust_lt.simulate(design, 1500, seed=3).simulations
    assert plain.success_interval[0] < found.estimate < plain.success_interval[1]
    assert "and faults" in repr(design) and "leaves out" not in repr(design)
