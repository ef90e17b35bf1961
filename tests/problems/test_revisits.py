"""A leg that ends at the body from which it starts may need no thrust at all."""

import numpy as np
import pytest
from support import bundled, on_circle

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.problems.nlp import PathNLP
from robust_lt.problems.search.guesses import hop_from, random_guess
from robust_lt.transcription.schemes import HermiteSimpson

ASTEROID = {"keplerian": on_circle(1.25, 25, inclination=2)}


def tour(*encounters, **arrival):
    return {
        "spacecraft": {"mass": "1000 kg", "thrust": "0.3 N", "isp": "3000 s"},
        "departure": {"keplerian": on_circle(1, 0), "date": "2030-01-01"},
        "encounters": list(encounters),
        "arrival": arrival,
        "outages": bundled("earth-mars-solar")["outages"],
    }


def at(kind, days, body=ASTEROID, **keys):
    return {"kind": kind, "after": f"{days} d", **body, **keys}


@pytest.mark.solves
def test_two_stays_and_an_arrival_at_one_body_cost_one_rendezvous():
    rendezvous_kg = robust_lt.nominal(tour(after="300 d", **ASTEROID)).nominal.fuel_kg
    stays = (
        at("stay", 300, stay=["5 d", "20 d"], mass_change="-50 kg"),
        at("stay", 400, coast_before="9 d"),
    )
    plan = robust_lt.nominal(tour(*stays, after="500 d", coast="10 d", **ASTEROID), effort=0.05)
    assert plan.nominal.fuel_kg == pytest.approx(rendezvous_kg, abs=0.02)
    assert plan.nominal.final_mass_kg == pytest.approx(950 - rendezvous_kg, abs=0.02)
    found = robust_lt.recover(plan, "20 d", "3 d", policy="keep-margin")
    assert found.recovery.recoverable and not found.leaned_on


def test_a_craft_stays_with_a_planet_that_is_on_no_two_body_orbit():
    case = tour(at("stay", 450, {"body": "mars"}), after="560 d", coast="30 d", body="mars")
    case["departure"] = {"body": "earth", "date": "2028-10-25"}
    flight = robust_lt.nominal(case, effort=0.05).nominal
    assert flight.verified and not flight.thrust_rtn[flight.time_days[:-1] > 449.99].any()


@pytest.mark.slow
def test_flybys_of_one_body_cost_no_more_than_a_rendezvous_and_a_coast():
    rendezvous_kg = robust_lt.nominal(tour(after="400 d", **ASTEROID)).nominal.fuel_kg
    flybys = [at("flyby", day) for day in (400, 420, 440)]
    flight = robust_lt.nominal(tour(*flybys, after="480 d", **ASTEROID), effort=0.1).nominal
    assert flight.verified and flight.fuel_kg < rendezvous_kg + 0.02


@pytest.mark.slow
def test_fuel_cannot_be_burned_for_no_thrust():
    """A lighter craft comes nearer to the last target, and the leg before it has time to spare."""
    ends = {"after": "600 d", "keplerian": on_circle(1.6, 20, inclination=2)}
    mission = mission_of(robust_lt.load_case(tour(at("flyby", 400), at("stay", 450), **ends)))
    guesses = (random_guess(mission, np.random.default_rng(seed)) for seed in range(8))
    nlp = PathNLP(HermiteSimpson())
    tried = (
        nlp.closest_approach(mission.with_final_longitude(one.final_longitude), one)
        for one in guesses
    )
    idle = next(one for one in tried if one.converged).path.arcs[1]
    assert idle.throttle.max() > 0.9
    assert np.linalg.norm(idle.thrust, axis=1) == pytest.approx(idle.throttle, abs=0.01)


def test_a_hop_takes_dates_that_are_all_fixed():
    flybys = (at("flyby", day) for day in (380, 420, 450))
    case = tour(*flybys, after="900 d", keplerian=on_circle(1.5, 20, inclination=1))
    mission, rng = mission_of(robust_lt.load_case(case)), np.random.default_rng(0)
    known = random_guess(mission, rng)
    assert all(np.allclose(hop_from(mission, rng, known).spans, known.spans) for _ in range(20))
