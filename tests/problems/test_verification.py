"""A stored plan is trusted only as far as it flies, within every limit of its case."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import circles

import robust_lt
from robust_lt.dynamics.cartesian import fly
from robust_lt.dynamics.curves import PowerCurve
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.dynamics.stepped_thrusters import SteppedSet
from robust_lt.dynamics.thrusters import ConstantPower, ThrusterSet
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.model.state import FlightState
from robust_lt.problems.flight.correction import corrected_plan, residual_size
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.recourse.policies import _verified
from robust_lt.transcription.arc import Arc, FlightPath


def edited(result, folder, change):
    document = json.loads(result.save(folder / "edited.json").read_text())
    change(document)
    (folder / "edited.json").write_text(json.dumps(document))
    return folder / "edited.json"


def test_exports_hold_the_states_flown_and_not_those_stored(solar, tmp_path):
    def move(document):
        for key in ("position_km", "velocity_km_s"):
            document["nominal"][key][0] = document["nominal"][key][-1] = [1e8, 2e7, 3.0]
        document["nominal"]["fuel_kg"] = document["nominal"]["mass_kg"][-1] = 5.0

    path = edited(solar, tmp_path, move)
    table = np.genfromtxt(robust_lt.export(path, tmp_path / "a.csv"), delimiter=",", names=True)
    assert table["x_km"] == pytest.approx(solar.nominal.position_km[:, 0], abs=0.01)
    assert table["mass_kg"] == pytest.approx(solar.nominal.mass_kg, abs=1e-6)
    last_line = robust_lt.export(path, tmp_path / "a.oem").read_text().splitlines()[-1]
    assert float(last_line.split()[1]) == pytest.approx(solar.nominal.position_km[-1, 0], abs=0.1)
    again = robust_lt.recover(path, "415 d", "1 d")
    assert again.nominal.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=1e-6)


@pytest.mark.parametrize(
    ("table", "key", "value", "message"),
    [
        ("departure", "max_v_infinity", "1.4 km/s", "launches at 1.5 km/s"),
        ("departure", "coast", "70 d", "thrusts during departure.coast"),
        ("arrival", "coast", "11 d", "thrusts during departure.coast or arrival.coast"),
        ("spacecraft", "propellant", "180 kg", "more than its tank holds"),
        ("spacecraft", "isp", "100 s", "the integration fails"),
    ],
)
def test_a_plan_that_breaks_a_limit_is_refused(solar, table, key, value, message, tmp_path):
    path = edited(solar, tmp_path, lambda document: document["case"][table].update({key: value}))
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.export(path, tmp_path / "a.csv")


def test_thrust_put_into_a_forced_coast_is_refused(solar, tmp_path):
    def thrust(document):
        document["nominal"]["thrust_rtn"][0] = [0, 1e-7, 0]

    with pytest.raises(robust_lt.InputError, match="thrusts during"):
        robust_lt.assess(edited(solar, tmp_path, thrust))


def test_a_fall_into_the_central_body_is_a_failed_integration():
    start = np.array([1, 0, 0, 0, 1e-12, 0, 1])
    flown = fly(ConstantPower(0.1, 1.0), start, np.array([0, 1, 2.0]), np.zeros((2, 3)))
    assert np.isfinite(flown[1]).all()
    assert np.isnan(flown[2]).all()


def test_a_mesh_that_ends_a_rounding_error_early_gets_no_extra_row(plan):
    times = np.append(plan.path.arc.times[:-1], np.nextafter(plan.path.arc.times[-1], 0))
    flown = fly_plan(plan.mission, plan.path.with_arcs(replace(plan.path.arc, times=times)))
    assert np.array_equal(flown.times, plan.times)


def test_a_replan_must_come_as_close_as_a_plan_far_from_the_sun():
    mission = mission_of(robust_lt.load_case(circles(5, 0, 200, 600)))
    times, start = np.linspace(0, mission.duration, 21), np.array([[5, 0, 0, 0, 0, 0, 1.0]])
    arc = Arc(times, start, np.full(20, 0.1), np.tile([0, 1.0, 0], (20, 1)))
    leg = fly_plan(
        mission.remaining(FlightState(0.0, start[0, :6], 1.0)), FlightPath.of(mission, arc)
    ).path
    # Under half the limit, as an angle. At 5 au that is over twice the limit, as a distance.
    target = replace(
        mission.arrival.target, elements=leg.arc.states[-1, :6] + 4.9e-7 * np.eye(6)[5]
    )

    def distance(path):
        return np.linalg.norm(to_cartesian(path.arc.states[-1]) - to_cartesian(target.elements))

    corrected = _verified(
        mission.with_arrival(target=target).remaining(FlightState(0.0, start[0, :6], 1.0)), leg
    )
    assert distance(corrected) < 1e-6 < distance(leg) / 2


def test_a_correction_moves_a_switch_beyond_its_own_interval(plan):
    """With 1% more thrust, each burn must be shorter by more than the mesh at its switches."""
    stronger = plan.mission.with_thruster(plan.mission.thruster.derated(1.01))
    corrected = corrected_plan(stronger, plan.path)
    assert corrected.verified
    assert corrected.fuel == pytest.approx(plan.fuel, rel=2e-3)


@pytest.mark.solves
@pytest.mark.parametrize(
    ("kind", "power"), [(SteppedSet, 0.5002), (ThrusterSet, 0.3006)], ids=["stair", "least power"]
)
def test_a_correction_converges_just_above_a_jump_in_thrust(kind, power):
    """Thrust out of the plane keeps the craft at 1 au, where it has that power."""
    powers = np.array([0.3, 0.5, 0.8, 1.0])
    curves = (PowerCurve.through(powers, powers**order) for order in (1, 0.5))
    thruster = kind(0.03, 1.0, power, 0.0, 0.0, 0.3, 1, *curves)
    mission = mission_of(robust_lt.load_case(circles(1, 0, 120, 120))).with_thruster(thruster)
    times, start = np.linspace(0, mission.duration, 41), np.array([[1, 0, 0, 0, 0, 0, 1.0]])
    arc = Arc(times, start, np.full(40, 0.9), np.tile([0, 0, 1.0], (40, 1)))
    leg = fly_plan(
        mission.remaining(FlightState(0.0, start[0, :6], 1.0)), FlightPath.of(mission, arc)
    ).path
    target = replace(mission.arrival.target, elements=leg.arc.states[-1, :6] - 2e-6 * np.eye(6)[5])
    corrected = corrected_plan(
        mission.with_arrival(target=target).remaining(FlightState(0.0, start[0, :6], 1.0)), leg
    )
    assert residual_size(corrected) < 1e-9


def test_a_correction_leaves_the_last_coast_alone(plan):
    """That coast is the plan's margin, and the least trickle of thrust in it would end that."""
    arc = plan.path.arc
    end = arc.times[-1] + 0.2
    waiting = plan.path.coasting_until(plan.mission.dynamics, end, intervals=4)
    stronger = plan.mission.delayed(0.2).with_thruster(plan.mission.thruster.derated(1 / 0.9))
    corrected = corrected_plan(
        stronger, waiting.map(lambda one: replace(one, throttle=0.898 * one.throttle))
    )
    assert corrected.verified and not corrected.path.arc.throttle[-4:].any()
