from dataclasses import replace

import numpy as np
import pytest
from support import PAPER_DAY, bundled

import robust_lt
from robust_lt.analysis.given_setbacks import examine_setbacks
from robust_lt.mission.model.faults import Setback
from robust_lt.output.stored.statistics import simulation
from robust_lt.output.text.summary import success
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.recourse.late_arrival import earliest_arrival
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.policies import POLICIES, MinFuel
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.fates import Ending, Fate, table_of
from robust_lt.simulation.plain_flights import PlainFlights


def test_one_outage_agrees_with_assess(nominal, assessed):
    result = robust_lt.simulate(nominal, 300, policy="min-fuel", max_outages=1)
    assert "With at most 1 outage a flight, this is not mission reliability" in str(result)
    (flights,) = result.simulations
    low, high = flights.success_interval
    assert low < assessed.probability.recoverable < high
    assert flights.unresolved == flights.no_late_arrival == 0
    assert len(flights.flights_by_outages) == 2
    assert flights.fuel_percentiles_kg[95] == pytest.approx(assessed.propellant.p95_kg, abs=1.5)


def test_outages_recur_as_the_law_says(recourse, assessed):
    campaign = Campaign(recourse.mission, recourse.nominal, recourse.inner, MinFuel(), 0, 99)
    counts = PlainFlights(campaign).draws(range(4000)).outages_before(np.inf)
    assert np.mean(counts == 0) == pytest.approx(0.58653, abs=0.025)
    assert np.mean(counts > 1) == pytest.approx(assessed.probability.two_or_more_outages, abs=0.015)


def test_only_the_careful_policy_keeps_margin_in_the_last_burn(recourse):
    margins, state = {}, recourse.state_at(100 * PAPER_DAY)
    for policy in ("min-fuel", "keep-margin"):
        plan = POLICIES[policy].replan(recourse, state, 105 * PAPER_DAY).path
        margin = margin_at(Recourse(recourse.mission, plan, recourse.inner), 420 * PAPER_DAY)
        margins[policy] = margin.length / PAPER_DAY
    assert margins["min-fuel"] < 0.1
    assert margins["keep-margin"] > 5


@pytest.mark.solves
def test_the_least_delay_is_where_the_target_comes_back_into_reach(nominal, recourse):
    outage = recourse.remaining(recourse.state_at(420 * PAPER_DAY))
    leg = earliest_arrival(outage, 425 * PAPER_DAY, recourse.inner.scheme)
    late = (leg.end - recourse.mission.duration) / PAPER_DAY
    # The same question as a mission of its own: from the end of the outage, to the moving target.
    lost = robust_lt.recover(nominal, "420 d", "5 d").recovery.trajectory
    node = np.argmin(np.abs(lost.time_days - 425))

    def reaches(delay):
        case = bundled("earth-mars")
        case["spacecraft"]["mass"] = f"{lost.mass_kg[node]} kg"
        case["departure"] = {
            "position": [f"{value} km" for value in lost.position_km[node]],
            "velocity": [f"{value} km/s" for value in lost.velocity_km_s[node]],
        }
        target = case["arrival"]["equinoctial"]
        for _ in range(2000):
            near = 1 + target["ex"] * np.cos(target["l"]) + target["ey"] * np.sin(target["l"])
            target["l"] += near**2 / target["p"] ** 1.5 * delay * PAPER_DAY / 2000
        case["arrival"]["after"] = f"{45 + delay} d"
        try:
            return robust_lt.nominal(robust_lt.load_case(case)).nominal.verified
        except robust_lt.NoAnswerError:
            return False

    assert reaches(late + 1)
    assert not reaches(late - 1)


def test_unresolved_flights_widen_the_interval_both_ways(plan):
    endings = [Ending.ARRIVED] * 8 + [Ending.LOST, Ending.UNRESOLVED]
    found = simulation(plan.mission, "min-fuel", table_of(map(Fate, endings)))
    assert found.success_rate == 0.8
    assert "8 of 10 flights arrive: 0.8000 to 0.9000" in success(found)
    assert found.success_interval == pytest.approx((0.4439, 0.9975), abs=1e-4)


@pytest.mark.parametrize(("runs", "weighted"), [(200, False), (100, True)])
def test_a_stated_load_is_checked(nominal, assessed, runs, weighted):
    fuel = assessed.propellant
    load = float(np.interp(0.85, fuel.curve_probability, fuel.curve_kg))
    stating = replace(assessed, propellant=replace(fuel, load_kg=load))
    result = robust_lt.simulate(stating, runs, policy="min-fuel", weighted=weighted, max_outages=1)
    check = result.simulations[0].with_load
    low, high = check.success_interval
    assert low < 0.85 < high < assessed.probability.recoverable
    assert check.load_kg == load and "with the load" in str(result)
    assert robust_lt.simulate(nominal, 1).simulations[0].with_load is None


@pytest.mark.parametrize(
    ("days", "always", "verdict"),
    [(10, False, Verdict.HIT), (10, True, Verdict.FAILED), (100, True, Verdict.MISS)],
)
def test_a_false_miss_is_no_loss_in_a_flight_or_in_recover(
    plan, recourse, monkeypatch, days, always, verdict
):
    solve = Recourse.recover_from

    def stuck(self, state, restart, near=None):
        is_stuck = always or near is None
        return Recovery(Verdict.MISS) if is_stuck else solve(self, state, restart, near)

    monkeypatch.setattr(Recourse, "recover_from", stuck)
    outage = Setback(100 * PAPER_DAY, days * PAPER_DAY)
    assert MinFuel().replan(recourse, recourse.state_after(outage), outage.end).verdict is verdict
    (found,) = examine_setbacks(plan, recourse.inner, MinFuel(), [outage])
    assert found.recoverable is {Verdict.HIT: True, Verdict.MISS: False}.get(verdict)


@pytest.mark.parametrize(("key", "policy"), [("propellant", "min-fuel"), ("reliability", None)])
def test_a_load_below_the_plans_own_fuel_is_refused(assessed, key, policy):
    edited = replace(assessed, **{key: replace(getattr(assessed, key), load_kg=10.0)})
    with pytest.raises(robust_lt.InputError, match=f"{key}.load_kg: is less than the plan burns"):
        robust_lt.simulate(edited, 5, policy=policy)
