"""The designed policy on plans that were not designed with it, and the model of their risk."""

from dataclasses import replace

import pytest
from table_flights import SETTINGS

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.job import Job, Workers
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation import policy_tuning
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.linear.flights import LinearFlights
from robust_lt.simulation.reliability import estimated
from robust_lt.simulation.weighted_flights import WeightedFlights
from robust_lt.transcription.schemes import HermiteSimpson


@pytest.fixture(scope="module")
def ruled():
    return robust_lt.nominal("earth-mars", duty=0.9, early="10 d")


def flights_of(plan, tuning=policy_tuning.FIRST_TUNING, seed=1):
    return WeightedFlights.of(Campaign.designed(plan, HermiteSimpson(), tuning, seed), Workers())


@pytest.mark.slow
def test_a_rule_of_thumb_is_flown_with_a_policy_tuned_for_it(ruled, tmp_path):
    flown = robust_lt.simulate(ruled, 200, policy="designed", weighted=True)
    assert flown.simulations[0].success_rate == pytest.approx(0.933, abs=0.005)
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
    own, stiff = (estimated(flights_of(plan, one), 150, Job()) for one in (tuned, Tuning(2e4)))
    assert own.mean_fuel < stiff.mean_fuel and own.risk < 1.02 * stiff.risk


@pytest.mark.solves
def test_the_model_is_near_to_what_flights_show(ruled):
    flights = flights_of(planned(ruled)[1])
    assert flights.risks.risk == pytest.approx(estimated(flights, 200, Job()).risk, rel=0.1)


def test_the_model_takes_most_of_the_noise_out_of_flights():
    found = SETTINGS["no failures"].weighted(1000)
    assert found.standard_error(1) < 0.15 * found.risk**0.5


@pytest.mark.solves
def test_no_other_stiffness_does_clearly_better_on_many_more_flights(ruled):
    plan = planned(ruled)[1]
    tuned = policy_tuning.best_tuning(plan, Job())

    def score(tuning):
        flights = LinearFlights(plan, tuning, seed=7).flown(range(8000), Workers())
        return policy_tuning._score(flights, 0.05 * plan.fuel)

    assert score(tuned) < min(score(Tuning(one)) for one in (4.0, 100.0, 2500.0)) + 0.05
