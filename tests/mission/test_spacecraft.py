"""Tank, duty cycle, forced coasts, launch speed and solar power."""

import numpy as np
import pytest
from support import AU, bundled, fly_in_km

import robust_lt


def variant(name, **tables):
    case = bundled(name)
    return robust_lt.load_case(case | {key: case[key] | new for key, new in tables.items()})


def available(km, day):
    kilowatts = 14 * 0.98 ** (day / 365.25) * (AU / km) ** 2 - 1
    return 0.95 * 0.32 * min(1, kilowatts / 7)


def assert_obeys_the_case(flight):
    end = fly_in_km(flight, available, 2600 * 9.80665e-3)
    assert end[:3] == pytest.approx(flight.position_km[-1], abs=100)
    assert 1200 - end[6] == pytest.approx(flight.fuel_kg, abs=1e-3)
    assert flight.fuel_kg <= 300
    forced = (flight.time_days[:-1] < 30 - 1e-6) | (flight.time_days[1:] > 410 + 1e-6)
    assert forced.any()
    assert not flight.thrust_rtn[forced].any()
    assert np.linalg.norm(flight.v_infinity_km_s) == pytest.approx(1.5, abs=1e-6)


def test_the_solar_electric_plan(solar):
    assert_obeys_the_case(solar.nominal)
    assert available(np.linalg.norm(solar.nominal.position_km[-1]), 420) < 0.95 * 0.32


@pytest.mark.parametrize("inner", ["collocation", "indirect-shooting"])
def test_a_recovery_from_inside_the_checkout_coast(solar, inner):
    recovery = robust_lt.recover(solar, "2028-11-10", "50 d", inner=inner).recovery
    assert recovery.start_days == 21
    assert recovery.fuel_kg > solar.nominal.fuel_kg
    assert_obeys_the_case(recovery.trajectory)


@pytest.mark.parametrize(("start", "length"), [(5, 10), (412, 100)])
def test_outages_inside_forced_coasts_are_free(solar, start, length):
    recovery = robust_lt.recover(solar, f"{start} d", f"{length} d").recovery
    assert recovery.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=0.02)


def test_the_launch_direction_is_worth_fuel(solar):
    slower = robust_lt.nominal(variant("earth-mars-solar", departure={"max_v_infinity": "1 km/s"}))
    # Half a km/s by the rocket equation is 20 kg, and the launcher cannot be worth far more.
    assert 10 < slower.nominal.fuel_kg - solar.nominal.fuel_kg < 40


def test_a_duty_cycle_is_a_weaker_engine():
    shared = variant("earth-mars-349", spacecraft={"thrust": "1 N", "duty_cycle": 0.5})
    assert robust_lt.nominal(shared).nominal.fuel_kg == pytest.approx(396.08, abs=0.01)


@pytest.mark.usefixtures("coarse_design")
def test_the_tank_binds_recoveries(assessed):
    plan = robust_lt.nominal(variant("earth-mars", spacecraft={"propellant": "331.18 kg"}))
    assert robust_lt.recover(plan, "0 d", "9.8 d").recovery.recoverable is True
    beyond = robust_lt.recover(plan, "0 d", "10.2 d").recovery
    assert beyond.recoverable is False
    assert beyond.margin_days == pytest.approx(10, abs=0.03)
    loads = assessed.propellant
    expected = np.interp(331.18, loads.curve_kg, loads.curve_probability)
    assert robust_lt.assess(plan).probability.recoverable == pytest.approx(expected, abs=3e-4)


def test_a_tank_too_small_for_the_nominal_plan():
    with pytest.raises(robust_lt.NoAnswerError, match="out of reach") as caught:
        robust_lt.solve(variant("earth-mars", spacecraft={"propellant": "300 kg"}), 0.9)
    assert caught.value.result.nominal.fuel_kg == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize("inner", ["indirect-shooting", "augmented-lagrangian"])
def test_what_a_solver_cannot_honour_is_refused_by_name(inner):
    with pytest.raises(robust_lt.InputError, match=f"{inner}.*max_v_infinity"):
        robust_lt.nominal("earth-mars-solar", inner=inner)
    with pytest.raises(robust_lt.InputError, match=f"{inner}.*quadrature"):
        robust_lt.solve("earth-mars", 0.97, method="quadrature", inner=inner)


def test_a_tank_that_only_a_fine_mesh_can_meet():
    flight = robust_lt.nominal(
        variant("earth-mars", spacecraft={"propellant": "320.27 kg"})
    ).nominal
    assert flight.fuel_kg == pytest.approx(320.23, abs=0.01)
