"""Missions whose spacecraft is not the case's own."""

from dataclasses import replace

import numpy as np
import pytest
from support import PAPER_DAY, bundled

import robust_lt
from robust_lt.mission.model.faults import Loss, Occurrence
from robust_lt.mission.model.mission import Spacecraft
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.nlp import PathNLP
from robust_lt.problems.nominal.minimum_fuel import flown_optimum, minimum_fuel
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.transcription.schemes import HermiteSimpson

NLP = PathNLP(HermiteSimpson())


def solved(mission, guess):
    solution = NLP.least_fuel(mission, guess)
    found = corrected_plan(mission, solution.path)
    assert solution.converged and found.verified
    return found


def test_a_weaker_engine_from_the_launch_is_the_case_with_that_engine(plan):
    mission, case = plan.mission, bundled("earth-mars")
    fault = Occurrence(0.0, Loss(thrust_left=0.95))
    left = mission.remaining(FlightState(0.0, mission.departure.state[:6], 1.0, (fault,)))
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
