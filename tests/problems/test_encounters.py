"""Flybys and stays, against closed forms and flights that share no code with the product."""

from types import SimpleNamespace

import erfa
import numpy as np
import pytest
from known_flights import random_tour
from scipy.integrate import solve_ivp
from support import AU, SUN_MU, fly_in_km, on_circle, past_a_planet

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.stored.flights import plan_of
from robust_lt.problems.flight.correction import (
    _free_directions,
    _with_events_adjusted,
    corrected_plan,
)
from robust_lt.problems.flight.effects import effects_on_residual, residual_of
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.nlp import PathNLP
from robust_lt.problems.nominal.minimum_fuel import usual_meshes
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.schemes import HermiteSimpson

QUICK = {"effort": 0.15}
MARS_MU, MARS_RADIUS = 42828.37, 3396.19


def rows_at(flight, day):
    return np.flatnonzero(np.abs(flight.time_days - day) < 1e-8)


def states(flight, rows):
    return np.hstack([flight.position_km, flight.velocity_km_s])[rows]


def mars(day):
    """ERFA's, that many days after Dawn's launch, in ecliptic axes."""
    found, axes = erfa.plan94(2454370.5, day, 4), erfa.rx(np.radians(84381.448 / 3600), np.eye(3))
    return AU * np.append(axes @ found["p"], axes @ found["v"] / 86400)


def test_each_leg_flies_with_another_integrator(dawn):
    flight, (flyby, stay) = dawn.nominal, dawn.nominal.encounters
    edges = [
        0,
        *rows_at(flight, flyby.day),
        *rows_at(flight, stay.day),
        *rows_at(flight, stay.leave_day),
        -1,
    ]
    for first, last in np.reshape(edges, (3, 2)) % len(flight.time_days):
        keys = "time_days", "position_km", "velocity_km_s", "mass_kg"
        leg = SimpleNamespace(**{key: getattr(flight, key)[first : last + 1] for key in keys})
        leg.thrust_rtn = flight.thrust_rtn[first:last]
        end = fly_in_km(
            leg, lambda km, _: 0.95 * 0.091 * min(1, (11.5 * (AU / km) ** 2 - 0.45) / 2.5), 29.41995
        )
        assert np.linalg.norm(end[:3] - leg.position_km[-1]) < 300
        assert end[6] == pytest.approx(leg.mass_kg[-1], abs=1e-3)


def test_the_flyby_is_at_the_planet_and_keeps_its_speed_and_coasts(dawn):
    flight, flyby = dawn.nominal, dawn.nominal.encounters[0]
    before, after = states(flight, rows_at(flight, flyby.day)) - mars(flyby.day)
    assert np.linalg.norm([before[:3], after[:3]], axis=1).max() < 10
    assert np.linalg.norm([before[3:], after[3:]], axis=1) == pytest.approx(
        flyby.v_infinity_km_s, abs=1e-6
    )
    assert 500 <= flyby.altitude_km < 501
    coasting = (flight.time_days[1:] > flyby.day - 45 + 1e-6) & (
        flight.time_days[:-1] < flyby.day + 7 - 1e-6
    )
    assert not flight.thrust_rtn[coasting].any()


def test_the_hyperbola_of_the_b_plane_has_the_altitude_and_the_turn(dawn):
    """It is integrated about the planet alone, from far out on the incoming asymptote."""
    flyby = dawn.nominal.encounters[0]
    arriving, leaving = (states(dawn.nominal, rows_at(dawn.nominal, flyby.day)) - mars(flyby.day))[
        :, 3:
    ]
    s = arriving / np.linalg.norm(arriving)
    t = np.cross(s, [0, 0, 1]) / np.linalg.norm(np.cross(s, [0, 0, 1]))
    start = np.append(flyby.b_dot_t_km * t + flyby.b_dot_r_km * np.cross(s, t) - 1e10 * s, arriving)

    def slope(_, state):
        return np.append(state[3:], -MARS_MU * state[:3] / np.linalg.norm(state[:3]) ** 3)

    path = solve_ivp(
        slope,
        (0, 2e10 / flyby.v_infinity_km_s),
        start,
        "DOP853",
        events=lambda _, x: x[:3] @ x[3:],
        rtol=1e-12,
    )
    assert np.linalg.norm(path.y_events[0][0, :3]) - MARS_RADIUS == pytest.approx(
        flyby.altitude_km, abs=0.1
    )
    assert path.y[3:, -1] == pytest.approx(leaving, abs=1e-4)
    e = 1 + (MARS_RADIUS + flyby.altitude_km) * flyby.v_infinity_km_s**2 / MARS_MU
    assert flyby.turn_deg == pytest.approx(np.degrees(2 * np.arcsin(1 / e)))


def test_a_flyby_keeps_tisserands_parameter_and_changes_the_energy(assisted):
    flight = assisted.nominal
    both = states(flight, rows_at(flight, flight.encounters[0].day))
    radius, position, velocity = 1.5 * AU, both[:, :3], both[:, 3:]
    a = 1 / (2 / np.linalg.norm(position, axis=1) - (velocity**2).sum(axis=1) / SUN_MU)
    tisserand = radius / a + 2 * np.cross(position, velocity)[:, 2] / np.sqrt(SUN_MU * radius)
    assert tisserand[0] == pytest.approx(tisserand[1], abs=1e-7)
    assert a[1] > 1.05 * a[0]


@pytest.mark.slow
def test_a_false_optimum_before_the_outage_is_not_taken_for_no_margin(assisted, monkeypatch):
    plan = planned(assisted)[1]
    recourse, days = Recourse(plan.mission, plan.path, inner_solver()), plan.mission.scales.days
    true, solve = margin_at(recourse, 100 / days), PathNLP.latest_restart

    def too_early(nlp, mission, guess, window):
        return solve(nlp, mission, guess, (window[0], 85 / days))

    monkeypatch.setattr(PathNLP, "latest_restart", too_early)
    found = margin_at(recourse, 100 / days)
    assert true.length * days > 1 and found.found_by != true.found_by
    assert found.length == pytest.approx(true.length, rel=0.02)


@pytest.mark.slow
def test_a_body_with_no_gravity_turns_nothing_and_limits_cost_fuel(assisted):
    flight = robust_lt.nominal(past_a_planet(mu=None, radius=None), **QUICK).nominal
    before, after = states(flight, rows_at(flight, flight.encounters[0].day))
    assert after[3:] == pytest.approx(before[3:], abs=1e-9)
    assert flight.encounters[0].altitude_km is None
    assert flight.fuel_kg > assisted.nominal.fuel_kg + 10
    limit = 0.8 * assisted.nominal.encounters[0].v_infinity_km_s
    slow = robust_lt.nominal(past_a_planet(max_v_infinity=f"{limit} km/s"), **QUICK).nominal
    assert slow.encounters[0].v_infinity_km_s == pytest.approx(limit, abs=1e-3)
    assert slow.fuel_kg > assisted.nominal.fuel_kg


@pytest.mark.solves
def test_a_stay_splits_a_mission_into_two_that_can_be_solved_apart():
    stay = {"kind": "stay", "after": "400 d", "stay": ["60 d", "60 d"], "mu": None, "radius": None}
    case = past_a_planet(**stay, propellant="10 kg", mass_change="-120 kg")
    case["arrival"]["after"] = "1100 d"
    case["arrival"]["keplerian"] = on_circle(2.0, 130)
    whole, body = robust_lt.nominal(case, **QUICK).nominal, case["encounters"][0]["keplerian"]
    del case["encounters"]
    there = robust_lt.nominal(case | {"arrival": {"keplerian": body, "after": "400 d"}}).nominal
    case["spacecraft"]["mass"] = f"{there.final_mass_kg - 130} kg"
    case["departure"], case["arrival"]["after"] = {"keplerian": body, "date": "2031-04-06"}, "640 d"
    onward = robust_lt.nominal(case).nominal
    assert whole.final_mass_kg == pytest.approx(onward.final_mass_kg, abs=0.01)
    assert whole.fuel_kg == pytest.approx(there.fuel_kg + 10 + onward.fuel_kg, abs=0.01)
    staying = (whole.time_days > 400) & (whole.time_days < 460 - 1e-6)
    assert np.linalg.norm(whole.position_km[staying], axis=1) == pytest.approx(1.5 * AU)
    assert staying.sum() > 2 and not whole.thrust_rtn[staying[:-1]].any()


@pytest.mark.slow
def test_legs_with_no_thrust_at_all_are_corrected_by_the_launch_and_the_aim():
    """The same body twice, a year apart, and the launcher can do all the rest."""
    earth = {
        "kind": "flyby",
        "keplerian": on_circle(1, 0),
        "mu": "398600 km^3/s^2",
        "radius": "6378 km",
    }
    case = past_a_planet()
    case["departure"]["max_v_infinity"] = "4 km/s"
    case["encounters"] = [
        earth | {"after": ["340 d", "390 d"]},
        earth | {"after": ["700 d", "760 d"]},
    ]
    case["arrival"] = {
        "keplerian": on_circle(1.3, 290),
        "after": ["800 d", "1000 d"],
        "max_v_infinity": "8 km/s",
    }
    flight = robust_lt.nominal(case, **QUICK).nominal
    assert flight.fuel_kg < 0.01
    assert [one.day for one in flight.encounters] == pytest.approx([365.257, 730.514], abs=0.01)


def test_the_corrections_derivatives_agree_with_flights(dawn):
    plan = plan_of(mission_of(dawn.case), dawn.nominal)
    effects, rng = effects_on_residual(plan), np.random.default_rng(0)
    changes = 1e-7 * np.einsum("kij,kj->ki", _free_directions(plan), rng.normal(size=(3, 7)))
    moved = fly_plan(plan.mission, _with_events_adjusted(plan.mission, plan.path, changes))
    found = residual_of(moved)[0] - effects.residual
    assert np.einsum("kij,kj->i", effects.by_event, changes) == pytest.approx(
        found, abs=2e-3 * np.abs(found).max()
    )


def test_the_correction_removes_a_coarse_meshs_error_at_every_event(dawn):
    plan = plan_of(mission_of(dawn.case), dawn.nominal)
    guess = plan.path.resampled(usual_meshes(plan.path, 40))
    path = PathNLP(HermiteSimpson()).least_fuel(plan.mission, guess).path
    assert fly_plan(plan.mission, path).flaw.startswith("misses Mars")
    found = corrected_plan(plan.mission, path)
    assert found.miss < 1e-8 and found.fuel == pytest.approx(path.fuel, abs=1e-3)


@pytest.mark.parametrize(
    "seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)]
)
def test_a_mission_made_from_a_flight_needs_no_more_than_its_fuel(seed):
    case, known = random_tour(seed)
    assert robust_lt.nominal(case, effort=0.15).nominal.fuel_kg < known


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "leg"),
    [
        ({"after": "90 d"}, "leg 1 of 2, from the departure to the Planet flyby"),
        ({"after": "860 d"}, "leg 2 of 2"),
    ],
)
def test_an_impossible_mission_is_told_which_leg_falls_short(change, leg):
    with pytest.raises(robust_lt.NoAnswerError, match=leg) as caught:
        robust_lt.nominal(past_a_planet(**change), **QUICK)
    result = caught.value.result
    assert result.status == "target out of reach" and not result.nominal.verified
    assert len(result.nominal.encounters) == leg.startswith("leg 2") and not result.search.plans
    assert result.plot().axes and "solves ended" in result.reason


@pytest.mark.slow
def test_a_stopped_search_resumes_to_the_same_plan_on_any_workers(tmp_path, monkeypatch):
    options = {"effort": 0.25, "seed": 5, "out": tmp_path / "plan.json"}
    whole = robust_lt.nominal(past_a_planet(), **options)

    def stop(*_, known):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("robust_lt.problems.search.basins.hop_from", stop)
        robust_lt.nominal(past_a_planet(), **options)
    with pytest.raises(robust_lt.InputError, match="seed = 5"):
        robust_lt.nominal(past_a_planet(), **options | {"seed": 6}, resume=True)
    resumed = robust_lt.nominal(past_a_planet(), **options, resume=True, jobs=2)
    assert np.array_equal(resumed.nominal.thrust_rtn, whole.nominal.thrust_rtn)
    assert resumed.search.plans[0].starts == whole.search.plans[0].starts > 1
    assert whole.search.plans[0].fuel_kg == whole.nominal.fuel_kg


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_a_basin_that_a_cold_refinement_would_leave_is_kept(seed):
    """EMTG's own test case, on which it keeps 105.94 kg. The next basin here keeps 106.47."""
    flyby = {"kind": "flyby", "body": "earth", "date": ["2025-07-01", "2026-02-01"]}
    case = {
        "spacecraft": {"mass": "180 kg", "thrust": "33 mN", "isp": "1500 s", "duty_cycle": 0.9},
        "departure": {"body": "earth", "date": ["2024-07-04", "2024-09-02"]},
        "encounters": [flyby | {"coast_before": "30 d", "coast_after": "7 d"}],
        "arrival": {
            "date": "JD 2461588.33779",
            "position": ["248421690.927 km", "-193920476.455 km", "31128526.611 km"],
            "velocity": ["14.13124285 km/s", "15.61480945 km/s", "0.25530338 km/s"],
        },
    }
    assert robust_lt.nominal(case, seed=seed, effort=0.5).nominal.final_mass_kg > 106.7


@pytest.mark.slow
def test_a_tour_of_seven_legs():
    case, known = random_tour(3, 6)
    assert robust_lt.nominal(case, effort=0.1).nominal.fuel_kg < known
