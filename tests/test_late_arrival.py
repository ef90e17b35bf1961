"""`arrival.max_delay`: a recovery may be late, but only when it must."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import bundled, fly_in_km

import robust_lt


def allowing(delay):
    case = bundled("earth-mars")
    case["arrival"]["max_delay"] = delay
    return case


@pytest.fixture(scope="module")
def plan():
    return robust_lt.nominal(allowing("30 d"))


@pytest.fixture(scope="module")
def risk(once, plan):
    return once("late", lambda: robust_lt.assess(plan))


def test_the_nominal_plan_stays_on_time(plan, nominal):
    assert np.array_equal(plan.nominal.thrust_rtn, nominal.nominal.thrust_rtn)
    assert np.array_equal(plan.nominal.time_days, nominal.nominal.time_days)


def test_the_probability_is_the_prototypes(risk, assessed):
    assert risk.probability.recoverable == pytest.approx(0.9755, abs=3e-4)
    assert risk.probability.on_time == pytest.approx(assessed.probability.recoverable, abs=1e-4)
    assert risk.delay.days[[0, -1]] == pytest.approx([0, 30])
    assert risk.delay.probability[-1] == risk.probability.recoverable
    assert (np.diff(risk.delay.probability) >= 0).all()


def test_a_zero_delay_changes_nothing(assessed):
    same = robust_lt.assess(allowing("0 d"))
    assert same.probability.recoverable == pytest.approx(assessed.probability.recoverable, abs=1e-9)
    assert same.delay is None and same.probability.on_time is None


@pytest.mark.parametrize(("delay", "cause"), [("-1 d", "zero or more"), ("30 yr", "unit")])
def test_a_senseless_delay_is_refused(delay, cause):
    with pytest.raises(robust_lt.InputError, match=f"arrival.max_delay.*{cause}"):
        robust_lt.load_case(allowing(delay))


def test_a_recovery_that_can_be_on_time_is(plan):
    found = robust_lt.recover(plan, "100 d", "30 d").recovery
    assert found.delay_days == 0
    assert found.fuel_kg == pytest.approx(388.30, abs=0.15)


def test_a_late_recovery_is_the_earliest_and_meets_the_moving_target(plan, tmp_path):
    result = robust_lt.recover(plan, "420 d", "3 d")
    delay, flight = result.recovery.delay_days, result.recovery.trajectory
    assert flight.time_days[-1] == pytest.approx(470 + delay, abs=1e-3)
    for allowed, recoverable in ((delay - 0.3, False), (delay + 0.1, True)):
        other = robust_lt.recover(allowing(f"{allowed} d"), "420 d", "3 d")
        assert other.recovery.recoverable is recoverable
    # The target is where the nominal flight ends, and then coasts.
    nominal = plan.nominal
    coast = SimpleNamespace(
        time_days=np.array([0, delay]),
        thrust_rtn=np.zeros((1, 3)),
        **{key: getattr(nominal, key)[-1:] for key in ("position_km", "velocity_km_s", "mass_kg")},
    )
    target = fly_in_km(coast, lambda *_: 0.0, 1.0)
    assert np.linalg.norm(flight.position_km[-1] - target[:3]) < 150
    table = robust_lt.export(result.save(tmp_path / "late.json"), tmp_path / "late.csv")
    assert float(table.read_text().splitlines()[-1].split(",")[0]) == flight.time_days[-1]


def test_flights_agree_with_the_distribution_of_delay(plan, risk):
    (flights,) = robust_lt.simulate(plan, 500, policy="min-fuel", max_outages=1).simulations
    assert flights.success_rate == pytest.approx(risk.probability.recoverable, abs=0.02)
    assert flights.on_time / 500 == pytest.approx(risk.probability.on_time, abs=0.03)
    assert flights.delay_percentiles_days[100] <= 30 < flights.late_percentiles_days[0] + 0.1
    middle = np.interp(
        risk.delay.probability[[0, -1]].mean(), risk.delay.probability, risk.delay.days
    )
    assert flights.delay_percentiles_days[50] == pytest.approx(middle, abs=4)
    assert flights.fuel_percentiles_kg[95] == pytest.approx(risk.propellant.p95_kg, abs=3)


def test_a_delay_makes_safety_cheap():
    result = robust_lt.solve(allowing("30 d"), 0.99, method="quadrature")
    assert result.probability.achieved - result.probability.error >= 0.99
    assert result.nominal.fuel_kg < 321.2  # On time it takes 339 kg.
    assert result.nominal.time_days[-1] == pytest.approx(470, abs=1e-3)
