"""The designed policy on plans that were not designed with it."""

from dataclasses import replace

import pytest

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.job import Job, Workers
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation import policy_tuning
from robust_lt.simulation.linear.flights import LinearFlights
from robust_lt.simulation.paired_flights import PairedFlights
from robust_lt.transcription.schemes import HermiteSimpson


@pytest.fixture(scope="module")
def ruled():
    return robust_lt.nominal("earth-mars", duty=0.9, early="10 d")


def flights_of(plan, tuning):
    return PairedFlights.designed(plan, HermiteSimpson(), tuning, 1)


@pytest.mark.slow
def test_a_rule_of_thumb_is_flown_with_a_policy_tuned_for_it(ruled, tmp_path):
    flown = robust_lt.simulate(ruled, 200, policy="designed", weighted=True)
    assert flown.simulations[0].success_rate == pytest.approx(0.933, abs=0.008)
    recovered = robust_lt.recover(ruled, "100 d", "8 d", policy="designed")
    assert recovered.recovery.recoverable
    stored = robust_lt.load_result(recovered.save(tmp_path / "a.json")).policy
    assert (stored.stiffness, stored.thrift) == (flown.policy.stiffness, flown.policy.thrift)
    assert "stiffness" in str(flown)


@pytest.mark.slow
def test_with_a_tight_tank_the_tuning_beats_a_stiff_policy_on_fresh_flights(ruled):
    plan = planned(ruled)[1]
    plan = replace(plan, mission=plan.mission.with_tank(1.02 * plan.fuel))
    tuned = policy_tuning.best_tuning(plan, Job())
    own, stiff = (flights_of(plan, one).estimate(150, Job()) for one in (tuned, Tuning(2e4)))
    assert own.mean_fuel < stiff.mean_fuel and own.risk < 1.02 * stiff.risk


@pytest.mark.solves
def test_no_other_stiffness_does_clearly_better_on_many_more_flights(ruled):
    plan = planned(ruled)[1]
    tuned = policy_tuning.best_tuning(plan, Job())

    def score(tuning):
        flights = LinearFlights(plan, tuning, seed=7).flown(20_000, Workers())
        return policy_tuning._score(flights, plan.fuel, 0.05 * plan.fuel)

    assert score(tuned) < min(score(Tuning(one)) for one in (4.0, 100.0, 2500.0)) + 0.05
