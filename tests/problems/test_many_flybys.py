"""Tours of many flybys: the coasts that sketch them, and the pins that let them be flown."""

from dataclasses import replace

import numpy as np
import pytest
from known_flights import flown
from known_resonances import resonant_tour

import robust_lt
from robust_lt.api.searching import search_of
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.stored.flights import plan_of
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.search.basins import Basin, Survey, _ballistic_among
from robust_lt.problems.search.beam import ballistic_sketches
from robust_lt.transcription.schemes import HermiteSimpson


@pytest.fixture(scope="module")
def route():
    return search_of(robust_lt.load_case("bepicolombo"), HermiteSimpson()).mission


@pytest.fixture(scope="module")
def bepicolombo():
    return robust_lt.nominal("bepicolombo", effort=0.07)


@pytest.mark.parametrize("seed", range(2))
def test_coasts_alone_find_the_turns_that_bepicolombo_flies(route, seed):
    best = ballistic_sketches(route, np.random.default_rng(seed))[0]
    assert best.turns == pytest.approx([1.5, 0.7, 1.3, 0.3, 2, 3.1, 4, 1, 0.5, 3.8], abs=0.15)


def test_a_fitted_coast_meets_its_planet_when_another_integrator_flies_it(route):
    best, scales = ballistic_sketches(route, np.random.default_rng(0))[0], route.scales
    leaves, arrives = best.dates[4:6]  # The resonant return to Venus.
    start = to_cartesian(route.body_on(2, np.array([leaves]))[0])
    venus = to_cartesian(route.body_on(3, np.array([arrives]))[0])
    start = route.in_km(start + np.pad(best.leaving[2], (3, 0)))
    end = flown(np.append(start, 1.0), (arrives - leaves) * scales.days)[:6] - route.in_km(venus)
    assert np.linalg.norm(end[:3]) < 3e5
    speed = np.linalg.norm(best.arriving[2]) * scales.km_s
    assert np.linalg.norm(end[3:]) == pytest.approx(speed, abs=0.01)


def test_the_kind_of_start_that_has_done_well_gets_more_but_not_all(route):
    def share(mission, by_coasts):
        best = Basin(None, 1.0, 0.0, starts=20, hops=0, ballistic=by_coasts)
        return _ballistic_among(8, mission, Survey((best,), starts=40, ballistic=20))

    psyche = mission_of(robust_lt.load_case("psyche"))
    assert [share(psyche, 0), share(psyche, 10), share(psyche, 20)] == [1, 2, 7]
    assert [share(route, 0), share(route, 10), share(route, 20)] == [1, 6, 7]
    assert share(mission_of(robust_lt.load_case("earth-mars")), 10) == 0


@pytest.mark.slow
def test_bepicolombo_is_found_and_its_saved_plan_flies_again(bepicolombo, tmp_path):
    assert bepicolombo.nominal.verified and bepicolombo.nominal.fuel_kg < 257.5
    again = robust_lt.load_result(bepicolombo.save(tmp_path / "plan.json"))
    plan = plan_of(mission_of(again.case), again.nominal)
    assert plan.miss < 1e-7


@pytest.mark.slow
def test_a_pin_hides_no_turn_that_the_flyby_does_not_give(bepicolombo):
    plan = plan_of(mission_of(bepicolombo.case), bepicolombo.nominal)
    arcs = list(plan.path.arcs)
    arcs[5] = replace(arcs[5], aim=0.999 * arcs[5].aim)
    assert fly_plan(plan.mission, plan.path.with_arcs(*arcs)).flaw.startswith("misses Mercury")


@pytest.mark.slow
def test_a_tour_with_resonant_returns_needs_no_more_than_the_flight_that_made_it():
    case, known, returns = resonant_tour(0)
    assert returns >= 2
    assert robust_lt.nominal(case, effort=0.07).nominal.fuel_kg < known


@pytest.mark.slow
def test_slides_find_an_optimum_that_differs_only_in_the_date_of_its_flyby():
    values = {"spacecraft.solar_power.at_1au": "22 kW", "spacecraft.mass": "2700 kg"}
    found = robust_lt.nominal(robust_lt.load_case("psyche").with_values(values))
    first, second = found.search.plans[:2]
    assert first.fuel_kg < second.fuel_kg - 2 and first.fuel_kg < 722.5
    assert first.encounter_days[0] - second.encounter_days[0] == pytest.approx(29, abs=5)
