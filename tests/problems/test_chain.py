"""Missions of several legs, against the same flights solved as single legs."""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest
from support import PAPER_DAY, bundled

import robust_lt
from robust_lt.analysis.given_outages import examine_outages
from robust_lt.analysis.simulation import Campaign
from robust_lt.dynamics.orbits import coast, coast_longitude, to_cartesian
from robust_lt.mission.model.events import Encounter, Joint
from robust_lt.mission.model.mission import Spacecraft
from robust_lt.mission.model.target import Target
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import fly_plan, state_at
from robust_lt.problems.nlp import PathNLP
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.policies import KeepMargin, MinFuel
from robust_lt.problems.recourse.recoveries import Recourse, measuring
from robust_lt.transcription.schemes import HermiteSimpson

NLP = PathNLP(HermiteSimpson())


@dataclass(frozen=True, eq=False, kw_only=True)
class Depot(Encounter):
    """A new kind of event: a rendezvous with a body, where some mass is left behind."""

    elements: np.ndarray  # At time zero.
    left_behind: float
    lower, data_size = (0.0,) * 13, 8

    @property
    def data(self):
        return np.append(self.elements, [self.stay, self.left_behind])

    @staticmethod
    def residual(arriving, leaving, date, data):
        def body(time):
            return ca.vertcat(data[:5], coast_longitude(data, time))

        mass = arriving[6] - data[7] - leaving[6]
        return ca.vertcat(arriving[:6] - body(date), leaving[:6] - body(date + data[6]), mass)

    def error(self, arriving):
        return arriving[:6] - to_cartesian(coast(self.elements, self.date))

    def passed(self, arriving, planned):
        body = coast(self.elements, self.date + self.stay)
        return np.append(to_cartesian(body), arriving[6] - self.left_behind)


def split(plan, encounter, intervals=40):
    """The plan's mission with that encounter, and the plan as a guess for it."""
    mission = replace(plan.mission, encounters=(encounter,))
    meshes = [np.linspace(leg.thrust_start, leg.thrust_end, intervals + 1) for leg in mission.legs]
    return mission, plan.path.with_arcs(*map(plan.path.arc.resampled, meshes)).cold()


def solved(mission, guess):
    solution = NLP.least_fuel(mission, guess)
    found = corrected_plan(mission, solution.path)
    assert solution.converged and found.verified
    return found


@pytest.fixture(scope="module")
def depot(plan):
    """On the orbit in which the plan coasts, but a little ahead of it."""
    elements = coast(state_at(plan.mission, plan.path, 5.0), -5.0)[:6] + 0.002 * np.eye(6)[5]
    coasts = {"coast_before": 0.1, "stay": 0.5, "coast_after": 0.05}
    return Depot(date=5.0, window=(5.0, 5.0), elements=elements, left_behind=0.05, **coasts)


def test_a_joint_changes_neither_the_fuel_nor_a_margin(plan, recourse):
    two = solved(*split(plan, Joint(date=5.0, window=(5.0, 5.0)), 100))
    assert two.fuel == pytest.approx(plan.fuel, abs=3e-5)
    on_two = Recourse(two.mission, two.path, recourse.inner)
    for start, legs in (1.0, 2), (5.5, 1):
        margin = margin_at(on_two, start)
        assert len(margin.path.arcs) == legs
        assert margin.length == pytest.approx(margin_at(recourse, start).length, rel=0.01)


def test_a_margin_that_lasts_until_an_encounter_is_only_a_lower_bound(plan, recourse):
    two = solved(*split(plan, Joint(date=5.0, window=(5.0, 5.0))))
    for start in 4.9, 5.0 - 1e-6:
        margin = margin_at(Recourse(two.mission, two.path, recourse.inner), start)
        assert margin.at_least and margin.unresolved
        assert margin.length <= 5.0 - start < margin_at(recourse, start).length


def test_a_flight_follows_the_encounter_dates_of_its_latest_plan(plan, depot, recourse):
    mission, guess = split(plan, replace(depot, date=3.0, window=(3.0, 4.6)))
    moved = solved(mission, guess)
    following = Campaign(mission, guess, recourse.inner, MinFuel(), 0).recourse(moved.path)
    assert following.mission.legs == moved.mission.legs != mission.legs


def test_a_lasting_fault_needs_a_new_plan_even_in_a_coast(plan, recourse):
    craft = plan.mission.spacecraft
    weaker = replace(recourse, weakened=replace(craft, thruster=craft.thruster.derated(0.9)))
    assert KeepMargin().replan(recourse, 5.0, 0.1).path is plan.path
    path = KeepMargin().replan(weaker, 5.0, 0.1).path
    assert fly_plan(weaker.remaining(5.0), path).verified
    assert not fly_plan(recourse.remaining(5.0), path).verified
    assert margin_at(weaker, 5.0).length < margin_at(recourse, 5.0).length


def test_a_stay_splits_a_mission_into_two_that_can_be_solved_apart(plan, depot):
    mission, guess = split(plan, depot)
    whole, target = solved(mission, guess), Target(depot.elements, 0.0)
    there = plan.mission.with_arrival(date=depot.date, target=target, coast=depot.coast_before)
    first = solved(there, guess.with_arcs(guess.arcs[0]))
    state = np.append(target.at(5.5), first.flown[-1, 6] - depot.left_behind)
    second = solved(mission.remaining(5.5, state), guess.with_arcs(guess.arcs[1]))
    assert whole.fuel == pytest.approx(second.fuel, abs=1e-6)
    assert whole.fuel > plan.fuel


def test_an_encounter_takes_its_best_date_within_its_window(plan, depot):
    def fuel_and_date(*window):
        found = solved(*split(plan, replace(depot, date=window[0], window=window)))
        return found.fuel, found.mission.encounters[0].date

    (free, date), fixed = fuel_and_date(3.0, 4.6), fuel_and_date(4.6, 4.6)[0]
    # The first burn takes until about 3.2. From then on, the craft can as well wait at the depot.
    assert 3.2 < date <= 4.6 and free == pytest.approx(fixed, abs=5e-5)


def test_the_correction_removes_a_coarse_meshs_error_at_every_event(plan, depot):
    mission, guess = split(plan, depot, intervals=10)
    path = NLP.least_fuel(mission, guess).path
    assert fly_plan(mission, path).fault == "misses an encounter"
    found = corrected_plan(mission, path)
    assert found.miss < 1e-8 and found.fuel == pytest.approx(path.fuel, abs=1e-3)
    late = replace(mission, encounters=(replace(depot, window=(4.0, 4.9)),))
    assert fly_plan(late, found.path).fault == "has an encounter outside its window"


@pytest.mark.parametrize(("share", "recoverable"), [(0.9, True), (1.2, False)])
def test_a_recovery_plans_all_the_legs_that_are_left(plan, depot, recourse, share, recoverable):
    two = solved(*split(plan, depot))
    margin = margin_at(Recourse(two.mission, two.path, recourse.inner), 1.0).length
    (found,) = examine_outages(two, recourse.inner, MinFuel(), [(1.0, share * margin)])
    assert found.recoverable is found.flight.verified is recoverable
    assert found.flight.path.table.impulse_between(1.0, 1.0 + share * margin) == 0


def test_a_weaker_engine_from_the_launch_is_the_case_with_that_engine(plan):
    mission, case = plan.mission, bundled("earth-mars")
    weaker = replace(mission.spacecraft, thruster=mission.thruster.derated(0.95))
    left = mission.remaining(0.0, mission.departure.state, weaker)
    found = solved(left, plan.path.resampled([np.linspace(0, mission.duration, 200)]).cold())
    case["spacecraft"]["duty_cycle"] = 0.95
    assert 1000 * found.fuel == pytest.approx(robust_lt.nominal(case).nominal.fuel_kg, abs=0.02)
    assert found.fuel > plan.fuel + 1e-3


def test_no_solver_takes_the_launch_mass_to_be_one(plan, recourse):
    """Twice the mass and twice the thrust fly the same path, on twice the fuel."""
    mission = plan.mission
    departure = replace(mission.departure, state=np.append(mission.departure.state[:6], 2.0))
    craft = Spacecraft(mission.thruster.derated(2.0), launch_mass=2.0, dry_mass=1.3)
    heavy, status = flown_optimum(
        minimum_fuel(replace(mission, departure=departure, spacecraft=craft), recourse.inner)
    )
    assert status == "converged" and heavy.fuel == pytest.approx(2 * plan.fuel, rel=1e-5)
    margin = margin_at(measuring(heavy.mission, heavy.path, recourse.inner), 1.0)
    assert margin.fuel == pytest.approx(0.7, abs=1e-5)
    assert margin.length == pytest.approx(
        margin_at(recourse, 1.0, 0.35).length, abs=0.1 * PAPER_DAY
    )
