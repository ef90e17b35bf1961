"""Flights on which nearly any outage can be recovered."""

from dataclasses import replace

import numpy as np
import pytest
from support import bundled

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring


@pytest.mark.slow
def test_a_flight_to_jupiter_has_nothing_unresolved():
    case = {
        "spacecraft": {"mass": "1800 kg", "thrust": "472 mN", "isp": "4190 s"},
        "departure": {"body": "earth", "date": "2031-03-01", "max_v_infinity": "7 km/s"},
        "arrival": {"body": "jupiter", "date": "2036-03-01"},
        "outages": bundled("earth-mars-solar")["outages"],
    }
    result = robust_lt.assess(robust_lt.nominal(case))
    chance, margin = result.probability, result.margin
    assert chance.unresolved == 0
    assert chance.error < 2e-4
    assert 0.9998 < chance.recoverable < 1
    bounded = np.isin(margin.time_days, margin.lower_bound_days)
    assert (margin.days[bounded] > 25).all()
    assert robust_lt.recover(result, "10 d", "5 d").recovery.margin_days > 25


@pytest.mark.slow
def test_a_flight_to_uranus_makes_few_turns_and_beats_no_impulsive_bound():
    case = {
        "spacecraft": {"mass": "1000 kg", "thrust": "180 mN", "isp": "3500 s"},
        "departure": {"body": "earth", "date": "2034-06-01", "max_v_infinity": "9 km/s"},
        "arrival": {"body": "uranus", "after": "5800 d"},
    }
    flight = robust_lt.nominal(case).nominal
    # Hohmann's transfer takes 11.3 km/s to leave, of which the launcher gives 9, and 4.7 to stop.
    speed = 3500 * 9.80665e-3 * np.log(1000 / flight.mass_kg[-1])
    assert flight.revolutions <= 1
    assert 0.95 * (2.3 + 4.7) < speed < 15


@pytest.mark.slow
def test_a_small_tank_does_not_hide_a_plan_that_fits_in_it():
    craft = {"mass": "1000 kg", "thrust": "130 mN", "isp": "3388 s"}
    case = {
        "spacecraft": craft | {"propellant": "355 kg"},
        "departure": {"body": "earth", "date": "2030-08-12", "max_v_infinity": "11 km/s"},
        "arrival": {"body": "neptune", "after": "7560 d"},
    }
    flight = robust_lt.nominal(case).nominal
    assert flight.verified
    assert flight.fuel_kg < 355


def test_an_outage_in_a_long_coast_has_a_margin_until_the_next_burn():
    """Far from the Sun one interval can span that coast, and the solver then stopped short."""
    case = {
        "spacecraft": {"mass": "1000 kg", "thrust": "137 mN", "isp": "2713 s"},
        "departure": {"body": "earth", "date": "2031-05-31", "max_v_infinity": "9.8 km/s"},
        "arrival": {"body": "neptune", "after": "8677 d", "revolutions": 0},
        "outages": bundled("earth-mars-solar")["outages"],
    }
    plan = planned(case)[1]
    recourse = replace(measuring(plan.mission, plan.path, inner_solver()), far_longer=np.inf)
    burn, days = recourse.next_burn(plan.path.end / 2), plan.mission.scales.days
    for wait in 70, 270, 370:
        assert wait - 0.1 < margin_at(recourse, burn - wait / days).length * days < wait + 15
