"""The paper's mission, against the paper's figures and those of an independent prototype."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import PAPER_DAY, fly_in_km

import robust_lt

LENGTH_KM, SPEED_KM_S = 149484067, 29.79603


def assert_flies(flight):
    newtons = 0.0336750 * 1e6 * SPEED_KM_S * PAPER_DAY / 86400
    end = fly_in_km(flight, lambda km, day: newtons, 0.4936891 * SPEED_KM_S)
    p, ex, ey, longitude = 1.511514, 0.085367, -0.037923, 42.17610
    hx, hy = 0.010474, 0.012275
    # Through the classical elements, which the product never uses for this case.
    node, tilt = np.arctan2(hy, hx), 2 * np.arctan(np.hypot(hx, hy))
    perihelion, e = np.arctan2(ey, ex), np.hypot(ex, ey)
    cos, sin = np.cos(longitude - perihelion), np.sin(longitude - perihelion)
    in_plane = [np.array([cos, sin, 0]) * p / (1 + e * cos), np.array([-sin, e + cos, 0]) / p**0.5]
    position, velocity = Rotation.from_euler("ZXZ", [node, tilt, perihelion - node]).apply(in_plane)
    assert end[:3] / LENGTH_KM == pytest.approx(position, abs=1e-6)
    assert end[3:6] / SPEED_KM_S == pytest.approx(velocity, abs=1e-6)
    assert end[:3] == pytest.approx(flight.position_km[-1], abs=1e-6 * LENGTH_KM)
    assert end[3:6] == pytest.approx(flight.velocity_km_s[-1], abs=1e-6 * SPEED_KM_S)
    assert 1000 - end[6] == pytest.approx(flight.fuel_kg, abs=1e-3)
    assert flight.miss_km < 1e-6 * LENGTH_KM
    assert flight.miss_m_s < 1e-3 * SPEED_KM_S


def test_deterministic_plan(nominal):
    assert nominal.nominal.fuel_kg == pytest.approx(320.23, abs=0.02)
    switches = 0.6888699 + nominal.nominal.switch_days * PAPER_DAY
    assert switches == pytest.approx([3.8983, 7.2980], abs=0.003)
    assert_flies(nominal.nominal)


@pytest.mark.parametrize("degree", [2, 4])
def test_radau_finds_the_same_plan(degree):
    result = robust_lt.nominal("earth-mars", intervals=100, scheme="radau", degree=degree)
    assert result.nominal.fuel_kg == pytest.approx(320.237, abs=0.01)
    assert result.nominal.thrust_rtn.shape == (100, 3)


def test_a_coarse_mesh_still_flies():
    assert_flies(robust_lt.nominal("earth-mars", intervals=12).nominal)


def test_probability_of_the_deterministic_plan(assessed):
    assert assessed.probability.no_outage == pytest.approx(0.58653, abs=1e-5)
    assert assessed.probability.recoverable == pytest.approx(0.93592, abs=1e-4)
    assert assessed.probability.error < 2e-4


@pytest.mark.parametrize(
    ("start", "length", "fuel", "margin"),
    [
        (0, 5, 322.31, 25.41),
        (0, 10, 331.18, 25.41),
        (100, 10, 325.81, 40.30),
        (100, 30, 388.30, 40.30),
        (300, 20, 320.23, 83.8),
        (380, 3, 320.23, 3.8),
    ],
)
def test_outage_table(nominal, assessed, start, length, fuel, margin):
    recovery = robust_lt.recover(nominal, f"{start} d", f"{length} d").recovery
    assert recovery.recoverable is True
    assert recovery.fuel_kg == pytest.approx(fuel, abs=0.1)
    assert recovery.margin_days == pytest.approx(margin, abs=0.1)
    curve = assessed.margin
    assert np.interp(start, curve.time_days, curve.days) == pytest.approx(margin, abs=0.2)
    flight = recovery.trajectory
    middles = (flight.time_days[:-1] + flight.time_days[1:]) / 2
    assert not flight.thrust_rtn[(middles > start) & (middles < start + length)].any()
    assert_flies(flight)


@pytest.mark.parametrize(
    ("start", "length"), [(0, 26), (1.2, 30.6), (244.5, 167.2), (390, 2), (440, 0.5), (465, 30)]
)
def test_lost_outages(nominal, start, length):
    result = robust_lt.recover(nominal, f"{start} d", f"{length} d")
    assert result.status == "converged"
    assert result.recovery.recoverable is False
    assert result.recovery.fuel_kg is None
    assert result.recovery.trajectory.miss_km > 1000


@pytest.mark.parametrize("start", [0, 200, 420, 470])
def test_an_outage_of_no_length_is_harmless(nominal, start):
    recovery = robust_lt.recover(nominal, f"{start} d", "0 d").recovery
    assert recovery.fuel_kg == pytest.approx(320.23, abs=0.05)


def test_robust_plan(solved):
    assert 0.96 <= solved.probability.achieved <= solved.probability.recoverable
    assert 0.96 <= solved.probability.achieved - solved.probability.error < 0.961
    assert solved.nominal.fuel_kg == pytest.approx(321.18, abs=0.1)
    assert solved.multiplier_kg == pytest.approx(386, abs=30)
    assert solved.lemma.holds
    assert solved.nominal.fuel_kg < solved.propellant.load_kg <= solved.multiplier_kg + 1
    assert_flies(solved.nominal)


def test_a_level_below_the_no_outage_probability():
    result = robust_lt.solve("earth-mars", 0.55)
    assert result.nominal.fuel_kg == pytest.approx(320.23, abs=0.02)
    assert result.multiplier_kg == 0
    assert result.probability.achieved == pytest.approx(0.58653, abs=1e-5)
    assert not result.lemma.holds
